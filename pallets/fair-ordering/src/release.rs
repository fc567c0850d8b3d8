//! From the lanes' stamps to the queue.

use crate::{
    block_number,
    dormant::{self, Sleepers},
    index::{self, Index},
    queue::Line,
    switch, withheld, Config, CurrentMode, CurrentRule, DormantCounts, Error, Event, Horizon, Mode,
    NextHorizon, NextRule, Notes, OverdueBelow, Pallet, Stalled, StampSummary, Stamps, Walked,
    WeightInfo,
};
use alloc::vec::Vec;
use fairlane_primitives::{
    api::Note,
    ordering::{Policy, Release, Rule, Table, PATIENCE_BLOCKS},
    LaneLog, TxHash,
};
use frame_support::pallet_prelude::*;

#[derive(Clone, Default, Encode, Decode, TypeInfo)]
pub(crate) struct Summary {
    pub stamps_per_lane: Vec<u32>,
    next_expiry: Option<u64>,
    /// The highest median that correct validators' counters can pass.
    pub awaited: Option<u64>,
}

impl<T: Config> pallet_microblocks::StampSink for Pallet<T> {
    fn record(logs: Vec<LaneLog>) -> DispatchResult {
        ensure!(Self::is_fair(), Error::<T>::NotEnabled);
        let room = room::<T>();
        let expires = block_number::<T>().saturating_add(Horizon::<T>::get().into());
        let mut table = load::<T>();
        Notes::<T>::append(Note::Recorded {
            index: frame_system::Pallet::<T>::extrinsic_index().unwrap_or_default(),
            set: pallet_microblocks::SetId::<T>::get(),
            counters: table.counters().to_vec(),
        });
        let (mut sleepers, mut released, mut lookups) =
            (Sleepers::<T>::load(), Index::<T>::new(), 0);
        for log in &logs {
            let room = room.get(usize::from(log.lane)).ok_or(Error::<T>::NoRoom)?;
            ensure!(log.stamps.len() <= *room as usize, Error::<T>::NoRoom);
            let repeats = sleepers.wake(&mut table, log);
            let is_ignored = |tx: &_| {
                let is_repeat = repeats.contains(tx);
                lookups += u32::from(!is_repeat);
                is_repeat || released.contains(tx)
            };
            table
                .extend(log.lane, &log.stamps, log.head.next, expires, is_ignored)
                .map_err(|_| Error::<T>::BadLog)?;
        }
        let stamps = table.stamps_per_lane().iter().sum();
        let settling = sleepers.settle(&mut table).saturating_add(released.weight());
        let weight = run_rule::<T>(table, None, stamps, lookups).saturating_add(settling);
        frame_system::Pallet::<T>::register_extra_weight_unchecked(
            weight,
            DispatchClass::Mandatory,
        );
        Ok(())
    }

    fn is_active() -> bool {
        Self::is_fair()
    }

    /// The queue carries over. The validators publish their unreleased stamps again.
    fn restart(enough_keys: bool) {
        Stamps::<T>::kill();
        StampSummary::<T>::kill();
        // The dormant stamps themselves name their set.
        DormantCounts::<T>::kill();
        OverdueBelow::<T>::kill();
        // It counts authors by their index in the old set.
        Stalled::<T>::kill();
        if let Some(rule) = NextRule::<T>::take().filter(|rule| *rule != CurrentRule::<T>::get()) {
            CurrentRule::<T>::put(rule);
            Self::deposit_event(Event::RuleChanged { rule, max_faulty: max_faulty::<T>() as u32 });
        }
        if let Some(blocks) = NextHorizon::<T>::take() {
            Horizon::<T>::put(blocks);
            Self::deposit_event(Event::HorizonChanged { blocks });
        }
        if !enough_keys {
            switch::fall_back::<T>();
        }
    }

    fn capacity() -> u32 {
        T::Capacity::get()
    }

    fn give_up(txs: Vec<TxHash>) -> bool {
        withheld::give_up::<T>(txs)
    }

    fn cannot_run(tx: TxHash) {
        Walked::<T>::mutate(|walk| walk.cannot_run = Some(tx));
    }

    /// One lane's share is released, and as much is forgotten.
    fn full_weight(stamps: u32) -> Weight {
        let released = stamps.min(T::MaxStampsPerLane::get()).min(T::Capacity::get());
        <T as Config>::WeightInfo::release(stamps, released, released)
            .saturating_add(<T as Config>::WeightInfo::upkeep(released))
            .saturating_add(index::reading_time(released))
    }
}

/// Queues what the rule releases, saves the table, and returns the weight of that. The table has
/// held up to `stamps` since it was loaded.
fn run_rule<T: Config>(
    mut table: Table,
    overdue: Option<u64>,
    stamps: u32,
    lookups: u32,
) -> Weight {
    // By hash, as the table is.
    let medians: Vec<_> = table.medians().collect();
    let safe_medians: Vec<_> = match CurrentRule::<T>::get() {
        Policy::Median => Vec::new(),
        _ => table.safe_medians().collect(),
    };
    let outcome = match CurrentRule::<T>::get() {
        Policy::Median => T::Rule::default().release(&mut table).into(),
        policy => policy.release(&mut table, overdue),
    };
    let (count, watermark) = (outcome.transactions().count() as u32, table.watermark());
    let comparing = match outcome.work {
        0 => Weight::zero(),
        work => <T as Config>::WeightInfo::compare(work.div_ceil(1000)),
    };
    for release in outcome.releases {
        match release.overdue {
            true => enqueue::<T>(release, &safe_medians, table.safe_watermark()),
            false => enqueue::<T>(release, &medians, watermark),
        }
    }
    if count > 0 {
        Pallet::<T>::deposit_event(Event::Released { count, watermark });
    }
    save::<T>(table);
    <T as Config>::WeightInfo::release(stamps, lookups, count).saturating_add(comparing)
}

fn enqueue<T: Config>(
    Release { batches, overdue }: Release,
    medians: &[(u64, TxHash)],
    watermark: u64,
) {
    let (position, txs) = (Line::<T>::load().tail(), batches.concat());
    crate::index::release::<T>(&txs);
    if overdue {
        Pallet::<T>::deposit_event(Event::Overdue { count: txs.len() as u32 });
    }
    let with_median = |tx: TxHash| {
        (tx, medians.binary_search_by_key(&tx, |(_, tx)| *tx).map_or(0, |index| medians[index].0))
    };
    let batches = batches.into_iter().map(|batch| batch.into_iter().map(with_median).collect());
    let set = pallet_microblocks::SetId::<T>::get();
    Notes::<T>::append(Note::Released {
        set,
        position,
        watermark,
        overdue,
        batches: batches.collect(),
    });
}

/// Under the batch rule, gives up now and then on what the watermark had passed the time before.
/// It does so in a hook, since no more stamps may ever come. Time in which the lanes cannot advance
/// does not count.
pub(crate) fn overdue<T: Config>() -> Weight {
    let is_time = block_number::<T>().is_multiple_of(PATIENCE_BLOCKS.into());
    if !is_time || CurrentRule::<T>::get() == Policy::Median {
        return T::DbWeight::get().reads(1);
    }
    let below = OverdueBelow::<T>::take();
    let is_empty = stamps_per_lane::<T>().iter().all(|count| *count == 0);
    if is_empty || room::<T>().is_empty() {
        return T::DbWeight::get().reads_writes(5, 1);
    }
    let table = load::<T>();
    OverdueBelow::<T>::put(table.safe_watermark());
    let stamps = table.stamps_per_lane().iter().sum();
    run_rule::<T>(table, below, stamps, 0)
}

/// How many stamps each lane may add now, if it is open. Empty while the queue is full or drains.
///
/// A correct validator never has more than `Capacity` unsettled stamps, so only a liar meets the
/// table's cap, and the cap cannot hold back the counters that would empty the table.
pub(crate) fn room<T: Config>() -> Vec<u32> {
    let is_full = Line::<T>::load().len() >= T::Capacity::get().into();
    if is_full || CurrentMode::<T>::get() != Mode::Fair {
        return Vec::new();
    }
    let per_block = pallet_microblocks::Pallet::<T>::lane_stamps_per_block();
    let cap = T::Capacity::get().saturating_add(per_block);
    let closed = pallet_microblocks::Closed::<T>::get();
    let room = |(used, lane)| match closed.contains(&lane) {
        true => 0,
        false => cap.saturating_sub(used).min(per_block),
    };
    stamps_per_lane::<T>().into_iter().zip(0..).map(room).collect()
}

/// Each lane's unreleased stamps, with the dormant ones.
pub(crate) fn stamps_per_lane<T: Config>() -> Vec<u32> {
    let mut counts = StampSummary::<T>::get().stamps_per_lane;
    counts.resize(pallet_microblocks::Pallet::<T>::lanes(), 0);
    dormant::add_counts::<T>(&mut counts);
    counts
}

/// Forgets the stamps that have waited for the horizon, and returns the weight of that.
pub(crate) fn expire<T: Config>() -> Weight {
    let (summary, now) = (StampSummary::<T>::get(), block_number::<T>());
    let (mut count, mut weight) = dormant::expire::<T>(now);
    if summary.next_expiry.is_some_and(|expiry| expiry <= now) {
        let (mut table, stamps) = (load::<T>(), summary.stamps_per_lane.iter().sum());
        count += table.expire(now) as u32;
        save::<T>(table);
        weight.saturating_accrue(<T as Config>::WeightInfo::release(stamps, 0, 0));
    }
    if count > 0 {
        Pallet::<T>::deposit_event(Event::Expired { count });
    }
    weight
}

pub(crate) fn load<T: Config>() -> Table {
    let empty = || Table::new(pallet_microblocks::Pallet::<T>::lanes(), max_faulty::<T>());
    Stamps::<T>::get().unwrap_or_else(empty)
}

pub(crate) fn max_faulty<T: Config>() -> usize {
    let lanes = pallet_microblocks::Pallet::<T>::lanes();
    match CurrentRule::<T>::get() {
        Policy::Median => T::Rule::default().max_faulty(lanes),
        policy => policy.max_faulty(lanes),
    }
}

pub(crate) fn save<T: Config>(table: Table) {
    let vouched = table.vouched();
    StampSummary::<T>::put(Summary {
        stamps_per_lane: table.stamps_per_lane(),
        next_expiry: table.next_expiry(),
        awaited: table.safe_medians().map(|(median, _)| median).filter(|m| *m < vouched).max(),
    });
    Stamps::<T>::put(table);
}
