//! Admission by time.

use crate::{cluster::*, quotas::*};
use codec::Encode;
use fairlane_protocol::{Action, Body, Event};
use std::collections::VecDeque;

const SLOT_MILLIS: u64 = 500;
/// So light that only their number counts.
const FITTING: u32 = 8192;

pub fn light(account: u16, nonce: u32) -> Body {
    call(account, (0, nonce), FITTING)
}

/// Those of `bodies` that `lane` takes before it refuses one.
fn fill(cluster: &mut Cluster, lane: u16, bodies: impl Iterator<Item = Body>) -> Vec<Body> {
    bodies.take_while(|body| matches!(cluster.submit(lane, body), Some(Ok(_)))).collect()
}

/// Node 0 gets all that it takes, from fresh accounts, on a chain that finalizes `per_block`.
/// Returns how many were on their way before each block.
fn overloaded(per_block: usize) -> Vec<usize> {
    let (mut cluster, mut accounts, mut queue) = (cluster(4), 0.., VecDeque::new());
    let block = |number| {
        queue.extend(fill(&mut cluster, 0, accounts.by_ref().map(|who| light(who, 0))));
        let length = queue.len();
        cluster.now.uptime += SLOT_MILLIS * MILLIS;
        finalize_at(&mut cluster, 0, number, &Vec::from_iter(queue.drain(..per_block.min(length))));
        length
    };
    (1..=24).map(block).collect()
}

#[test]
fn an_overloaded_node_holds_two_seconds_worth_and_never_too_little_for_a_block() {
    for (per_block, most) in [(300, 1344), (500, 2000), (900, 3600)] {
        let lengths = overloaded(per_block);
        assert!(lengths.iter().all(|length| *length >= 2 * per_block), "{lengths:?}");
        assert_eq!(lengths.last(), Some(&most), "{lengths:?}");
    }
}

/// Four accounts have filled node 0, and then a block has shown that the chain is slow.
fn pressed() -> Cluster {
    let mut cluster = cluster(4);
    for account in 0..4 {
        fill(&mut cluster, 0, (0..).map(|nonce| light(account, nonce)));
    }
    finalize_at(&mut cluster, 0, 1, &[light(0, 0)]);
    cluster
}

#[test]
fn those_who_fill_it_are_refused_without_a_check_and_others_are_not() {
    let mut cluster = pressed();
    cluster.checks = false;
    assert_eq!(cluster.submit(0, &light(3, 512)), FULL);
    assert!(!cluster.other.iter().any(|(_, action)| matches!(action, Action::Check { .. })));
    cluster.checks = true;
    for account in 10..20 {
        let taken = fill(&mut cluster, 0, (0..).map(|nonce| light(account, nonce)));
        assert!((1..=16).contains(&taken.len()), "{account}: {}", taken.len());
    }
}

#[test]
fn an_admin_gets_in_when_nobody_else_does() {
    let mut cluster = pressed();
    assert_eq!(fill(&mut cluster, 0, (10..).map(|account| light(account, 0))).len(), 1344 / 8);
    assert!(cluster.nodes[0].is_full());
    assert_eq!(cluster.submit(0, &light(ADMIN, 0)), READY);
}

#[test]
fn future_nonces_take_nobodys_time() {
    let mut cluster = cluster(4);
    (1..1000).for_each(|nonce| assert_eq!(cluster.submit(0, &light(0, nonce)), FUTURE));
    let others = fill(&mut cluster, 0, (1..1000).map(|account| light(account, 0)));
    finalize_at(&mut cluster, 0, 1, &[]);
    assert_eq!(others.len() + fill(&mut cluster, 0, (1000..2000).map(|a| light(a, 0))).len(), 1999);
}

#[test]
fn a_lane_that_takes_more_than_its_part_lets_the_others_take_nearly_as_much() {
    let mut cluster = cluster(4);
    let greedy = fill(&mut cluster, 1, (0..3200).map(|account| light(account, 0)));
    cluster.run(300);
    assert_eq!(cluster.stamps(0).len(), greedy.len());
    finalize_at(&mut cluster, 0, 1, &[]);
    assert_eq!(fill(&mut cluster, 0, (3200..).map(|account| light(account, 0))).len(), 2800);
}

#[test]
fn the_last_eighth_is_free_again_when_its_transactions_have_settled() {
    let mut cluster = pressed();
    for round in 1..4 {
        let taken = fill(&mut cluster, 0, (1000 * round..).map(|account| light(account, 0)));
        assert_eq!(taken.len(), 1344 / 8, "{round}");
        cluster.now.uptime += SLOT_MILLIS * MILLIS;
        finalize_at(&mut cluster, 0, u64::from(round) + 1, &taken);
    }
}

#[test]
fn a_peers_unchecked_bodies_leave_the_last_eighth_to_others() {
    let mut cluster = pressed();
    cluster.checks = false;
    for ticket in 0..1000u64 {
        let body = std::sync::Arc::new(ticket.encode().encode());
        cluster.feed(0, Event::Forwarded { peer: 7, ticket, body });
    }
    let is_check = |(_, action): &&(_, Action)| matches!(action, Action::Check { .. });
    assert_eq!(cluster.other.iter().filter(is_check).count(), 16);
    assert!(!cluster.nodes[0].is_full());
}
