//! A faulty author records its own lane, and shows its peers no certificate.

use crate::{cluster::*, forgery::*};
use fairlane_primitives::{testing::pair, LaneHead};
use fairlane_protocol::{limits::RETAINED_BLOCKS, Action, Event, Fault, Message};

/// All three have voted for a parcel, and a finalized block has the lane up to `position`.
fn recorded_in_secret(position: u64) -> (Cluster, Forged) {
    let mut cluster = without_lane_3();
    let hidden = Forged::new(None, &[tx(9, 0)]);
    (0..LIAR).for_each(|to| assert_eq!(hidden.offer(&mut cluster, to), Ok(true)));
    cluster.chain.heads[3] = LaneHead { position, header: hidden.header.hash(), next: 0 };
    cluster.blocks(1);
    (cluster, hidden)
}

/// Otherwise the next parcel would get a place, and hold the queue until the gap is pruned.
#[test]
fn the_lane_gets_no_vote_until_it_shows_the_certificate() {
    let (mut cluster, hidden) = recorded_in_secret(1);
    let mut next = Forged::new(Some(&hidden), &[tx(9, 1)]);
    let parent = next.parent.take();
    for _ in 0..3 {
        assert_eq!(next.offer(&mut cluster, 0), Ok(false));
        cluster.blocks(2 * RETAINED_BLOCKS);
    }
    next.parent = parent;
    assert_eq!(next.offer(&mut cluster, 0), Ok(true));
}

/// Otherwise the owner could show it to the last validator that still has a piece, and then choose.
#[test]
fn whenever_one_validator_sees_the_certificate_the_parcel_runs_without_its_owner() {
    let retained = 2 * RETAINED_BLOCKS;
    for (position, blocks) in [(1, retained - 1), (1, retained + 1), (200, 3 * retained)] {
        let (mut cluster, hidden) = recorded_in_secret(position);
        cluster.blocks(blocks);
        // Claims for later positions must not crowd the request out.
        for (to, ahead) in (1..LIAR).flat_map(|to| (1..=40).map(move |ahead| (to, ahead))) {
            let chunk = hidden.coded.chunk(LIAR);
            let message = Message::Chunk { lane: LIAR, position: position + ahead, chunk };
            cluster.feed(to, Event::Received { from: LIAR, message });
        }
        hidden.show(&mut cluster, 0);
        cluster.blocks(1);
        cluster.run(2500);
        cluster.blocks(4);
        assert_eq!(cluster.chain.executed, [hash(&tx(9, 0))], "{position}, {blocks}");
    }
}

#[test]
fn a_certificate_needs_its_owners_countersignature() {
    let mut cluster = without_lane_3();
    let mut certified = certified(&Forged::new(None, &[tx(9, 0)]).header);
    certified.countersignature = certified.header.sign(&pair(3));
    let message = Message::Certified { certified, chunk: None };
    cluster.feed(0, Event::Received { from: 1, message });
    assert!(cluster.other.iter().any(|(_, it)| matches!(it, Action::Blame(1, Fault::Malformed))));
}

#[test]
fn an_idle_lane_keeps_its_certificate_for_a_validator_that_never_saw_it() {
    let mut cluster = Cluster::shipped(4);
    cluster.cut_off = vec![3];
    cluster.submit(0, &tx(1, 0));
    cluster.run(50);
    cluster.blocks(3 * RETAINED_BLOCKS);
    for lane in 0..3 {
        cluster.journals[usize::from(lane)] = cluster.nodes[usize::from(lane)].snapshot();
        cluster.start(lane);
        cluster.tell_finalized(lane);
    }
    // Now no quorum is without it.
    cluster.cut_off = vec![2];
    cluster.submit(0, &tx(2, 0));
    cluster.run(2500);
    cluster.blocks(4);
    assert_eq!(cluster.chain.executed, [hash(&tx(1, 0)), hash(&tx(2, 0))]);
}

#[test]
fn a_listing_that_is_shown_to_one_gets_no_stamp_for_the_sake_of_a_queued_hash() {
    let mut cluster = without_lane_3();
    let forged = Forged::new(None, &[tx(9, 0), tx(1, 0)]);
    (0..2).for_each(|to| assert_eq!(forged.offer(&mut cluster, to), Ok(true)));
    let message = forged.carried();
    cluster.chain.executes = false;
    cluster.submit(2, &tx(1, 0));
    cluster.run(50);
    for _ in 0..20 {
        cluster.blocks(1);
        cluster.feed(1, Event::Received { from: LIAR, message: message.clone() });
    }
    assert_eq!(cluster.chain.queue, [hash(&tx(1, 0))]);
    assert_eq!(cluster.stamps(1), [hash(&tx(1, 0))]);
}
