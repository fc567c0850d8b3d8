//! What `f` validators can learn of a transaction before its place is final.

use crate::{
    admission::{self, call, READY},
    cluster::*,
};
use codec::Encode;
use fairlane_primitives::{max_faulty, LaneIndex};
use fairlane_protocol::{Body, Chunk, Code, Event, Message, Origin, Parcel, Seal};
use std::{collections::BTreeMap, sync::Arc};

const SECRET: &[u8] = b"buy 2000 at 1%";
const FIRST: Origin = Origin { set: 0, lane: 0, position: 1 };

fn secret(account: u8, nonce: u8) -> Body {
    Arc::new([&tx(account, nonce)[..], &SECRET.repeat(20)].concat())
}

fn shows(value: impl Encode, part: &[u8]) -> bool {
    value.encode().windows(part.len()).any(|bytes| bytes == part)
}

/// The seal of validator 0's first parcel, and the piece that `lane`'s owner got with it.
fn piece_of(cluster: &Cluster, lane: LaneIndex) -> (Seal, Chunk) {
    let piece = cluster.delivered.iter().find_map(|sent| match sent {
        (0, to, Message::Disperse { parcel, .. }) if *to == lane => parcel.clone(),
        _ => None,
    });
    *piece.unwrap()
}

#[test]
fn no_request_gives_a_body_or_a_piece_away_until_its_place_is_final() {
    let mut cluster = Cluster::shipped(4);
    // The last waits behind a gap in the nonces.
    let bodies = [secret(1, 0), secret(2, 0), secret(3, 1)];
    bodies.iter().for_each(|body| assert!(cluster.submit(0, body).unwrap().is_ok()));
    let asks = [
        Message::WantChunks { lane: 0, positions: vec![1, 2].try_into().unwrap() },
        Message::WantBodies(bodies.iter().map(hash).collect::<Vec<_>>().try_into().unwrap()),
    ];
    // The entry authors, and finality pauses for longer than any timer runs.
    for _ in 0..40 {
        for (lane, message) in (0..3).flat_map(|lane| asks.clone().map(|ask| (lane, ask))) {
            cluster.feed(lane, Event::Received { from: 3, message });
            cluster.feed(lane, Event::Connected(3));
        }
        cluster.author(0);
        cluster.run(450);
    }
    assert_eq!(cluster.chain.queue, [hash(&bodies[0]), hash(&bodies[1])]);
    assert_eq!(cluster.shared_pieces(), 0);
    assert!(bodies.iter().all(|body| cluster.readers(body).is_empty()));
    assert!(!shows(&cluster.delivered, SECRET) && !shows(&cluster.journals[1..], SECRET));
    assert!(shows(&cluster.journals[0], SECRET));

    cluster.finalize_best();
    cluster.feed(0, Event::Received { from: 3, message: asks[1].clone() });
    let answer = Message::Bodies(bodies[..2].to_vec().try_into().unwrap());
    assert_eq!(cluster.wire, [(0, 3, answer)]);
}

#[test]
fn nobody_learns_a_hash_before_the_certificate() {
    let mut cluster = Cluster::shipped(4);
    cluster.keeps = |_, _, message| matches!(message, Message::Vote { .. });
    let body = secret(1, 0);
    cluster.submit(0, &body);
    cluster.run(1000);
    assert!(cluster.delivered.iter().any(|(.., message)| matches!(message, Message::Reserve(_))));
    assert!(!shows((&cluster.delivered, &cluster.journals[1..]), &hash(&body)[..8]));
    cluster.release();
    cluster.run(10);
    assert!(shows(&cluster.journals[1], &hash(&body)[..8]));
}

#[test]
fn lone_short_transactions_of_any_size_and_weight_look_alike() {
    let traffic = |len: usize, fitting: u32| {
        let mut cluster = admission::cluster(4);
        let mut body = call(1, (0, 0), fitting).to_vec();
        body.resize(len, 7);
        assert_eq!(cluster.submit(0, &Arc::new(body)), READY);
        cluster.run(50);
        cluster.author(0);
        let (seal, _) = piece_of(&cluster, 1);
        let sent = cluster.delivered.iter();
        let lengths = sent.map(|(from, to, message)| (*from, *to, message.encoded_size()));
        (Vec::from_iter(lengths), Seal { root: CHAIN, hashes: CHAIN, ..seal })
    };
    let transfer = traffic(140, 8000);
    assert_eq!(transfer, traffic(1000, 256));
    assert_eq!(transfer, traffic(20, 1000));
    // Larger ones show their class.
    assert_ne!(transfer.0, traffic(1100, 8000).0);
    assert_ne!(transfer.1, traffic(140, 200).1);
}

#[test]
fn f_pieces_open_nothing_even_for_a_validator_that_has_one_more() {
    for n in [4, 7, 10] {
        let mut cluster = Cluster::shipped(n);
        let body = secret(1, 0);
        cluster.submit(0, &body);
        cluster.run(100);
        let liars = cluster.lanes().rev().take(max_faulty(n));
        let mut pieces = BTreeMap::from_iter(liars.map(|lane| (lane, piece_of(&cluster, lane).1)));
        for (&from, chunk) in &pieces {
            // Each also passes its piece off as everyone else's.
            for index in cluster.lanes() {
                let message = Message::Piece { at: FIRST, index, chunk: chunk.clone() };
                cluster.feed(1, Event::Received { from, message });
            }
        }
        cluster.run(100);
        assert_eq!((cluster.shared_pieces(), cluster.readers(&body)), (0, vec![]));
        assert!(!shows(cluster.nodes[1].snapshot(), SECRET));

        let (code, (seal, one_more)) = (Code::new(n).unwrap(), piece_of(&cluster, 1));
        assert_eq!(Parcel::unwrap(&code, seal.root, &pieces), None);
        pieces.insert(1, one_more);
        assert_eq!(Parcel::unwrap(&code, seal.root, &pieces), Some(vec![body]));
    }
}

#[test]
fn an_entry_knows_which_of_its_clients_transactions_are_still_sealed() {
    let mut cluster = Cluster::shipped(4);
    let bodies = [secret(1, 0), secret(2, 0)];
    let txs = bodies.each_ref().map(hash);
    let state = |cluster: &Cluster| {
        let entry = &cluster.nodes[0];
        (entry.hidden(), txs.map(|tx| entry.hides(&tx)))
    };
    cluster.submit(0, &bodies[0]);
    cluster.run(50);
    cluster.author(1);
    assert_eq!(state(&cluster), (vec![txs[0]], [true, false]));
    assert_eq!(cluster.nodes[0].held_body(&txs[0]).as_ref(), Some(&bodies[0]));
    cluster.submit(0, &bodies[1]);
    cluster.finalize_best();
    assert_eq!(state(&cluster), (vec![txs[1]], [false, true]));
    cluster.blocks(1);
    assert_eq!(state(&cluster), (vec![], [false; 2]));
}
