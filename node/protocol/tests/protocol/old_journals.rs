//! Journals from before parcels: bodies in stamps, and hidden in the open part.

use crate::cluster::*;
use codec::Encode;
use fairlane_primitives::{stamps_digest, testing::pair, Header, Stamp};
use fairlane_protocol::{Action, Body, Code, Coded, Payload, Record, Run, Span};
use sp_core::H256;

fn stamped(body: &Body, number: u64, from: Option<u16>) -> Record {
    let provides = vec![(body[0], 0u16).encode()];
    Record::StampedWithTags { body: body.clone(), number, from, provides }
}

/// Lane 0's first microblock, which has `body` and its stamp.
fn hidden(body: &Body, number: u64) -> (Header, Payload, Coded) {
    let payload = Payload {
        checked_at: 0,
        bodies: vec![body.clone()].try_into().unwrap(),
        runs: vec![Run::Bodies { lane: 0, position: 1, first: 0, count: 1 }].try_into().unwrap(),
        spans: vec![Span { gap: number, count: 1 }].try_into().unwrap(),
        next: number + 1,
        listing: None,
    };
    let coded = payload.encode_for(&Code::new(4).unwrap(), &pair(0), (CHAIN, 0u64, 1u64));
    let header = Header {
        chain: CHAIN,
        set: 0,
        lane: 0,
        position: 1,
        parent: H256::zero(),
        stamps: stamps_digest(&[Stamp { tx: hash(body), number }], payload.next),
        root: coded.root(),
    };
    (header, payload, coded)
}

/// The program is upgraded before the runtime.
fn upgraded(journals: [Vec<Record>; 4]) -> Cluster {
    let mut cluster = Cluster::shipped(4);
    (cluster.journals, cluster.chain.sealing) = (journals.to_vec(), None);
    cluster.lanes().for_each(|lane| cluster.start(lane));
    cluster.finalize_best();
    cluster
}

#[test]
fn peers_bodies_keep_their_numbers_and_execute_without_their_entry() {
    let [early, late, gone] = [1, 2, 3].map(|account| tx(account, 0));
    let journal = vec![
        stamped(&late, 20, Some(0)),
        stamped(&early, 10, Some(0)),
        stamped(&gone, 15, Some(0)),
        Record::Forgotten(vec![hash(&gone)]),
    ];
    let mut cluster = upgraded([Vec::new(), journal.clone(), journal.clone(), journal]);
    let stamps = cluster.logs(1).into_iter().find(|log| log.lane == 1).unwrap().stamps;
    assert_eq!(
        stamps,
        [(&early, 10), (&late, 20)].map(|(it, number)| Stamp { tx: hash(it), number })
    );

    // The new records say the same.
    cluster.journals[2] = cluster.nodes[2].snapshot();
    cluster.restart(2);
    assert_eq!(cluster.readers(&early), [1, 2, 3]);
    cluster.cut_off = vec![0];
    cluster.blocks(2);
    assert_eq!(cluster.chain.executed, [&early, &late].map(hash));
}

#[test]
fn a_microblock_that_waited_for_votes_is_certified_and_what_was_behind_it_follows() {
    let bodies = [1, 2, 3].map(|account| tx(account, 0));
    let (header, payload, coded) = hidden(&bodies[0], 10);
    let voted = vec![Record::Voted { header: header.clone(), chunk: coded.chunk(1) }];
    let entry = vec![
        stamped(&bodies[0], 10, None),
        Record::Sealed { header: header.clone(), payload, stamped: vec![hash(&bodies[0])] },
        stamped(&bodies[1], 20, None),
        Record::Accepted(bodies[2].clone()),
    ];
    let mut cluster = upgraded([entry, voted, Vec::new(), Vec::new()]);
    cluster.run(1000);
    cluster.blocks(2);
    assert_eq!(cluster.chain.executed, bodies.each_ref().map(hash));
    assert_eq!(cluster.stamps(0), cluster.chain.executed);
    assert!(!cluster.other.iter().any(|(_, action)| matches!(action, Action::Blame(..))));
}
