//! Written by `scripts/bench weights`: 8 steps per component, 10 repeats per step.

use frame_support::weights::{constants::ParityDbWeight, Weight};

fn cost(picoseconds: u64, reads: u64, writes: u64) -> Weight {
    Weight::from_parts(picoseconds, 0).saturating_add(ParityDbWeight::get().reads_writes(reads, writes))
}

pub fn record(s: u32, m: u32, t: u32) -> Weight {
    cost(206036136, 4, 1)
        .saturating_add(cost(47161628, 0, 0).saturating_mul(s.into()))
        .saturating_add(cost(0, 0, 0).saturating_mul(m.into()))
        .saturating_add(cost(120726, 0, 0).saturating_mul(t.into()))
}

pub fn report_equivocation() -> Weight {
    cost(172938000, 5, 1)
}

pub fn renew() -> Weight {
    cost(124676000, 4, 2)
}

pub fn register_key() -> Weight {
    cost(94121000, 3, 3)
}

pub fn remove_key() -> Weight {
    cost(47050000, 3, 2)
}

pub fn upkeep() -> Weight {
    cost(5979000, 2, 1)
}

pub fn change_set(n: u32) -> Weight {
    cost(58165564, 5, 14)
        .saturating_add(cost(4724697, 1, 0).saturating_mul(n.into()))
}
