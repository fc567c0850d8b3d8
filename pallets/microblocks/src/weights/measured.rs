//! Written by `scripts/bench weights`: 8 steps per component, 20 repeats per step.

use frame_support::weights::{constants::ParityDbWeight, Weight};

fn cost(picoseconds: u64, reads: u64, writes: u64) -> Weight {
    Weight::from_parts(picoseconds, 0).saturating_add(ParityDbWeight::get().reads_writes(reads, writes))
}

pub fn record(s: u32, m: u32, t: u32) -> Weight {
    cost(318069883, 4, 1)
        .saturating_add(cost(44507444, 0, 0).saturating_mul(s.into()))
        .saturating_add(cost(1426290, 0, 0).saturating_mul(m.into()))
        .saturating_add(cost(232063, 0, 0).saturating_mul(t.into()))
}

pub fn report_equivocation() -> Weight {
    cost(156053000, 5, 1)
}

pub fn renew() -> Weight {
    cost(103284000, 4, 2)
}

pub fn register_key() -> Weight {
    cost(72188000, 3, 3)
}

pub fn remove_key() -> Weight {
    cost(40070000, 3, 2)
}

pub fn upkeep() -> Weight {
    cost(5588000, 2, 1)
}

pub fn change_set(n: u32) -> Weight {
    cost(43319000, 7, 15)
        .saturating_add(cost(4490076, 1, 0).saturating_mul(n.into()))
}
