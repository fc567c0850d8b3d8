//! The state machine, step by step.

#![cfg(test)]

mod backlog;
mod cluster;
mod coding;
mod disclosure;
mod dispersal;
mod forwarding;
mod gathering;
mod large_sets;
mod nonces;
mod quotas;
mod repair;
mod reservations;
mod sets;
mod stamping;
