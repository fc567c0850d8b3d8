//! Written by `scripts/bench weights`: 8 steps per component, 10 repeats per step.

use frame_support::weights::{constants::ParityDbWeight, Weight};

fn cost(picoseconds: u64, reads: u64, writes: u64) -> Weight {
    Weight::from_parts(picoseconds, 0).saturating_add(ParityDbWeight::get().reads_writes(reads, writes))
}

pub fn release(s: u32, l: u32, r: u32) -> Weight {
    cost(3654343000, 11, 5)
        .saturating_add(cost(238859, 0, 0).saturating_mul(s.into()))
        .saturating_add(cost(0, 1, 0).saturating_mul(l.into()))
        .saturating_add(cost(12069662, 0, 1).saturating_mul(r.into()))
}

pub fn compare(k: u32) -> Weight {
    cost(459252599, 0, 0)
        .saturating_add(cost(9307735, 0, 0).saturating_mul(k.into()))
}

pub fn upkeep(r: u32) -> Weight {
    cost(17476000, 10, 5)
        .saturating_add(cost(1893470, 0, 1).saturating_mul(r.into()))
}

pub fn skip(b: u32) -> Weight {
    cost(44943676, 6, 4)
        .saturating_add(cost(1947, 0, 0).saturating_mul(b.into()))
}

pub fn enable() -> Weight {
    cost(13480000, 4, 2)
}

pub fn disable() -> Weight {
    cost(14582000, 2, 3)
}

pub fn set_rule() -> Weight {
    cost(4276000, 0, 2)
}
