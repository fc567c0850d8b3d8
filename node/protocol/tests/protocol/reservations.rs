//! A peer's side of No reaction: which number a body gets, and what a lane can hold back.

use crate::cluster::*;
use codec::Encode;
use fairlane_primitives::{
    api::Progress,
    testing::{pair, Committee},
    Header, LaneHead, LaneIndex,
};
use fairlane_protocol::{Body, CertifiedHeader, Code, Coded, Event, Message, Payload};
use sp_core::H256;

/// A microblock of lane 3, made by hand. It stamps nothing.
struct Guess {
    header: Header,
    coded: Coded,
    parent: Option<Header>,
}

impl Guess {
    fn new(parent: Option<&Self>, bodies: &[Body]) -> Self {
        let (runs, spans) = Default::default();
        let bodies = bodies.to_vec().try_into().unwrap();
        let payload = Payload { checked_at: 0, bodies, runs, spans, next: 0 };
        let coded = Code::new(4).unwrap().encode(&payload.encode());
        let parent = parent.map(|parent| parent.header.clone());
        let header = Header {
            chain: CHAIN,
            set: 0,
            lane: 3,
            position: parent.as_ref().map_or(1, |parent| parent.position + 1),
            parent: parent.as_ref().map_or(H256::zero(), Header::hash),
            stamps: H256::zero(),
            root: coded.root(),
        };
        Self { header, coded, parent }
    }

    /// Asks validator 1 to reserve, and returns its clock.
    fn offer(&self, cluster: &mut Cluster, with_parent: bool) -> u64 {
        let (header, chunk) = (self.header.clone(), self.coded.chunk(1));
        let parent = self.parent.as_ref().filter(|_| with_parent).map(certify).map(Box::new);
        let message = Message::Reserve { signature: header.sign(&pair(3)), header, parent, chunk };
        cluster.feed(1, Event::Received { from: 3, message });
        cluster.now.clock
    }

    /// Lets validator 1 decode it, and returns its clock.
    fn disclose(&self, cluster: &mut Cluster) -> u64 {
        for from in [3, 2] {
            let (certified, chunk) = (certify(&self.header), Some(self.coded.chunk(from)));
            cluster.feed(
                1,
                Event::Received { from, message: Message::Certified { certified, chunk } },
            );
        }
        cluster.now.clock
    }
}

/// Without its owner's signature.
fn certify(header: &Header) -> CertifiedHeader {
    CertifiedHeader {
        header: header.clone(),
        certificate: Committee::new(4, CHAIN).certify(header),
    }
}

/// Lane 3 is played by hand, and validator 1 keeps what it learns of it to itself.
fn with_lane_3_faulty() -> Cluster {
    let mut cluster = Cluster::protected(4);
    (0..3).for_each(|lane| cluster.feed(lane, Event::Disconnected(3)));
    cluster.cut_off = vec![3];
    cluster.keeps = |_, _, message| matches!(message, Message::Chunk { lane: 3, .. });
    cluster
}

fn chunks_for_1(_: LaneIndex, to: LaneIndex, message: &Message) -> bool {
    to == 1 && matches!(message, Message::Chunk { .. } | Message::Certified { .. })
}

/// Sends `bodies` through validator 0, and returns the time at which their chunks arrive.
fn send(cluster: &mut Cluster, bodies: &[Body]) -> u64 {
    cluster.checks = false;
    bodies.iter().for_each(|body| _ = cluster.submit(0, body));
    cluster.checks = true;
    for body in bodies.iter().rev() {
        cluster.feed(0, Event::Checked { tx: hash(body), at: 0, verdict: verdict(body) });
    }
    cluster.other.clear();
    cluster.run(1);
    cluster.now.clock
}

#[test]
fn bodies_get_the_number_of_their_chunk_even_if_they_are_sent_again_behind_a_rival() {
    let mut cluster = Cluster::protected(4);
    cluster.keeps = chunks_for_1;
    let (victims, rival) = ([tx(1, 0), tx(2, 0)], tx(3, 0));
    let arrival = send(&mut cluster, &victims);
    cluster.run(30);
    [&rival, &victims[1]].into_iter().for_each(|body| _ = cluster.submit(1, body));
    cluster.run(30);
    cluster.release();
    cluster.run(200);
    let log = cluster.logs(0).remove(1);
    let stamps: Vec<_> =
        log.stamps.iter().map(|stamp| (stamp.tx, stamp.number - arrival)).collect();
    assert_eq!(
        stamps,
        [(hash(&victims[0]), 0), (hash(&victims[1]), 1), (hash(&rival), 30 * MILLIS)]
    );
}

#[test]
fn a_validators_own_clients_do_not_wait_behind_a_reservation_and_its_counter_does() {
    let mut cluster = with_lane_3_faulty();
    let reserved = Guess::new(None, &[tx(9, 0)]).offer(&mut cluster, false);
    cluster.feed(1, Event::Disconnected(3));
    cluster.run(1);
    assert_eq!(cluster.submit(1, &tx(1, 0)), Some(Ok(true)));
    assert_eq!(cluster.time_until(|cluster| cluster.stamped(0) == [hash(&tx(1, 0))]), 22);
    assert_eq!(23 + cluster.time_until(|cluster| cluster.published(1) > reserved), 375);
    cluster.run(5);
    assert_eq!(cluster.logs(0)[1].stamps[0].number, reserved + MILLIS);
}

#[test]
fn a_guess_has_the_number_of_its_arrival_and_only_while_its_reservation_lasts() {
    for (wait, is_kept) in [(374, true), (375, false)] {
        let mut cluster = with_lane_3_faulty();
        let guess = Guess::new(None, &[tx(9, 0)]);
        let reserved = guess.offer(&mut cluster, false);
        cluster.run(200);
        // Asking again does not prolong it.
        guess.offer(&mut cluster, false);
        cluster.run(wait - 200);
        let read = guess.disclose(&mut cluster);
        assert_eq!(cluster.number(1, &tx(9, 0)), Some(if is_kept { reserved } else { read }));
    }
}

#[test]
fn a_lane_has_one_guess_open() {
    let mut cluster = with_lane_3_faulty();
    let first = Guess::new(None, &[tx(8, 0)]);
    let second = Guess::new(Some(&first), &[tx(9, 0)]);
    let reserved = first.offer(&mut cluster, false);
    second.offer(&mut cluster, false);
    cluster.run(50);
    let read = [&first, &second].map(|guess| guess.disclose(&mut cluster));
    assert_eq!([8, 9].map(|who| cluster.number(1, &tx(who, 0))), [Some(reserved), Some(read[1])]);
}

#[test]
fn a_reservation_is_for_one_root_and_a_lane_that_swaps_it_gets_no_more() {
    for is_offered in [false, true] {
        let mut cluster = with_lane_3_faulty();
        Guess::new(None, &[tx(7, 0)]).offer(&mut cluster, false);
        cluster.run(50);
        let swapped = Guess::new(None, &[tx(8, 0)]);
        if is_offered {
            swapped.offer(&mut cluster, false);
        }
        let read = swapped.disclose(&mut cluster);
        assert_eq!(cluster.number(1, &tx(8, 0)), Some(read));
        let next = Guess::new(Some(&swapped), &[tx(9, 0)]);
        next.offer(&mut cluster, true);
        cluster.run(50);
        let read = next.disclose(&mut cluster);
        assert_eq!(cluster.number(1, &tx(9, 0)), Some(read));
    }
}

#[test]
fn a_lane_that_lets_reservations_lapse_loses_them_for_a_while() {
    let mut cluster = with_lane_3_faulty();
    let mut parent = None;
    let mut is_kept = |cluster: &mut Cluster, who: u8, wait: u64| {
        let guess = Guess::new(parent.as_ref(), &[tx(who, 0)]);
        let reserved = guess.offer(cluster, true);
        cluster.run(wait);
        guess.disclose(cluster);
        cluster.run(1);
        parent = Some(guess);
        cluster.number(1, &tx(who, 0)) == Some(reserved)
    };
    let waits = [400, 400, 10, 400, 10, 9200, 10];
    let kept = (1..).zip(waits).map(|(who, wait)| is_kept(&mut cluster, who, wait));
    assert_eq!(kept.collect::<Vec<_>>(), [false, false, true, false, false, false, true]);
}

#[test]
fn a_certificate_that_only_one_has_seen_is_passed_on_before_the_number_is_lost() {
    let mut cluster = with_lane_3_faulty();
    let guess = Guess::new(None, &[tx(9, 0)]);
    let reserved = guess.offer(&mut cluster, false);
    let (header, chunk) = (guess.header.clone(), guess.coded.chunk(2));
    let message =
        Message::Disperse { signature: header.sign(&pair(3)), header, parent: None, chunk };
    cluster.feed(2, Event::Received { from: 3, message });
    cluster.run(370);
    cluster.release();
    let message = Message::Certified { certified: certify(&guess.header), chunk: None };
    cluster.feed(1, Event::Received { from: 3, message });
    assert_eq!(cluster.time_until(|cluster| !cluster.stamped(1).is_empty()), 5);
    assert_eq!(cluster.number(1, &tx(9, 0)), Some(reserved));
}

#[test]
fn a_reaction_inherits_no_number_from_a_guess_before_it_in_nonce_order() {
    let mut cluster = with_lane_3_faulty();
    // The first body holds the second back, until its own predecessor comes.
    let guess = Guess::new(None, &[tx(8, 1), tx(9, 0)]);
    guess.offer(&mut cluster, false);
    guess.disclose(&mut cluster);
    cluster.run(100);
    assert_eq!(cluster.submit(1, &tx(9, 1)), Some(Ok(false)));
    let sent = cluster.now.clock;
    cluster.run(300);
    assert!(cluster.number(1, &tx(9, 0)).unwrap() < sent);
    assert_eq!(cluster.number(1, &tx(9, 1)), Some(sent));
}

#[test]
fn a_body_keeps_its_number_while_it_waits_for_its_lanes_share() {
    for (lag, is_kept) in [(300, true), (400, false)] {
        let mut cluster = Cluster::linked(4, |n, lane| {
            let mut config = shipped(n, lane);
            config.settings.capacity = 400;
            config
        });
        let share: Vec<_> = (0..100).map(|nonce| tx(1, nonce)).collect();
        send(&mut cluster, &share);
        cluster.run(100);
        let settled = vec![hash(&share[0])];
        let finalized =
            Event::Finalized { number: 1, heads: vec![LaneHead::default(); 4], settled };
        cluster.feed(0, finalized.clone());
        let arrival = send(&mut cluster, &[tx(2, 0)]);
        cluster.run(lag);
        assert_eq!(cluster.number(1, &tx(2, 0)), None);
        cluster.feed(1, finalized);
        assert_eq!(
            cluster.number(1, &tx(2, 0)),
            Some(if is_kept { arrival } else { cluster.now.clock })
        );
        assert_eq!(cluster.nodes[0].concerns(cluster.now).is_empty(), is_kept);
    }
}

#[test]
fn a_body_keeps_its_number_through_a_slow_check_and_a_late_block() {
    let mut cluster = Cluster::protected(4);
    let best = || {
        let progress = Progress { heads: vec![LaneHead::default(); 4], ..Default::default() };
        Event::Best { number: 1, progress, upcoming: Vec::new() }
    };
    cluster.feed(0, best());
    let body = tx(1, 0);
    let arrival = send(&mut cluster, std::slice::from_ref(&body));
    cluster.checks = false;
    cluster.run(2000);
    // At block 0, its sender has no funds yet.
    cluster.feed(1, Event::Checked { tx: hash(&body), at: 0, verdict: verdict(&tx(0, 0)) });
    cluster.checks = true;
    cluster.submit(1, &tx(2, 0));
    cluster.run(300);
    cluster.feed(1, best());
    assert_eq!(cluster.number(1, &body), Some(arrival));
}

#[test]
fn a_body_that_lacks_its_predecessor_costs_those_behind_it_no_number() {
    for is_given_late in [false, true] {
        let mut cluster = with_lane_3_faulty();
        // Lane 3 shows nonce 0 to the entry alone.
        let hidden = Guess::new(None, &[tx(9, 0)]);
        cluster.keeps = |_, _, message| match message {
            Message::Certified { certified, .. } => certified.header.lane == 3,
            message => matches!(message, Message::Chunk { lane: 3, .. }),
        };
        for from in [3, 2] {
            let (certified, chunk) = (certify(&hidden.header), Some(hidden.coded.chunk(from)));
            cluster.feed(
                0,
                Event::Received { from, message: Message::Certified { certified, chunk } },
            );
        }
        cluster.run(10);
        let arrival = send(&mut cluster, &[tx(9, 1), tx(1, 0)]);
        cluster.run(100);
        cluster.submit(1, &tx(2, 0));
        if is_given_late {
            hidden.disclose(&mut cluster);
        }
        cluster.run(400);
        assert_eq!(cluster.number(1, &tx(9, 1)), is_given_late.then_some(arrival));
        assert_eq!(cluster.number(1, &tx(1, 0)), Some(arrival + u64::from(is_given_late)));
    }
}

#[test]
fn a_body_without_a_reservation_pushes_none_back_that_has_one() {
    let mut cluster = with_lane_3_faulty();
    // It comes in the clear, and lacks its predecessor until after a rival.
    let plain = Guess::new(None, &[tx(9, 1)]);
    plain.disclose(&mut cluster);
    let victim = Guess::new(Some(&plain), &[tx(1, 0)]);
    let reserved = victim.offer(&mut cluster, true);
    cluster.run(50);
    [tx(2, 0), tx(9, 0)].iter().for_each(|body| _ = cluster.submit(1, body));
    victim.disclose(&mut cluster);
    assert!(cluster.number(1, &tx(9, 1)) > cluster.number(1, &tx(2, 0)));
    assert_eq!(cluster.number(1, &tx(1, 0)), Some(reserved));
}

#[test]
fn a_peer_that_restarts_forgets_its_reservation_and_loses_no_body() {
    let mut cluster = Cluster::protected(4);
    send(&mut cluster, &[tx(1, 0)]);
    cluster.restart(1);
    cluster.link(1);
    cluster.run(100);
    assert!(cluster.logs(0).iter().map(|log| log.stamps.len()).eq([1; 4]));
    assert!(cluster.number(1, &tx(1, 0)) > cluster.number(2, &tx(1, 0)));
}
