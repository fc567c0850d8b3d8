use super::{
    index::{Extent, Index},
    packed::{pack, unpack},
    receipt::{Receipt, Stamped},
    recent::{Recent, RECENT_BLOCKS},
    record::{BlockRecord, Outcome, Release, Turn},
    turnstile::{Turnstile, WAITING},
};
use codec::Encode;
use fairlane_primitives::{Stamp, TxHash};
use futures::FutureExt;
use std::{cell::RefCell, collections::HashMap};

#[derive(Default)]
struct Memory(RefCell<HashMap<Vec<u8>, Vec<u8>>>);

impl sc_client_api::AuxStore for Memory {
    fn insert_aux<'a, 'b: 'a, 'c: 'a, I, D>(
        &self,
        insert: I,
        delete: D,
    ) -> sp_blockchain::Result<()>
    where
        I: IntoIterator<Item = &'a (&'c [u8], &'c [u8])>,
        D: IntoIterator<Item = &'a &'b [u8]>,
    {
        self.0
            .borrow_mut()
            .extend(insert.into_iter().map(|(key, value)| (key.to_vec(), value.to_vec())));
        delete.into_iter().for_each(|key| _ = self.0.borrow_mut().remove(*key));
        Ok(())
    }

    fn get_aux(&self, key: &[u8]) -> sp_blockchain::Result<Option<Vec<u8>>> {
        Ok(self.0.borrow().get(key).cloned())
    }
}

const A: TxHash = TxHash::repeat_byte(1);
const B: TxHash = TxHash::repeat_byte(2);

/// Block 1 stamps and releases both as one batch, and runs A. Block 2 skips B.
fn two_blocks() -> Memory {
    let memory = Memory::default();
    let stamps = vec![(0, 3, Stamp { tx: A, number: 10 }), (0, 3, Stamp { tx: B, number: 11 })];
    let batches = vec![vec![(A, 10), (B, 11)]];
    let releases = vec![Release { set: 0, position: 7, watermark: 12, overdue: false, batches }];
    let turn = |tx, outcome| vec![Turn { tx, index: Some(2), outcome }];
    let first = BlockRecord {
        number: 1,
        stamps,
        releases,
        turns: turn(A, Outcome::Executed),
        ..Default::default()
    };
    let second = BlockRecord {
        number: 2,
        turns: turn(B, Outcome::Skipped("Stale".into())),
        ..Default::default()
    };
    assert_eq!(
        [first, second].map(|record| Index(&memory).add(&record).unwrap()),
        [vec![10], vec![]]
    );
    memory
}

#[test]
fn a_receipt_grows_over_several_blocks() {
    let receipt = Index(&two_blocks()).receipt(B).unwrap();
    assert_eq!(receipt.state(), Some(("skipped", 2)));
    let release = receipt.release.unwrap();
    assert_eq!((release.median, release.position, release.batch), (11, 8, Some((7, 2))));
    assert_eq!(receipt.stamps.iter().map(|s| (s.lane, s.number)).collect::<Vec<_>>(), [(3, 11)]);
}

#[test]
fn pruning_goes_by_a_receipts_last_block_and_leaves_nothing() {
    let memory = two_blocks();
    let index = Index(&memory);
    let known = || [A, B].map(|tx| index.receipt(tx).unwrap().state().is_some());
    index.prune_one().unwrap();
    assert_eq!(known(), [false, true]);
    index.skip_to(9).unwrap();
    assert_eq!(index.extent().unwrap(), Extent { pruned: 1, after: 9, last: 9 });
    index.prune_one().unwrap();
    assert_eq!((known(), memory.0.borrow().len()), ([false, false], 1));
}

/// A block that stamps and releases A, or else gives its place up.
fn block_of_a(number: u64, releases: bool) -> BlockRecord {
    let (position, batches) = (number, vec![vec![(A, number)]]);
    let release = Release { set: 0, position, watermark: 99, overdue: false, batches };
    let drop = Turn { tx: A, index: None, outcome: Outcome::Dropped("Withheld".into()) };
    BlockRecord {
        number,
        stamps: Vec::from_iter(releases.then_some((0, 1, Stamp { tx: A, number }))),
        releases: Vec::from_iter(releases.then_some(release)),
        turns: Vec::from_iter((!releases).then_some(drop)),
        ..Default::default()
    }
}

#[test]
fn a_hash_that_was_given_up_gets_another_place_with_new_stamps() {
    let memory = Memory::default();
    let after = |record: BlockRecord| {
        Index(&memory).add(&record).unwrap();
        let receipt = Index(&memory).receipt(A).unwrap();
        assert!(!receipt.has_ended());
        let stamps: Vec<_> = receipt.stamps.iter().map(|stamp| stamp.number).collect();
        (receipt.state().unwrap(), stamps, receipt.given_up.0)
    };
    assert_eq!(after(block_of_a(1, true)), (("queued", 1), vec![1], None));
    assert_eq!(after(block_of_a(2, false)), (("dropped", 2), vec![1], Some(2)));
    assert_eq!(after(block_of_a(3, true)), (("queued", 3), vec![3], Some(2)));
}

#[test]
fn receipts_of_format_1_are_read_continued_and_pruned() {
    let (expected, memory) = (Index(&two_blocks()).receipt(B).unwrap(), Memory::default());
    let queued = Receipt { touched: 1, turn: None, ..expected.clone() };
    let stored = (codec::Compact(1u64), &queued.stamps, &queued.release, &queued.turn).encode();
    let key = |rest: Vec<u8>| [&b"fairlane/receipts/1"[..], &rest].concat();
    memory.0.borrow_mut().extend([
        (key(vec![0]), (0u64, 0u64, 1u64).encode()),
        (key((1u8, B).encode()), stored),
        (key((2u8, 1u64).encode()), vec![B].encode()),
    ]);
    let index = Index(&memory);
    assert_eq!(index.receipt(B).unwrap(), queued);
    let turns = vec![Turn { tx: B, index: Some(2), outcome: Outcome::Skipped("Stale".into()) }];
    index.add(&BlockRecord { number: 2, turns, ..Default::default() }).unwrap();
    index.prune_one().unwrap();
    assert_eq!(index.receipt(B).unwrap(), expected);
    index.prune_one().unwrap();
    assert_eq!(memory.0.borrow().len(), 1);
}

#[test]
fn a_stamp_for_a_hash_that_is_nearly_the_same_leaves_a_receipt_alone() {
    let memory = two_blocks();
    let (index, mut twin) = (Index(&memory), A);
    let before = index.receipt(A).unwrap();
    twin.0[31] ^= 1;
    let stamps = vec![(0, 2, Stamp { tx: twin, number: 1 })];
    index.add(&BlockRecord { number: 3, stamps, ..Default::default() }).unwrap();
    assert_eq!(index.receipt(A).unwrap(), before);
}

#[test]
fn packing_keeps_any_numbers_and_takes_little_for_usual_ones() {
    let usual = Index(&two_blocks()).receipt(A).unwrap();
    let stamped = |numbers: [u64; 4]| {
        let stamp = |(lane, number)| Stamped { set: 0, lane, number, block: 1 };
        Receipt { stamps: (0..).zip(numbers).map(stamp).collect(), ..usual.clone() }
    };
    let wild = Receipt { touched: u64::MAX, ..stamped([u64::MAX, 0, 1 << 63, 7]) };
    assert_eq!(unpack(&pack(&wild)), Ok(wild));
    let mut close = stamped([0, 40_000, 900, 41_000].map(|micros| (1 << 50) + micros));
    let release = close.release.as_mut().unwrap();
    (release.median, release.watermark, release.batch) = (1 << 50, (1 << 50) + 90_000, None);
    assert!(pack(&close).len() < close.encode().len() / 2);
}

/// Returns whether the block had to be read.
fn reads(recent: &Recent, number: u64, hash: TxHash, indexed: u64) -> bool {
    let mut was_read = false;
    let record = recent.get((number, Some(hash)), indexed, || {
        was_read = true;
        Ok(Some(BlockRecord { number, hash, ..Default::default() }))
    });
    assert_eq!(record.unwrap().map(|record| (record.number, record.hash)), Some((number, hash)));
    was_read
}

#[test]
fn no_request_for_a_block_evicts_one_that_receipts_need() {
    let recent = Recent::default();
    let needed = 1001..=1000 + RECENT_BLOCKS;
    assert!(needed.clone().all(|number| reads(&recent, number, A, 1000)));
    // Older ones, and newer ones while finality stalls.
    (0..2000).for_each(|number| _ = reads(&recent, number, A, 1000));
    assert!(needed.clone().all(|number| !reads(&recent, number, A, 1000)));
    let kept = || (0..3000).filter(|number| recent.known((*number, Some(A))).is_some()).count();
    assert_eq!(kept(), 80);
    assert!(reads(&recent, 1001, B, 1000), "another fork's block");
    assert!(reads(&recent, 2001, A, 2000));
    assert_eq!(kept(), 1);
}

#[test]
fn old_blocks_are_read_one_at_a_time_behind_a_bounded_line() {
    let turnstile = Turnstile::default();
    let first = turnstile.enter().now_or_never().unwrap().unwrap();
    let mut line: Vec<_> = (0..WAITING).map(|_| Box::pin(turnstile.enter())).collect();
    assert!(line.iter_mut().all(|waiting| waiting.now_or_never().is_none()));
    assert!(turnstile.enter().now_or_never().unwrap().is_none());
    drop(first);
    assert!(line[1].as_mut().now_or_never().is_none());
    assert!(line[0].as_mut().now_or_never().unwrap().is_some());
}
