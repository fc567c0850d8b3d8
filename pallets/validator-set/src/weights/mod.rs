//! The pallet's weights. The defaults are from its benchmarks, with ParityDB's costs.

#[rustfmt::skip]
mod measured;

use frame_support::weights::Weight;

/// What the pallet's work costs, in the largest set.
pub trait WeightInfo {
    /// The call of that name.
    fn add_validator() -> Weight {
        measured::add_validator()
    }

    /// The call of that name.
    fn remove_validator() -> Weight {
        measured::remove_validator()
    }

    /// Finding out whether the session must end.
    fn check_session() -> Weight {
        measured::check_session()
    }
}

impl WeightInfo for () {}
