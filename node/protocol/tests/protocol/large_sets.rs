//! How stamps keep up where rounds of microblocks are long.

use crate::cluster::*;
use fairlane_primitives::{
    api::{Progress, Verdict},
    LaneHead, LaneIndex,
};
use fairlane_protocol::{
    limits::microblock_stamps, Action, Chunk, Code, Config, Crypto, Fault, Message, Payload,
    Record, Run, Span,
};
use sp_core::H256;
use std::{collections::BTreeMap, sync::Arc};

const N: usize = 34;
const SENDERS: u32 = 10;
const STAMPS: usize = 17_000;

fn roomy(n: usize, lane: usize) -> Config {
    let mut config = config(n, lane);
    (config.settings.capacity, config.settings.lane_stamps_per_block) = (u32::MAX, u32::MAX);
    config
}

/// While validator 0 waits for its votes, it stamps [`STAMPS`] of the others' transactions.
fn with_stamps_waiting() -> Cluster {
    let mut cluster = Cluster::with_crypto(N, roomy, &Trusting);
    cluster.runtime = |_| Verdict::Valid(Default::default());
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
fn stamps_that_each_need_a_hash_take_two_microblocks() {
    let mut cluster = with_stamps_waiting();
    let mut heads = vec![LaneHead::default(); N];
    for (lane, head) in heads.iter_mut().enumerate().skip(1).take(SENDERS as usize) {
        head.position = cluster.sealed(lane).unwrap();
    }
    cluster.feed(0, finalized(1, heads, &[]));
    assert_eq!(sealed_by_0(cluster), [16_384, STAMPS - 16_384]);
}

#[test]
fn stamps_that_a_full_microblock_left_do_not_wait_for_the_next_round() {
    let mut cluster = Cluster::with(N, |n, lane| {
        let mut config = roomy(n, lane);
        config.settings.lane_stamps_per_block = 2;
        config
    });
    cluster.cut_off = (23..N as LaneIndex).collect();
    cluster.keeps = |from, _, message| from > 0 && matches!(message, Message::Disperse { .. });
    for account in 1..=10 {
        cluster.submit(0, &tx(account, 0));
    }
    let [first, rest] = [2, 6].map(|position| {
        let is_sealed = |_: &u64| {
            cluster.run(1);
            cluster.sealed(0) >= Some(position)
        };
        (1..200).find(is_sealed).expect("it never sealed them")
    });
    // A turn takes 7 to 40 ms here, so four of them would take 28 at least.
    assert!((7..=40).contains(&first) && rest <= 12, "{first} {rest}");
    assert_eq!(cluster.sealed(0), Some(6));
}

/// Whether validator 0 needs a hash for a body whose microblock was finalized after block 1, when it
/// seals its stamp at the block `number`.
fn needs_a_hash(n: usize, number: u64) -> bool {
    let mut cluster = Cluster::with(n, roomy);
    cluster.keeps = |from, to, message| match message {
        Message::Vote { .. } => to == 0,
        Message::Disperse { .. } => from > 1,
        _ => false,
    };
    cluster.submit(0, &tx(1, 0));
    cluster.submit(1, &tx(2, 0));
    cluster.run(5);
    for (number, position) in [(1, 0), (number, 1)] {
        let mut heads = vec![LaneHead::default(); n];
        heads[1].position = position;
        cluster.feed(0, finalized(number, heads, &[]));
    }
    cluster.kept.retain(|(.., message)| matches!(message, Message::Vote { .. }));
    cluster.release();
    cluster.run(200);
    let stamp = [hash(&tx(2, 0))];
    let run = cluster.journals[0].iter().find_map(|record| match record {
        Record::Sealed { payload, stamped, .. } if stamped[..] == stamp => payload.runs.first(),
        _ => None,
    });
    matches!(run.expect("it never sealed the stamp"), Run::Hash(_))
}

#[test]
fn only_in_long_rounds_do_stamps_point_at_what_was_finalized_lately() {
    assert!(needs_a_hash(4, 2));
    assert!(!needs_a_hash(64, 5));
    assert!(needs_a_hash(64, 6));
}

/// Validators who find so many stamps in each microblock.
struct Finding(u16);

impl Crypto for Finding {
    fn rebuild(
        &self,
        code: &Code,
        root: H256,
        chunks: &BTreeMap<LaneIndex, Chunk>,
        lane: LaneIndex,
    ) -> Option<(Payload, Chunk)> {
        let (bytes, coded) = code.decode(root, chunks)?;
        let run = Run::Bodies { lane: 0, position: 1, first: 0, count: self.0 };
        let payload = Payload {
            runs: vec![run].try_into().ok()?,
            spans: vec![Span { gap: 0, count: self.0 }].try_into().ok()?,
            ..Payload::open(&bytes)?
        };
        Some((payload, coded.chunk(lane)))
    }
}

#[test]
fn a_stamp_too_many_for_the_set_ends_the_lane() {
    let is_ended = |crypto| {
        let mut cluster = Cluster::with_crypto(4, config, crypto);
        cluster.submit(0, &tx(1, 0));
        cluster.run(1);
        cluster.other.contains(&(1, Action::Blame(0, Fault::Void(1))))
    };
    assert!(!is_ended(&Finding(16_384)));
    assert!(is_ended(&Finding(16_385)));
}
