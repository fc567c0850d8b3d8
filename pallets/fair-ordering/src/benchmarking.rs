//! The benchmarks behind `weights`.

#![allow(missing_docs)]

use crate::*;
use alloc::vec;
use fairlane_primitives::{ordering::Aequitas, LaneHead, LaneLog, Stamp};
use frame_benchmarking::v2::*;
use frame_system::RawOrigin;
use pallet_microblocks::StampSink;

const FAILED: BenchmarkError = BenchmarkError::Stop("the stamps are out of order");
const LANES: u8 = 4;
/// About a signed transfer's.
const BODY_BYTES: usize = 144;

fn fair<T: Config>() {
    let key = |index| sp_core::ed25519::Public::from_raw([index; 32]).into();
    pallet_microblocks::Keys::<T>::put(BoundedVec::truncate_from((0..LANES).map(key).collect()));
    pallet_microblocks::Keyless::<T>::kill();
    CurrentMode::<T>::put(Mode::Fair);
    CurrentRule::<T>::kill();
}

fn body(id: u32) -> Vec<u8> {
    id.encode().repeat(BODY_BYTES / 4)
}

fn at_extrinsic(index: u32) {
    frame_support::storage::unhashed::put(
        sp_core::storage::well_known_keys::EXTRINSIC_INDEX,
        &index,
    );
}

fn stamps<T: Config>(ids: core::ops::Range<u32>) -> Vec<Stamp> {
    ids.map(|id| Stamp { tx: Pallet::<T>::hash(&body(id)), number: id.into() }).collect()
}

/// The most in the table: the liars' full shares, and what the correct lanes have in common.
fn most_hashes<T: Config>() -> u32 {
    let lanes = T::MaxValidators::get();
    let per_block = (T::MaxStampsPerBlock::get() / lanes).min(T::MaxStampsPerLane::get());
    let liars = fairlane_primitives::max_faulty(lanes as usize) as u32;
    (liars + 1) * (T::Capacity::get() + per_block)
}

/// An unsigned extrinsic of about `bytes` that decodes, with an allocation for every two of them.
fn costly_to_decode<T: Config>(bytes: u32) -> Vec<u8> {
    const BARE: u8 = 4;
    let keys = vec![vec![0]; bytes as usize / 2];
    let call =
        <T as frame_system::Config>::RuntimeCall::from(frame_system::Call::kill_storage { keys });
    // The second encoding adds the length.
    (BARE, call).encode().encode()
}

#[benchmarks]
mod benchmarks {
    use super::*;
    use codec::Decode;
    use frame_system::pallet_prelude::ExtrinsicFor;

    /// Each stamp is for another transaction, which costs the most.
    #[benchmark]
    fn rewrite(s: Linear<0, { most_hashes::<T>() }>) -> Result<(), BenchmarkError> {
        fair::<T>();
        let mut table = Table::new(LANES.into(), 1);
        table.extend(0, &stamps::<T>(0..s), s.into(), u64::MAX, |_| false).map_err(|_| FAILED)?;
        crate::release::save::<T>(table);

        #[block]
        {
            Pallet::<T>::record(Vec::new())?;
        }

        assert_eq!(StampSummary::<T>::get().stamps_per_lane[0], s);
        Ok(())
    }

    #[benchmark]
    fn release(
        l: Linear<0, { T::MaxStampsPerLane::get().min(T::Capacity::get()).min(500) }>,
        r: Linear<0, { (T::Capacity::get() / 2).min(1000) }>,
    ) -> Result<(), BenchmarkError> {
        fair::<T>();
        let mut table = Table::new(LANES.into(), 1);
        let mut extend =
            |lane, ids| table.extend(lane, &stamps::<T>(ids), 10_000, u64::MAX, |_| false);
        extend(0, 0..r).and(extend(1, 0..r)).map_err(|_| FAILED)?;
        crate::release::save::<T>(table);
        let head = LaneHead { next: 30_000, ..Default::default() };
        let log = LaneLog { lane: 2, stamps: stamps::<T>(20_000..20_000 + l), head };
        // In a block they are in memory, and count as no access to the database.
        for id in 0..r {
            at_extrinsic(id);
            frame_system::Pallet::<T>::note_extrinsic(body(id));
            let prefix = frame_support::storage::storage_prefix(b"System", b"ExtrinsicData");
            let key = [
                &prefix[..],
                &id.using_encoded(<Twox64Concat as frame_support::StorageHasher>::hash),
            ]
            .concat();
            frame_benchmarking::benchmarking::add_to_whitelist(key.into());
        }

        #[block]
        {
            Pallet::<T>::record(vec![log])?;
            walk::up_to::<T>(r).map_err(DispatchError::from)?;
        }

        assert_eq!(Walked::<T>::get().taken, r);
        Ok(())
    }

    /// Removing a hash reads it too, so it costs more than adding one. Two lookups wake a hash.
    #[benchmark]
    fn dormant(l: Linear<0, 500>, m: Linear<0, 500>) -> Result<(), BenchmarkError> {
        fair::<T>();
        frame_system::Pallet::<T>::set_block_number(1u32.into());
        let (now, set) = (1, pallet_microblocks::SetId::<T>::get());
        let woken = l / 2;
        let (live, dead) = (stamps::<T>(0..woken), stamps::<T>(l..l + m));
        let mut table = Table::new(LANES.into(), 1);
        table.extend(0, &live, l.into(), now + 1, |_| false).map_err(|_| FAILED)?;
        table.extend(0, &dead, (l + m).into(), now, |_| false).map_err(|_| FAILED)?;
        for (tx, stamps) in table.take_dormant(set, now + 1, 0..=usize::MAX) {
            DormantStamps::<T>::insert(tx, stamps);
        }
        DormantUntil::<T>::insert(now, dead.iter().map(|stamp| stamp.tx).collect::<Vec<_>>());
        let count =
            crate::dormant::Count { hashes: woken + 1, stamps_per_lane: vec![woken; LANES.into()] };
        let deadlines = now..now + u64::from(Horizon::<T>::get());
        DormantCounts::<T>::put(
            deadlines.map(|at| (at, count.clone())).collect::<crate::dormant::Counts>(),
        );
        let log = LaneLog { lane: 1, stamps: live, head: Default::default() };

        #[block]
        {
            crate::dormant::expire::<T>(now);
            crate::dormant::Sleepers::<T>::load().wake(&mut table, &log);
        }

        assert_eq!(table.entries().count(), woken as usize);
        assert!(!dead.iter().any(|stamp| DormantStamps::<T>::contains_key(stamp.tx)));
        Ok(())
    }

    /// One window of five lanes, two of which give the reverse order: all stamps overlap, and no
    /// transaction waits for another, so each is a batch of its own.
    #[benchmark]
    fn compare(
        k: Linear<10, { Aequitas::work(Aequitas::WINDOW, 5) / 1000 }>,
    ) -> Result<(), BenchmarkError> {
        let len = (1..).find(|len| Aequitas::work(*len, 5) >= 1000 * k).ok_or(FAILED)?;
        let mut table = Table::new(5, 1);
        for lane in 0..5 {
            let mut log = stamps::<T>(0..len as u32);
            if lane < 2 {
                log.reverse();
                log.iter_mut().zip(0..).for_each(|(stamp, number)| stamp.number = number);
            }
            table.extend(lane, &log, 10_000, u64::MAX, |_| false).map_err(|_| FAILED)?;
        }
        let outcome;

        #[block]
        {
            outcome = Policy::Batch { gamma_percent: 100 }.release(&mut table, None);
        }

        assert_eq!(outcome.transactions().count(), len);
        Ok(())
    }

    #[benchmark]
    fn upkeep(r: Linear<0, 1000>) {
        fair::<T>();
        crate::index::release::<T>(
            &stamps::<T>(0..r).iter().map(|stamp| stamp.tx).collect::<Vec<_>>(),
        );
        let mut line = queue::Line::<T>::load();
        line.clear();
        line.save();
        let now = frame_system::Pallet::<T>::block_number();
        ForgetAt::<T>::insert(now, u64::from(r));

        #[block]
        {
            Pallet::<T>::on_initialize(now);
            Pallet::<T>::on_finalize(now);
        }

        assert_eq!(queue::Line::<T>::load().forgotten(), u64::from(r));
    }

    /// With longer ones, the noise in their time would swamp the cost of a short one.
    #[benchmark]
    fn skip(b: Linear<1, { Pallet::<T>::max_transaction_bytes().min(1 << 15) }>) {
        fair::<T>();
        let transaction = costly_to_decode::<T>(b);
        let tx = Pallet::<T>::hash(&transaction);
        crate::index::release::<T>(&[tx]);
        at_extrinsic(0);

        #[extrinsic_call]
        _(RawOrigin::None, transaction);

        assert_eq!(Discarded::<T>::get(), [tx]);
        assert!(ExtrinsicFor::<T>::decode(&mut &costly_to_decode::<T>(b)[..]).is_ok());
    }

    #[benchmark]
    fn enable() {
        fair::<T>();
        CurrentMode::<T>::kill();
        let slot = sp_runtime::DigestItem::PreRuntime(*b"aura", 1u64.encode());
        frame_system::Pallet::<T>::deposit_log(slot);

        #[extrinsic_call]
        _(RawOrigin::Root);

        assert!(pallet_microblocks::Ready::<T>::exists());
    }

    #[benchmark]
    fn disable() {
        fair::<T>();

        #[extrinsic_call]
        _(RawOrigin::Root);

        assert_eq!(CurrentMode::<T>::get(), Mode::Draining);
    }

    #[benchmark]
    fn set_rule() {
        let rule = Policy::Batch { gamma_percent: 100 };

        #[extrinsic_call]
        _(RawOrigin::Root, rule);

        assert_eq!(NextRule::<T>::get(), Some(rule));
    }

    impl_benchmark_test_suite!(
        Pallet,
        crate::mock::Chain::new().externalities(),
        crate::mock::Test
    );
}
