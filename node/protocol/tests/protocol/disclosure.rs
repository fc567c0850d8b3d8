//! The entry's side of No reaction: nothing shows a body before all have fixed its number.

use crate::cluster::*;
use codec::Encode;
use fairlane_primitives::{api::Progress, LaneHead, LaneIndex};
use fairlane_protocol::{Body, Concern, Event, Message, Record, Timing};
use std::sync::Arc;

const SECRET: &[u8] = b"buy 2000 at 1%";

fn secret(account: u8, nonce: u8) -> Body {
    Arc::new([&tx(account, nonce)[..], &SECRET.repeat(20)].concat())
}

fn shows_secret(value: impl Encode) -> bool {
    value.encode().windows(SECRET.len()).any(|bytes| bytes == SECRET)
}

fn is_vote_of_3(from: LaneIndex, _: LaneIndex, message: &Message) -> bool {
    from == 3 && matches!(message, Message::Vote { .. })
}

/// The milliseconds until a peer can read what validator 0's client sends.
fn time_to_disclose(cluster: &mut Cluster, account: u8) -> u64 {
    let body = secret(account, 0);
    assert_eq!(cluster.submit(0, &body), Some(Ok(true)));
    cluster.time_until(|cluster| cluster.nodes[1].body(&hash(&body)).is_some())
}

fn concerns(cluster: &Cluster) -> Vec<(Option<LaneIndex>, Concern)> {
    cluster.nodes[0].concerns(cluster.now)
}

#[test]
fn nothing_gives_a_body_away_while_its_entry_waits() {
    let mut cluster = Cluster::protected(4);
    // In a microblock with all its votes, waiting for the next one, and behind a gap in the nonces.
    let bodies = [secret(1, 0), secret(2, 0), secret(3, 1)];
    bodies.iter().for_each(|body| assert!(cluster.submit(0, body).unwrap().is_ok()));
    cluster.run(5);
    let asks = [
        Message::WantChunks { lane: 0, positions: vec![1, 2].try_into().unwrap() },
        Message::WantBodies(bodies.iter().map(hash).collect::<Vec<_>>().try_into().unwrap()),
    ];
    for (lane, message) in (0..3).flat_map(|lane| asks.clone().map(|ask| (lane, ask))) {
        cluster.feed(lane, Event::Received { from: 3, message });
    }
    cluster.link(0);
    cluster.run(10);

    let sent = cluster.delivered.iter().map(|(.., message)| message);
    let is_harmless = |message: &Message| match message {
        Message::Reserve { header, parent: None, .. } => header.position == 1,
        message => matches!(message, Message::Vote { .. } | Message::Greeting { .. }),
    };
    assert!(sent.clone().all(is_harmless) && !sent.clone().any(shows_secret));
    assert_eq!(sent.filter(|message| matches!(message, Message::Vote { .. })).count(), 3);
    assert!(!shows_secret(&cluster.journals[1..]) && shows_secret(&cluster.journals[0]));
    assert_eq!(cluster.logs(0), [], "its own block would carry the certificate");

    cluster.run(100);
    cluster.feed(0, Event::Received { from: 3, message: asks[1].clone() });
    let answer = Message::Bodies(bodies[..2].to_vec().try_into().unwrap());
    assert_eq!(cluster.wire, [(0, 3, answer)]);
}

#[test]
fn the_entry_waits_for_the_last_vote_and_then_for_the_allowance() {
    // The votes come in the first millisecond, and a body adds a microsecond.
    assert_eq!(time_to_disclose(&mut Cluster::protected(4), 1), 22);
    let mut cluster = Cluster::protected(4);
    cluster.keeps = is_vote_of_3;
    cluster.submit(0, &secret(1, 0));
    cluster.run(60);
    cluster.release();
    assert_eq!(cluster.time_until(|cluster| !cluster.stamped(1).is_empty()), 22);
}

#[test]
fn a_kept_vote_costs_the_bound_from_when_the_chunks_left() {
    for (flush, expected) in [(0, 146), (30, 176)] {
        let mut cluster = Cluster::protected(4);
        cluster.keeps = is_vote_of_3;
        cluster.submit(0, &secret(1, 0));
        cluster.now.uptime += flush * MILLIS;
        cluster.feed(0, Event::Sent);
        assert_eq!(flush + cluster.time_until(|cluster| !cluster.stamped(1).is_empty()), expected);
    }
}

#[test]
fn a_validator_that_is_down_costs_nothing_until_it_is_back() {
    let mut cluster = Cluster::protected(4);
    cluster.cut_off = vec![3];
    // A link that only goes quiet is noticed after four bounds.
    assert_eq!(time_to_disclose(&mut cluster, 1), 146);
    cluster.run(400);
    assert_eq!(time_to_disclose(&mut cluster, 2), 22);
    assert_eq!(concerns(&cluster), [(Some(3), Concern::Slow)]);
    cluster.run(50);
    cluster.feed(0, Event::Connected(3));
    assert_eq!(time_to_disclose(&mut cluster, 3), 146);
    cluster.run(50);
    cluster.feed(0, Event::Disconnected(3));
    assert_eq!(time_to_disclose(&mut cluster, 4), 22);
    assert_eq!(concerns(&cluster), [(Some(3), Concern::Unreachable)]);
}

#[test]
fn a_peer_whose_vote_a_certificate_has_overtaken_is_still_waited_for() {
    let mut cluster = Cluster::protected(4);
    cluster.keeps = |from, to, _| (from, to) == (0, 3) || (from, to) == (3, 0);
    cluster.submit(1, &tx(1, 0));
    cluster.run(50);
    // Validator 3 is far. What it sent comes first, then the certificate, and last the chunk.
    let (late, early): (Vec<_>, _) = cluster.kept.drain(..).partition(|(from, ..)| *from == 0);
    cluster.release();
    cluster.wire.extend(early);
    cluster.run(1);
    cluster.wire.extend(late.into_iter().rev());
    cluster.run(1);
    assert!(cluster.delivered.contains(&(3, 0, Message::Seen(1))));
    cluster.run(1000);
    assert_eq!(concerns(&cluster), []);
    cluster.keeps = is_vote_of_3;
    assert_eq!(time_to_disclose(&mut cluster, 2), 146);
}

#[test]
fn a_peer_that_reaches_a_new_set_late_misses_no_microblock_before_the_first_bodies() {
    let mut cluster = Cluster::protected(4);
    cluster.submit(1, &tx(1, 0));
    cluster.run(100);
    // Each has a stamp to publish again.
    let mut next = Cluster::with(4, shipped);
    next.now = cluster.now;
    for lane in 0..4 {
        let stamps = cluster.journals[lane].iter().filter(|r| matches!(r, Record::Stamped { .. }));
        next.journals[lane] = stamps.cloned().collect();
        next.restart(lane as LaneIndex);
    }
    next.cut_off = vec![3];
    (0..3).for_each(|lane| next.link(lane));
    next.run(200);
    next.submit(0, &secret(2, 0));
    next.cut_off.clear();
    next.link(3);
    next.run(100);
    let numbers = [1, 2, 3].map(|lane| next.number(lane, &secret(2, 0)).unwrap());
    assert!(numbers.iter().all(|number| number.abs_diff(numbers[0]) < MILLIS));
}

#[test]
fn late_votes_and_another_timing_are_concerns() {
    let mut cluster = Cluster::protected(4);
    assert_eq!(concerns(&cluster), []);
    cluster.keeps = is_vote_of_3;
    cluster.submit(0, &secret(1, 0));
    cluster.run(260);
    cluster.release();
    cluster.run(1);
    assert_eq!(concerns(&cluster), [(Some(3), Concern::Slow)]);
    cluster.run(5000);
    assert_eq!(concerns(&cluster), []);
    let message = Message::Greeting { timing: Timing::new(50, 20).unwrap(), is_answer: true };
    cluster.feed(0, Event::Received { from: 2, message });
    cluster.feed(0, Event::Received { from: 1, message: Message::Lapsed });
    assert_eq!(concerns(&cluster), [(Some(1), Concern::Lapsed), (Some(2), Concern::OtherTiming)]);
}

#[test]
fn an_entry_that_restarts_hides_the_same_microblock_and_waits_again() {
    let mut cluster = Cluster::protected(4);
    let body = secret(1, 0);
    cluster.submit(0, &body);
    cluster.run(5);
    cluster.restart(0);
    cluster.cut_off = vec![0];
    cluster.run(2000);
    cluster.cut_off.clear();
    cluster.run(500);
    assert_eq!(cluster.stamped(1), []);

    cluster.link(0);
    let linked_at = cluster.now.clock;
    assert_eq!(cluster.time_until(|cluster| !cluster.stamped(1).is_empty()), 22);
    assert!((1..4).all(|lane| cluster.number(lane, &body) == Some(linked_at + MILLIS)));
    assert_eq!(cluster.other, []);
}

#[test]
fn a_new_lane_keeps_its_bodies_until_the_linked_peers_have_reached_its_set() {
    for (is_linked, arrives, expected) in
        [(true, true, 322), (true, false, 500), (false, false, 146)]
    {
        let mut cluster = Cluster::with(4, shipped);
        cluster.cut_off = vec![3];
        (0..3).for_each(|lane| cluster.link(lane));
        if !is_linked {
            cluster.feed(0, Event::Disconnected(3));
        }
        cluster.submit(0, &secret(1, 0));
        let waited = if arrives { 300 } else { 0 };
        cluster.run(waited);
        if arrives {
            cluster.cut_off.clear();
            cluster.link(3);
        }
        let is_sent = |cluster: &Cluster| {
            cluster.journals[1].iter().any(|r| matches!(r, Record::Voted { .. }))
        };
        let is_done = |cluster: &Cluster| match is_linked && !arrives {
            true => is_sent(cluster),
            false => !cluster.stamped(1).is_empty(),
        };
        assert_eq!(waited + cluster.time_until(is_done), expected);
    }
}

#[test]
fn bodies_wait_while_the_best_block_has_ended_the_set() {
    let mut cluster = Cluster::protected(4);
    let best = |heads| {
        let progress = Progress { heads, ..Default::default() };
        Event::Best { number: 1, progress, upcoming: Vec::new() }
    };
    cluster.feed(0, best(Vec::new()));
    assert_eq!(cluster.submit(0, &secret(1, 0)), Some(Ok(true)));
    cluster.run(3000);
    assert_eq!(cluster.delivered, []);
    // A fork takes the change back.
    cluster.feed(0, best(vec![LaneHead::default(); 4]));
    assert_eq!(cluster.time_until(|cluster| !cluster.stamped(1).is_empty()), 22);
}

#[test]
fn a_body_keeps_its_lanes_share_when_a_new_set_renumbers_the_lanes() {
    let mut cluster = Cluster::protected(4);
    (1..4).for_each(|lane| _ = cluster.submit(lane, &tx(lane as u8, 0)));
    cluster.run(100);
    let payers = |keys: [usize; 4]| {
        let mut next = config(9, 0).settings.validators;
        next.keys = keys.map(|index| next.keys[index].clone()).to_vec();
        let payers = cluster.nodes[0].snapshot_for(&next).into_iter().filter_map(|r| match r {
            Record::Stamped { from, .. } => from,
            _ => None,
        });
        payers.collect::<Vec<_>>()
    };
    assert_eq!(payers([3, 0, 1, 2]), [2, 3, 0]);
    // Validator 1 has left, and validator 3 has a new key.
    assert_eq!(payers([0, 2, 7, 8]), [LaneIndex::MAX, 1, 3]);
}

#[test]
fn a_body_is_hidden_until_its_certificate_and_the_newest_is_the_last_to_show() {
    let mut cluster = Cluster::protected(4);
    let bodies = [secret(1, 0), secret(2, 0), secret(3, 0), secret(4, 1)];
    let txs = bodies.each_ref().map(hash);
    let state = |cluster: &Cluster| {
        let entry = &cluster.nodes[0];
        (entry.newest_hidden(), txs.map(|tx| entry.hides(&tx)))
    };
    assert_eq!(state(&cluster), (None, [false; 4]));
    cluster.submit(0, &bodies[0]);
    cluster.run(5);
    assert_eq!(state(&cluster), (Some(txs[0]), [true, false, false, false]));
    // Two wait for the next microblock, and one for an earlier nonce.
    bodies[1..].iter().for_each(|body| _ = cluster.submit(0, body));
    assert_eq!(state(&cluster), (Some(txs[2]), [true; 4]));

    for _ in 0..100 {
        cluster.run(1);
        let is_unread = txs.map(|tx| cluster.nodes[1].body(&tx).is_none());
        assert_eq!(state(&cluster).1, is_unread);
        assert_eq!(state(&cluster).0.is_some(), is_unread[2]);
    }
    assert_eq!(state(&cluster), (None, [false, false, false, true]));
    assert!(!cluster.nodes[1].hides(&txs[0]) && cluster.nodes[1].newest_hidden().is_none());
}
