//! A node without a lane: who gets its clients' transactions, and what the clients are told.

use crate::{
    admission::{appraise, call, FUTURE, READY},
    cluster::*,
};
use fairlane_primitives::{api::Place, LaneIndex};
use fairlane_protocol::{
    Action, Body, Concern, Ending, Entries, Event, Node, Refusal, Standing, GOSSIP,
};
use sp_runtime::transaction_validity::{InvalidTransaction, TransactionSource};

const ALL: [LaneIndex; 4] = [0, 1, 2, 3];
const NOBODY: [LaneIndex; 0] = [];
const HORIZON: usize = 512;
/// The blocks for which an answer is kept back.
const PATIENCE: usize = 10;

fn payment() -> Body {
    call(1, (0, 0), 2000)
}

/// One of several with a nonce that must wait.
fn version(version: u32) -> Body {
    call(1, (0, 1), 2000 + version)
}

fn refused(body: &Body, refusal: Refusal) -> Action {
    Action::Ended(hash(body), Ending::Refused(refusal))
}

struct Observer {
    cluster: Cluster,
    entries: Entries,
    block: u64,
}

impl Observer {
    fn new(entries: Entries, linked: &[LaneIndex]) -> Self {
        let mut observer = Self { cluster: Cluster::with(1, shipped), entries, block: 0 };
        observer.cluster.runtime = appraise;
        observer.restart(linked);
        observer
    }

    fn trusting(trusted: &[LaneIndex], linked: &[LaneIndex]) -> Self {
        Self::new(Entries::Trusted(trusted.to_vec()), linked)
    }

    fn restart(&mut self, linked: &[LaneIndex]) {
        let (config, cluster) = (observer(self.entries.clone()), &mut self.cluster);
        let (node, actions) = Node::start(&config, &cluster.journals[0], cluster.now);
        cluster.nodes[0] = node;
        cluster.perform(0, actions);
        linked.iter().for_each(|lane| cluster.feed(0, Event::Connected(*lane)));
    }

    /// Who gets the payment when a client sends it.
    fn pay(&mut self) -> Vec<LaneIndex> {
        assert_eq!(self.cluster.submit(0, &payment()), READY);
        self.readers()
    }

    fn take(&mut self, is_wanted: fn(&Action) -> bool) -> Vec<Action> {
        let taken = self.cluster.other.extract_if(.., |(_, action)| is_wanted(action));
        taken.map(|(_, action)| action).collect()
    }

    /// What has left since the last look.
    fn forwards(&mut self) -> Vec<(LaneIndex, Body)> {
        let each = |action| match action {
            Action::Forward { to, body } => to.into_iter().map(move |lane| (lane, body.clone())),
            _ => unreachable!(),
        };
        self.take(|it| matches!(it, Action::Forward { .. })).into_iter().flat_map(each).collect()
    }

    fn readers(&mut self) -> Vec<LaneIndex> {
        self.forwards().into_iter().map(|(lane, _)| lane).collect()
    }

    /// What the clients were told since the last look.
    fn news(&mut self) -> Vec<Action> {
        self.take(|action| matches!(action, Action::Decided(_) | Action::Ended(..)))
    }

    fn has_kept_back(&mut self) -> bool {
        !self.take(|action| matches!(action, Action::Undecided(_))).is_empty()
    }

    fn after(&mut self, event: Event) -> Vec<LaneIndex> {
        self.cluster.feed(0, event);
        self.readers()
    }

    fn answer(&mut self, by: LaneIndex, body: &Body, result: Result<(), Refusal>) -> Vec<Action> {
        self.cluster.feed(0, Event::Answered { by, tx: hash(body), best: self.block, result });
        self.news()
    }

    /// Who gets a transaction after another slot and block, in which it has `place`.
    fn next_block(&mut self, place: Place) -> Vec<LaneIndex> {
        self.cluster.now.uptime += 500 * MILLIS;
        self.block += 1;
        let (number, progress) = (self.block, Default::default());
        self.cluster.feed(0, Event::Best { number, progress, upcoming: Vec::new() });
        self.cluster.feed(0, finalized(number, Vec::new(), &[]));
        if let [Action::Review(txs)] = &self.take(|action| matches!(action, Action::Review(_)))[..]
        {
            let standings = txs.iter().map(|(tx, _)| (*tx, Standing { place, valid: true }));
            self.cluster.feed(0, Event::Reviewed(standings.collect()));
        }
        self.readers()
    }

    fn next_blocks(&mut self, count: usize, place: Place) -> Vec<LaneIndex> {
        (0..count).flat_map(|_| self.next_block(place)).collect()
    }

    /// The same, where all who get the payment refuse it. Returns how often they did.
    fn refuse_for(&mut self, count: usize, refusal: Refusal) -> usize {
        let mut refusals = 0;
        for _ in 0..count {
            for by in self.next_block(Place::Unknown) {
                let (tx, best, result) = (hash(&payment()), self.block, Err(refusal));
                self.cluster.feed(0, Event::Answered { by, tx, best, result });
                refusals += 1;
            }
        }
        refusals
    }

    fn is_empty(&self) -> bool {
        self.cluster.nodes[0].usage() == Default::default()
    }
}

#[test]
fn by_default_clients_and_other_nodes_are_refused() {
    assert_eq!(shipped(4, 9).entries, Entries::Nobody);
    let mut observer = Observer::new(Entries::Nobody, &ALL);
    assert_eq!(observer.cluster.submit(0, &payment()), Some(Err(Refusal::NoEntry)));
    assert!(observer.cluster.other.is_empty() && observer.is_empty());

    let mut observer = Observer::new(Entries::All, &ALL);
    observer.cluster.feed(0, Event::Forwarded { ticket: 1, body: payment(), peer: 7 });
    let answer = Action::Answer { ticket: 1, result: Err(Refusal::NoEntry) };
    assert_eq!(observer.cluster.other, [(0, answer)]);
}

#[test]
fn a_validator_that_loses_its_lane_passes_on_nothing_that_another_node_gave_it() {
    let mut validator = Cluster::with(1, |_, lane| shipped(4, lane));
    validator.runtime = appraise;
    validator.feed(0, Event::Forwarded { ticket: 1, body: version(0), peer: 7 });
    validator.feed(0, Event::Forwarded { ticket: 2, body: call(2, (0, 0), 2000), peer: 7 });
    validator.other.clear();
    assert_eq!(validator.submit(0, &call(3, (0, 0), 2000)), READY);
    assert_eq!(validator.nodes[0].usage().transactions, 3);

    for records in [validator.journals[0].clone(), validator.nodes[0].snapshot()] {
        let mut observer = Observer::trusting(&[2], &NOBODY);
        observer.cluster.journals[0] = records;
        for _ in 0..2 {
            observer.restart(&ALL);
            assert_eq!(observer.forwards(), [(2, call(3, (0, 0), 2000))]);
            observer.cluster.journals[0] = observer.cluster.nodes[0].snapshot();
        }
    }
}

#[test]
fn what_is_public_goes_to_a_trusted_validator_or_else_to_all() {
    let events = [
        Event::Forwarded { ticket: 0, body: payment(), peer: GOSSIP },
        Event::Submitted { ticket: 0, body: payment(), source: TransactionSource::Local },
    ];
    for event in events {
        assert_eq!(Observer::new(Entries::Nobody, &ALL).after(event.clone()), ALL);
        let mut observer = Observer::trusting(&[2], &ALL);
        assert_eq!(observer.after(event), [2]);
        assert!(!observer.has_kept_back() && observer.cluster.journals[0].is_empty());
        assert_eq!(observer.after(Event::Disconnected(2)), ALL);
    }
}

#[test]
fn gossip_of_a_clients_transaction_does_not_make_it_public() {
    let mut observer = Observer::trusting(&[2], &[0, 1, 3]);
    observer.pay();
    let gossip = Event::Forwarded { ticket: 0, body: payment(), peer: GOSSIP };
    assert_eq!(observer.after(gossip), NOBODY);
    assert_eq!(observer.next_blocks(40, Place::Unknown), NOBODY);
}

#[test]
fn a_transaction_that_has_its_place_goes_to_one_validator_alone() {
    let mut observer = Observer::trusting(&[2, 1], &[0, 1, 2]);
    assert_eq!(observer.pay(), [2]);
    let resent = [3, 1, 2].map(|lane| observer.after(Event::Connected(lane)));
    assert_eq!(resent, [vec![], vec![], vec![2]]);
    assert_eq!(observer.next_blocks(2 * HORIZON, Place::InLine), NOBODY);
    assert_eq!(observer.news(), [Action::Decided(hash(&payment()))]);
    let node = &observer.cluster.nodes[0];
    assert_eq!(node.concerns(), []);
    assert!(node.hidden().is_empty() && !node.hides(&hash(&payment())));
}

#[test]
fn entries_that_censor_take_turns_until_it_is_dropped() {
    let mut observer = Observer::trusting(&[2, 1, 2, 77], &ALL);
    observer.pay();
    observer.answer(2, &payment(), Ok(()));
    assert_eq!(observer.next_blocks(4, Place::Unknown), NOBODY);
    assert_eq!(observer.next_block(Place::Unknown), [1]);
    let readers = observer.next_blocks(HORIZON - 6, Place::Short);
    assert_eq!(readers, [2, 1].repeat(51)[..101]);
    assert_eq!(observer.news(), []);
    assert_eq!(observer.next_blocks(5, Place::Unknown), NOBODY);
    assert_eq!(observer.news(), [Action::Ended(hash(&payment()), Ending::Dropped)]);
    assert!(observer.is_empty());
}

#[test]
fn a_lost_link_moves_it_to_the_next_trusted_one_and_to_no_other() {
    let mut observer = Observer::trusting(&[2, 1], &ALL);
    observer.pay();
    assert_eq!([2, 1].map(|lane| observer.after(Event::Disconnected(lane))), [vec![1], vec![]]);
    let concerns = observer.cluster.nodes[0].concerns();
    assert_eq!(concerns, [Concern::NoEntry]);
    assert_eq!(observer.next_blocks(100, Place::Unknown), NOBODY);
    assert_eq!([0, 1].map(|lane| observer.after(Event::Connected(lane))), [vec![], vec![1]]);
}

#[test]
fn it_waits_for_a_trusted_one_across_a_restart_and_is_dropped_if_none_comes() {
    for entries in [Entries::Trusted(vec![2]), Entries::Trusted(vec![]), Entries::Nobody] {
        let mut observer = Observer::trusting(&[2], &[0, 1, 3]);
        assert_eq!(observer.pay(), NOBODY);
        assert!(!observer.has_kept_back());
        observer.entries = entries;
        observer.restart(&[0, 1, 3]);
        assert_eq!(observer.next_blocks(HORIZON - 1, Place::Unknown), NOBODY);
        assert_eq!(observer.news(), []);
        assert_eq!(observer.next_blocks(17, Place::Unknown), NOBODY);
        assert_eq!(observer.news(), [Action::Ended(hash(&payment()), Ending::Dropped)]);
        observer.restart(&ALL);
        assert!(observer.readers().is_empty() && observer.is_empty());
    }
}

#[test]
fn a_leap_of_finality_drops_nothing() {
    let mut observer = Observer::trusting(&[2], &[]);
    observer.pay();
    observer.next_block(Place::Unknown);
    observer.block += 2 * HORIZON as u64;
    observer.next_blocks(40, Place::Unknown);
    assert_eq!((observer.news(), observer.after(Event::Connected(2))), (vec![], vec![2]));
}

#[test]
fn a_link_that_keeps_closing_does_not_keep_it_for_ever() {
    let mut observer = Observer::trusting(&[2], &ALL);
    observer.pay();
    for _ in 0..HORIZON + 2 {
        observer.after(Event::Disconnected(2));
        observer.after(Event::Connected(2));
        observer.next_block(Place::Unknown);
    }
    assert!(observer.is_empty());
}

#[test]
fn the_client_gets_the_entrys_answer_and_no_other_validators() {
    let (body, unpaid) = (payment(), Refusal::Invalid(InvalidTransaction::Payment.into()));
    let stands = [Ok(()), Err(Refusal::Duplicate)].map(|it| (it, Action::Decided(hash(&body))));
    let refusals = [Refusal::NonceTaken, Refusal::Settled, unpaid];
    for (result, told) in stands.into_iter().chain(refusals.map(|it| (Err(it), refused(&body, it))))
    {
        let mut observer = Observer::trusting(&[2], &ALL);
        observer.pay();
        assert!(observer.has_kept_back());
        assert_eq!(observer.answer(1, &body, result), []);
        assert_eq!(observer.answer(2, &body, result), std::slice::from_ref(&told));
        assert_eq!(observer.answer(2, &body, Err(Refusal::NonceTaken)), []);
        observer.next_blocks(2 * PATIENCE, Place::InLine);
        assert_eq!(observer.news(), []);
        observer.restart(&[]);
        assert_eq!(observer.is_empty(), told != Action::Decided(hash(&body)));
    }
}

#[test]
fn without_an_answer_the_clients_stands_after_five_seconds_or_a_block_with_it() {
    let decided = [Action::Decided(hash(&payment()))];
    let mut observer = Observer::trusting(&[2], &ALL);
    observer.pay();
    observer.cluster.run(4999);
    assert_eq!(observer.news(), []);
    observer.cluster.run(1);
    assert_eq!(observer.news(), decided);
    // It may have executed meanwhile. Any other refusal still ends it.
    assert_eq!(observer.answer(2, &payment(), Err(Refusal::Settled)), []);
    let ended = refused(&payment(), Refusal::NonceTaken);
    assert_eq!(observer.answer(2, &payment(), Err(Refusal::NonceTaken)), [ended]);

    observer.pay();
    observer.after(finalized(1, Vec::new(), &[payment()]));
    assert_eq!(observer.news(), decided);
}

#[test]
fn an_entry_that_lags_is_asked_again() {
    let mut observer = Observer::trusting(&[2], &ALL);
    observer.next_block(Place::Unknown);
    observer.pay();
    let result = Err(Refusal::Invalid(InvalidTransaction::Payment.into()));
    observer.after(Event::Answered { by: 2, tx: hash(&payment()), best: 0, result });
    assert_eq!((observer.next_block(Place::Unknown), observer.news()), (vec![2], vec![]));
}

#[test]
fn a_full_entry_is_asked_again_and_the_client_is_refused_only_if_no_copy_is_on_its_way() {
    let mut observer = Observer::trusting(&[2], &ALL);
    observer.pay();
    observer.answer(2, &payment(), Err(Refusal::Full));
    assert!(observer.refuse_for(PATIENCE - 2, Refusal::Full) >= PATIENCE - 2);
    assert_eq!(observer.news(), []);
    assert_eq!(observer.next_blocks(2, Place::Unknown), NOBODY);
    assert_eq!(observer.news(), [refused(&payment(), Refusal::Full)]);

    observer.pay();
    observer.answer(2, &payment(), Err(Refusal::Full));
    observer.next_blocks(PATIENCE, Place::Unknown);
    assert_eq!(observer.news(), [Action::Decided(hash(&payment()))]);
}

#[test]
fn an_entry_that_never_takes_it_gives_way_to_the_next_and_does_not_keep_it_for_ever() {
    let mut observer = Observer::trusting(&[2, 1], &ALL);
    observer.pay();
    observer.answer(2, &payment(), Err(Refusal::NoEntry));
    observer.refuse_for(4, Refusal::NoEntry);
    assert_eq!(observer.next_block(Place::Unknown).last(), Some(&1));
    observer.refuse_for(HORIZON, Refusal::NoEntry);
    let tx = hash(&payment());
    assert_eq!(observer.news(), [Action::Decided(tx), Action::Ended(tx, Ending::Dropped)]);
}

#[test]
fn a_refusal_does_not_end_what_another_validator_may_have_taken() {
    let (body, taken) = (payment(), Err(Refusal::NonceTaken));
    let mut observer = Observer::new(Entries::All, &ALL);
    assert_eq!(observer.pay(), ALL);
    (0..3).for_each(|by| assert_eq!(observer.answer(by, &body, taken), []));
    assert_eq!(observer.answer(3, &body, Ok(())), [Action::Decided(hash(&body))]);

    // The journal does not say who has.
    observer.restart(&ALL);
    (0..4).for_each(|by| assert_eq!(observer.answer(by, &body, taken), []));

    let mut observer = Observer::trusting(&[2, 1], &ALL);
    observer.pay();
    observer.after(Event::Disconnected(2));
    observer.answer(1, &body, Err(Refusal::Full));
    observer.refuse_for(PATIENCE, Refusal::Full);
    assert_eq!(observer.news(), [Action::Decided(hash(&body))]);
}

#[test]
fn of_all_validators_more_must_refuse_than_can_be_faulty() {
    let (body, refusal) = (payment(), Refusal::NonceTaken);
    for refusers in 1..=4 {
        let mut observer = Observer::new(Entries::All, &ALL);
        observer.pay();
        let at_once = (0..refusers).flat_map(|by| observer.answer(by, &body, Err(refusal)));
        let mut news = Vec::from_iter(at_once);
        assert_eq!(news.is_empty(), refusers < 4);
        observer.next_blocks(PATIENCE, Place::Unknown);
        news.extend(observer.news());
        let told =
            if refusers > 1 { refused(&body, refusal) } else { Action::Decided(hash(&body)) };
        assert_eq!(news, [told]);
    }
}

/// The entry has taken version 0, and has yet to answer for version 1.
fn correcting(is_linked: bool) -> Observer {
    let mut observer = Observer::trusting(&[2], &ALL);
    assert_eq!(observer.cluster.submit(0, &version(0)), FUTURE);
    observer.answer(2, &version(0), Ok(()));
    observer.after(if is_linked { Event::Tick } else { Event::Disconnected(2) });
    assert_eq!(observer.cluster.submit(0, &version(1)), FUTURE);
    assert_eq!(observer.news(), []);
    observer
}

#[test]
fn a_correction_replaces_once_the_entry_takes_it_and_the_mistake_is_not_sent_after_it() {
    for is_linked in [true, false] {
        let mut observer = correcting(is_linked);
        assert_eq!(observer.cluster.submit(0, &version(2)), Some(Err(Refusal::NonceTaken)));
        observer.cluster.feed(0, Event::Connected(2));
        let forwards = observer.forwards();
        assert!(!forwards.is_empty() && forwards.iter().all(|it| *it == (2, version(1))));
        let replaced = Action::Ended(hash(&version(0)), Ending::Replaced(hash(&version(1))));
        assert_eq!(observer.answer(2, &version(1), Ok(())).last(), Some(&replaced));
        assert_eq!(observer.cluster.submit(0, &version(2)), FUTURE);
    }
}

#[test]
fn a_correction_that_the_entry_refuses_changes_nothing() {
    let mut observer = correcting(true);
    let ended = refused(&version(1), Refusal::NonceTaken);
    assert_eq!(observer.answer(2, &version(1), Err(Refusal::NonceTaken)), [ended]);
    observer.forwards();
    observer.cluster.feed(0, Event::Connected(2));
    assert_eq!(observer.forwards(), [(2, version(0))]);
    observer.cluster.feed(0, Event::Withdrawn { ticket: 1, tx: hash(&version(0)) });
    let answer = Action::Answer { ticket: 1, result: Err(Refusal::Irrevocable) };
    assert_eq!(observer.cluster.other.pop(), Some((0, answer)));
}

#[test]
fn a_mistake_that_never_left_is_replaced_at_once() {
    let mut observer = Observer::trusting(&[2], &[]);
    (0..2).for_each(|count| assert_eq!(observer.cluster.submit(0, &version(count)), FUTURE));
    let replaced = Action::Ended(hash(&version(0)), Ending::Replaced(hash(&version(1))));
    assert_eq!(observer.news(), [replaced]);
    observer.cluster.feed(0, Event::Connected(2));
    assert_eq!(observer.forwards(), [(2, version(1))]);
}
