use crate::{chain::PATIENCE, cluster::*, forgery::*};
use fairlane_primitives::api::Place;
use fairlane_protocol::{Action, Body, Config, Event, Listing, Message, Node, Record};

/// That of `Cluster::new`.
const HORIZON: u64 = 32;

fn in_set(id: u64) -> Config {
    let mut config = config(4, 0);
    config.settings.validators.id = id;
    config
}

/// Node 0 has stamped its own client's transaction and a peer's, and one more has settled.
fn busy() -> Cluster {
    let mut cluster = Cluster::new(4);
    for (lane, account) in [(0, 1), (1, 2), (0, 3)] {
        cluster.submit(lane, &tx(account, 0));
        cluster.run(10);
    }
    cluster.finalize(1, &[tx(3, 0)]);
    cluster
}

#[test]
fn the_next_set_gets_the_unsettled_stamps_with_their_numbers() {
    let mut cluster = busy();
    let bodies = [tx(1, 0), tx(2, 0)];
    let before = bodies.each_ref().map(|body| (hash(body), cluster.number(0, body).unwrap()));
    cluster.change_set(&[0, 1, 2, 3]);
    cluster.run(50);
    let stamps = cluster.journals[0].iter().flat_map(|record| match record {
        Record::Sealed { header, payload, stamped } if header.set == 1 => {
            stamped.iter().copied().zip(payload.numbers()).collect()
        }
        _ => Vec::new(),
    });
    assert_eq!(Vec::from_iter(stamps), before);
}

#[test]
fn a_node_whose_chain_is_behind_its_journal_signs_nothing_and_forgets_nothing() {
    let cluster = busy();
    let later = Node::start(&in_set(1), &cluster.nodes[0].snapshot(), cluster.now).0.snapshot();
    let (behind, _) = Node::start(&in_set(0), &later, cluster.now);
    assert_eq!((behind.lane(), behind.snapshot()), (None, later.clone()));
    assert_eq!(behind.stop().0, later);
}

#[test]
fn a_stopped_node_returns_its_clients_transactions_and_never_signs_in_its_set_again() {
    let mut cluster = busy();
    let (records, promised) = cluster.nodes.remove(0).stop();
    assert_eq!(promised, [tx(1, 0)]);
    let lane = |set| Node::start(&in_set(set), &records, cluster.now).0.lane();
    assert_eq!([lane(0), lane(1)], [None, Some(0)]);
}

#[test]
fn a_new_lane_waits_while_finality_is_far_behind() {
    let cluster = busy();
    let (mut node, _) = Node::start(&in_set(1), &cluster.nodes[0].snapshot(), cluster.now);
    let mut sealed_after = |event| {
        node.handle(cluster.now, event);
        node.handle(cluster.now, Event::Tick).into_iter().find_map(|action| match action {
            Action::Store(Record::Sealed { stamped, .. }) => Some(stamped),
            _ => None,
        })
    };
    let finalized = |number, settled: &[_]| finalized(number, vec![Default::default(); 4], settled);
    let best = Event::Best { number: 60, progress: Default::default(), upcoming: Vec::new() };
    assert_eq!([best, finalized(5, &[])].map(&mut sealed_after), [None, None]);
    assert_eq!(sealed_after(finalized(58, &[tx(1, 0)])), Some(vec![hash(&tx(2, 0))]));
}

#[test]
fn a_parcel_opens_in_the_next_set_without_its_entry() {
    // Lanes move, a validator is replaced, and the set grows.
    for members in [&[3, 1, 2, 7][..], &[7, 8, 9, 1, 2, 3, 10]] {
        let mut cluster = Cluster::new(4);
        cluster.submit(0, &tx(1, 0));
        cluster.run(50);
        cluster.author(0);
        cluster.change_set(members);
        cluster.blocks(4);
        assert_eq!(cluster.chain.executed, [hash(&tx(1, 0))], "{members:?}");
    }
}

#[test]
fn a_parcel_without_a_place_is_stamped_again_and_stays_sealed_until_it_has_one() {
    let mut cluster = Cluster::new(4);
    cluster.submit(0, &tx(1, 0));
    cluster.run(50);
    cluster.change_set(&[3, 1, 2, 7]);
    cluster.run(500);
    cluster.author(0);
    assert_eq!(cluster.chain.queue, [hash(&tx(1, 0))]);
    assert_eq!((cluster.shared_pieces(), cluster.readers(&tx(1, 0))), (0, vec![]));
    cluster.finalize_best();
    assert_eq!(cluster.readers(&tx(1, 0)), [0, 1, 2]);
}

#[test]
fn an_entry_spreads_again_what_the_last_set_did_not_certify() {
    let mut cluster = Cluster::new(4);
    cluster.keeps = |_, _, message| matches!(message, Message::Vote { .. });
    cluster.submit(0, &tx(1, 0));
    cluster.run(50);
    cluster.change_set(&[1, 0, 2, 3]);
    cluster.release();
    cluster.blocks(3);
    assert_eq!(cluster.chain.executed, [hash(&tx(1, 0))]);
}

#[test]
fn bodies_wait_while_the_best_block_has_ended_the_set() {
    let mut cluster = Cluster::shipped(4);
    let best = |progress| Event::Best { number: 1, progress, upcoming: Vec::new() };
    cluster.feed(0, best(Default::default()));
    assert_eq!(cluster.submit(0, &tx(1, 0)), Some(Ok(true)));
    cluster.run(3000);
    assert_eq!(cluster.delivered, []);
    // A fork takes the change back.
    cluster.feed(0, best(cluster.progress()));
    cluster.run(10);
    assert_eq!(cluster.stamps(1), [hash(&tx(1, 0))]);
}

/// Validators 0 and 1 have pieces of lane 3's parcel, and only validator 0 has seen its hashes.
fn ended_with_a_certificate_shown_to_one() -> Cluster {
    let mut cluster = without_lane_3();
    let forged = Forged::new(None, &[tx(9, 0)]);
    (0..2).for_each(|to| assert_eq!(forged.offer(&mut cluster, to), Ok(true)));
    forged.show(&mut cluster, 0);
    cluster.change_set(&[0, 1, 2, 3]);
    cluster
}

#[test]
fn a_parcel_whose_certificate_only_one_has_seen_opens_in_the_next_set_without_its_owner() {
    let mut cluster = ended_with_a_certificate_shown_to_one();
    cluster.blocks(5);
    assert_eq!(cluster.chain.executed, [hash(&tx(9, 0))]);
}

#[test]
fn a_listing_from_the_last_set_needs_its_own_hashes_and_a_certificate() {
    let mut cluster = ended_with_a_certificate_shown_to_one();
    cluster.keeps = |_, _, message| matches!(message, Message::Carried(_));
    cluster.blocks(2);
    let Some((.., Message::Carried(good))) = cluster.kept.pop() else { panic!("none was sent") };
    let mut bad = [good.clone(), good.clone(), good.clone(), good.clone()];
    bad[0].0.hashes[0] = CHAIN;
    bad[1].0 = Listing::new(good.0.seal, vec![CHAIN]);
    bad[2].1.tree = CHAIN;
    bad[3].1.certified.header.stamps = CHAIN;
    let mut stamps_after = |carried| {
        cluster.feed(1, Event::Received { from: LIAR, message: Message::Carried(carried) });
        cluster.run(20);
        cluster.stamps(1)
    };
    assert!(bad.map(&mut stamps_after).iter().all(Vec::is_empty));
    assert_eq!(stamps_after(good), [hash(&tx(9, 0))]);
}

#[test]
fn a_listing_that_comes_when_the_peers_may_have_dropped_their_pieces_gets_no_stamp() {
    for (blocks, restarts) in [(100, false), (200, false), (100, true), (200, true)] {
        let mut cluster = ended_with_a_certificate_shown_to_one();
        cluster.keeps = |_, _, message| matches!(message, Message::Carried(_));
        let restart = |cluster: &mut Cluster| {
            if restarts {
                cluster.start(1);
                cluster.tell_finalized(1);
                cluster.journals[1] = cluster.nodes[1].snapshot();
            }
        };
        cluster.blocks(blocks);
        restart(&mut cluster);
        let (.., message) = cluster.kept.pop().unwrap();
        cluster.feed(1, Event::Received { from: LIAR, message });
        (0..2).for_each(|_| restart(&mut cluster));
        cluster.blocks(2);
        let is_stamped = cluster.stamps(1).contains(&hash(&tx(9, 0)));
        assert_eq!(is_stamped, blocks == 100, "after {blocks} blocks, restarts: {restarts}");
    }
}

#[test]
fn a_parcel_that_was_spent_in_the_last_set_is_not_stamped_again_for_a_hash_that_is_queued() {
    let mut cluster = without_lane_3();
    let forged = Forged::new(None, &[tx(9, 0), tx(9, 1)]).spread(&mut cluster);
    // Its owner's next microblock lets the peers drop it.
    let next = Forged::new(Some(&forged), &[tx(8, 0)]).spread(&mut cluster);
    Forged::new(Some(&next), &[tx(7, 0)]).spread(&mut cluster);
    cluster.blocks(80);
    cluster.change_set(&[0, 1, 2, 3]);
    (cluster.chain.executed, cluster.chain.queue) = (vec![CHAIN; 4], vec![hash(&tx(9, 0))]);
    cluster.blocks(2);
    assert_eq!(cluster.nodes[1].usage().microblocks, 0);
    cluster.feed(1, Event::Received { from: LIAR, message: forged.carried() });
    cluster.blocks(2);
    assert_eq!(cluster.stamps(1), []);
}

/// Lane 3 shows its parcels to validator 0 in the last block that gets them a stamp, and so the
/// others hear of them too late.
fn shown_at_the_last_moment(parcels: &[&[Body]]) -> Cluster {
    let mut cluster = Cluster::new(4);
    cluster.cut_off = vec![LIAR];
    let mut forged: Vec<Forged> = Vec::new();
    for bodies in parcels {
        let next = Forged::new(forged.last(), bodies);
        (0..2).for_each(|to| assert_eq!(next.offer(&mut cluster, to), Ok(true)));
        forged.push(next);
    }
    cluster.change_set(&[0, 1, 2, 3]);
    cluster.blocks(HORIZON / 4);
    for parcel in &forged {
        cluster.feed(0, Event::Received { from: LIAR, message: parcel.carried() });
    }
    cluster.blocks(1);
    let stamped = [0, 1].map(|lane| cluster.stamps(lane).contains(&hash(&parcels[0][0])));
    assert_eq!(stamped, [true, false]);
    cluster
}

#[test]
fn pieces_outlast_the_last_stamp_for_them_so_that_their_owner_gets_no_choice() {
    let bodies = [tx(9, 0), tx(8, 0)];
    for (wait, renews) in (0..4).flat_map(|part| [false, true].map(|it| (part * HORIZON / 3, it))) {
        let mut cluster = shown_at_the_last_moment(&[&bodies]);
        let stamps = cluster.stamps(0).len();
        cluster.blocks(wait);
        assert_eq!(cluster.stamps(0).len(), stamps);
        if renews {
            cluster.change_set(&[0, 1, 2, 3]);
            cluster.blocks(2);
            assert_eq!(cluster.chain.place(&hash(&bodies[0])), Place::Unknown);
        }
        // The owner adds its own stamp to one of them.
        cluster.chain.queue.push(hash(&bodies[0]));
        cluster.blocks(3 * u64::from(PATIENCE));
        assert_eq!(cluster.chain.executed, bodies.each_ref().map(hash), "after {wait} blocks");
    }
}

#[test]
fn a_late_parcel_is_stamped_once_it_holds_up_a_later_one_in_the_queue() {
    let bodies = [tx(9, 0), tx(8, 0)];
    let mut cluster = shown_at_the_last_moment(&[&bodies[..1], &bodies[1..]]);
    cluster.chain.queue.push(hash(&bodies[1]));
    cluster.blocks(2 * u64::from(PATIENCE));
    assert_eq!(cluster.chain.executed, [&bodies[1], &bodies[0]].map(hash));
}

#[test]
fn a_parcel_that_gets_no_place_in_the_next_set_goes_in_the_end() {
    let mut cluster = shown_at_the_last_moment(&[&[tx(9, 0)]]);
    cluster.blocks(2 * HORIZON);
    assert_eq!([0, 1].map(|lane| cluster.nodes[lane].usage().microblocks), [0, 0]);
}

#[test]
fn a_validator_that_alone_can_rebuild_an_old_parcel_still_tells_the_others_of_it() {
    let mut cluster = without_lane_3();
    let forged = Forged::new(None, &[tx(9, 0)]);
    (0..2).for_each(|to| assert_eq!(forged.offer(&mut cluster, to), Ok(true)));
    cluster.change_set(&[0, 1, 2, 3]);
    for message in [forged.carried(), forged.piece(2), forged.piece(3)] {
        cluster.feed(0, Event::Received { from: LIAR, message });
    }
    assert_eq!(cluster.readers(&tx(9, 0)), [0]);
    cluster.blocks(5);
    assert_eq!(cluster.chain.executed, [hash(&tx(9, 0))]);
}
