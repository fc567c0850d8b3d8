use super::*;
use crate::{
    index::{self, Index, BUCKETS_PER_SLICE, BUCKET_LEN, LIST_LEN, SLICES},
    queue::{self, Line},
    Buckets, IndexMarks, ReleasedKeys, Unfiled,
};
use codec::Encode;
use fairlane_primitives::TxHash;
use sp_runtime::StateVersion;
use std::collections::BTreeMap;

fn random(seed: impl Encode) -> TxHash {
    seed.using_encoded(sp_io::hashing::blake2_256).into()
}

/// Evenly spread, or all in one bucket, or alike in all that an entry holds of them.
fn chosen(seed: u64, id: u64) -> TxHash {
    let mut tx = random((seed, id));
    match (seed % 3, id % 8) {
        (1, _) => tx.0[..2].fill(0xff),
        (2, 0) => tx.0[..8].fill(0),
        _ => {}
    }
    tx
}

/// As a runtime without buckets leaves the state.
fn to_keys(model: &BTreeMap<TxHash, u64>) {
    model.iter().for_each(|(tx, index)| ReleasedKeys::<Test>::insert(tx, index));
    IndexMarks::<Test>::kill();
    Unfiled::<Test>::drain().for_each(drop);
    Buckets::<Test>::drain().for_each(drop);
}

fn items() -> [usize; 3] {
    let keys = ReleasedKeys::<Test>::iter().count();
    [Unfiled::<Test>::iter().count(), Buckets::<Test>::iter().count(), keys]
}

#[test]
fn hashes_that_overfill_a_list_or_a_bucket_get_keys_until_they_are_forgotten() {
    Chain::new().read(|| {
        let txs = Vec::from_iter((0..u64::from(LIST_LEN) + 100).map(|id| chosen(1, id)));
        let found = || {
            let mut released = Index::<Test>::new();
            txs.iter().zip(0..).filter(|(tx, index)| released.get(tx) == Some(*index)).count()
        };
        crate::index::release::<Test>(&txs);
        assert_eq!((items(), found()), ([1, 0, 100], txs.len()));
        (0..SLICES).for_each(|now| _ = queue::forget::<Test>(now, crate::index::tidy));
        assert_eq!((items(), found()), ([0, 1, txs.len() - BUCKET_LEN as usize], txs.len()));

        let mut line = Line::<Test>::load();
        while line.pop().is_some() {}
        line.save();
        queue::forget_later::<Test>(SLICES);
        (SLICES..2 * SLICES + HORIZON)
            .for_each(|now| _ = queue::forget::<Test>(now, crate::index::tidy));
        assert_eq!((items(), found()), ([0; 3], 0));
    });
}

#[test]
fn it_answers_as_a_key_for_each_hash_would_also_across_an_upgrade_from_those() {
    const HASHES: u64 = 600;
    for seed in 0..9u64 {
        Chain::new().read(|| {
            let (mut model, mut heads) = (BTreeMap::new(), BTreeMap::new());
            for now in 1..100 + HORIZON + SLICES {
                let dice = random((seed, now, "dice")).0.map(u64::from);
                queue::forget::<Test>(now, crate::index::tidy);
                let forgotten = heads.remove(&now).unwrap_or(0);
                model.retain(|_, index| *index >= forgotten);

                let mut line = Line::<Test>::load();
                let offered = (0..dice[0] % 64).map(|i| chosen(seed, (dice[1] * 3 + i) % HASHES));
                let new: Vec<_> =
                    offered.filter(|tx| now < 99 && !model.contains_key(tx)).collect();
                model.extend(new.iter().copied().zip(line.tail()..));
                crate::index::release::<Test>(&new);

                line = Line::load();
                (0..if now < 99 { dice[2] % 48 } else { HASHES }).for_each(|_| _ = line.pop());
                heads.insert(now + HORIZON, line.tail() - line.len());
                line.save();
                queue::forget_later::<Test>(now);

                if seed >= 3 && now == 10 * seed {
                    to_keys(&model);
                }
                let mut released = Index::<Test>::new();
                for tx in (0..HASHES).map(|id| chosen(seed, id)) {
                    assert_eq!(released.get(&tx), model.get(&tx).copied(), "{seed} at {now}");
                }
                assert!(index::is_sound::<Test>());
            }
            assert_eq!(items(), [0; 3]);
        });
    }
}

#[test]
fn a_block_changes_one_slice_of_the_buckets_and_an_idle_one_nothing() {
    Chain::new().read(|| {
        let buckets = || Buckets::<Test>::iter().collect::<BTreeMap<_, _>>();
        for now in 1..=2 * SLICES {
            let before = buckets();
            queue::forget::<Test>(now, crate::index::tidy);
            crate::index::release::<Test>(
                &(0..500).map(|id| random((now, id))).collect::<Vec<_>>(),
            );
            let changed = buckets().into_iter().filter(|(key, it)| before.get(key) != Some(it));
            assert!(changed.count() <= BUCKETS_PER_SLICE.into());
        }
        (0..SLICES).for_each(|now| _ = queue::forget::<Test>(now, crate::index::tidy));
        assert_eq!(buckets().values().map(|it| it.len()).sum::<usize>(), 2 * SLICES as usize * 500);
        let root = sp_io::storage::root(StateVersion::V1);
        (0..SLICES).for_each(|now| {
            assert_eq!(queue::forget::<Test>(now, crate::index::tidy), Default::default())
        });
        assert_eq!(sp_io::storage::root(StateVersion::V1), root);
    });
}
