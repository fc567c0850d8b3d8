//! Transactions that reached their turn before the account's previous nonce.
//!
//! One lying validator can cause that, so it must not cost the transaction. Running it straight
//! after its predecessor is fair: every correct validator stamped the predecessor first.

use crate::{
    Config, DropReason, Extrinsics, Horizon, Pallet, Parked, ParkedHashes, ParkedSenders,
    ParkedUntil,
};
use fairlane_primitives::TxHash;
use frame_support::pallet_prelude::*;
use frame_system::pallet_prelude::BlockNumberFor;
use sp_runtime::{traits::One, Saturating};

/// The hash of a sender's address, as transactions spell it. Resolving it to an account could read
/// state, which a step of the order check must not.
pub(crate) type SenderId = TxHash;

pub(crate) type Spot<T> = (SenderId, <T as frame_system::Config>::Nonce);

#[derive(Clone, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub(crate) struct Sender<Nonce> {
    /// The nonce that the account takes next, as far as the order check has come.
    next: Nonce,
    parked: u32,
}

/// Parks `tx`, unless it has no nonce or a transaction with the same one is parked.
pub(crate) fn park<T: Config>(tx: TxHash, body: &[u8]) -> Option<()> {
    let (account, nonce) = T::Extrinsics::future_nonce(body)?;
    let sender = sender_id::<T>(body)?;
    if Parked::<T>::contains_key((sender, nonce)) {
        return None;
    }
    let next = frame_system::Pallet::<T>::account_nonce(account);
    let parked = ParkedSenders::<T>::get(sender).map_or(0, |sender| sender.parked);
    ParkedSenders::<T>::insert(sender, Sender { next, parked: parked.saturating_add(1) });
    Parked::<T>::insert((sender, nonce), tx);
    ParkedHashes::<T>::insert(tx, ());
    let now = frame_system::Pallet::<T>::block_number();
    ParkedUntil::<T>::append(now.saturating_add(Horizon::<T>::get().into()), ((sender, nonce), tx));
    Some(())
}

/// Notes that `body` executed, and takes out its successor if that is parked.
pub(crate) fn note_executed<T: Config>(body: &[u8]) -> Option<TxHash> {
    if ParkedSenders::<T>::count() == 0 {
        return None;
    }
    let id = sender_id::<T>(body)?;
    let mut sender = ParkedSenders::<T>::get(id)?;
    sender.next = sender.next.saturating_add(One::one());
    ParkedSenders::<T>::insert(id, &sender);
    take::<T>((id, sender.next))
}

/// Drops what has waited for the horizon, and returns how many spots it looked at.
pub(crate) fn expire<T: Config>(now: BlockNumberFor<T>) -> u32 {
    let due = ParkedUntil::<T>::take(now);
    for (spot, tx) in &due {
        if Parked::<T>::get(spot) == Some(*tx) {
            take::<T>(*spot);
            // Otherwise it has gone to the stock pool, and may have executed.
            if Pallet::<T>::is_fair() {
                Pallet::<T>::drop_from_line(*tx, DropReason::PredecessorMissing);
            }
        }
    }
    due.len() as u32
}

fn take<T: Config>(spot: Spot<T>) -> Option<TxHash> {
    let tx = Parked::<T>::take(spot)?;
    ParkedHashes::<T>::remove(tx);
    ParkedSenders::<T>::mutate_exists(spot.0, |sender| {
        let rest = sender.take().filter(|sender| sender.parked > 1);
        *sender = rest.map(|sender| Sender { parked: sender.parked - 1, ..sender });
    });
    Some(tx)
}

fn sender_id<T: Config>(body: &[u8]) -> Option<SenderId> {
    T::Extrinsics::sender(body).map(|address| Pallet::<T>::hash(&address))
}
