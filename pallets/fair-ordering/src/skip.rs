//! The turn of a transaction that cannot execute.

use crate::{
    parking, placed_in,
    trial::{in_empty_block, RESERVED_BYTES},
    walk, Config, Discarded, Error, Event, Extrinsics, Notes, Pallet, Walked, WeightInfo,
};
use fairlane_primitives::api::{Note, MAX_TRANSACTION_BYTES};
use frame_support::pallet_prelude::*;

/// What was wrong with a transaction at its turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
#[non_exhaustive]
pub enum SkipReason {
    /// The runtime cannot decode it, or does not allow its call.
    BadCall,
    /// The sender cannot pay the fee.
    CannotPay,
    /// Its nonce is used.
    Stale,
    /// It is early and cannot be parked, as when another with its nonce is.
    Future,
    /// Its signature does not match. A transaction whose era has ended, or that was signed for an
    /// earlier runtime version, fails in this way.
    BadProof,
    /// Its era began at a block that the chain has forgotten.
    Expired,
    /// It is too heavy or too long even for an empty block.
    NeverFits,
    /// The runtime's own code for it.
    Custom(u8),
    /// Any other reason.
    Other,
}

impl From<TransactionValidityError> for SkipReason {
    fn from(error: TransactionValidityError) -> Self {
        match error {
            TransactionValidityError::Invalid(invalid) => match invalid {
                InvalidTransaction::Call => Self::BadCall,
                InvalidTransaction::Payment => Self::CannotPay,
                InvalidTransaction::Stale => Self::Stale,
                InvalidTransaction::Future => Self::Future,
                InvalidTransaction::BadProof => Self::BadProof,
                InvalidTransaction::AncientBirthBlock => Self::Expired,
                InvalidTransaction::ExhaustsResources => Self::NeverFits,
                InvalidTransaction::Custom(code) => Self::Custom(code),
                _ => Self::Other,
            },
            TransactionValidityError::Unknown(_) => Self::Other,
        }
    }
}

type Weights<T> = <T as Config>::WeightInfo;

/// Returns the weight that the skip has used.
pub(crate) fn apply<T: Config>(body: &[u8]) -> Result<Weight, Error<T>> {
    let (tx, bytes) = (Pallet::<T>::hash(body), body.len() as u32);
    let index = walk::skip::<T>(tx)?;
    let walk::Walk { taken, skipped, .. } = Walked::<T>::get();
    let reason = in_empty_block::<T, _>(|| T::Extrinsics::apply(body)).err();
    let reason = SkipReason::from(reason.ok_or(Error::NotInvalid)?);
    let is_early = reason == SkipReason::Future;

    let (most, further) = (Weights::<T>::skip, Weights::<T>::further_skip);
    let used = match is_early {
        true => most(bytes),
        false if skipped != Weight::zero() => further(bytes),
        false => further(bytes).saturating_add(most(0).saturating_sub(further(0))),
    };
    let used = used.min(most(bytes));
    let base = T::BlockWeights::get().get(DispatchClass::Mandatory).base_extrinsic;
    let skipped = skipped.saturating_add(base).saturating_add(used);
    let refund = most(bytes).saturating_sub(used);
    ensure!(taken == 1 || has_room::<T>(skipped, refund), Error::TooManySkips);
    Walked::<T>::mutate(|walk| walk.skipped = skipped);

    if is_early && parking::park::<T>(tx, body, placed_in::current::<T>()).is_some() {
        Notes::<T>::append(Note::Parked { index, tx });
        Pallet::<T>::deposit_event(Event::Parked { tx });
    } else {
        Discarded::<T>::append(tx);
        Notes::<T>::append(Note::Skipped { index, tx, reason: alloc::format!("{reason:?}") });
        Pallet::<T>::deposit_event(Event::Skipped { tx, reason });
    }
    Ok(used)
}

/// Whether skips of this weight would fit the block as ordinary transactions. Nobody pays for a
/// skip, and `CheckWeight` sets no limit to its class. The block has yet to get the `refund` back.
fn has_room<T: Config>(skips: Weight, refund: Weight) -> bool {
    let (limits, used) = (T::BlockWeights::get(), frame_system::Pallet::<T>::block_weight());
    let limit = limits.get(DispatchClass::Normal).max_total.unwrap_or(limits.max_block);
    used.get(DispatchClass::Normal).saturating_add(skips).all_lte(limit)
        && used.total().saturating_sub(refund).all_lte(limits.max_block)
}

impl<T: Config> Pallet<T> {
    /// The longest transaction that fits an empty block, by itself or inside a skip.
    pub(crate) fn max_transaction_bytes() -> u32 {
        let limits = T::BlockLength::get().max;
        let limit = limits.get(DispatchClass::Normal).min(limits.get(DispatchClass::Mandatory));
        limit.saturating_sub(RESERVED_BYTES).min(MAX_TRANSACTION_BYTES)
    }
}
