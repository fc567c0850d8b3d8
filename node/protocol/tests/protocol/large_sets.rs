//! A microblock of more than 32 validators may have more stamps.

use crate::cluster::*;
use fairlane_primitives::{
    api::{Progress, Verdict},
    LaneHead, LaneIndex,
};
use fairlane_protocol::{
    limits::microblock_stamps, Action, Config, Event, Fault, Message, Payload, Record, Run, Span,
};
use std::sync::Arc;

const N: usize = 34;
const SENDERS: u32 = 10;
const STAMPS: usize = 17_000;

fn roomy(n: usize, lane: usize) -> Config {
    let mut config = config(n, lane);
    (config.settings.capacity, config.settings.lane_stamps_per_block) = (u32::MAX, u32::MAX);
    config.is_vote = |_, _, _| true;
    config
}

/// While validator 0 waits for its votes, it stamps [`STAMPS`] of the others' transactions.
fn with_stamps_waiting() -> Cluster {
    let mut cluster = Cluster::with(N, roomy);
    cluster.runtime = |_| Verdict::Valid { requires: Vec::new(), provides: Vec::new() };
    cluster.cut_off = (23..N as LaneIndex).collect();
    cluster.keeps = |_, to, message| to == 0 && matches!(message, Message::Vote { .. });
    cluster.submit(0, &tx(1, 0));
    for index in 0..STAMPS as u32 {
        let lane = (1 + index % SENDERS) as LaneIndex;
        cluster.submit(lane, &Arc::new(index.to_le_bytes().to_vec()));
    }
    cluster.run(200);
    cluster
}

/// The stamps in each of validator 0's microblocks from then on, which a peer can record whole.
fn sealed_by_0(mut cluster: Cluster) -> Vec<usize> {
    cluster.journals[0].clear();
    cluster.release();
    cluster.run(200);
    let parent = Progress {
        heads: vec![LaneHead::default(); N],
        room: vec![u32::MAX],
        ..Default::default()
    };
    assert_eq!(cluster.nodes[1].batch(0, &parent).unwrap().lanes[0].stamps(), STAMPS + 1);
    let sizes = cluster.journals[0].iter().filter_map(|record| match record {
        Record::Sealed { stamped, .. } if !stamped.is_empty() => Some(stamped.len()),
        _ => None,
    });
    sizes.collect()
}

#[test]
fn the_limit_grows_from_33_validators_on() {
    let limits = [1, 32, 33, 100, 256].map(microblock_stamps);
    assert_eq!(limits, [16_384, 16_384, 16_896, 51_200, 65_535]);
}

#[test]
fn a_large_set_seals_a_rounds_stamps_at_once() {
    assert_eq!(sealed_by_0(with_stamps_waiting()), [STAMPS]);
}

#[test]
fn an_older_peer_gets_no_more_than_it_accepts() {
    let mut cluster = with_stamps_waiting();
    cluster.feed(0, Event::ConnectedOlder(N as LaneIndex - 1));
    assert_eq!(sealed_by_0(cluster), [16_384, STAMPS - 16_384]);
}

#[test]
fn stamps_that_each_need_a_hash_take_two_microblocks() {
    let mut cluster = with_stamps_waiting();
    let mut heads = vec![LaneHead::default(); N];
    for (head, node) in heads.iter_mut().zip(&cluster.nodes).skip(1).take(SENDERS as usize) {
        head.position = node.sealed().unwrap();
    }
    cluster.feed(0, Event::Finalized { number: 1, heads, settled: Vec::new() });
    assert_eq!(sealed_by_0(cluster), [16_384, STAMPS - 16_384]);
}

/// Four validators, who find so many stamps in each microblock.
fn finding<const COUNT: u16>(n: usize, lane: usize) -> Config {
    let mut config = config(n, lane);
    config.rebuild = |code, root, chunks, lane| {
        let (bytes, coded) = code.decode(root, chunks)?;
        let run = Run::Bodies { lane: 0, position: 1, first: 0, count: COUNT };
        let payload = Payload {
            runs: vec![run].try_into().ok()?,
            spans: vec![Span { gap: 0, count: COUNT }].try_into().ok()?,
            ..Payload::open(&bytes)?
        };
        Some((payload, coded.chunk(lane)))
    };
    config
}

#[test]
fn a_stamp_too_many_for_the_set_ends_the_lane() {
    let is_ended = |config| {
        let mut cluster = Cluster::with(4, config);
        cluster.submit(0, &tx(1, 0));
        cluster.run(1);
        cluster.other.contains(&(1, Action::Blame(0, Fault::Void(1))))
    };
    assert!(!is_ended(finding::<16_384> as fn(usize, usize) -> Config));
    assert!(is_ended(finding::<16_385>));
}
