//! The pallet's weights. The defaults are from its benchmarks, with ParityDB's costs.

#[rustfmt::skip]
mod measured;

use frame_support::weights::{constants::ParityDbWeight, Weight};

/// What the pallet's work costs.
pub trait WeightInfo {
    /// Verifying a batch with so many signatures, microblocks and stamps.
    fn record(signatures: u32, microblocks: u32, stamps: u32) -> Weight;

    /// The call of that name.
    fn report_equivocation() -> Weight {
        measured::report_equivocation()
    }

    /// The call of that name.
    fn renew() -> Weight {
        measured::renew()
    }

    /// The call of that name.
    fn register_key() -> Weight {
        measured::register_key()
    }

    /// The call of that name.
    fn remove_key() -> Weight {
        measured::remove_key()
    }

    /// The hooks of a block that changes no set. The benchmark's runtime has no `Validators` to ask.
    fn upkeep() -> Weight {
        measured::upkeep().saturating_add(ParityDbWeight::get().reads(4))
    }

    /// Starting a set of so many validators.
    fn change_set(validators: u32) -> Weight {
        measured::change_set(validators)
    }
}

impl WeightInfo for () {
    fn record(signatures: u32, microblocks: u32, stamps: u32) -> Weight {
        measured::record(signatures, microblocks, stamps)
    }
}
