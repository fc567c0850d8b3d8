//! The journal beside chains that go back, copies of itself, and clocks that are set.

use super::*;
use crate::chain::blocks::{Anchor, Finalized, SetStart, Tips};
use fairlane_primitives::{api::Settings, testing::Committee, LaneHead};
use std::{fs, sync::Arc};
use tempfile::TempDir;

pub(super) const CHAIN: H256 = H256::repeat_byte(1);
const SECOND: u64 = 1_000_000;
const HOURS: u64 = 8 * 3600;
/// The slot of block 0, if it had one. A slot lasts a second.
const START: u64 = 100_000;

fn key() -> LaneKey {
    sp_core::Pair::public(&fairlane_primitives::testing::pair(0))
}

/// A finalized block of the set `set`, which began in the slot `since`. `history` is in each hash.
pub(super) fn block(history: u8, number: u64, slot: u64, (set, since): (u64, u64)) -> Finalized {
    let hash = H256::repeat_byte(history);
    let tip = Anchor { number, hash, slot };
    let mut validators = Committee::new(4, CHAIN).set;
    validators.id = set;
    let settings = Settings {
        validators,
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
        first_block: (number > 0).then_some(CHAIN),
        set_start: if number > 0 { SetStart::Slot(since) } else { SetStart::Pending },
        tips: Tips { finalized: tip, best: tip, ancestry: Some(Arc::new(move |_| Some(hash))) },
        may_renew: vec![true; 4],
        ..Finalized::default()
    }
}

/// A block of the first history and set.
fn first(number: u64) -> Finalized {
    block(1, number, if number > 0 { START + number } else { 0 }, (0, START + 1))
}

pub(super) fn start(directory: &TempDir) -> Store {
    Store::new(directory.path().join("fairlane"), CHAIN)
}

/// Shows `chain` to the store as the driver does. The times are seconds.
fn show(store: &mut Store, chain: &Finalized, clock: u64, uptime: u64) -> Option<Vec<Record>> {
    let now = Now { clock: clock * SECOND, uptime: uptime * SECOND };
    let present = Present { now, slot_micros: SECOND, finalized: chain.tips.finalized.slot };
    store.note_keys(&[key()], present).unwrap();
    let records = store.recover(chain, present).unwrap();
    store.flush(|| records.clone()).unwrap();
    records
}

fn trust(store: &Store) -> (Knowledge, u64) {
    store.trust(&key()).map(|trust| (trust.knowledge, trust.first_set)).unwrap()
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
    show(&mut store, &first(0), START, 0);
    show(&mut store, &first(1), START + 1, 1);
    [promise(), signed()].into_iter().for_each(|record| store.append(record));
    show(&mut store, &first(100), START + 100, 100);
    assert_eq!(trust(&store), (Knowledge::Whole, 0));
    directory
}

#[test]
fn a_node_that_syncs_again_gets_its_records_back_and_needs_no_new_set() {
    let directory = used();
    let mut store = start(&directory);
    for number in [0, 10, 99] {
        assert_eq!(show(&mut store, &first(number), START + 200, 0), None);
        assert!(store.is_ahead());
    }
    // A rewrite meanwhile keeps them.
    store.rewrite_soon();
    store.flush(|| Some(Vec::new())).unwrap();
    store = start(&directory);
    assert_eq!(show(&mut store, &first(200), START + 200, 0), Some(vec![promise(), signed()]));
    assert_eq!((trust(&store), store.is_ahead()), ((Knowledge::Whole, 0), false));
}

#[test]
fn a_chain_that_has_gone_back_closes_the_sets_that_were_signed_in() {
    for (back_to, next, kept) in [(10, 11, vec![]), (10, 150, vec![]), (90, 91, vec![promise()])] {
        let directory = used();
        let mut store = start(&directory);
        // No clock is needed to see it.
        assert_eq!(show(&mut store, &first(back_to), START + HOURS, 0), None);
        let anew = block(2, next, START + 300, (0, START + 1));
        assert_eq!(show(&mut store, &anew, START + HOURS, 1), Some(kept.clone()));
        store = start(&directory);
        assert_eq!(show(&mut store, &anew, START + 301, 0), Some(kept));
        assert_eq!(trust(&store), (Knowledge::Whole, 1));
    }
}

#[test]
fn a_wiped_chain_needs_a_new_set_unless_its_runtime_has_none() {
    for (set_start, first_set) in [(SetStart::Slot(START + 200), 1), (SetStart::Untracked, 0)] {
        let directory = used();
        let mut store = start(&directory);
        assert_eq!(show(&mut store, &first(0), START + 199, 0), None);
        let anew = block(2, 1, START + 200, (0, 0));
        let anew = Finalized { first_block: Some(H256::zero()), set_start, ..anew };
        assert_eq!(show(&mut store, &anew, START + 200, 1), Some(vec![]));
        assert_eq!(trust(&store), (Knowledge::Whole, first_set));
    }
}

#[test]
fn a_copy_waits_for_a_set_that_no_other_history_can_have_had() {
    let directory = used();
    let path = start(&directory).path();
    let copy = fs::read(&path).unwrap();
    show(&mut start(&directory), &first(100), START + 100, 0);
    fs::write(&path, copy).unwrap();

    let mut store = start(&directory);
    assert_eq!(show(&mut store, &first(100), START + 150, 0), Some(vec![promise(), signed()]));
    show(&mut store, &block(1, 101, START + 201, (1, START + 201)), START + 201, 51);
    assert_eq!(trust(&store), (Knowledge::Doubted, 0));
    let slot = START + 202;
    show(&mut store, &block(1, 102, slot, (slot, slot)), slot, 52);
    assert_eq!(trust(&store), (Knowledge::Whole, slot));
}

#[test]
fn only_the_chain_can_say_that_a_node_was_away_for_long() {
    for (slot, knowledge) in [(START + 105, Knowledge::Whole), (START + HOURS, Knowledge::Doubted)]
    {
        let directory = used();
        let mut store = start(&directory);
        assert_eq!(show(&mut store, &first(100), START + HOURS, 0), None);
        let next = block(1, 101, slot, (0, START + 1));
        // A clock that is ahead costs a minute.
        let shown = [3, 63].map(|up| show(&mut store, &next, START + HOURS + up, up).is_some());
        assert_eq!(shown, [slot == START + HOURS, slot != START + HOURS]);
        assert_eq!(trust(&store), (knowledge, 0));
    }
}

#[test]
fn a_wrong_clock_leaves_no_trace_once_it_is_set() {
    let cases = [START + 50 + HOURS, START + 50 - HOURS].map(|c| [(c, false), (c, true)]);
    for (wrong, restarts) in cases.into_iter().flatten() {
        let directory = TempDir::new().unwrap();
        let mut store = start(&directory);
        show(&mut store, &first(0), wrong, 0);
        show(&mut store, &first(50), wrong, 0);
        if restarts {
            store = start(&directory);
        }
        show(&mut store, &first(60), START + 60, 10);
        assert_eq!(trust(&store), (Knowledge::New, 0));
        show(&mut store, &block(1, 70, START + 70, (1, START + 65)), START + 70, 20);
        assert_eq!(trust(&store), (Knowledge::Whole, 1));
    }
}

#[test]
fn a_key_that_has_left_the_keystore_is_new_when_it_returns() {
    let directory = used();
    let mut store = start(&directory);
    show(&mut store, &first(100), START + 100, 0);
    store.note_keys(&[], Present::default()).unwrap();
    show(&mut store, &first(101), START + 101, 1);
    assert_eq!(trust(&store), (Knowledge::New, 0));
}

#[test]
fn a_journal_of_an_older_format_opens_whole_and_its_time_counts_once() {
    let (before, after) = (START * SECOND, (START + HOURS) * SECOND);
    let (whole, new) = (Knowledge::Whole, Knowledge::New);
    for (version, time, knowledge) in [
        (1, after, whole),
        (2, before, whole),
        (4, before, whole),
        (4, after, new),
        (7, before, whole),
        (8, before, whole),
    ] {
        let directory = TempDir::new().unwrap();
        let (mut file, _) =
            JournalFile::open::<Entry>(&directory.path().join("fairlane"), CHAIN).unwrap();
        let times = (version > 1).then(|| Entry::KeyTimes([(key(), time)].into()));
        file.append(&times.into_iter().chain([Entry::Record(signed())]).collect::<Vec<_>>())
            .unwrap();
        let path = start(&directory).path();
        let mut bytes = fs::read(&path).unwrap();
        bytes[8] = version;
        fs::write(&path, bytes).unwrap();
        for _ in 0..2 {
            let mut store = start(&directory);
            assert_eq!(show(&mut store, &first(100), START + 100, 0), Some(vec![signed()]));
            assert_eq!((trust(&store), fs::read(&path).unwrap()[8]), ((knowledge, 0), 11));
        }
        let mut store = start(&directory);
        show(&mut store, &first(100), START + 100, 0);
        show(&mut store, &block(1, 110, START + 110, (1, START + 105)), START + 110, 10);
        assert_eq!(trust(&store).0, whole);
    }
}

#[test]
fn an_old_journal_waits_until_the_sync_is_over_and_lends_its_bodies_meanwhile() {
    let directory = TempDir::new().unwrap();
    let mut store = start(&directory);
    show(&mut store, &first(100), START + 100, 0);
    store.append(promise());
    store.flush(|| None).unwrap();
    drop(store);

    let mut store = start(&directory);
    assert_eq!(show(&mut store, &first(100), START + 500, 0), None);
    assert_eq!(show(&mut store, &first(300), START + 501, 1), None);
    assert_eq!(store.held_bodies().count(), 1);
    assert_eq!(show(&mut store, &first(500), START + 502, 2), Some(vec![promise()]));
    assert_eq!(store.held_bodies().count(), 0);
}
