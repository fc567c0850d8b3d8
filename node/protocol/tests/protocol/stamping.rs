use crate::cluster::*;
use fairlane_primitives::api::{Place, Progress};
use fairlane_protocol::{Action, Ending, Event, Node, Refusal, Standing};
use sp_runtime::transaction_validity::InvalidTransaction;
use std::sync::Arc;

fn best(number: u64) -> Event {
    Event::Best { number, progress: Progress::default(), upcoming: Vec::new() }
}

#[test]
fn arrival_decides_the_number_whenever_the_check_ends() {
    let mut cluster = Cluster::new(1);
    cluster.checks = false;
    let arrival = cluster.now.clock;
    for account in [1, 2] {
        assert_eq!(cluster.submit(0, &tx(account, 0)), None);
        cluster.run(5);
    }
    for body in [tx(2, 0), tx(1, 0)] {
        cluster.feed(0, Event::Checked { tx: hash(&body), at: 0, verdict: verdict(&body) });
        cluster.run(5);
    }
    let stamps: Vec<_> = cluster.logs(0)[0].stamps.iter().map(|s| (s.tx, s.number)).collect();
    assert_eq!(stamps, [(hash(&tx(1, 0)), arrival), (hash(&tx(2, 0)), arrival + 5 * MILLIS)]);
}

#[test]
fn clients_get_one_transaction_per_nonce() {
    let mut cluster = Cluster::new(4);
    let payment = Refusal::Invalid(InvalidTransaction::Payment.into());
    assert_eq!(cluster.submit(0, &tx(0, 0)), Some(Err(payment)));
    assert_eq!(cluster.submit(0, &tx(1, 0)), Some(Ok(true)));
    assert_eq!(cluster.submit(0, &tx(1, 0)), Some(Err(Refusal::Duplicate)));
    assert_eq!(cluster.submit(0, &Arc::new(vec![1, 0, 0, 9])), Some(Err(Refusal::NonceTaken)));
    cluster.run(50);
    // A peer's client may still send the same one.
    assert_eq!(cluster.submit(1, &tx(1, 0)), Some(Ok(true)));
    cluster.finalize(1, &[tx(1, 0)]);
    assert_eq!(cluster.submit(0, &tx(1, 0)), Some(Err(Refusal::Settled)));
}

#[test]
fn a_nonce_whose_predecessor_went_to_another_validator_waits_until_that_has_executed() {
    let mut cluster = Cluster::new(4);
    let [first, second] = [0, 1].map(|nonce| tx(1, nonce));
    assert_eq!(cluster.submit(0, &second), Some(Ok(false)));
    assert_eq!(cluster.submit(1, &first), Some(Ok(true)));
    cluster.blocks(3);
    assert_eq!((&cluster.chain.executed, cluster.stamped(0)), (&vec![hash(&first)], vec![]));
    cluster.runtime = |_| verdict(&tx(1, 0));
    cluster.blocks(5);
    assert_eq!(cluster.chain.executed, [&first, &second].map(hash));
    assert_eq!(cluster.other, [(0, Action::Ready(hash(&second)))]);
}

#[test]
fn a_future_nonce_is_dropped_after_a_horizon_in_which_blocks_were_finalized() {
    let mut cluster = Cluster::new(1);
    cluster.submit(0, &tx(1, 1));
    let ended = (1..64).find(|_| {
        cluster.blocks(1);
        !cluster.other.is_empty()
    });
    assert!(ended.is_some_and(|number| (32..64).contains(&number)), "{ended:?}");
    assert_eq!(cluster.other, [(0, Action::Ended(hash(&tx(1, 1)), Ending::Dropped))]);
}

#[test]
fn peers_stamp_in_the_lanes_order_and_check_nothing() {
    let mut cluster = Cluster::new(4);
    let bodies = [2, 3, 1].map(|account| tx(account, 0));
    bodies.iter().for_each(|body| assert_eq!(cluster.submit(0, body), Some(Ok(true))));
    cluster.checks = false;
    cluster.run(20);
    (0..4).for_each(|lane| assert_eq!(cluster.stamps(lane), bodies.each_ref().map(hash)));
    assert_eq!(cluster.other, []);
}

#[test]
fn a_restart_loses_nothing_and_keeps_the_counter_when_the_clock_goes_back() {
    let mut cluster = Cluster::new(4);
    cluster.cut_off = vec![0];
    // Sealed, stamped but not sealed, and waiting.
    for body in [tx(1, 0), tx(1, 1), tx(1, 3)] {
        cluster.submit(0, &body);
        cluster.run(5);
    }
    cluster.now.clock = 5;
    cluster.restart(0);
    cluster.cut_off.clear();
    assert_eq!(cluster.submit(0, &tx(1, 2)), Some(Ok(true)));
    cluster.run(1000);
    let logs = cluster.logs(1);
    assert_eq!(logs.len(), 4);
    for log in logs {
        assert_eq!(
            log.stamps.iter().map(|s| s.tx).collect::<Vec<_>>(),
            [0, 1, 2, 3].map(|n| hash(&tx(1, n)))
        );
    }
    assert!(!cluster.other.iter().any(|(_, action)| matches!(action, Action::Blame(..))));
}

#[test]
fn a_review_offers_again_what_is_valid_and_ends_the_rest() {
    let mut cluster = Cluster::new(4);
    let [again, invalid, queued] = [1, 2, 3].map(|account| tx(account, 0));
    for body in [&again, &invalid, &queued] {
        cluster.submit(0, body);
    }
    cluster.run(50);
    let heads = cluster.heads();
    [1, 9].into_iter().for_each(|number| cluster.feed(0, finalized(number, heads.clone(), &[])));
    assert!(matches!(&cluster.other[0], (0, Action::Review(txs)) if txs.len() == 3));
    cluster.other.clear();

    let found = |body, place, valid| (hash(body), Standing { place, valid });
    let standings = [
        found(&again, Place::Unknown, true),
        found(&invalid, Place::Short, false),
        found(&queued, Place::InLine, false),
    ];
    cluster.feed(0, Event::Reviewed(standings.to_vec()));
    cluster.run(50);
    assert_eq!(cluster.other, [(0, Action::Ended(hash(&invalid), Ending::Invalid))]);
    assert_eq!(cluster.stamps(0), [&again, &invalid, &queued, &again].map(hash));
}

#[test]
fn a_node_without_a_lane_forwards_to_all_if_told_to_and_again_after_a_restart() {
    let mut cluster = Cluster::new(4);
    let observer = observer(fairlane_protocol::Entries::All);
    cluster.nodes[0] = Node::start(&observer, &[], cluster.now).0;
    assert_eq!(cluster.submit(0, &tx(1, 0)), Some(Ok(true)));
    assert_eq!(cluster.other, [(0, Action::Forward { to: vec![0, 1, 2, 3], body: tx(1, 0) })]);
    assert_eq!(cluster.wire, []);

    let (mut restarted, _) = Node::start(&observer, &cluster.journals[0], cluster.now);
    assert_eq!(
        restarted.handle(cluster.now, Event::Connected(2)),
        [Action::Forward { to: vec![2], body: tx(1, 0) }]
    );
}

#[test]
fn validators_stamp_again_what_stays_without_a_place() {
    let mut cluster = Cluster::new(4);
    cluster.submit(0, &tx(1, 0));
    cluster.run(50);
    cluster.cut_off = vec![0];
    // The chain has the microblocks, and has forgotten their stamps.
    for number in 1..=10 {
        cluster.finalize(number, &[]);
        cluster.run(10);
        assert!(number >= 8 || cluster.stamps(1).len() == 1, "at block {number}");
    }
    (1..4).for_each(|lane| assert_eq!(cluster.stamps(lane), [hash(&tx(1, 0)); 2]));
}

#[test]
fn a_future_nonce_outlasts_a_pause_of_finality() {
    let mut cluster = Cluster::new(1);
    cluster.submit(0, &tx(1, 1));
    (1..128).for_each(|number| cluster.feed(0, best(number)));
    assert_eq!(cluster.other, []);
}

#[test]
fn a_validator_that_was_cut_off_stamps_in_the_lanes_order_what_has_no_place_yet() {
    let mut cluster = Cluster::shipped(4);
    let bodies = [0, 1, 2, 3].map(|nonce| tx(1, nonce));
    cluster.keeps = |_, to, _| to == 1;
    for body in &bodies {
        cluster.submit(0, body);
        cluster.run(50);
    }
    cluster.chain.heads = cluster.heads();
    (cluster.chain.executed, cluster.chain.queue) =
        (vec![hash(&bodies[0])], vec![hash(&bodies[1])]);
    cluster.finalize_best();
    cluster.release();
    cluster.run(500);
    assert_eq!(cluster.stamps(1), [hash(&bodies[2]), hash(&bodies[3])]);
}
