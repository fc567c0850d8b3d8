//! The pallet's weights. The defaults are from its benchmarks, with ParityDB's costs.

#[rustfmt::skip]
mod measured;

use frame_support::weights::{constants::ParityDbWeight, Weight};

/// A bound on the proof of so many storage items of up to 1.5 KiB, each with a path of its own in a
/// state of a million keys. It is calculated: a benchmark's state is too small.
fn proof(items: u32) -> Weight {
    Weight::from_parts(0, 4096 * u64::from(items))
}

/// What the pallet's work costs.
pub trait WeightInfo {
    /// Verifying a batch with so many signatures, microblocks and stamps.
    fn record(signatures: u32, microblocks: u32, stamps: u32) -> Weight;

    /// The call of that name.
    fn report_equivocation() -> Weight {
        measured::report_equivocation().saturating_add(proof(5))
    }

    /// The call of that name.
    fn renew() -> Weight {
        measured::renew().saturating_add(proof(5))
    }

    /// The call of that name.
    fn register_key() -> Weight {
        measured::register_key().saturating_add(proof(6))
    }

    /// The call of that name.
    fn remove_key() -> Weight {
        measured::remove_key().saturating_add(proof(3))
    }

    /// Verifying and counting so many `words`, with so many `names` in all. Counting a name is
    /// taken to cost four times as much as unpacking and hashing a stamp.
    fn give_up(words: u32, names: u32) -> Weight {
        Self::record(words, 0, names.saturating_mul(4)).saturating_add(Self::report_equivocation())
    }

    /// The call of that name. It touches less storage than a renewal, and checks no signature.
    fn cannot_run() -> Weight {
        Self::renew()
    }

    /// The call of that name, which costs less than a renewal too.
    fn reopen() -> Weight {
        Self::renew()
    }

    /// The call of that name, which checks one signature as a renewal does.
    fn show_ready() -> Weight {
        Self::renew()
    }

    /// The hooks of a block that changes no set. The benchmark's runtime has no `Validators` to ask.
    fn upkeep() -> Weight {
        measured::upkeep().saturating_add(ParityDbWeight::get().reads(4)).saturating_add(proof(8))
    }

    /// Starting a set of so many validators.
    fn change_set(validators: u32) -> Weight {
        measured::change_set(validators).saturating_add(proof(validators.saturating_add(20)))
    }
}

impl WeightInfo for () {
    fn record(signatures: u32, microblocks: u32, stamps: u32) -> Weight {
        measured::record(signatures, microblocks, stamps).saturating_add(proof(5))
    }
}
