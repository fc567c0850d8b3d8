//! The journal beside chains that are behind it or have gone back.

use super::*;
use crate::chain::blocks::Finalized;
use fairlane_primitives::{api::Settings, testing::Committee, LaneHead, Tempo};
use fairlane_protocol::signing::Anchor;
use std::{fs, sync::Arc};
use tempfile::TempDir;

pub(super) const CHAIN: H256 = H256::repeat_byte(1);
/// The slot of block 0, if it had one.
const START: u64 = 100_000;

/// A finalized block of set 0. `history` is in each hash.
pub(super) fn block(history: u8, number: u64, slot: u64) -> Finalized {
    let hash = H256::repeat_byte(history);
    let settings = Settings {
        validators: Committee::new(4, CHAIN).set,
        capacity: 1,
        lane_stamps_per_block: 1,
        lane_microblocks_per_block: 1,
        max_transaction_bytes: 1,
        horizon: 1,
    };
    Finalized {
        number,
        settings: Some(settings),
        heads: vec![LaneHead::default(); 4],
        tip: Anchor { number, hash, slot },
        ancestry: Some(Arc::new(move |_| Some(hash))),
        may_renew: vec![true; 4],
        ..Finalized::default()
    }
}

/// A block of the first history.
fn first(number: u64) -> Finalized {
    block(1, number, if number > 0 { START + number } else { 0 })
}

pub(super) fn start(directory: &TempDir) -> Store {
    Store::new(directory.path().join("fairlane"), CHAIN)
}

/// Shows `chain` to the store as the driver does.
fn show(store: &mut Store, chain: &Finalized) -> Option<Vec<Record>> {
    let records = store.recover(chain, Tempo::default()).unwrap();
    store.flush(|| records.clone()).unwrap();
    records
}

fn promise() -> Record {
    Record::Accepted(Arc::new(vec![7]))
}

fn signed() -> Record {
    Record::Void { set: 0, lane: 1, position: 9 }
}

/// The journal of a validator that has run from the genesis to block 100.
fn used() -> TempDir {
    let directory = TempDir::new().unwrap();
    let mut store = start(&directory);
    show(&mut store, &first(0));
    [promise(), signed()].into_iter().for_each(|record| store.append(record));
    show(&mut store, &first(100));
    directory
}

#[test]
fn a_node_that_syncs_again_gets_its_records_back_and_lends_its_bodies_meanwhile() {
    let directory = used();
    let mut store = start(&directory);
    for number in [0, 10, 99] {
        assert_eq!(show(&mut store, &first(number)), None);
        assert!(store.is_ahead() && store.held_bodies().count() == 1);
    }
    // A rewrite meanwhile keeps them.
    store.rewrite_soon();
    store.flush(|| Some(Vec::new())).unwrap();
    store = start(&directory);
    assert_eq!(show(&mut store, &first(200)), Some(vec![promise(), signed()]));
    assert_eq!((store.first_set(), store.is_ahead(), store.held_bodies().count()), (0, false, 0));
}

#[test]
fn a_chain_that_has_gone_back_closes_the_sets_that_were_signed_in() {
    let cases = [(0, 1, vec![]), (10, 11, vec![]), (10, 150, vec![]), (90, 91, vec![promise()])];
    for (back_to, next, kept) in cases {
        let directory = used();
        let mut store = start(&directory);
        assert_eq!(show(&mut store, &first(back_to)), None);
        let anew = block(2, next, START + 300);
        assert_eq!(show(&mut store, &anew), Some(kept.clone()));
        store = start(&directory);
        assert_eq!((show(&mut store, &anew), store.first_set()), (Some(kept), 1));
    }
}

#[test]
fn a_runtime_without_renewals_begins_its_one_set_again() {
    let directory = used();
    let mut store = start(&directory);
    let anew = Finalized { may_renew: Vec::new(), ..block(2, 1, START + 200) };
    assert_eq!((show(&mut store, &anew), store.first_set()), (Some(vec![]), 0));
}

/// A journal of the format `version`, with one record after the encoded `notes`.
fn old_journal(version: u8, notes: &[&[u8]]) -> TempDir {
    struct Raw(Vec<u8>);
    impl codec::Encode for Raw {
        fn encode_to<T: codec::Output + ?Sized>(&self, output: &mut T) {
            output.write(&self.0)
        }
    }
    let directory = TempDir::new().unwrap();
    let (mut file, _) =
        JournalFile::open::<Entry>(&directory.path().join("fairlane"), CHAIN).unwrap();
    file.append(&[Raw(notes.concat())]).unwrap();
    file.append(&[Entry::Record(signed())]).unwrap();
    let path = start(&directory).path();
    let mut bytes = fs::read(&path).unwrap();
    bytes[8] = version;
    fs::write(&path, bytes).unwrap();
    directory
}

#[test]
fn a_journal_of_an_older_format_opens_whole_and_keeps_its_first_set() {
    let first_block: &[u8] = &[1; 33];
    let times: &[u8] = &[&[2, 4][..], &[9; 32 + 8]].concat();
    let keys: &[u8] = &[&[3, 4][..], &[9; 32], &[2], &5u64.to_le_bytes()].concat();
    let file: &[u8] = &[&[5][..], &[7; 8], &[1], &[7; 16]].concat();
    for (version, notes, first_set) in [
        (1, vec![first_block], 0),
        (2, vec![first_block, times], 0),
        (4, vec![times], 0),
        (7, vec![file, first_block, keys], 5),
        (8, vec![file, first_block, keys], 5),
    ] {
        let directory = old_journal(version, &notes);
        for _ in 0..2 {
            let mut store = start(&directory);
            assert_eq!(show(&mut store, &first(100)), Some(vec![signed()]));
            assert_eq!((store.first_set(), fs::read(store.path()).unwrap()[8]), (first_set, 11));
        }
    }
}

#[test]
fn an_older_format_knows_a_wiped_chain_by_its_first_block() {
    let directory = old_journal(2, &[&[1; 33]]);
    let mut store = start(&directory);
    assert_eq!(show(&mut store, &first(0)), None);
    assert_eq!((show(&mut store, &block(2, 1, START)), store.first_set()), (Some(vec![]), 1));
}
