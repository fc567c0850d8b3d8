//! The one way past the queue, for the admin's calls that get a stalled chain going again.
//!
//! A pass takes a nonce and a fee, and so can change what queued transactions do. So the way is open
//! only while the queue holds nothing that can have been read, or has stalled. It needs neither lanes
//! nor finality. It is narrow: a short and light transaction, in every other block at most, so that
//! the largest in line still gets a block to itself.

use crate::{
    block_number, check::appraise_rescue, parking, queue::Line, walk, Backlog, Config, DropReason,
    Error, Event, Extrinsics, Horizon, Pallet, Passed,
};
use alloc::{vec, vec::Vec};
use fairlane_primitives::{
    api::{Awaits, Rescue, Verdict},
    max_faulty, Footprint,
};
use frame_support::pallet_prelude::*;
use frame_system::pallet_prelude::BlockNumberFor;
use sp_runtime::{traits::One, Saturating};

/// One that is forgotten while it is still queued gets a turn, and is skipped as stale.
const REMEMBERED: usize = 64;

/// Faulty authors can leave `f` blocks in a row empty, which must not count towards the timeout.
fn is_open<T: Config>() -> bool {
    let faulty = max_faulty(pallet_microblocks::Pallet::<T>::lanes()) as u64;
    let timeout = faulty.saturating_add(T::StallTimeout::get().into());
    Backlog::<T>::get().is_none_or(|left| block_number::<T>().saturating_sub(left.moved) > timeout)
}

pub(crate) fn apply<T: Config>(body: &[u8]) -> Result<(), Error<T>> {
    let (tx, now) = (Pallet::<T>::hash(body), frame_system::Pallet::<T>::block_number());
    ensure!(appraise_rescue::<T>(body).is_some(), Error::NoRescue);
    let is_recent = |(_, at): &(_, BlockNumberFor<T>)| now.saturating_sub(*at) <= One::one();
    ensure!(!Passed::<T>::get().last().is_some_and(is_recent), Error::TooManyPasses);
    ensure!(is_open::<T>(), Error::QueueMoves);
    walk::pass::<T>(tx)?;
    Passed::<T>::append((tx, now));
    Pallet::<T>::deposit_event(Event::Passed { tx });
    if let Some(successor) = parking::note_executed::<T>(body, block_number::<T>) {
        // It can be any call, so it must not go ahead of what may have been read.
        if Backlog::<T>::exists() {
            Pallet::<T>::drop_from_line(successor, DropReason::PredecessorMissing);
        } else {
            let mut line = Line::<T>::load();
            line.unpark(successor);
            line.save();
        }
    }
    Ok(())
}

/// Forgets the oldest that have passed. The front of the queue must be rid of them already.
pub(crate) fn end_block<T: Config>(now: BlockNumberFor<T>) {
    let mut passed = Passed::<T>::get();
    if passed.is_empty() {
        return;
    }
    passed.drain(..passed.len().saturating_sub(REMEMBERED));
    passed.retain(|(_, at)| now.saturating_sub(*at) < Horizon::<T>::get().into());
    match passed.is_empty() {
        true => Passed::<T>::kill(),
        false => Passed::<T>::put(passed),
    }
}

impl<T: Config> Pallet<T> {
    /// `FairRescueApi::rescues`.
    pub fn rescues(bodies: Vec<Vec<u8>>, at: T::Hash) -> Vec<Option<Rescue>> {
        let rescue = |body: Vec<u8>| {
            let ((awaits, pass), sender) =
                (appraise_rescue::<T>(&body)?, T::Extrinsics::sender(&body)?);
            let verdict = Self::check(TransactionSource::External, vec![body], at).pop()?;
            let Verdict::Valid(Footprint { requires, provides, .. }) = verdict else { return None };
            let awaits = if requires.is_empty() { awaits } else { Awaits::Nonce };
            Some(Rescue { pass, sender, provides, awaits })
        };
        bodies.into_iter().map(rescue).collect()
    }
}
