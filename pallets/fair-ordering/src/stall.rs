//! Drops a transaction that nobody can run, so that it does not hold up the rest for ever.

use crate::{queue::Line, Config, DropReason, Pallet, Stalled};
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

/// Counts the block's author against the first in line, if that is what it `cannot_run`. Returns
/// whether that dropped the transaction. It takes `n - f` authors, so faulty ones alone cannot, and
/// a timeout. An author that lacks the body says nothing, so no wait for finality drops anything.
pub(crate) fn note_block<T: Config>(
    now: BlockNumberFor<T>,
    advanced: bool,
    cannot_run: Option<TxHash>,
) -> bool {
    // A migration allows no transactions: that is nobody's failure.
    if advanced || T::MultiBlockMigrator::ongoing() {
        Stalled::<T>::kill();
        return false;
    }
    let mut line = Line::<T>::load();
    let Some(tx) = cannot_run.filter(|tx| line.pop() == Some(*tx)) else { return false };
    let fresh = Stall { tx, since: now, authors: BTreeSet::new() };
    let mut stall = Stalled::<T>::take().filter(|stall| stall.tx == tx).unwrap_or(fresh);
    stall.authors.extend(author::<T>());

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

/// The current block's author.
pub(crate) fn author<T: Config>() -> Option<u32> {
    let digest = frame_system::Pallet::<T>::digest();
    T::FindAuthor::find_author(digest.logs.iter().filter_map(|item| item.as_pre_runtime()))
}
