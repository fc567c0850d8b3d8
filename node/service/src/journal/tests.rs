use super::{file::parse, *};
use std::{fs, path::Path, sync::Arc};
use tempfile::TempDir;

const CHAIN: H256 = H256::repeat_byte(1);
const FIRST: Option<H256> = Some(H256::repeat_byte(2));

fn record(byte: u8) -> Record {
    Record::Accepted(Arc::new(vec![byte; 40]))
}

fn open(directory: &TempDir) -> Result<(Store, Vec<Record>), JournalError> {
    let mut store = Store::new(directory.path().join("fairlane"), CHAIN);
    let records = store.recover(5, FIRST)?.unwrap();
    Ok((store, records))
}

fn path(directory: &TempDir) -> PathBuf {
    directory.path().join("fairlane/journal")
}

/// A journal with one flush for each of the records 0, 1 and 2, and its length after each.
fn three_flushes() -> (TempDir, Vec<usize>) {
    let directory = TempDir::new().unwrap();
    let (mut store, _) = open(&directory).unwrap();
    let ends = (0..3).map(|byte| {
        store.append(record(byte));
        store.flush(|| None).unwrap();
        fs::read(path(&directory)).unwrap().len()
    });
    let ends = ends.collect();
    (directory, ends)
}

#[test]
fn a_write_torn_at_any_byte_loses_only_itself() {
    let (directory, ends) = three_flushes();
    let whole = fs::read(path(&directory)).unwrap();
    let cuts = (ends[1]..ends[2]).map(|cut| whole[..cut].to_vec());
    let zeroed = [0, 4, 8, 20].map(|kept| [&whole[..ends[1] + kept], &[0; 4096]].concat());
    let garbage = [&whole[..ends[1]], &[0xab; 100]].concat();
    for torn in cuts.chain(zeroed).chain([garbage]) {
        fs::write(path(&directory), torn).unwrap();
        let (mut store, records) = open(&directory).unwrap();
        assert_eq!(records, [record(0), record(1)]);
        store.append(record(9));
        store.flush(|| None).unwrap();
        assert_eq!(open(&directory).unwrap().1, [record(0), record(1), record(9)]);
    }
}

#[test]
fn any_flipped_bit_is_an_error() {
    let (directory, _) = three_flushes();
    let whole = fs::read(path(&directory)).unwrap();
    for bit in 0..whole.len() * 8 {
        let mut damaged = whole.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        assert!(parse::<Entry>(&damaged, Path::new("journal"), CHAIN).is_err(), "bit {bit}");
    }
}

#[test]
fn an_unusable_journal_is_left_alone_and_the_message_says_what_to_do() {
    let (directory, ends) = three_flushes();
    let whole = fs::read(path(&directory)).unwrap();
    let in_second_frame =
        format!("damaged at byte {}. Check the disk, then move the file", ends[0]);
    for (byte, advice) in
        [(ends[0] + 10, &*in_second_frame), (8, "Upgrade the node"), (12, "--base-path")]
    {
        let mut changed = whole.clone();
        changed[byte] ^= 2;
        fs::write(path(&directory), &changed).unwrap();
        let message = open(&directory).err().unwrap().to_string();
        assert!(message.contains(advice), "{message}");
        assert_eq!(fs::read(path(&directory)).unwrap(), changed);
    }
}

#[test]
fn a_record_that_nothing_depends_on_waits_for_one_that_something_does() {
    let directory = TempDir::new().unwrap();
    let (mut store, _) = open(&directory).unwrap();
    store.flush(|| None).unwrap();
    let lazy = Record::Forgotten(vec![CHAIN]);
    for (appended, on_disk) in [(lazy.clone(), vec![]), (record(1), vec![lazy, record(1)])] {
        store.append(appended);
        store.flush(|| None).unwrap();
        assert_eq!(open(&directory).unwrap().1, on_disk);
    }
}

#[test]
fn a_long_journal_is_replaced_by_a_snapshot() {
    let directory = TempDir::new().unwrap();
    let (mut store, _) = open(&directory).unwrap();
    let large = || Record::Accepted(Arc::new(vec![0; 1 << 20]));
    for _ in 0..21 {
        store.append(large());
        store.flush(|| Some(vec![record(7)])).unwrap();
        assert!(fs::metadata(path(&directory)).unwrap().len() < SLACK_BYTES + (2 << 20));
    }
    assert_eq!(open(&directory).unwrap().1, [record(7), large()]);
}

#[test]
fn a_wiped_chain_gets_the_records_only_if_its_history_is_the_same() {
    for (first_block, expected) in [(FIRST, 3), (Some(H256::repeat_byte(3)), 0)] {
        let (directory, _) = three_flushes();
        let mut store = Store::new(directory.path().join("fairlane"), CHAIN);
        assert_eq!(store.recover(0, None).unwrap(), None);
        assert!(!store.is_recovered());
        let records = store.recover(1, first_block).unwrap().unwrap();
        assert_eq!(records.len(), expected);
        store.flush(|| Some(records)).unwrap();

        let mut restarted = Store::new(directory.path().join("fairlane"), CHAIN);
        assert_eq!(restarted.recover(2, first_block).unwrap().unwrap().len(), expected);
        assert_eq!(restarted.recover(3, first_block).unwrap(), None);
    }
}

#[test]
fn a_key_counts_from_when_the_keystore_last_got_it() {
    let [a, b] =
        [0, 1].map(|index| sp_core::Pair::public(&fairlane_primitives::testing::pair(index)));
    let directory = TempDir::new().unwrap();
    let (mut store, _) = open(&directory).unwrap();
    for (keys, now) in
        [(vec![a.clone(), b.clone()], 10), (vec![a.clone()], 20), (vec![a.clone(), b.clone()], 30)]
    {
        store.note_keys(&keys, now).unwrap();
    }
    for snapshot in [None, Some(Vec::new())] {
        store.rewrite_soon();
        store.flush(|| snapshot).unwrap();
        store = open(&directory).unwrap().0;
        assert_eq!([&a, &b].map(|key| store.holds_since(key)), [Some(10), Some(30)]);
    }
}

#[test]
fn a_journal_of_the_first_format_opens_whole_and_answers_for_its_key() {
    let key = sp_core::Pair::public(&fairlane_primitives::testing::pair(0));
    let (directory, _) = three_flushes();
    let mut bytes = fs::read(path(&directory)).unwrap();
    bytes[8] = 1;
    fs::write(path(&directory), bytes).unwrap();
    for _ in 0..2 {
        let mut store = Store::new(directory.path().join("fairlane"), CHAIN);
        store.note_keys(std::slice::from_ref(&key), 99).unwrap();
        assert_eq!(store.holds_since(&key), Some(0));
        assert_eq!(store.recover(5, FIRST).unwrap().unwrap(), [0, 1, 2].map(record));
        assert_eq!(fs::read(path(&directory)).unwrap()[8], 4);
    }
}

#[test]
fn a_journal_of_the_second_format_opens_whole_and_keeps_its_keys_times() {
    let key = sp_core::Pair::public(&fairlane_primitives::testing::pair(0));
    let (directory, _) = three_flushes();
    let (mut store, _) = open(&directory).unwrap();
    store.note_keys(std::slice::from_ref(&key), 10).unwrap();
    store.flush(|| None).unwrap();
    let mut bytes = fs::read(path(&directory)).unwrap();
    bytes[8] = 2;
    fs::write(path(&directory), bytes).unwrap();
    for _ in 0..2 {
        let (store, records) = open(&directory).unwrap();
        assert_eq!((store.holds_since(&key), records), (Some(10), [0, 1, 2].map(record).to_vec()));
        assert_eq!(fs::read(path(&directory)).unwrap()[8], 4);
    }
}
