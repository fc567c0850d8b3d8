//! The reading half of `FairOrderingApi`.

use crate::{
    queue::Line, release, rolled_back, Config, Discarded, Extrinsics, Horizon, Pallet,
    ParkedHashes, Released, StampSummary,
};
use alloc::vec::Vec;
use fairlane_primitives::{
    api::{Place, Progress, Settings, Verdict},
    TxHash,
};
use frame_support::pallet_prelude::*;
use sp_runtime::{traits::One, Saturating};

/// How far ahead [`Pallet::upcoming`] looks.
const UPCOMING: usize = 256;

impl<T: Config> Pallet<T> {
    /// `FairOrderingApi::settings`.
    pub fn settings() -> Option<Settings> {
        type Lanes<T> = pallet_microblocks::Pallet<T>;
        Self::is_fair().then(|| Settings {
            validators: Lanes::<T>::validators(),
            capacity: T::Capacity::get(),
            lane_stamps_per_block: Lanes::<T>::lane_stamps_per_block(),
            lane_microblocks_per_block: Lanes::<T>::lane_microblocks_per_block(),
            max_transaction_bytes: Self::max_transaction_bytes(),
            horizon: Horizon::<T>::get(),
        })
    }

    /// `FairOrderingApi::progress`.
    pub fn progress() -> Progress {
        Progress {
            heads: pallet_microblocks::Heads::<T>::get().into_inner(),
            room: release::room::<T>(),
            awaited: StampSummary::<T>::get().awaited,
            discarded: Discarded::<T>::get(),
        }
    }

    /// `FairOrderingApi::check`.
    pub fn check(source: TransactionSource, bodies: Vec<Vec<u8>>, at: T::Hash) -> Vec<Verdict> {
        let max_len = Self::max_transaction_bytes() as usize;
        let check = |body: &[u8]| {
            ensure!(body.len() <= max_len, InvalidTransaction::ExhaustsResources);
            rolled_back(|| T::Extrinsics::validate(source, body))
        };
        let line = Line::<T>::load();
        let verdict = |body: &Vec<u8>| match check(body) {
            Err(error) => Verdict::Invalid(error),
            Ok(_) if released_place(&line, &Self::hash(body)) == Some(Place::Settled) => {
                Verdict::Settled
            }
            Ok(valid) => Verdict::Valid { requires: valid.requires, provides: valid.provides },
        };
        rolled_back(|| {
            // Once for all of them, where `Executive` would do it for each.
            let next = frame_system::Pallet::<T>::block_number().saturating_add(One::one());
            frame_system::Pallet::<T>::initialize(&next, &at, &Default::default());
            bodies.iter().map(verdict).collect()
        })
    }

    /// `FairOrderingApi::places`.
    pub fn places(txs: Vec<TxHash>) -> Vec<Place> {
        let (line, table) = (Line::<T>::load(), release::load::<T>());
        let vouched = table.vouched();
        let place = |tx| match table.median(tx) {
            Some(median) if median < vouched => Place::InLine,
            _ if table.contains(tx) => Place::Short,
            _ => released_place(&line, tx).unwrap_or(Place::Unknown),
        };
        txs.iter().map(place).collect()
    }

    /// `FairOrderingApi::upcoming`.
    pub fn upcoming() -> Vec<TxHash> {
        Line::<T>::load().peek(UPCOMING)
    }
}

fn released_place<T: Config>(line: &Line<T>, tx: &TxHash) -> Option<Place> {
    let index = Released::<T>::get(tx)?;
    let waits = line.holds(tx, index) || ParkedHashes::<T>::contains_key(tx);
    Some(if waits { Place::InLine } else { Place::Settled })
}
