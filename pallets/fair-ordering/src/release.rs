//! From the lanes' stamps to the queue.

use crate::{
    queue::{self, Line},
    Config, Error, Event, Horizon, Pallet, Released, StampSummary, Stamps, WeightInfo,
};
use alloc::vec::Vec;
use fairlane_primitives::{
    ordering::{Rule, Table},
    LaneLog,
};
use frame_support::pallet_prelude::*;
use sp_runtime::SaturatedConversion;

#[derive(Clone, Default, Encode, Decode, TypeInfo)]
pub(crate) struct Summary {
    stamps_per_lane: Vec<u32>,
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
        let mut lookups = 0;
        for log in &logs {
            let room = room.get(usize::from(log.lane)).ok_or(Error::<T>::NoRoom)?;
            ensure!(log.stamps.len() <= *room as usize, Error::<T>::NoRoom);
            let is_released = |tx: &_| {
                lookups += 1;
                Released::<T>::contains_key(tx)
            };
            table
                .extend(log.lane, &log.stamps, log.head.next, expires, is_released)
                .map_err(|_| Error::<T>::BadLog)?;
        }
        let stamps = table.stamps_per_lane().iter().sum();

        let released = T::Rule::default().release(&mut table).concat();
        let count = released.len() as u32;
        if count > 0 {
            queue::extend::<T>(&released);
            Self::deposit_event(Event::Released { count, watermark: table.watermark() });
        }
        save::<T>(table);
        frame_system::Pallet::<T>::register_extra_weight_unchecked(
            <T as Config>::WeightInfo::release(stamps, lookups, count),
            DispatchClass::Mandatory,
        );
        Ok(())
    }
}

/// How many stamps each lane may add now. Empty while the queue is full.
///
/// A correct validator never has more than `Capacity` unsettled stamps, so only a liar meets the
/// table's cap, and the cap cannot hold back the counters that would empty the table.
pub(crate) fn room<T: Config>() -> Vec<u32> {
    if Line::<T>::load().len() >= T::Capacity::get().into() {
        return Vec::new();
    }
    let per_block = pallet_microblocks::Pallet::<T>::lane_stamps_per_block();
    let cap = T::Capacity::get().saturating_add(per_block);
    let mut used = StampSummary::<T>::get().stamps_per_lane;
    used.resize(pallet_microblocks::Pallet::<T>::lanes(), 0);
    used.into_iter().map(|used| cap.saturating_sub(used).min(per_block)).collect()
}

/// Forgets the stamps that have waited for the horizon, and returns the weight of that.
pub(crate) fn expire<T: Config>() -> Weight {
    let (summary, now) = (StampSummary::<T>::get(), block_number::<T>());
    if summary.next_expiry.is_none_or(|expiry| expiry > now) {
        return Weight::zero();
    }
    let mut table = load::<T>();
    Pallet::<T>::deposit_event(Event::Expired { count: table.expire(now) as u32 });
    save::<T>(table);
    <T as Config>::WeightInfo::release(summary.stamps_per_lane.iter().sum(), 0, 0)
}

pub(crate) fn load<T: Config>() -> Table {
    Stamps::<T>::get().unwrap_or_else(|| {
        let lanes = pallet_microblocks::Pallet::<T>::lanes();
        Table::new(lanes, T::Rule::default().max_faulty(lanes))
    })
}

fn save<T: Config>(table: Table) {
    let vouched = table.vouched();
    StampSummary::<T>::put(Summary {
        stamps_per_lane: table.stamps_per_lane(),
        next_expiry: table.next_expiry(),
        awaited: table.medians().map(|(median, _)| median).filter(|m| *m < vouched).max(),
    });
    Stamps::<T>::put(table);
}

fn block_number<T: Config>() -> u64 {
    frame_system::Pallet::<T>::block_number().saturated_into()
}
