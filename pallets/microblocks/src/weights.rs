//! The pallet's weights.

use frame_support::weights::{
    constants::{ParityDbWeight, WEIGHT_REF_TIME_PER_MICROS},
    Weight,
};

/// What the pallet's work costs.
pub trait WeightInfo {
    /// Verifying a batch with so many signatures, microblocks and stamps.
    fn record(signatures: u32, microblocks: u32, stamps: u32) -> Weight;
}

/// Estimates, not benchmarks.
impl WeightInfo for () {
    fn record(signatures: u32, microblocks: u32, stamps: u32) -> Weight {
        let micros =
            50 + 60 * u64::from(signatures) + 5 * u64::from(microblocks) + u64::from(stamps);
        Weight::from_parts(micros * WEIGHT_REF_TIME_PER_MICROS, 0)
            .saturating_add(ParityDbWeight::get().reads_writes(5, 1))
    }
}
