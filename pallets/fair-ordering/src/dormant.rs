//! Keeps hashes that too few lanes have stamped out of the table, which every batch rewrites.
//!
//! A liar can invent a share's worth of them. In a map, each costs one write, one removal, and a
//! read for each further stamp. Order, room and expiry are as if they had stayed in the table.
//!
//! Waking a hash writes nothing to the map. The copy that stays there is never used: until its
//! deadline the hash is in the table, or released, or dormant again in the same place.

use crate::{
    block_number, index::Index, Config, DormantCounts, DormantStamps, DormantUntil, Horizon,
    WeightInfo,
};
use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};
use fairlane_primitives::{
    ordering::{Dormant, Table},
    LaneLog, TxHash,
};
use frame_support::pallet_prelude::*;
use pallet_microblocks::SetId;

/// The blocks for which a hash stays in the table. Correct lanes' stamps are seldom further apart.
const GRACE_BLOCKS: u64 = 4;
/// Fewer hashes cost less in the table, and an empty map needs no lookups.
const LEAST_PER_BLOCK: usize = 256;
/// The most hashes that go dormant in a block, and so the most that a block removes. It keeps
/// their weight from crowding out the queue.
pub(crate) const MOST_PER_BLOCK: usize = 2048;

/// The dormant hashes with one deadline.
#[derive(Clone, Default, Encode, Decode, TypeInfo)]
pub(crate) struct Count {
    pub hashes: u32,
    pub stamps_per_lane: Vec<u32>,
}

/// By deadline.
pub(crate) type Counts = BTreeMap<u64, Count>;

/// One batch's view of the dormant hashes. Changes need [`Sleepers::settle`].
pub(crate) struct Sleepers<T> {
    counts: Counts,
    changed: bool,
    set: u64,
    now: u64,
    lookups: u32,
    released: Index<T>,
}

impl<T: Config> Sleepers<T> {
    pub fn load() -> Self {
        let (counts, set, now) =
            (DormantCounts::<T>::get(), SetId::<T>::get(), block_number::<T>());
        Self { counts, changed: false, set, now, lookups: 0, released: Index::new() }
    }

    /// The dormant stamps for `tx`, which is not in the table.
    pub fn get(&mut self, tx: &TxHash) -> Option<Dormant> {
        if self.counts.is_empty() {
            return None;
        }
        self.lookups += 1;
        let dormant = DormantStamps::<T>::get(tx).filter(|it| it.is_live(self.set, self.now))?;
        self.lookups += 1;
        (!self.released.contains(tx)).then_some(dormant)
    }

    /// Brings back what `log` adds a stamp to. Returns the dormant hashes that it only repeats,
    /// which the table must ignore: a repeat takes no room, so it must not wake anything.
    pub fn wake(&mut self, table: &mut Table, log: &LaneLog) -> BTreeSet<TxHash> {
        let mut repeats = BTreeSet::new();
        for stamp in &log.stamps {
            let is_absent = !self.counts.is_empty() && !table.contains(&stamp.tx);
            let Some(dormant) = is_absent.then(|| self.get(&stamp.tx)).flatten() else { continue };
            if dormant.lanes().any(|lane| lane == log.lane) {
                repeats.insert(stamp.tx);
            } else {
                self.count(&dormant, table, |count| count.saturating_sub(1));
                table.wake(stamp.tx, dormant);
            }
        }
        repeats
    }

    /// Takes what is due out of `table`, saves the counts, and returns the weight of all that.
    pub fn settle(mut self, table: &mut Table) -> Weight {
        let horizon = self.now.saturating_add(Horizon::<T>::get().into());
        let due = horizon.saturating_sub(GRACE_BLOCKS);
        let taken = table.take_dormant(self.set, due, LEAST_PER_BLOCK..=MOST_PER_BLOCK);
        for (tx, dormant) in &taken {
            self.count(dormant, table, |count| count.saturating_add(1));
            DormantStamps::<T>::insert(tx, dormant);
        }
        if !taken.is_empty() {
            DormantUntil::<T>::mutate(horizon, |txs| txs.extend(taken.iter().map(|(tx, _)| *tx)));
        }
        if self.changed {
            DormantCounts::<T>::put(self.counts);
        }
        weight::<T>(self.lookups, taken.len() as u32).saturating_add(self.released.weight())
    }

    fn count(&mut self, dormant: &Dormant, table: &Table, change: impl Fn(u32) -> u32) {
        self.changed = true;
        let count = self.counts.entry(dormant.expires()).or_default();
        count.hashes = change(count.hashes);
        count.stamps_per_lane.resize(table.counters().len(), 0);
        for lane in dormant.lanes() {
            if let Some(stamps) = count.stamps_per_lane.get_mut(usize::from(lane)) {
                *stamps = change(*stamps);
            }
        }
        if count.hashes == 0 {
            self.counts.remove(&dormant.expires());
        }
    }
}

/// Adds each lane's dormant stamps to its figure.
pub(crate) fn add_counts<T: Config>(stamps_per_lane: &mut [u32]) {
    for count in DormantCounts::<T>::get().into_values() {
        let pairs = stamps_per_lane.iter_mut().zip(count.stamps_per_lane);
        pairs.for_each(|(total, stamps)| *total = total.saturating_add(stamps));
    }
}

/// Stops counting the hashes that reach their deadline, and removes those that went dormant a
/// horizon ago. Returns how many expired, and the weight.
pub(crate) fn expire<T: Config>(now: u64) -> (u32, Weight) {
    let mut due = DormantCounts::<T>::get();
    let rest = due.split_off(&now.saturating_add(1));
    if !due.is_empty() {
        DormantCounts::<T>::put(rest);
    }
    let (old, set) = (DormantUntil::<T>::take(now), SetId::<T>::get());
    for tx in &old {
        // A live one has expired, come again, and is on a later list.
        if DormantStamps::<T>::get(tx).is_some_and(|dormant| !dormant.is_live(set, now)) {
            DormantStamps::<T>::remove(tx);
        }
    }
    (due.values().map(|count| count.hashes).sum(), weight::<T>(0, old.len() as u32))
}

fn weight<T: Config>(lookups: u32, moved: u32) -> Weight {
    match (lookups, moved) {
        (0, 0) => Weight::zero(),
        _ => <T as Config>::WeightInfo::dormant(lookups, moved),
    }
}
