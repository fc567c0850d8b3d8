//! The pallet's weights.

use frame_support::weights::{
    constants::{ParityDbWeight, WEIGHT_REF_TIME_PER_MICROS},
    Weight,
};

/// What the pallet's work costs.
pub trait WeightInfo {
    /// Running the rule over a table of `stamps`, with `lookups` of released hashes, and queueing
    /// `released` transactions. It includes checking their order when they execute.
    fn release(stamps: u32, lookups: u32, released: u32) -> Weight;

    /// A block's hooks, which forget `removed` transactions.
    fn upkeep(removed: u32) -> Weight;

    /// Trying and skipping a transaction of `bytes`.
    fn skip(bytes: u32) -> Weight;
}

fn estimate(micros: u64, reads: u64, writes: u64) -> Weight {
    Weight::from_parts(micros * WEIGHT_REF_TIME_PER_MICROS, 0)
        .saturating_add(ParityDbWeight::get().reads_writes(reads, writes))
}

/// Estimates, not benchmarks.
impl WeightInfo for () {
    fn release(stamps: u32, lookups: u32, released: u32) -> Weight {
        estimate(50 + u64::from(stamps), 5 + u64::from(lookups), 4 + u64::from(released))
    }

    fn upkeep(removed: u32) -> Weight {
        estimate(50, 8, 3 + u64::from(removed))
    }

    fn skip(bytes: u32) -> Weight {
        estimate(250 + u64::from(bytes) / 100, 6, 4)
    }
}
