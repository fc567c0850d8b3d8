//! The reading half of `FairOrderingApi`, and `FairStatusApi`.

use crate::{
    dormant::Sleepers, index::Index, queue::Line, release, Config, CurrentMode, CurrentRule,
    Discarded, Extrinsics, FellBack, Horizon, Mode, Notes, Pallet, ParkedHashes, ParkedSenders,
    StampSummary,
};
use alloc::{collections::BTreeSet, vec::Vec};
use fairlane_primitives::{
    api::{LaneStatus, Note, Place, Progress, Sealing, Settings, Setup, Status},
    TxHash,
};
use frame_support::pallet_prelude::*;
use pallet_microblocks::Validators;
use sp_runtime::{traits::One, SaturatedConversion, Saturating};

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
            sealing: Some(Sealing {
                queue: Line::<T>::load().peek(usize::MAX),
                closed: pallet_microblocks::Closed::<T>::get().into_inner(),
                round: pallet_microblocks::Round::<T>::get(),
                patience: T::StallTimeout::get(),
                draining: CurrentMode::<T>::get() == Mode::Draining,
            }),
        }
    }

    /// `FairOrderingApi::places`.
    pub fn places(txs: Vec<TxHash>) -> Vec<Place> {
        let (line, table) = (Line::<T>::load(), release::load::<T>());
        let (vouched, mut sleepers) = (table.vouched(), Sleepers::<T>::load());
        let mut released = Index::new();
        let place = |tx| match table.safe_median(tx) {
            _ if line.has_passed(tx) => Place::Settled,
            Some(median) if median < vouched => Place::InLine,
            _ if table.contains(tx) || sleepers.get(tx).is_some() => Place::Short,
            _ => released_place(&line, &mut released, tx).unwrap_or(Place::Unknown),
        };
        txs.iter().map(place).collect()
    }

    /// `FairOrderingApi::upcoming`.
    pub fn upcoming() -> Vec<TxHash> {
        Line::<T>::load().peek(UPCOMING)
    }

    /// `FairStatusApi::status`.
    pub fn status() -> Status {
        type Lanes<T> = pallet_microblocks::Pallet<T>;
        let (validators, heads) = (Lanes::<T>::validators(), pallet_microblocks::Heads::<T>::get());
        let (owners, stamps) = (Lanes::<T>::owners(), release::stamps_per_lane::<T>());
        let next_block = frame_system::Pallet::<T>::block_number().saturating_add(One::one());
        let lanes =
            validators.keys.iter().zip(&heads).enumerate().map(|(lane, (key, head))| LaneStatus {
                account: owners.get(lane).map(Encode::encode),
                head: *head,
                pending_stamps: stamps.get(lane).copied().unwrap_or(0),
                reported: Lanes::<T>::is_reported(lane.saturated_into()),
                may_renew: Lanes::<T>::may_renew(key, next_block),
            });
        let mut counters: Vec<_> = heads.iter().map(|head| head.next).collect();
        counters.sort_unstable_by(|a, b| b.cmp(a));
        Status {
            lanes: lanes.collect(),
            validators,
            set_since: pallet_microblocks::SetSince::<T>::get().saturated_into::<u64>().max(1),
            policy: CurrentRule::<T>::get(),
            draining: CurrentMode::<T>::get() == Mode::Draining,
            watermark: counters.get(2 * release::max_faulty::<T>()).copied().unwrap_or(0),
            queue_length: Line::<T>::load().peek(usize::MAX).len() as u64,
            admins: T::Admins::get().iter().map(Encode::encode).collect(),
            setup: Some(Self::setup()),
        }
    }

    fn setup() -> Setup {
        let named = <T::Validators as Validators<_>>::current();
        Setup {
            keyless: pallet_microblocks::Pallet::<T>::keyless_lanes(),
            ready: pallet_microblocks::Pallet::<T>::ready_lanes(),
            has_fallen_back: FellBack::<T>::exists(),
            named: named.map(|accounts| {
                (accounts.len() as u32, BTreeSet::from_iter(accounts).len() as u32)
            }),
            slot_millis: T::SlotMillis::get(),
            is_priced: T::IsPriced::get(),
            is_bounded: T::Extrinsics::IS_BOUNDED,
        }
    }

    /// `FairStatusApi::notes`.
    pub fn notes() -> Vec<Note> {
        Notes::<T>::get()
    }
}

/// `Metadata::metadata_at_version`, given `Runtime::metadata_ir()`, without `AccountNonceApi`.
///
/// polkadot.js resolves `nonce: -1` with that API if the metadata lists it, and so misses the
/// pending transactions. Otherwise it asks `system_accountNextIndex`, which counts them. The API
/// itself stays, and can be called by name. The `fairlane` node counts them either way, so a runtime
/// needs this only under a node of its own.
pub fn metadata(
    mut all: sp_metadata_ir::MetadataIR,
    version: u32,
) -> Option<sp_core::OpaqueMetadata> {
    all.apis.retain(|api| api.name != "AccountNonceApi");
    sp_metadata_ir::into_version(all, version).map(|m| sp_core::OpaqueMetadata::new(m.into()))
}

pub(crate) fn released_place<T: Config>(
    line: &Line<T>,
    released: &mut Index<T>,
    tx: &TxHash,
) -> Option<Place> {
    let index = released.get(tx);
    // One that was parked can outlast the memory of its index.
    if line.holds(tx, index) {
        Some(Place::InLine)
    } else if ParkedSenders::<T>::count() > 0 && ParkedHashes::<T>::contains_key(tx) {
        Some(Place::Parked)
    } else {
        index.map(|_| Place::Settled)
    }
}
