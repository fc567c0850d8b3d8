//! Names: which number a peer gives a transaction, and what a lane can hold back with them.

use crate::{cluster::*, forgery::*};
use fairlane_primitives::LaneIndex;
use fairlane_protocol::{limits::MICROBLOCK_BODIES, name, Event, Message};
use sp_core::H256;

/// Four delay bounds.
const LASTS: u64 = 500;

fn is_not_a_name_for_1(from: LaneIndex, to: LaneIndex, message: &Message) -> bool {
    let is_of_lane_0 = from == 0 || matches!(message, Message::Chunk { lane: 0, .. });
    to == 1 && is_of_lane_0 && !matches!(message, Message::Reserve(_))
}

#[test]
fn a_transaction_gets_the_number_of_its_name_even_if_a_rival_overtakes_its_microblock() {
    let mut cluster = Cluster::shipped(4);
    cluster.keeps = is_not_a_name_for_1;
    let (victim, rival) = (tx(1, 0), tx(2, 0));
    cluster.submit(0, &victim);
    let arrival = cluster.now.clock + MILLIS;
    cluster.run(31);
    cluster.submit(1, &rival);
    cluster.run(30);
    cluster.release();
    cluster.run(200);
    let log = cluster.logs(0).remove(1);
    let stamps = Vec::from_iter(log.stamps.iter().map(|stamp| (stamp.tx, stamp.number - arrival)));
    assert_eq!(stamps, [(hash(&victim), 0), (hash(&rival), 30 * MILLIS)]);
}

#[test]
fn an_entry_names_a_transaction_while_its_last_microblock_waits_for_votes() {
    let mut cluster = Cluster::shipped(4);
    cluster.keeps = |_, to, message| to == 0 && matches!(message, Message::Vote { .. });
    cluster.submit(0, &tx(1, 0));
    cluster.run(20);
    cluster.submit(0, &tx(2, 0));
    let arrival = cluster.now.clock + MILLIS;
    cluster.run(100);
    cluster.release();
    cluster.run(50);
    (1..4).for_each(|lane| assert_eq!(cluster.number(lane, &tx(2, 0)), Some(arrival)));
}

#[test]
fn a_validators_own_clients_do_not_wait_behind_a_reservation_and_its_counter_does() {
    let mut cluster = without_lane_3();
    let reserved = reserve(&mut cluster, &tx(9, 0));
    cluster.run(1);
    assert_eq!(cluster.submit(1, &tx(1, 0)), Some(Ok(true)));
    cluster.run(9);
    assert_eq!(cluster.stamps(0), [hash(&tx(1, 0))]);
    assert_eq!(10 + cluster.time_until(|cluster| cluster.published(1) > reserved), LASTS);
    cluster.run(5);
    assert_eq!(cluster.logs(0)[1].stamps[0].number, reserved + MILLIS);
}

#[test]
fn a_name_keeps_its_number_only_while_its_reservation_lasts() {
    for (wait, is_kept) in [(LASTS - 1, true), (LASTS, false)] {
        let mut cluster = without_lane_3();
        let reserved = reserve(&mut cluster, &tx(9, 0));
        cluster.run(200);
        // Asking again does not prolong it.
        reserve(&mut cluster, &tx(9, 0));
        cluster.run(wait - 200);
        let listed = Forged::new(None, &[tx(9, 0)]).show(&mut cluster, 1);
        assert_eq!(cluster.number(1, &tx(9, 0)), Some(if is_kept { reserved } else { listed }));
    }
}

#[test]
fn a_name_serves_one_transaction_and_never_reorders_its_lane() {
    let mut cluster = without_lane_3();
    reserve(&mut cluster, &tx(9, 0));
    cluster.run(50);
    let listed = Forged::new(None, &[tx(8, 0), tx(9, 0)]).show(&mut cluster, 1);
    let numbers = [8, 9].map(|account| cluster.number(1, &tx(account, 0)));
    assert_eq!(numbers, [Some(listed), Some(listed + 1)]);
}

#[test]
fn a_lane_that_lets_reservations_lapse_loses_them_for_a_while() {
    let mut cluster = without_lane_3();
    let mut parent = None;
    let mut is_kept = |cluster: &mut Cluster, who: u8, wait: u64| {
        let guess = Forged::new(parent.as_ref(), &[tx(who, 0)]);
        let reserved = reserve(cluster, &tx(who, 0));
        cluster.run(wait);
        guess.show(cluster, 1);
        cluster.run(1);
        parent = Some(guess);
        cluster.number(1, &tx(who, 0)) == Some(reserved)
    };
    let waits = [600, 600, 10, 600, 10, 9000, 10];
    let kept = (1..).zip(waits).map(|(who, wait)| is_kept(&mut cluster, who, wait));
    assert_eq!(kept.collect::<Vec<_>>(), [false, false, true, false, false, false, true]);
}

#[test]
fn a_lane_has_two_microblocks_worth_of_names_open() {
    for (full, is_kept) in [(1, true), (2, false)] {
        let mut cluster = without_lane_3();
        let mut names = (0..).map(|index| name(&H256::from_low_u64_le(index)));
        for _ in 0..full {
            let names = Vec::from_iter(names.by_ref().take(MICROBLOCK_BODIES as usize));
            let message = Message::Reserve(names.try_into().unwrap());
            cluster.feed(1, Event::Received { from: LIAR, message });
        }
        cluster.run(10);
        let reserved = reserve(&mut cluster, &tx(9, 0));
        cluster.run(10);
        let listed = Forged::new(None, &[tx(9, 0)]).show(&mut cluster, 1);
        assert_eq!(cluster.number(1, &tx(9, 0)), Some(if is_kept { reserved } else { listed }));
    }
}

#[test]
fn a_peer_that_restarts_forgets_its_reservation_and_loses_no_transaction() {
    let mut cluster = Cluster::shipped(4);
    cluster.keeps = is_not_a_name_for_1;
    cluster.submit(0, &tx(1, 0));
    cluster.run(10);
    cluster.restart(1);
    cluster.release();
    cluster.run(100);
    assert!(cluster.logs(0).iter().map(|log| log.stamps.len()).eq([1; 4]));
    assert!(cluster.number(1, &tx(1, 0)) > cluster.number(2, &tx(1, 0)));
}

#[test]
fn a_transaction_that_leaves_within_the_pause_between_names_is_named_all_the_same() {
    let mut cluster = Cluster::shipped(4);
    cluster.submit(0, &tx(1, 0));
    cluster.run(3);
    cluster.keeps = |_, to, message| to == 0 && matches!(message, Message::Vote { .. });
    cluster.submit(0, &tx(2, 0));
    let sent = cluster.now.clock;
    cluster.run(100);
    cluster.release();
    cluster.run(10);
    let late = cluster.number(1, &tx(2, 0)).unwrap() - sent;
    assert!(late <= 5 * MILLIS, "{late}");
}
