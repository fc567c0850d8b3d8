//! The pallet's weights. The defaults are from its benchmarks, with ParityDB's costs.

#[rustfmt::skip]
mod measured;

use frame_support::weights::{
    constants::{ExtrinsicBaseWeight, ParityDbWeight},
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

    /// The batch rule's comparisons, for so many thousand units of work.
    fn compare(thousands: u32) -> Weight {
        measured::compare(thousands)
    }

    /// The call of that name.
    fn enable() -> Weight {
        measured::enable()
    }

    /// The call of that name.
    fn disable() -> Weight {
        measured::disable()
    }

    /// The call of that name.
    fn set_rule() -> Weight {
        measured::set_rule()
    }
}

impl WeightInfo for () {
    fn release(stamps: u32, lookups: u32, released: u32) -> Weight {
        measured::release(stamps, lookups, released)
    }

    fn upkeep(removed: u32) -> Weight {
        measured::upkeep(removed)
    }

    /// The benchmark cannot sign for a runtime that it does not know. So this adds what an early
    /// nonce costs: two checks of a signed extrinsic, and parking's storage.
    fn skip(bytes: u32) -> Weight {
        measured::skip(bytes)
            .saturating_add(ExtrinsicBaseWeight::get().saturating_mul(2))
            .saturating_add(ParityDbWeight::get().reads_writes(4, 5))
    }
}
