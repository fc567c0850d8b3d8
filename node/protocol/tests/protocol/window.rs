//! A lane's parcels that wait for their turn must fit its share.

use crate::{cluster::*, forgery::*};
use fairlane_primitives::Footprint;
use fairlane_protocol::{limits::LANE_BODY_BYTES, Action, Body, Fault, Parcel};

const BLOCK: u64 = Footprint::BLOCK as u64;

/// Spreads what validator 0 votes for, and returns how many parcels that was, and the last.
fn fill(cluster: &mut Cluster, parcel: impl Fn(u8) -> Parcel) -> (u8, Option<Forged>) {
    let mut parent = None;
    for count in 0..u8::MAX {
        let next = Forged::sealed(parent.as_ref(), parcel(count));
        match next.offer(cluster, 0) {
            Ok(true) => parent = Some(next.spread(cluster)),
            refusal => {
                assert_eq!(refusal, Err(Fault::OutOfWindow));
                return (count, parent);
            }
        }
    }
    panic!("it never refused")
}

fn run_of(account: u8, count: u8) -> Vec<Body> {
    (0..count).map(|nonce| tx(account, nonce)).collect()
}

/// A lane may have 100 transactions, and two blocks of room.
fn small() -> Cluster {
    let mut cluster = Cluster::new(4);
    cluster.cut_off = vec![LIAR];
    cluster
}

#[test]
fn peers_keep_a_lane_to_its_count_and_its_declared_room() {
    let cases = [
        (30, (0, 0), 3),
        (101, (0, 0), 0),
        (1, (BLOCK / 4, 0), 8),
        (1, (0, BLOCK), 1),
        (1, (0, 2 * BLOCK), 0),
    ];
    for (count, room, expected) in cases {
        let (taken, _) = fill(&mut small(), |index| parcel(&run_of(index, count), room));
        assert_eq!(taken, expected, "{count} with {room:?}");
    }
}

#[test]
fn bytes_take_room_whatever_a_seal_declares() {
    let long = |index| parcel(&[vec![index; 1_000_000].into()], (0, 0));
    // Each counts for a fifth of a block, and the share is two blocks.
    assert_eq!(fill(&mut small(), long).0, 10);
}

#[test]
fn the_window_moves_on_with_a_turn_in_a_finalized_block_and_survives_a_restart() {
    let mut cluster = small();
    let (_, last) = fill(&mut cluster, |index| parcel(&run_of(index, 50), (0, 0)));
    let next = Forged::new(last.as_ref(), &[tx(9, 0)]);
    cluster.chain.executes = false;
    cluster.blocks(30);
    cluster.restart(0);
    cluster.tell_finalized(0);
    assert_eq!(next.offer(&mut cluster, 0), Err(Fault::OutOfWindow));
    cluster.chain.executes = true;
    cluster.author(1);
    assert_eq!(cluster.chain.executed.len(), 100);
    assert_eq!(next.offer(&mut cluster, 0), Err(Fault::OutOfWindow));
    cluster.finalize_best();
    assert_eq!(next.offer(&mut cluster, 0), Ok(true));
}

#[test]
fn a_vote_needs_the_piece_and_the_seal_that_the_root_commits_to() {
    let spoilers: [fn(&mut Option<Parcel>); 3] = [
        |it| *it = None,
        |it| it.as_mut().unwrap().listing.seal.light += 1,
        |it| it.as_mut().unwrap().coded = parcel(&[tx(2, 0)], (0, 0)).coded,
    ];
    for spoil in spoilers {
        let mut forged = Forged::new(None, &[tx(1, 0)]);
        spoil(&mut forged.parcel);
        assert_eq!(forged.offer(&mut small(), 0), Err(Fault::Malformed));
    }
}

#[test]
fn an_entry_whose_window_is_full_holds_nobody_up_and_keeps_its_clients_order() {
    let mut cluster = Cluster::new(4);
    cluster.chain.executes = false;
    // Of two parcels of 49, one transaction each is left. The window has room for two more.
    for accounts in [1..=50, 51..=100] {
        accounts.for_each(|it| assert_eq!(cluster.submit(0, &tx(it, 0)), Some(Ok(true))));
        cluster.run(50);
        cluster.blocks(1);
        let last = cluster.chain.queue.len() - 1;
        cluster.chain.executed.extend(cluster.chain.queue.drain(last - 49..last));
        cluster.blocks(1);
    }
    let late = run_of(101, 5);
    late.iter().for_each(|body| assert_eq!(cluster.submit(0, body), Some(Ok(true))));
    cluster.run(50);
    cluster.submit(1, &tx(102, 0));
    cluster.blocks(2);
    assert_eq!(cluster.chain.queue[2..], [&late[0], &late[1], &tx(102, 0)].map(hash));
    assert_eq!(cluster.stamps(0).last(), Some(&hash(&tx(102, 0))));

    cluster.chain.executes = true;
    cluster.blocks(4);
    assert_eq!(cluster.chain.executed[103..], Vec::from_iter(late[2..].iter().map(hash)));
    assert!(!cluster.other.iter().any(|(_, action)| matches!(action, Action::Blame(..))));
}

#[test]
fn a_parked_transaction_does_not_keep_more_than_the_lanes_bytes() {
    let (mut cluster, mut parent) = (without_lane_3(), None);
    for index in 1..=60 {
        let (junk, future) = (Body::new(vec![index; 1_000_000]), tx(index, 1));
        let next = Forged::new(parent.as_ref(), &[junk, future.clone()]);
        if next.offer(&mut cluster, 0) != Ok(true) {
            break;
        }
        parent = Some(next.spread(&mut cluster));
        cluster.blocks(1);
        cluster.chain.parked.extend(cluster.chain.queue.pop_if(|tx| *tx == hash(&future)));
        cluster.blocks(1);
        cluster.delivered.clear();
    }
    assert!(cluster.chain.parked.len() > 20);
    // The bodies, and a piece of half their length.
    let held = cluster.nodes[0].usage().microblock_bytes;
    assert!(held < 2 * LANE_BODY_BYTES, "{held}");
}
