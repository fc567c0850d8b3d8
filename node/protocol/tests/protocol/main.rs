//! The state machine, step by step.

#![cfg(test)]

mod admission;
mod chain;
mod cluster;
mod coding;
mod dispersal;
mod forgery;
mod forwarding;
mod gathering;
mod hidden_certificates;
mod large_sets;
mod leavers;
mod nonces;
mod old_journals;
mod opening;
mod repair;
mod reservations;
mod restarts;
mod secrecy;
mod sets;
mod signing;
mod stamping;
mod unsealed;
mod voids;
mod window;
