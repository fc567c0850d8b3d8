//! A node without a lane, whose operator trusts some validators.

use crate::cluster::*;
use fairlane_primitives::{api::Place, LaneIndex};
use fairlane_protocol::{Action, Concern, Event, Node, Standing};

struct Observer {
    cluster: Cluster,
    block: u64,
}

impl Observer {
    fn new(trusted: &[LaneIndex], linked: &[LaneIndex]) -> Self {
        let (mut cluster, mut config) = (Cluster::new(4), protected(4, 9));
        config.trusted = trusted.to_vec();
        cluster.nodes[0] = Node::start(&config, &[], cluster.now).0;
        linked.iter().for_each(|lane| cluster.feed(0, Event::Connected(*lane)));
        Self { cluster, block: 0 }
    }

    fn send(&mut self, account: u8) -> Vec<LaneIndex> {
        assert_eq!(self.cluster.submit(0, &tx(account, 0)), Some(Ok(true)));
        self.after(Event::Tick)
    }

    /// Who gets a transaction after `event`.
    fn after(&mut self, event: Event) -> Vec<LaneIndex> {
        self.cluster.feed(0, event);
        let forwards =
            self.cluster.other.extract_if(.., |(_, a)| matches!(a, Action::Forward { .. }));
        let to = forwards.map(|(_, action)| match action {
            Action::Forward { to, .. } => to,
            _ => Vec::new(),
        });
        to.flatten().collect()
    }

    /// Who gets one after another second and block, in which it has `place`.
    fn next_block(&mut self, place: Place) -> Vec<LaneIndex> {
        self.cluster.now.uptime += 1000 * MILLIS;
        self.block += 1;
        let finalized =
            Event::Finalized { number: self.block, heads: Vec::new(), settled: Vec::new() };
        let mut to = self.after(finalized);
        if let Some((_, Action::Review(txs))) = self.cluster.other.pop() {
            let standings = txs.iter().map(|(tx, _)| (*tx, Standing { place, valid: true }));
            to.extend(self.after(Event::Reviewed(standings.collect())));
        }
        to
    }

    fn next_blocks(&mut self, count: usize, place: Place) -> Vec<(usize, Vec<LaneIndex>)> {
        let blocks = (1..=count).map(|block| (block, self.next_block(place)));
        blocks.filter(|(_, to)| !to.is_empty()).collect()
    }
}

#[test]
fn a_transaction_that_has_its_place_goes_to_one_validator_alone() {
    let mut observer = Observer::new(&[2, 1], &[0, 1, 2]);
    assert_eq!(observer.send(1), [2]);
    assert_eq!(
        [3, 1, 2].map(|lane| observer.after(Event::Connected(lane))),
        [vec![], vec![], vec![2]]
    );
    assert_eq!(observer.next_blocks(60, Place::InLine), []);
    assert_eq!(observer.cluster.nodes[0].concerns(observer.cluster.now), []);
}

#[test]
fn an_entry_that_censors_is_followed_by_the_next_and_then_by_all() {
    let mut observer = Observer::new(&[2, 1, 2, 77], &[0, 1, 2, 3]);
    observer.send(1);
    assert_eq!(observer.next_blocks(4, Place::Unknown), [(4, vec![1])]);
    assert_eq!(observer.send(2), [1], "the one that failed is tried last");
    assert_eq!(observer.next_blocks(4, Place::Short), [(4, vec![0, 1, 2, 3, 2])]);
}

#[test]
fn a_lost_link_moves_it_to_the_next_trusted_one_and_to_no_other() {
    let mut observer = Observer::new(&[2, 1], &[0, 1, 2, 3]);
    observer.send(1);
    assert_eq!([2, 1].map(|lane| observer.after(Event::Disconnected(lane))), [vec![1], vec![]]);
    assert_eq!(
        observer.cluster.nodes[0].concerns(observer.cluster.now),
        [(None, Concern::NoEntry)]
    );
}

#[test]
fn an_entry_without_a_link_gets_its_time_too() {
    let mut observer = Observer::new(&[2], &[0, 1, 3]);
    assert_eq!((observer.send(1), observer.next_blocks(3, Place::Unknown)), (vec![], vec![]));
    assert_eq!(observer.after(Event::Connected(2)), [2]);
    assert_eq!(observer.next_blocks(4, Place::Unknown), [(4, vec![0, 1, 2, 3])]);

    let mut observer = Observer::new(&[2], &[0, 1, 3]);
    observer.send(1);
    assert_eq!(observer.next_blocks(4, Place::Unknown), [(4, vec![0, 1, 2, 3])]);
}

#[test]
fn a_full_entry_is_asked_again_a_bounded_number_of_times() {
    let mut observer = Observer::new(&[2], &[0, 1, 2, 3]);
    observer.send(1);
    let refused = |by| Event::Refused { by, tx: hash(&tx(1, 0)) };
    // This one is not refused, and may wait at the entry for the first.
    observer.send(2);
    observer.after(refused(3));
    assert!(observer.next_block(Place::Unknown).is_empty());
    let sent = (0..67).map(|_| {
        observer.after(refused(2));
        observer.next_block(Place::Unknown).len()
    });
    assert_eq!(sent.collect::<Vec<_>>(), [vec![1; 64], vec![0, 0, 8]].concat());
}

#[test]
fn an_entry_that_hides_is_preferred_to_an_older_one() {
    let mut observer = Observer::new(&[2, 1], &[]);
    observer.after(Event::ConnectedOlder(2));
    assert_eq!(
        observer.cluster.nodes[0].concerns(observer.cluster.now),
        [(Some(2), Concern::Older)]
    );
    observer.after(Event::Connected(1));
    assert_eq!(observer.send(1), [1]);
}
