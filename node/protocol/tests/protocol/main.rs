//! The state machine, step by step.

#![cfg(test)]

mod cluster;
mod coding;
mod dispersal;
mod repair;
mod sets;
mod stamping;
