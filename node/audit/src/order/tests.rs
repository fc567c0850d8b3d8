use super::*;
use crate::report::Report;
use codec::Encode;
use fairlane_primitives::{
    testing::{pair, Committee},
    Stamp,
};
use serde_json::json;

fn body(id: u8) -> Vec<u8> {
    vec![id; 30].encode()
}

fn tx(id: u8) -> TxHash {
    blake2_256(&body(id)).into()
}

type Item = (Vec<u8>, Extrinsic);

fn runs(id: u8) -> Item {
    (body(id), Extrinsic::Transaction)
}

fn bare(extrinsic: Extrinsic) -> Item {
    (Vec::new(), extrinsic)
}

fn words(signers: &[LaneIndex], round: u32, ids: &[u8], void: &[LaneIndex]) -> Vec<Word> {
    let losses = Losses { round, hashes: ids.iter().copied().map(tx).collect(), void: void.into() };
    let sign = |by: &LaneIndex| {
        Word::sign(losses.clone(), (H256::zero(), 0), *by, &pair(usize::from(*by)))
    };
    signers.iter().map(sign).collect()
}

/// Four validators, whose first block has placed the transactions 1, 2 and 3.
struct Chain {
    committee: Committee,
    order: Order,
    number: u32,
}

impl Chain {
    fn new(round: Option<u32>) -> Self {
        let committee = Committee::new(4, H256::zero());
        let (set, mode) = (committee.set.clone(), Mode::Fair);
        let terms = Terms { set, mode, horizon: 256, capacity: 64, round, ..Default::default() };
        let start = Start { heads: committee.heads.clone(), ..Default::default() };
        let mut chain =
            Self { committee, order: Order::new(H256::zero(), terms, start), number: 0 };
        chain.place(&[1, 2, 3]).unwrap();
        chain
    }

    /// `change` is what the chain's state says that the block did.
    fn block(&mut self, items: Vec<Item>, change: impl Fn(&mut Terms)) -> Result<Derived, Kind> {
        let (bytes, extrinsics): (Vec<_>, Vec<_>) = items.into_iter().unzip();
        let mut after = self.order.terms.clone();
        change(&mut after);
        self.number += 1;
        let body = bytes.iter().map(Vec::as_slice).zip(extrinsics).collect();
        self.order.block(self.number, body, after).map_err(|(kind, _)| kind)
    }

    /// The lanes 0 to 2 stamp `ids`.
    fn place(&mut self, ids: &[u8]) -> Result<Derived, Kind> {
        let first = 100 * u64::from(self.number + 1);
        let stamps = (first..).zip(ids).map(|(number, id)| Stamp { tx: tx(*id), number });
        let stamps: Vec<_> = stamps.collect();
        let batch = self.committee.batch(&[0, 1, 2].map(|lane| (lane, stamps.clone(), first + 50)));
        let record = bare(Extrinsic::Record(batch.unwrap()));
        self.block(vec![record], |terms| terms.ends.tail += ids.len() as u64)
    }

    fn give_up(&mut self, words: Vec<Word>, change: impl Fn(&mut Terms)) -> Result<Derived, Kind> {
        self.block(vec![bare(Extrinsic::GiveUp(words))], change)
    }
}

#[test]
fn a_hash_that_is_given_up_leaves_the_middle_of_the_queue_and_can_come_again() {
    let given_up = || {
        let mut chain = Chain::new(Some(0));
        let derived = chain.give_up(words(&[0, 1, 3], 0, &[2, 9], &[]), |t| t.round = Some(1));
        assert_eq!(derived.unwrap().given_up, [tx(2)]);
        chain
    };
    let old_order = given_up().block(vec![runs(1), runs(2)], |t| t.ends.head = 2);
    assert_eq!(old_order.err(), Some(Kind::Order));

    let mut chain = given_up();
    assert_eq!(chain.place(&[2]).unwrap().released, [tx(2)]);
    // The head passes the hole at once.
    chain.block(vec![runs(1)], |t| t.ends.head = 2).unwrap();
    let derived = chain.block(vec![runs(3), runs(2)], |t| t.ends.head = 4).unwrap();
    assert_eq!((derived.waits, derived.dropped), (vec![4, 2], 0));
    // Forgetting the hole does not forget the second place.
    chain.block(Vec::new(), |t| t.ends.forgotten = 3).unwrap();
    assert_eq!([1, 2].map(|id| chain.order.line.is_released(&tx(id))), [false, true]);
}

#[test]
fn only_a_quorum_of_this_round_takes_a_place_away() {
    let verdict = |words: Vec<Word>, round: u32| {
        Chain::new(Some(4)).give_up(words, |t| (t.ends.head, t.round) = (1, Some(round))).err()
    };
    let quorum = || words(&[0, 1, 2], 4, &[1], &[]);
    assert_eq!(verdict(quorum(), 5), None);
    assert_eq!(verdict(quorum(), 4), Some(Kind::Certificate));
    assert_eq!(verdict(words(&[0, 1, 1], 4, &[1], &[]), 5), Some(Kind::Queue));
    assert_eq!(verdict(words(&[0, 1, 2], 3, &[1], &[]), 5), Some(Kind::Certificate));
    let mut forged = quorum();
    forged[2].by = 3;
    assert_eq!(verdict(forged, 5), Some(Kind::Certificate));
}

#[test]
fn a_sealed_head_may_wait_and_is_dropped_only_by_an_author_who_cannot_run_it() {
    let dropped = |round: Option<u32>, named: Option<u8>| {
        let mut chain = Chain::new(round);
        (0..100).for_each(|_| _ = chain.block(Vec::new(), |_| ()).unwrap());
        let items = Vec::from_iter(named.map(|id| bare(Extrinsic::CannotRun(tx(id)))));
        chain.block(items, |t| t.ends.head = 1).map(|derived| derived.dropped)
    };
    assert_eq!(dropped(Some(0), Some(1)), Ok(1));
    assert_eq!(dropped(Some(0), Some(2)), Err(Kind::Queue));
    assert_eq!(dropped(Some(0), None), Err(Kind::Queue));
    assert_eq!(dropped(None, None), Ok(1), "a runtime without words");
}

#[test]
fn a_lane_closes_on_enough_words_and_the_report_names_its_validator() {
    let close = |t: &mut Terms| (t.closed, t.owners) = (vec![2], (0..4).map(|i| vec![i]).collect());
    let too_few = Chain::new(Some(0)).give_up(words(&[0], 0, &[], &[2]), close);
    assert_eq!(too_few.err(), Some(Kind::Certificate));

    let (mut chain, mut report) = (Chain::new(Some(0)), Report { from: 1, ..Default::default() });
    chain.give_up(words(&[0, 3], 0, &[], &[2]), close).unwrap();
    [2, 3].into_iter().for_each(|block| report.note_closed(block, &chain.order.terms));
    let text = report.to_string();
    assert!(text.contains("Lane 2, of validator 0x02, was closed in block 2"), "{text}");
    assert!(text.contains("microblocks.reopen(2)"));
    report.note_closed(4, &Terms::default());
    let listed = json!(report.closed_lanes);
    assert_eq!((&listed[0]["endedIn"], listed.get(1)), (&json!(4), None));
    assert_eq!(chain.place(&[4]).err(), Some(Kind::Certificate), "stamps of a closed lane");
}

#[test]
fn a_parked_transaction_outlives_the_horizon_while_its_predecessor_may_be_queued() {
    let follows = |is_late: bool| {
        let mut chain = Chain::new(Some(0));
        chain.block(vec![bare(Extrinsic::Skip(body(1)))], |t| t.ends.head = 1).unwrap();
        // As if all three had one sender.
        chain.order.skipped.insert(tx(1), None);
        chain.block(Vec::new(), |t| t.ends.forgotten = 1).unwrap();
        let mut items = vec![runs(2), runs(3)];
        if is_late {
            chain.block(std::mem::take(&mut items), |t| t.ends.head = 3).unwrap();
        }
        items.push(runs(1));
        chain.block(items, |t| t.ends.head = 3).err()
    };
    assert_eq!([false, true].map(follows), [None, Some(Kind::Order)]);
}

#[test]
fn an_audit_begins_with_the_dormant_stamps_and_without_their_old_copies() {
    let [dormant, woken, released] = [1, 2, 3].map(TxHash::repeat_byte);
    let stamps = [dormant, woken, released].map(|tx| Stamp { tx, number: tx[0].into() });
    let terms = Terms { set: Committee::new(4, H256::zero()).set, ..Default::default() };
    let mut table = empty_table(&terms);
    table.extend(3, &stamps, 9, 20, |_| false).unwrap();
    let taken = table.clone().take_dormant(0, 20, 3..=3);
    table.extend(0, &stamps[1..2], 9, 20, |_| false).unwrap();
    table.remove(&released);
    let whole = table.clone();
    table.remove(&dormant);

    let (table, released) = (Some(table), vec![Some(released)]);
    let start = Start { table, dormant: taken, released, ..Default::default() };
    assert_eq!(Order::new(H256::zero(), terms, start).table, whole);
}
