//! Transactions that reached their turn before the account's previous nonce.
//!
//! One lying validator can cause that, so it must not cost the transaction. Running it straight
//! after its predecessor is fair: every correct validator stamped the predecessor first.
//!
//! It waits for a predecessor that is placed within the horizon after its own place. The blocks in
//! which the two have their turns make no difference, since an author can choose those.

use crate::{
    block_number, placing, Config, DropReason, Extrinsics, Horizon, Pallet, Parked,
    ParkedDeadlines, ParkedFrom, ParkedHashes, ParkedSenders, ParkedUntil,
};
use fairlane_primitives::TxHash;
use frame_support::pallet_prelude::*;
use frame_system::pallet_prelude::BlockNumberFor;
use sp_runtime::{traits::One, SaturatedConversion, Saturating};

/// The most deadlines, and the most of their entries, that one block clears away.
const SWEPT: (u64, usize) = (8, 1024);
/// The items that dropping a parked transaction writes.
const WRITES: u32 = 4;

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

/// Parks `tx`, which the block `placed` has placed, unless it has no nonce or a transaction with the
/// same one waits.
pub(crate) fn park<T: Config>(tx: TxHash, body: &[u8], placed: u64) -> Option<()> {
    let (account, nonce) = T::Extrinsics::future_nonce(body)?;
    let sender = sender_id::<T>(body)?;
    if let Some(rival) = Parked::<T>::get((sender, nonce)) {
        has_expired::<T>(&rival, placed).then_some(())?;
        take::<T>((sender, nonce));
        if rival != tx {
            Pallet::<T>::drop_from_line(rival, DropReason::PredecessorMissing);
        }
    }
    let next = frame_system::Pallet::<T>::account_nonce(account);
    let parked = ParkedSenders::<T>::get(sender).map_or(0, |sender| sender.parked);
    ParkedSenders::<T>::insert(sender, Sender { next, parked: parked.saturating_add(1) });
    Parked::<T>::insert((sender, nonce), tx);
    ParkedHashes::<T>::insert(tx, ());
    let deadline = placed.saturating_add(Horizon::<T>::get().into());
    ParkedDeadlines::<T>::insert(tx, deadline);
    ParkedUntil::<T>::append(deadline.saturated_into::<BlockNumberFor<T>>(), ((sender, nonce), tx));
    Some(())
}

/// Notes that `body` executed, and takes out its successor if that waited when `body` was `placed`.
pub(crate) fn note_executed<T: Config>(body: &[u8], placed: impl Fn() -> u64) -> Option<TxHash> {
    if ParkedSenders::<T>::count() == 0 {
        return None;
    }
    let id = sender_id::<T>(body)?;
    let mut sender = ParkedSenders::<T>::get(id)?;
    sender.next = sender.next.saturating_add(One::one());
    ParkedSenders::<T>::insert(id, &sender);
    Parked::<T>::get((id, sender.next)).filter(|tx| !has_expired::<T>(tx, placed()))?;
    take::<T>((id, sender.next))
}

fn has_expired<T: Config>(tx: &TxHash, at: u64) -> bool {
    ParkedDeadlines::<T>::get(tx).is_some_and(|deadline| deadline <= at)
}

/// Drops what nothing in the queue, and nothing still to be placed, can unpark. Returns a bound on
/// the items that it has written.
pub(crate) fn expire<T: Config>() -> u32 {
    let now = block_number::<T>();
    let first = ParkedFrom::<T>::take().map_or(now, |from| from.min(now));
    let end = placing::oldest::<T>().saturating_add(1).min(first.saturating_add(SWEPT.0));
    let (mut deadline, mut room) = (first, SWEPT.1);
    while deadline < end {
        let key: BlockNumberFor<T> = deadline.saturated_into();
        let mut due = ParkedUntil::<T>::take(key);
        let rest = due.split_off(room.min(due.len()));
        room -= due.len();
        due.into_iter().for_each(|(spot, tx)| drop_if_due::<T>(spot, tx, deadline));
        if !rest.is_empty() {
            ParkedUntil::<T>::insert(key, rest);
            break;
        }
        deadline += 1;
    }
    if deadline <= now {
        ParkedFrom::<T>::put(deadline);
    }
    (SWEPT.1 - room) as u32 * WRITES
}

fn drop_if_due<T: Config>(spot: Spot<T>, tx: TxHash, deadline: u64) {
    // It may have been parked again since.
    let is_due = || ParkedDeadlines::<T>::get(tx).is_none_or(|own| own <= deadline);
    if Parked::<T>::get(spot) == Some(tx) && is_due() {
        take::<T>(spot);
        // Otherwise it has gone to the stock pool, and may have executed.
        if Pallet::<T>::is_fair() {
            Pallet::<T>::drop_from_line(tx, DropReason::PredecessorMissing);
        }
    }
}

fn take<T: Config>(spot: Spot<T>) -> Option<TxHash> {
    let tx = Parked::<T>::take(spot)?;
    ParkedHashes::<T>::remove(tx);
    ParkedDeadlines::<T>::remove(tx);
    ParkedSenders::<T>::mutate_exists(spot.0, |sender| {
        let rest = sender.take().filter(|sender| sender.parked > 1);
        *sender = rest.map(|sender| Sender { parked: sender.parked - 1, ..sender });
    });
    Some(tx)
}

fn sender_id<T: Config>(body: &[u8]) -> Option<SenderId> {
    T::Extrinsics::sender(body).map(|address| Pallet::<T>::hash(&address))
}
