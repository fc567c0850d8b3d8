use super::{file::parse, restore_tests::*, *};
use std::{fs, path::Path, sync::Arc};
use tempfile::TempDir;

fn record(byte: u8) -> Record {
    Record::Accepted(Arc::new(vec![byte; 40]))
}

fn open(directory: &TempDir) -> Result<(Store, Vec<Record>), JournalError> {
    let mut store = start(directory);
    let records = store.recover(&block(1, 5, 0), Default::default())?.unwrap();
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
        assert_eq!(read(&fs::read(path(&directory)).unwrap(), CHAIN).unwrap(), on_disk);
    }
}

#[test]
fn a_long_journal_is_replaced_by_a_snapshot() {
    let directory = TempDir::new().unwrap();
    let (mut store, _) = open(&directory).unwrap();
    let large = || Record::Accepted(Arc::new(vec![0; 1 << 20]));
    // Every fifth flush finds the journal too long.
    for _ in 0..16 {
        store.append(large());
        store.flush(|| Some(vec![record(7)])).unwrap();
        assert!(fs::metadata(path(&directory)).unwrap().len() < SLACK_BYTES + (2 << 20));
    }
    assert_eq!(open(&directory).unwrap().1, [record(7), large()]);
}
