//! What `try_state` checks.

use crate::{
    dormant::Sleepers,
    index::{self, Index},
    queue::Line,
    release, Config, CurrentMode, CurrentRule, DormantStamps, DrainUntil, Mode, Pallet, Parked,
    ParkedHashes, Passed,
};
use fairlane_primitives::ordering::Table;
use frame_support::pallet_prelude::*;

/// The table with the dormant stamps.
pub(crate) fn whole_table<T: Config>() -> Table {
    let (mut table, mut sleepers) = (release::load::<T>(), Sleepers::<T>::load());
    for tx in DormantStamps::<T>::iter_keys() {
        sleepers.get(&tx).into_iter().for_each(|dormant| table.wake(tx, dormant));
    }
    table
}

impl<T: Config> Pallet<T> {
    /// The invariants between two blocks. It reads all of the pallet's storage.
    #[doc(hidden)]
    pub fn check_state() -> DispatchResult {
        let table = whole_table::<T>();
        let heads = pallet_microblocks::Heads::<T>::get();
        let counters = heads.iter().map(|head| &head.next);
        ensure!(table.counters().iter().eq(counters), "the table's counters are not the lanes'");
        let counted = release::stamps_per_lane::<T>();
        ensure!(counted == table.stamps_per_lane(), "the summary is not the table's");
        let mut released = Index::<T>::new();
        ensure!(index::is_sound::<T>(), "the index is out of order");
        ensure!(table.entries().all(|(tx, _)| !released.contains(&tx)), "released twice");

        let line = Line::<T>::load();
        let passed = Passed::<T>::get().into_iter().filter_map(|(tx, _)| released.get(&tx));
        let passed = passed.filter(|index| *index >= line.tail() - line.len()).count() as u64;
        let (length, waiting) = (line.len().saturating_sub(passed), line.peek(usize::MAX));
        ensure!(waiting.len() as u64 >= length, "a page of the queue is missing");
        let is_known = |tx| released.contains(tx);
        ensure!(
            waiting.iter().rev().take(length as usize).all(is_known),
            "queued but not released"
        );
        let parked = Parked::<T>::iter_values().filter(|tx| ParkedHashes::<T>::contains_key(tx));
        ensure!(parked.count() == ParkedHashes::<T>::iter_keys().count(), "a stray parked hash");

        let mode = CurrentMode::<T>::get();
        ensure!(mode != Mode::Stock || waiting.is_empty(), "a queue without fair ordering");
        ensure!((mode == Mode::Draining) == DrainUntil::<T>::exists(), "a drain without an end");
        ensure!(CurrentRule::<T>::get().is_valid(), "an impossible rule");
        Ok(())
    }
}
