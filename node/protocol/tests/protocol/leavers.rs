//! Validator 0 leaves the set, and validator 7 takes its lane.

use crate::{cluster::*, forgery::*};
use fairlane_primitives::LaneIndex;
use fairlane_protocol::{Action, Event, Message, Node, Record};

struct Leaver {
    node: Node,
    journal: Vec<Record>,
    /// All that it has sent, and whether any of that arrives.
    sent: Vec<Message>,
    is_heard: bool,
}

impl Leaver {
    fn leave(cluster: &mut Cluster, members: &[usize]) -> Self {
        let journal = cluster.nodes[0].snapshot();
        cluster.change_set(members);
        Self { node: start(cluster, &journal), journal, sent: Vec::new(), is_heard: true }
    }

    fn feed(&mut self, cluster: &mut Cluster, event: Event) {
        for action in self.node.handle(cluster.now, event) {
            match action {
                Action::Store(record) => self.journal.push(record),
                Action::Locate(txs) => {
                    let places = txs.into_iter().map(|tx| (tx, cluster.chain.place(&tx)));
                    let event = Event::Located(places.collect());
                    self.feed(cluster, event)
                }
                Action::Send { to, message } => {
                    let hears = |to: &LaneIndex| self.is_heard && !cluster.cut_off.contains(to);
                    for to in Vec::from_iter(to.into_iter().filter(hears)) {
                        cluster.feed(to, Event::FromOutside(message.clone()));
                    }
                    self.sent.push(message);
                }
                _ => {}
            }
        }
    }

    fn blocks(&mut self, cluster: &mut Cluster, count: u64) {
        for _ in 0..count {
            for (_, action) in std::mem::take(&mut cluster.other) {
                if let Action::SendOutside(message) = action {
                    self.feed(cluster, Event::FromOutside(message));
                }
            }
            cluster.author(cluster.chain.number as LaneIndex % LIAR);
            let finality = cluster.chain.finality();
            cluster.finalize_best();
            self.feed(cluster, finality);
        }
    }

    fn has_told_a_secret(&self) -> bool {
        self.sent.iter().any(|it| matches!(it, Message::Piece { .. } | Message::Bodies(_)))
    }
}

fn start(cluster: &Cluster, journal: &[Record]) -> Node {
    let mut config = shipped(4, 0);
    config.settings.validators = cluster.chain.set.clone();
    Node::start(&config, journal, cluster.now).0
}

/// Only validators 0 and 1 have pieces of lane 3's parcel, and only `witnesses` its hashes.
fn needs_the_leaver(witnesses: &[LaneIndex]) -> (Cluster, Leaver) {
    let mut cluster = without_lane_3();
    let forged = Forged::new(None, &[tx(9, 0)]);
    (0..2).for_each(|to| assert_eq!(forged.offer(&mut cluster, to), Ok(true)));
    witnesses.iter().for_each(|to| _ = forged.show(&mut cluster, *to));
    let leaver = Leaver::leave(&mut cluster, &[7, 1, 2, 3]);
    (cluster, leaver)
}

/// A place takes two stamps, and validator 2 learns no hashes later unless one has a place.
#[test]
fn a_parcel_opens_with_the_leavers_piece_whoever_has_seen_its_hashes() {
    for witnesses in [&[0, 1, 2][..], &[1, 2], &[0, 2]] {
        let (mut cluster, mut leaver) = needs_the_leaver(witnesses);
        leaver.blocks(&mut cluster, 8);
        assert_eq!(cluster.chain.executed, [hash(&tx(9, 0))], "{witnesses:?}");
    }
}

#[test]
fn a_piece_that_was_lost_is_sent_again_also_after_a_restart() {
    let (mut cluster, mut leaver) = needs_the_leaver(&[0, 1, 2]);
    leaver.is_heard = false;
    leaver.blocks(&mut cluster, 6);
    assert!(leaver.has_told_a_secret());
    assert_eq!(cluster.chain.queue, [hash(&tx(9, 0))]);

    leaver.journal = start(&cluster, &leaver.journal).snapshot();
    (leaver.node, leaver.is_heard) = (start(&cluster, &leaver.journal), true);
    leaver.blocks(&mut cluster, 4);
    assert_eq!(cluster.chain.executed, [hash(&tx(9, 0))]);
}

#[test]
fn a_leaver_shares_nothing_that_has_no_place_and_holds_nothing_in_the_end() {
    let (mut cluster, mut leaver) = needs_the_leaver(&[0]);
    leaver.is_heard = false;
    leaver.blocks(&mut cluster, 700);
    assert_eq!(leaver.node.usage().microblocks, 1);
    leaver.blocks(&mut cluster, 200);
    assert!(!leaver.has_told_a_secret());
    assert_eq!(leaver.node.usage(), Default::default());
    assert_eq!(leaver.node.snapshot(), start(&cluster, &[]).snapshot());
}

#[test]
fn an_entry_that_has_left_supplies_a_set_that_knows_nothing_of_its_parcel() {
    let mut cluster = Cluster::shipped(4);
    cluster.submit(0, &tx(1, 0));
    cluster.run(50);
    cluster.author(0);
    let mut leaver = Leaver::leave(&mut cluster, &[7, 8, 9, 10]);
    leaver.blocks(&mut cluster, 4);
    assert_eq!(cluster.chain.executed, [hash(&tx(1, 0))]);
}

#[test]
fn nothing_from_outside_the_set_gets_an_answer() {
    let mut cluster = Cluster::shipped(4);
    cluster.chain.executes = false;
    cluster.submit(0, &tx(1, 0));
    cluster.run(50);
    cluster.blocks(2);
    assert_eq!(cluster.readers(&tx(1, 0)), [0, 1, 2, 3]);
    let asks = Message::WantBodies(vec![hash(&tx(1, 0))].try_into().unwrap());
    let seen = cluster.delivered.iter().map(|(.., message)| message.clone());
    for message in seen.chain([asks, Message::WantTestimony]) {
        assert_eq!(cluster.nodes[1].handle(cluster.now, Event::FromOutside(message)), []);
    }
}

/// The first hash has the stamps of the leaver and the liar, and the second needs validator 2's.
#[test]
fn a_validator_without_a_piece_stamps_the_rest_of_a_parcel_that_has_a_place() {
    let mut cluster = without_lane_3();
    cluster.blocks(1);
    let bodies = [tx(9, 0), tx(9, 1)];
    let forged = Forged::new(None, &bodies);
    (0..2).for_each(|to| assert_eq!(forged.offer(&mut cluster, to), Ok(true)));
    forged.show(&mut cluster, 0);
    let mut leaver = Leaver::leave(&mut cluster, &[7, 1, 2, 3]);
    cluster.chain.queue = vec![hash(&bodies[0])];
    leaver.blocks(&mut cluster, 8);
    assert_eq!(cluster.chain.executed, bodies.each_ref().map(hash));
}
