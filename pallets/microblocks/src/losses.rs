//! What validators have given up on: queued hashes without a body, and lanes with a void microblock.

use crate::{Closed, Config, Error, Event, Keys, Owners, Pallet, Round, StampSink, WeightInfo};
use alloc::vec::Vec;
use fairlane_primitives::{max_faulty, LaneIndex, Losses, Word};
use frame_support::pallet_prelude::*;
use sp_runtime::SaturatedConversion;

impl<T: Config> Pallet<T> {
    pub(crate) fn accept_words(words: &[Word]) -> Result<(), Error<T>> {
        let (set, chain, round) = (Self::validators(), Self::chain(), Round::<T>::get());
        let lanes = set.keys.len();
        let share = (T::Sink::capacity() as usize).div_ceil(lanes.max(1));
        ensure!(!words.is_empty() && words.is_sorted_by(|a, b| a.by < b.by), Error::Malformed);
        for word in words {
            let key = set.key(word.by).ok_or(Error::Malformed)?;
            let Losses { hashes, void, .. } = &word.losses;
            ensure!(hashes.len() <= share && void.len() <= lanes, Error::TooLarge);
            ensure!(word.losses.round == round, Error::WrongRound);
            ensure!(word.is_signed_by(key, chain, set.id), Error::BadProof);
        }
        let Losses { hashes, void, .. } = Losses::agreed(words, &set, round);
        let closed = void.into_iter().filter(|lane| Self::close(*lane)).count();
        let dropped = !hashes.is_empty() && T::Sink::give_up(hashes);
        // Otherwise one author could outdate the others' words in each of its blocks.
        if dropped || closed > 0 {
            Round::<T>::put(round.wrapping_add(1));
        }
        Ok(())
    }

    /// Closes `lane`, unless that would leave fewer than the `n - f` lanes that ordering needs.
    fn close(lane: LaneIndex) -> bool {
        let (Ok(key), mut closed) = (Self::key(lane), Closed::<T>::get()) else { return false };
        let Err(place) = closed.binary_search(&lane) else { return false };
        if closed.len() >= max_faulty(Self::lanes()) || closed.try_insert(place, lane).is_err() {
            return false;
        }
        Closed::<T>::put(closed);
        Self::deposit_event(Event::LaneClosed { who: Self::owner(lane), key, lane });
        true
    }

    pub(crate) fn reopen_lane(lane: LaneIndex) -> Result<(), Error<T>> {
        let mut closed = Closed::<T>::get();
        closed.remove(closed.binary_search(&lane).map_err(|_| Error::NotClosed)?);
        Closed::<T>::put(closed);
        // Validators vote for no microblock that follows a void one.
        Self::renew_lanes();
        let (who, key) = (Self::owner(lane), Self::key(lane)?);
        Self::deposit_event(Event::LaneReopened { who, key, lane });
        Ok(())
    }

    /// Runs `change_set`, and closes the lanes that the same accounts or keys have afterwards.
    pub(crate) fn keeping_closures(change_set: impl FnOnce()) {
        let closed = Closed::<T>::get();
        let owners: Vec<_> = closed.iter().filter_map(|lane| Self::owner(*lane)).collect();
        let keys: Vec<_> = closed.iter().filter_map(|lane| Self::key(*lane).ok()).collect();
        change_set();
        let new_owners = Owners::<T>::get();
        let kept = Keys::<T>::get().into_iter().enumerate().filter(|(lane, key)| match new_owners
            .get(*lane)
            .filter(|_| !owners.is_empty())
        {
            Some(who) => owners.contains(who),
            None => keys.contains(key),
        });
        let kept = kept.map(|(lane, _)| lane.saturated_into()).take(max_faulty(Self::lanes()));
        Closed::<T>::put(BoundedVec::truncate_from(kept.collect()));
    }

    /// Without the sink, which registers its own weight.
    pub(crate) fn words_weight(words: &[Word]) -> Weight {
        let names = words.iter().map(|word| word.losses.hashes.len() + word.losses.void.len());
        T::WeightInfo::give_up(words.len().saturated_into(), names.sum::<usize>().saturated_into())
    }
}
