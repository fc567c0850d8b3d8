//! The pallet's weights. The defaults are from its benchmarks, with ParityDB's costs.

#[rustfmt::skip]
mod measured;

use frame_support::weights::Weight;

/// A bound on the proof of so many storage items of up to 1.5 KiB, each with a path of its own in a
/// state of a million keys. It is calculated: a benchmark's state is too small.
fn proof(items: u32) -> Weight {
    Weight::from_parts(0, 4096 * u64::from(items))
}

/// What the pallet's work costs, in the largest set.
pub trait WeightInfo {
    /// The call of that name.
    fn add_validator() -> Weight {
        measured::add_validator().saturating_add(proof(2))
    }

    /// The call of that name.
    fn remove_validator() -> Weight {
        measured::remove_validator().saturating_add(proof(3))
    }

    /// Finding out whether the session must end.
    fn check_session() -> Weight {
        measured::check_session().saturating_add(proof(38))
    }
}

impl WeightInfo for () {}
