//! Written by `scripts/bench weights`: 8 steps per component, 20 repeats per step.

use frame_support::weights::{constants::ParityDbWeight, Weight};

fn cost(picoseconds: u64, reads: u64, writes: u64) -> Weight {
    Weight::from_parts(picoseconds, 0).saturating_add(ParityDbWeight::get().reads_writes(reads, writes))
}

pub fn release(s: u32, l: u32, r: u32) -> Weight {
    cost(3504499000, 12, 6)
        .saturating_add(cost(883978, 0, 0).saturating_mul(s.into()))
        .saturating_add(cost(6139986, 1, 0).saturating_mul(l.into()))
        .saturating_add(cost(9959862, 0, 1).saturating_mul(r.into()))
}

pub fn compare(k: u32) -> Weight {
    cost(294917285, 0, 0)
        .saturating_add(cost(6926794, 0, 0).saturating_mul(k.into()))
}

pub fn upkeep(r: u32) -> Weight {
    cost(16956000, 10, 5)
        .saturating_add(cost(1318263, 0, 1).saturating_mul(r.into()))
}

pub fn skip(b: u32) -> Weight {
    cost(20819285, 6, 4)
        .saturating_add(cost(1727, 0, 0).saturating_mul(b.into()))
}

pub fn enable() -> Weight {
    cost(14823000, 4, 2)
}

pub fn disable() -> Weight {
    cost(14782000, 2, 3)
}

pub fn set_rule() -> Weight {
    cost(2624000, 0, 2)
}
