//! Where bodies travel in the open part: with `f = 0`, and on a runtime that cannot wait for them.

use crate::{cluster::*, forgery::*};
use fairlane_primitives::api::Sealing;
use fairlane_protocol::{Concern, Fault, Message};

fn has_sent_a_parcel(cluster: &Cluster) -> bool {
    let has_parcel = |message: &_| matches!(message, Message::Disperse { parcel: Some(_), .. });
    cluster.delivered.iter().any(|(.., message)| has_parcel(message))
}

#[test]
fn a_transaction_runs_in_the_block_that_places_it() {
    let small_sets = (1..=3).map(|n| (Cluster::shipped(n), vec![]));
    let old = (Cluster::shipped(4).on_old_runtime(), vec![Concern::Unsealed]);
    for (mut cluster, concerns) in small_sets.chain([old]) {
        cluster.submit(0, &tx(1, 0));
        cluster.run(50);
        assert_eq!(cluster.readers(&tx(1, 0)), Vec::from_iter(cluster.lanes()));
        cluster.blocks(1);
        assert_eq!(cluster.chain.executed, [hash(&tx(1, 0))]);
        assert_eq!((has_sent_a_parcel(&cluster), cluster.nodes[0].concerns()), (false, concerns));
    }
}

#[test]
fn sealing_begins_with_the_new_runtime_and_what_was_on_its_way_goes_on() {
    let mut cluster = Cluster::shipped(4).on_old_runtime();
    cluster.keeps = |_, _, message| matches!(message, Message::Vote { .. });
    cluster.submit(0, &tx(1, 0));
    cluster.run(10);
    cluster.chain.sealing = Some(Sealing { patience: 5, ..Sealing::default() });
    cluster.blocks(1);
    cluster.submit(0, &tx(2, 0));
    cluster.release();
    cluster.run(50);
    assert_eq!([1, 2].map(|account| cluster.readers(&tx(account, 0)).len()), [4, 0]);
    assert_eq!(cluster.nodes[0].concerns(), []);
    cluster.blocks(2);
    assert_eq!(cluster.chain.executed, [tx(1, 0), tx(2, 0)].each_ref().map(hash));
}

#[test]
fn a_chain_that_seals_stamps_no_open_body_and_one_that_cannot_takes_no_parcel() {
    let mut cluster = without_lane_3();
    cluster.blocks(1);
    Forged::unsealed(None, &[tx(9, 0)]).spread(&mut cluster);
    assert_eq!(cluster.stamps(0), []);

    let mut cluster = without_lane_3().on_old_runtime();
    assert_eq!(Forged::new(None, &[tx(9, 0)]).offer(&mut cluster, 0), Err(Fault::OutOfWindow));
}

#[test]
fn peers_stamp_open_bodies_only_within_the_lanes_count() {
    let mut cluster = Cluster::new(4).on_old_runtime();
    cluster.cut_off = vec![LIAR];
    let [first, second] = [1, 2].map(|who| Vec::from_iter((0..60).map(|nonce| tx(who, nonce))));
    let parent = Forged::unsealed(None, &first).spread(&mut cluster);
    Forged::unsealed(Some(&parent), &second).spread(&mut cluster);
    assert_eq!(cluster.stamps(0).len(), 60);
    cluster.blocks(2);
    assert_eq!(cluster.chain.executed, Vec::from_iter(first.iter().chain(&second).map(hash)));
}
