//! Which finalized blocks open a parcel.

use crate::{cluster::*, forgery::*};
use fairlane_protocol::{Body, Concern, Event, Message};

const ALL: [u16; 4] = [0, 1, 2, 3];

/// Lane 0 has three parcels: of one, two and one transactions.
fn with_three_parcels() -> (Cluster, [Body; 4]) {
    let mut cluster = Cluster::shipped(4);
    let bodies = [0, 1, 2, 3].map(|nonce| tx(1, nonce));
    // The second and third come while the first waits for votes.
    bodies[..3].iter().for_each(|body| _ = cluster.submit(0, body));
    cluster.run(50);
    cluster.submit(0, &bodies[3]);
    cluster.run(50);
    (cluster, bodies)
}

/// Finalizes a block whose queue has those of `bodies`, whatever the stamps say.
fn place(cluster: &mut Cluster, bodies: &[Body], queue: &[usize]) {
    cluster.chain.queue = queue.iter().map(|index| hash(&bodies[*index])).collect();
    (cluster.chain.number, cluster.chain.heads) = (cluster.chain.number + 1, cluster.heads());
    cluster.finalize_best();
}

/// Each is readable by all validators, or by none.
fn open(cluster: &Cluster, bodies: &[Body; 4]) -> [bool; 4] {
    bodies.each_ref().map(|body| match &cluster.readers(body)[..] {
        [] => false,
        readers => (readers == ALL).then_some(true).expect("only some can read it"),
    })
}

#[test]
fn a_parcel_waits_for_its_last_hash() {
    let (mut cluster, bodies) = with_three_parcels();
    place(&mut cluster, &bodies, &[0, 1]);
    // Each validator has sent one piece to each peer but the entry.
    assert_eq!(
        (open(&cluster, &bodies), cluster.shared_pieces()),
        ([true, false, false, false], 9)
    );
    place(&mut cluster, &bodies, &[0, 1, 2]);
    assert_eq!((open(&cluster, &bodies), cluster.shared_pieces()), ([true, true, true, false], 18));
}

#[test]
fn a_parcel_waits_for_those_before_it_in_its_lane_and_for_no_other_lane() {
    let (mut cluster, bodies) = with_three_parcels();
    let other = tx(2, 0);
    cluster.submit(1, &other);
    cluster.run(50);
    for _ in 0..10 {
        place(&mut cluster, &bodies, &[3, 2, 1]);
    }
    assert_eq!((open(&cluster, &bodies), cluster.shared_pieces()), ([false; 4], 0));
    cluster.chain.queue.push(hash(&other));
    cluster.finalize_best();
    assert_eq!((open(&cluster, &bodies), cluster.readers(&other)), ([false; 4], ALL.to_vec()));
    place(&mut cluster, &bodies, &[3, 2, 1, 0]);
    assert_eq!(open(&cluster, &bodies), [true; 4]);
}

#[test]
fn a_validator_that_has_missed_an_earlier_microblock_opens_nothing_after_it() {
    let mut cluster = Cluster::shipped(4);
    cluster.keeps = |_, to, message| match message {
        Message::Disperse { header, .. } => (to, header.lane, header.position) == (1, 0, 1),
        Message::Chunk { lane, position, .. } => (to, *lane, *position) == (1, 0, 1),
        Message::Certified { certified, chunk } => {
            (to, certified.header.lane, certified.header.position) == (1, 0, 1) && chunk.is_some()
        }
        _ => false,
    };
    let bodies = [tx(1, 0), tx(1, 1)];
    cluster.submit(0, &bodies[0]);
    cluster.run(50);
    cluster.submit(0, &bodies[1]);
    cluster.run(50);
    // Validator 1 has voted for the second, and the first is in a finalized block.
    cluster.author(0);
    place(&mut cluster, &bodies, &[1]);
    assert_eq!(cluster.shared_pieces(), 0);
}

#[test]
fn a_turn_counts_as_a_place_and_having_all_stamps_does_not() {
    let (mut cluster, bodies) = with_three_parcels();
    // These were never in a queue that the validators saw.
    cluster.chain.executed.push(hash(&bodies[0]));
    cluster.chain.parked.push(hash(&bodies[1]));
    place(&mut cluster, &bodies, &[2]);
    assert_eq!(open(&cluster, &bodies), [true, true, true, false]);

    let places = vec![(hash(&bodies[3]), fairlane_primitives::api::Place::InLine)];
    cluster.lanes().for_each(|lane| cluster.feed(lane, Event::Located(places.clone())));
    cluster.run(50);
    assert_eq!(open(&cluster, &bodies), [true, true, true, false]);
}

#[test]
fn a_parcel_without_a_place_stays_closed_when_a_later_one_is_rebuilt() {
    let mut cluster = without_lane_3();
    let bodies = [0, 1, 2].map(|nonce| tx(9, nonce));
    let first = Forged::new(None, &bodies[..1]).spread(&mut cluster);
    let second = Forged::new(Some(&first), &bodies[1..2]).spread(&mut cluster);
    Forged::new(Some(&second), &bodies[2..]).spread(&mut cluster);
    // As from peers that have given up on the first.
    for to in 0..LIAR {
        for from in (0..LIAR).filter(|from| *from != to) {
            cluster.feed(to, Event::Received { from, message: second.piece(from) });
        }
    }
    place(&mut cluster, &bodies, &[1, 2]);
    assert_eq!(bodies.each_ref().map(|body| cluster.readers(body).len()), [0, 3, 3]);
    place(&mut cluster, &bodies, &[1, 2, 0]);
    assert_eq!(cluster.readers(&bodies[0]), [0, 1, 2]);
}

#[test]
fn a_parcel_opens_without_its_entry() {
    let (mut cluster, bodies) = with_three_parcels();
    cluster.cut_off = vec![0];
    cluster.blocks(2);
    assert_eq!(cluster.chain.executed, bodies.each_ref().map(hash));
}

#[test]
fn lost_pieces_are_asked_for() {
    let (mut cluster, bodies) = with_three_parcels();
    cluster.cut_off = vec![0];
    cluster.keeps = |_, _, message| matches!(message, Message::Piece { .. });
    cluster.blocks(1);
    cluster.kept.clear();
    cluster.release();
    cluster.run(500);
    assert_eq!(cluster.readers(&bodies[0]), [0]);
    cluster.blocks(2);
    assert_eq!(cluster.chain.executed, bodies.each_ref().map(hash));
}

#[test]
fn a_draining_queue_opens_everything_and_the_node_says_so() {
    let (mut cluster, bodies) = with_three_parcels();
    place(&mut cluster, &bodies, &[]);
    assert_eq!((open(&cluster, &bodies), cluster.nodes[0].concerns()), ([false; 4], vec![]));
    cluster.chain.sealing.as_mut().unwrap().draining = true;
    place(&mut cluster, &bodies, &[]);
    assert_eq!(open(&cluster, &bodies), [true; 4]);
    assert_eq!(cluster.nodes[0].concerns(), [Concern::Unsealed]);
}

#[test]
fn a_validator_that_is_back_shares_its_piece_of_a_microblock_that_it_cannot_rebuild() {
    let mut cluster = without_lane_3();
    let forged = Forged::new(None, &[tx(9, 0)]);
    (0..2).for_each(|to| assert_eq!(forged.offer(&mut cluster, to), Ok(true)));
    cluster.keeps = |_, to, message| match message {
        Message::Chunk { lane, .. } => (to, *lane) == (1, LIAR),
        Message::Certified { certified, .. } => (to, certified.header.lane) == (1, LIAR),
        _ => false,
    };
    [0, 2].into_iter().for_each(|to| _ = forged.show(&mut cluster, to));
    cluster.run(50);
    cluster.blocks(2);
    assert_eq!(cluster.chain.queue, [hash(&tx(9, 0))]);
    cluster.blocks(3);
    assert_eq!(cluster.chain.executed, [hash(&tx(9, 0))]);
}
