//! Drops a transaction that nobody can run, so that it does not hold up the rest for ever.

use crate::{queue::Line, release, Config, DropReason, Pallet, Stalled};
use alloc::collections::BTreeSet;
use fairlane_primitives::{max_faulty, TxHash};
use frame_support::{migrations::MultiStepMigrator, pallet_prelude::*, traits::FindAuthor};
use frame_system::pallet_prelude::BlockNumberFor;
use sp_runtime::Saturating;

#[derive(Clone, Encode, Decode, TypeInfo)]
pub(crate) struct Stall<BlockNumber> {
    tx: TxHash,
    since: BlockNumber,
    authors: BTreeSet<u32>,
}

/// Counts a block that took nothing from the line as its author's failure on the first in it.
/// Returns whether that dropped the transaction. It takes `n - f` authors, so faulty ones alone
/// cannot, and a timeout, so that correct ones have had time to fetch the body.
pub(crate) fn note_block<T: Config>(now: BlockNumberFor<T>, advanced: bool) -> bool {
    let earlier = Stalled::<T>::take();
    let mut line = Line::<T>::load();
    // A migration allows no transactions: that is nobody's failure.
    if advanced || T::MultiBlockMigrator::ongoing() {
        return false;
    }
    let Some(tx) = line.pop().filter(|_| !is_between_sets::<T>()) else { return false };
    let fresh = Stall { tx, since: now, authors: BTreeSet::new() };
    let mut stall = earlier.filter(|stall| stall.tx == tx).unwrap_or(fresh);
    let digest = frame_system::Pallet::<T>::digest();
    let pre_runtime = digest.logs.iter().filter_map(|item| item.as_pre_runtime());
    stall.authors.extend(T::FindAuthor::find_author(pre_runtime));

    let lanes = pallet_microblocks::Pallet::<T>::lanes();
    let timed_out = now.saturating_sub(stall.since) >= T::StallTimeout::get().into();
    if !timed_out || stall.authors.len() < lanes - max_faulty(lanes) {
        Stalled::<T>::put(stall);
        return false;
    }
    line.save();
    Pallet::<T>::drop_from_line(tx, DropReason::Unrunnable);
    true
}

/// Whether a new set's lanes could have begun, and have not. Its authors then may not be able to
/// reach those who have the body: nodes change sets only once the change is final.
fn is_between_sets<T: Config>() -> bool {
    pallet_microblocks::Heads::<T>::get().iter().all(|head| head.position == 0)
        && !release::room::<T>().is_empty()
}
