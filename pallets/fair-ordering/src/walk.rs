//! The order check: walks the block's extrinsics beside the line.
//!
//! An author walks as it builds, an importer at each skip, for `placed_in`, and at the end. Both
//! must reach the same state, so a step depends on the extrinsic's bytes and this pallet's storage
//! alone, and leaves neither an event nor weight.

use crate::{parking, placing, queue::Line, Config, Error, Extrinsics, Pallet, Walked};
use fairlane_primitives::TxHash;
use frame_support::pallet_prelude::*;

#[derive(Clone, Default, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub(crate) struct Walk {
    /// The first extrinsic that is not checked yet.
    pub next: u32,
    /// How many have left the line in this block, executed or skipped.
    pub taken: u32,
    /// The weight of this block's skips.
    pub skipped: Weight,
    /// The block that placed the last turn which was a skip, or unparked a transaction.
    pub placed: Option<u64>,
    /// The turns before this extrinsic index, and the block that placed all of them that are left.
    pub run: Option<(u32, u64)>,
    /// What the author says that it cannot run.
    pub cannot_run: Option<TxHash>,
    /// The index of an extrinsic that is only being tried.
    pub dry_run: Option<u32>,
    /// Whether a transaction goes past the queue in this block.
    pub passed: bool,
    /// That transaction, until it has come.
    pub passing: Option<TxHash>,
}

/// Checks that the extrinsics before index `end` are the inherents, what has a pass, and then the
/// first in line.
pub(crate) fn up_to<T: Config>(end: u32) -> Result<(), Error<T>> {
    let mut walk = Walked::<T>::get();
    let mut line = Line::<T>::load();
    let taken = walk.taken;
    for index in walk.next..end {
        let body = frame_system::Pallet::<T>::extrinsic_data(index);
        if let Some(tx) = walk.passing.take() {
            ensure!(tx == Pallet::<T>::hash(&body), Error::OutOfOrder);
            continue;
        }
        if walk.taken == 0 && !walk.passed && T::Extrinsics::is_inherent(&body) {
            continue;
        }
        let position = take(&mut line, Pallet::<T>::hash(&body))?;
        walk.taken += 1;
        let placed = || placing::of::<T>(position, walk.placed);
        if let Some(successor) = parking::note_executed::<T>(&body, placed) {
            walk.placed = Some(placed());
            line.unpark(successor);
        }
    }
    if walk.taken > taken {
        line.save();
    }
    walk.next = walk.next.max(end);
    Walked::<T>::put(walk);
    Ok(())
}

/// Takes `tx`, which must be the first in line. Returns its queue index, unless it was unparked.
fn take<T: Config>(line: &mut Line<T>, tx: TxHash) -> Result<Option<u64>, Error<T>> {
    let turn = line.pop_turn().filter(|(first, _)| *first == tx);
    turn.map(|(_, position)| position).ok_or(Error::OutOfOrder)
}

/// Checks the extrinsics before the current one.
pub(crate) fn up_to_current<T: Config>() -> Result<u32, Error<T>> {
    let current = frame_system::Pallet::<T>::extrinsic_index().ok_or(Error::OutOfOrder)?;
    up_to::<T>(current).map(|()| current)
}

/// Counts the current extrinsic as the turn of `tx`, which must be the next in line. Returns
/// the extrinsic's index.
pub(crate) fn skip<T: Config>(tx: TxHash) -> Result<u32, Error<T>> {
    let current = up_to_current::<T>()?;
    let walk = Walked::<T>::get();
    let mut line = Line::<T>::load();
    ensure!(walk.next == current && walk.passing.is_none(), Error::OutOfOrder);
    let placed = Some(placing::of::<T>(take(&mut line, tx)?, walk.placed));
    line.save();
    Walked::<T>::put(Walk { next: current + 1, taken: walk.taken + 1, placed, ..walk });
    Ok(current)
}

/// Counts the current extrinsic as the pass for `tx`, which must follow it, ahead of all turns.
pub(crate) fn pass<T: Config>(tx: TxHash) -> Result<(), Error<T>> {
    let current = up_to_current::<T>()?;
    let walk = Walked::<T>::get();
    ensure!(walk.next == current && walk.taken == 0 && !walk.passed, Error::OutOfOrder);
    Walked::<T>::put(Walk { next: current + 1, passed: true, passing: Some(tx), ..walk });
    Ok(())
}
