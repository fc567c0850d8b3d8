//! Written by `scripts/bench weights`: 8 steps per component, 20 repeats per step.

use frame_support::weights::{constants::ParityDbWeight, Weight};

fn cost(picoseconds: u64, reads: u64, writes: u64) -> Weight {
    Weight::from_parts(picoseconds, 0).saturating_add(ParityDbWeight::get().reads_writes(reads, writes))
}

pub fn rewrite(s: u32) -> Weight {
    cost(28442000, 10, 3)
        .saturating_add(cost(1043947, 0, 0).saturating_mul(s.into()))
}

pub fn release(l: u32, r: u32) -> Weight {
    cost(2243382000, 13, 6)
        .saturating_add(cost(4806851, 1, 0).saturating_mul(l.into()))
        .saturating_add(cost(13369131, 0, 1).saturating_mul(r.into()))
}

pub fn dormant(l: u32, m: u32) -> Weight {
    cost(32907895, 3, 2)
        .saturating_add(cost(6903306, 1, 0).saturating_mul(l.into()))
        .saturating_add(cost(10868154, 1, 1).saturating_mul(m.into()))
}

pub fn compare(k: u32) -> Weight {
    cost(865249727, 0, 0)
        .saturating_add(cost(9761266, 0, 0).saturating_mul(k.into()))
}

pub fn upkeep(r: u32) -> Weight {
    cost(218279733, 13, 5)
        .saturating_add(cost(2418665, 0, 1).saturating_mul(r.into()))
}

pub fn skip(b: u32) -> Weight {
    cost(54932000, 6, 4)
        .saturating_add(cost(154767, 0, 0).saturating_mul(b.into()))
}

pub fn enable() -> Weight {
    cost(14041000, 4, 2)
}

pub fn disable() -> Weight {
    cost(14021000, 2, 3)
}

pub fn set_rule() -> Weight {
    cost(4667000, 0, 2)
}
