use crate::{cluster::*, forgery::certified};
use fairlane_primitives::{testing::pair, Header, LaneHead};
use fairlane_protocol::{
    limits::{RETAINED_BLOCKS, WINDOW_POSITIONS},
    Action, Code, Coded, Event, Fault, Message, Node, Record,
};
use sp_core::H256;

/// A microblock of lane 3, made by hand.
fn forged(parent: Option<&Header>, coded: &Coded) -> Header {
    let (position, parent) = parent.map_or((1, H256::zero()), |p| (p.position + 1, p.hash()));
    Header {
        chain: CHAIN,
        set: 0,
        lane: 3,
        position,
        parent,
        stamps: H256::zero(),
        root: coded.root(),
    }
}

/// Sends node 0 a microblock of lane 3. Returns whether it voted, or how it blames the lane.
fn offer(
    cluster: &mut Cluster,
    header: &Header,
    parent: Option<&Header>,
    coded: &Coded,
) -> Result<bool, Fault> {
    cluster.wire.clear();
    let message = Message::Disperse {
        header: header.clone(),
        signature: header.sign(&pair(3)),
        parent: parent.map(certified).map(Box::new),
        chunk: coded.chunk(0),
        parcel: None,
    };
    cluster.feed(0, Event::Received { from: 3, message });
    match cluster.other.pop() {
        Some((0, Action::Blame(3, fault))) => Err(fault),
        _ => {
            Ok(cluster.wire.iter().any(|(_, to, m)| *to == 3 && matches!(m, Message::Vote { .. })))
        }
    }
}

fn coded(bytes: &[u8]) -> Coded {
    Code::new(4).unwrap().encode(bytes)
}

#[test]
fn a_lone_transaction_gets_every_stamp_and_a_watermark_above_them() {
    for n in [1, 2, 4, 5, 7] {
        let mut cluster = Cluster::new(n);
        cluster.submit(0, &tx(1, 0));
        cluster.run(50);
        for author in 0..n as u16 {
            let logs = cluster.logs(author);
            let mut numbers: Vec<_> = logs.iter().map(|log| log.stamps[0].number).collect();
            numbers.sort_unstable();
            assert_eq!(logs.len(), n);
            assert!(logs
                .iter()
                .all(|log| log.stamps.len() == 1 && log.head.next > numbers[(n - 1) / 3]));
        }
        cluster.blocks(2);
        assert_eq!(cluster.chain.executed, [hash(&tx(1, 0))]);
        assert_eq!(cluster.other, []);
    }
}

#[test]
fn an_idle_chain_sends_nothing_and_forgets_everything() {
    let mut cluster = Cluster::new(4);
    cluster.submit(0, &tx(1, 0));
    cluster.run(50);
    cluster.blocks(2);
    cluster.delivered.clear();
    cluster.run(5000);
    assert_eq!(cluster.delivered, []);
    cluster.blocks(RETAINED_BLOCKS);
    for node in &cluster.nodes {
        assert_eq!(
            (node.usage(), node.next_tick(), node.snapshot().len()),
            (Default::default(), None, 4)
        );
    }
}

#[test]
fn short_slots_keep_a_body_for_peers_as_long() {
    let mut cluster = Cluster::with(4, |n, lane| {
        let mut config = crate::cluster::config(n, lane);
        config.tempo = fairlane_primitives::Tempo::new(500);
        config
    });
    cluster.submit(0, &tx(1, 0));
    cluster.run(50);
    cluster.blocks(2);
    let kept = [2 * RETAINED_BLOCKS - 1, 1].map(|count| {
        cluster.blocks(count);
        cluster.nodes[1].body(&hash(&tx(1, 0))).is_some()
    });
    assert_eq!(kept, [true, false]);
}

#[test]
fn each_piece_is_sent_once_and_a_peer_never_spreads_the_body() {
    let mut cluster = Cluster::new(4);
    let body = std::sync::Arc::new([vec![1, 0, 0], vec![7; 10_000]].concat());
    cluster.submit(0, &body);
    cluster.run(200);
    cluster.blocks(2);
    let upload = |lane| -> usize {
        let sent = cluster.delivered.iter().filter(|(from, ..)| *from == lane);
        sent.map(|(.., message)| codec::Encode::encoded_size(message) / 5000).sum()
    };
    // Pieces are half a body. The owner sends each peer that peer's and its own.
    assert_eq!([0, 1, 2, 3].map(upload), [6, 2, 2, 2]);
}

#[test]
fn a_validator_signs_one_header_per_position_even_across_a_restart() {
    let mut cluster = Cluster::new(4);
    let (a, b) = (coded(b"a"), coded(b"b"));
    assert_eq!(offer(&mut cluster, &forged(None, &a), None, &a), Ok(true));
    for use_snapshot in [false, true] {
        if use_snapshot {
            cluster.journals[0] = cluster.nodes[0].snapshot();
        }
        cluster.restart(0);
        assert_eq!(offer(&mut cluster, &forged(None, &b), None, &b), Err(Fault::Equivocated(1)));
        assert_eq!(offer(&mut cluster, &forged(None, &a), None, &a), Ok(true));
    }
}

#[test]
fn a_run_without_the_key_forgets_no_vote() {
    let mut cluster = Cluster::new(4);
    let (a, b) = (coded(b"a"), coded(b"b"));
    assert_eq!(offer(&mut cluster, &forged(None, &a), None, &a), Ok(true));
    let (keyless, _) = Node::start(&config(4, 9), &cluster.journals[0], cluster.now);
    cluster.journals[0] = keyless.snapshot();
    cluster.restart(0);
    assert_eq!(offer(&mut cluster, &forged(None, &b), None, &b), Err(Fault::Equivocated(1)));
}

#[test]
fn records_that_no_node_writes_are_passed_over() {
    let mut cluster = Cluster::new(4);
    cluster.submit(0, &tx(1, 0));
    let pruned = |position| Record::Pruned {
        set: 0,
        heads: vec![LaneHead { position, ..Default::default() }; 4],
    };
    cluster.journals[0].splice(..0, [pruned(u64::MAX), pruned(7)]);
    cluster.wire.clear();
    cluster.restart(0);
    let is_next =
        |message: &_| matches!(message, Message::Disperse { header, .. } if header.position == 8);
    assert!(cluster.wire.iter().any(|(.., message)| is_next(message)));
}

#[test]
fn a_vote_needs_the_right_chunk_chain_and_a_certified_parent() {
    let mut cluster = Cluster::new(4);
    let (a, b) = (coded(b"a"), coded(b"b"));
    let first = forged(None, &a);
    assert_eq!(offer(&mut cluster, &first, None, &b), Err(Fault::Malformed));
    assert_eq!(
        offer(&mut cluster, &Header { set: 1, ..first.clone() }, None, &a),
        Err(Fault::Malformed)
    );
    assert_eq!(
        offer(&mut cluster, &Header { lane: 2, ..first.clone() }, None, &a),
        Err(Fault::Malformed)
    );
    let second = forged(Some(&first), &b);
    assert_eq!(offer(&mut cluster, &second, None, &b), Ok(false));
    let orphan = Header { parent: H256::repeat_byte(5), ..second.clone() };
    assert_eq!(offer(&mut cluster, &orphan, Some(&first), &b), Err(Fault::Malformed));
    assert_eq!(offer(&mut cluster, &second, Some(&first), &b), Ok(true));
}

#[test]
fn the_window_limits_positions_and_bytes() {
    for (len, window) in [(1, WINDOW_POSITIONS), (1_000_000, 12)] {
        let mut cluster = Cluster::new(4);
        let content = coded(&vec![0; len]);
        let mut parent = None;
        for position in 1..=window + 1 {
            let header = forged(parent.as_ref(), &content);
            let expected = if position <= window { Ok(true) } else { Err(Fault::OutOfWindow) };
            assert_eq!(
                offer(&mut cluster, &header, parent.as_ref(), &content),
                expected,
                "{position}"
            );
            parent = Some(header);
        }
    }
}

#[test]
fn bad_coding_ends_the_lane_for_everyone() {
    let mut cluster = Cluster::new(4);
    let bad = Coded::from_shards((0..4).map(|lane| vec![lane * lane; 20]).collect());
    let header = forged(None, &bad);
    for lane in 0..3 {
        let (signature, chunk) = (header.sign(&pair(3)), bad.chunk(lane));
        let message = Message::Disperse {
            header: header.clone(),
            signature,
            parent: None,
            chunk,
            parcel: None,
        };
        cluster.feed(lane, Event::Received { from: 3, message });
    }
    // One validator alone is shown the certificate.
    let message = Message::Certified { certified: certified(&header), chunk: None };
    cluster.feed(1, Event::Received { from: 3, message });
    cluster.cut_off = vec![3];
    cluster.run(2000);
    let mut blamed = std::mem::take(&mut cluster.other);
    blamed.sort_by_key(|(lane, _)| *lane);
    assert_eq!(blamed, [0, 1, 2].map(|lane| (lane, Action::Blame(3, Fault::Void(1)))));

    cluster.restart(0);
    let good = coded(b"a");
    assert_eq!(offer(&mut cluster, &forged(Some(&header), &good), Some(&header), &good), Ok(false));
}
