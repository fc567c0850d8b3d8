//! The pallet's weights. The defaults are from its benchmarks, with ParityDB's costs.

#[rustfmt::skip]
mod measured;

use frame_support::weights::{constants::ParityDbWeight, Weight};

/// A bound on the proof of so many storage items of up to 1.5 KiB, each with a path of its own in a
/// state of a million keys. It is calculated: a benchmark's state is too small.
fn proof(items: u32) -> Weight {
    Weight::from_parts(0, 4096 * u64::from(items))
}

/// What the roll call adds to a benchmark that ran without it.
fn access(reads: u32, writes: u32) -> Weight {
    ParityDbWeight::get().reads_writes(reads.into(), writes.into()).saturating_add(proof(reads))
}

/// What the pallet's work costs, in the largest set.
pub trait WeightInfo {
    /// The call of that name.
    fn add_validator() -> Weight {
        measured::add_validator().saturating_add(proof(2)).saturating_add(access(1, 0))
    }

    /// The call of that name.
    fn remove_validator() -> Weight {
        let own = measured::remove_validator().saturating_add(proof(3));
        own.saturating_add(Self::check_session()).saturating_add(access(0, 1))
    }

    /// Finding out whether the session must end.
    fn check_session() -> Weight {
        measured::check_session().saturating_add(proof(106)).saturating_add(access(101, 0))
    }

    /// Noting a block's author. It decodes less than a removal does.
    fn call_roll() -> Weight {
        measured::remove_validator().saturating_add(proof(3))
    }

    /// The call of that name. It is calculated: twice eight signatures, at 100 microseconds each.
    fn show_ready() -> Weight {
        Weight::from_parts(1_600_000_000, 0).saturating_add(access(5, 1))
    }
}

impl WeightInfo for () {}
