//! What `try_state` checks.

use crate::{
    dormant::Sleepers,
    index::{self, Index},
    queue::{Line, PAGE_LEN},
    release, Backlog, Config, CurrentMode, CurrentRule, DormantStamps, DrainUntil, Mode, Pallet,
    Parked, ParkedDeadlines, ParkedHashes, QueuePages,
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

        let mut line = Line::<T>::load();
        let queued = line.tail() - line.len()..line.tail();
        let is_whole = |page: u64| {
            let length = QueuePages::<T>::decode_len(page).unwrap_or(0) as u64;
            length == PAGE_LEN.min(queued.end - page * PAGE_LEN)
        };
        let mut pages = queued.start / PAGE_LEN..queued.end.div_ceil(PAGE_LEN);
        ensure!(pages.all(is_whole), "a page of the queue is missing");
        let is_known = |index| line.at(index).is_none_or(|tx| released.get(&tx) == Some(index));
        ensure!(queued.clone().all(is_known), "queued but not released");
        let waiting = line.peek(1);
        let parked = Parked::<T>::iter_values().filter(|tx| ParkedHashes::<T>::contains_key(tx));
        ensure!(parked.count() == ParkedHashes::<T>::iter_keys().count(), "a stray parked hash");
        let is_parked = |tx| ParkedHashes::<T>::contains_key(tx);
        ensure!(ParkedDeadlines::<T>::iter_keys().all(is_parked), "a stray deadline");

        let mode = CurrentMode::<T>::get();
        ensure!(mode != Mode::Stock || waiting.is_empty(), "a queue without fair ordering");
        ensure!(!Backlog::<T>::exists() || !waiting.is_empty(), "a backlog without a queue");
        ensure!((mode == Mode::Draining) == DrainUntil::<T>::exists(), "a drain without an end");
        ensure!(CurrentRule::<T>::get().is_valid(), "an impossible rule");
        Ok(())
    }
}
