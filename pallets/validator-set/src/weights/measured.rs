//! Written by `scripts/bench weights`: 8 steps per component, 20 repeats per step.

use frame_support::weights::{constants::ParityDbWeight, Weight};

fn cost(picoseconds: u64, reads: u64, writes: u64) -> Weight {
    Weight::from_parts(picoseconds, 0).saturating_add(ParityDbWeight::get().reads_writes(reads, writes))
}

pub fn add_validator() -> Weight {
    cost(15513000, 2, 1)
}

pub fn remove_validator() -> Weight {
    cost(17556000, 3, 1)
}

pub fn check_session() -> Weight {
    cost(108091000, 36, 0)
}
