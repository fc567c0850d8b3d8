//! The one way past the queue, for the admin's calls that get a stalled chain going again.
//!
//! The runtime cannot tell whether the lanes work, so the way is always open. It is narrow: a short
//! and light transaction, in every other block at most, so that the largest in line still gets a
//! block to itself.

use crate::{
    parking, queue::Line, walk, Config, DropReason, Error, Event, Extrinsics, Horizon, Pallet,
    Passed,
};
use alloc::{vec, vec::Vec};
use fairlane_primitives::api::{Awaits, Rescue, Verdict, MAX_RESCUE_BYTES};
use frame_support::pallet_prelude::*;
use frame_system::pallet_prelude::BlockNumberFor;
use sp_runtime::{traits::One, Saturating};

/// One that is forgotten while it is still queued gets a turn, and is skipped as stale.
const REMEMBERED: usize = 64;

fn appraise<T: Config>(body: &[u8]) -> Option<(Awaits, Vec<u8>)> {
    (body.len() <= MAX_RESCUE_BYTES).then(|| T::Extrinsics::rescue(body))?
}

pub(crate) fn apply<T: Config>(body: &[u8]) -> Result<(), Error<T>> {
    let (tx, now) = (Pallet::<T>::hash(body), frame_system::Pallet::<T>::block_number());
    ensure!(appraise::<T>(body).is_some(), Error::NoRescue);
    let is_recent = |(_, at): &(_, BlockNumberFor<T>)| now.saturating_sub(*at) <= One::one();
    ensure!(!Passed::<T>::get().last().is_some_and(is_recent), Error::TooManyPasses);
    walk::pass::<T>(tx)?;
    Passed::<T>::append((tx, now));
    Pallet::<T>::deposit_event(Event::Passed { tx });
    if let Some(successor) = parking::note_executed::<T>(body) {
        let mut line = Line::<T>::load();
        line.drop_passed();
        if line.has_unparked() {
            Pallet::<T>::drop_from_line(successor, DropReason::PredecessorMissing);
        } else {
            line.unpark(successor);
            line.save();
        }
    }
    Ok(())
}

/// Takes what has passed off the front of the queue, and then forgets the oldest.
pub(crate) fn end_block<T: Config>(now: BlockNumberFor<T>) {
    let mut passed = Passed::<T>::get();
    if passed.is_empty() {
        return;
    }
    let mut line = Line::<T>::load();
    line.drop_passed();
    line.save();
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
            let ((awaits, pass), sender) = (appraise::<T>(&body)?, T::Extrinsics::sender(&body)?);
            let verdict = Self::check(TransactionSource::External, vec![body], at).pop()?;
            let Verdict::Valid { requires, provides } = verdict else { return None };
            let awaits = if requires.is_empty() { awaits } else { Awaits::Nonce };
            Some(Rescue { pass, sender, provides, awaits })
        };
        bodies.into_iter().map(rescue).collect()
    }
}
