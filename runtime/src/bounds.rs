//! Refuses transactions that cost far more to weigh than they pay: a multisig encodes all that it
//! holds again for that. The pallet's [`Limits`] bound their decoding.

#[cfg(test)]
mod tests;

use crate::{ended_eras, nesting::held_by, BlockExtrinsic, Runtime, RuntimeCall};
use frame_support::pallet_prelude::*;
use pallet_fair_ordering::Limits;

/// The most calls of a transaction whose weight another call replaces.
const UNWEIGHED_CALLS: usize = 64;

pub struct Bounds;

impl Limits<Runtime> for Bounds {
    fn allows(extrinsic: &BlockExtrinsic) -> bool {
        unweighed(&extrinsic.function, false) <= UNWEIGHED_CALLS
    }

    fn explain(
        error: TransactionValidityError,
        extrinsic: impl FnOnce() -> Option<BlockExtrinsic>,
    ) -> TransactionValidityError {
        ended_eras::explain(error, extrinsic)
    }
}

fn unweighed(call: &RuntimeCall, is_hidden: bool) -> usize {
    let hides = matches!(
        call,
        RuntimeCall::Utility(pallet_utility::Call::with_weight { .. })
            | RuntimeCall::Sudo(pallet_sudo::Call::sudo_unchecked_weight { .. })
    );
    let inside = held_by(call).map(|inner| unweighed(inner, is_hidden || hides));
    inside.sum::<usize>() + usize::from(is_hidden)
}
