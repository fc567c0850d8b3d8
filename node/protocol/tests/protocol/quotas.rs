//! Shares and quotas, with a runtime that tells each transaction's footprint.

use crate::cluster::*;
use codec::{Decode, Encode};
use fairlane_primitives::{
    api::{Place, Progress, Verdict},
    Footprint, LaneIndex, Nonce,
};
use fairlane_protocol::{Action, Admins, Body, Ending, Entries, Event, Node, Refusal, Standing};
use sp_runtime::transaction_validity::InvalidTransaction;
use std::sync::Arc;

pub const READY: Option<Result<bool, Refusal>> = Some(Ok(true));
pub const FUTURE: Option<Result<bool, Refusal>> = Some(Ok(false));
pub const OVER_QUOTA: Option<Result<bool, Refusal>> = Some(Err(Refusal::OverQuota));
pub const FULL: Option<Result<bool, Refusal>> = Some(Err(Refusal::Full));
/// As many as this fit a block.
const TRANSFER: u32 = 2000;
pub const ADMIN: u16 = u16::MAX;
/// This account's transactions soon expire.
const MORTAL: u16 = 5000;

/// Signed by `account`, which has executed `next` transactions. `fitting` like it fill a block.
pub fn call(account: u16, (next, nonce): (u32, u32), fitting: u32) -> Body {
    Arc::new((0x84u8, account, next, nonce, fitting).encode().encode())
}

fn sized(account: u16, nonce: u32, fitting: u32) -> Body {
    call(account, (0, nonce), fitting)
}

pub fn appraise(body: &Body) -> Verdict {
    let (_, account, next, nonce, fitting) =
        <(u8, u16, u32, u32, u32)>::decode(&mut &body[1..]).unwrap();
    let longevity = if account == MORTAL { 8 } else { u8::MAX };
    let place = Nonce { account: account.encode(), own: nonce.into(), next: next.into() };
    let footprint = Footprint::new(Footprint::BLOCK / fitting, longevity, Some(place));
    Verdict::Valid {
        requires: Vec::from_iter((nonce > next).then(|| (account, nonce - 1).encode())),
        provides: vec![(account, nonce).encode(), footprint.to_tag(hash(body))],
    }
}

/// As shipped. The built-in chains have an admin.
pub fn cluster(n: usize) -> Cluster {
    let mut cluster = Cluster::shipped(n);
    cluster.runtime = appraise;
    for lane in 0..n as LaneIndex {
        cluster.feed(lane, Event::Admins(Admins::new([ADMIN.encode()])));
    }
    cluster
}

/// How many of `bodies` node 0 takes before it refuses one for a quota.
fn taken(cluster: &mut Cluster, mut bodies: impl Iterator<Item = Body>) -> usize {
    let is_refused = |body| match cluster.submit(0, &body) {
        Some(Ok(_)) => false,
        answer => (answer == OVER_QUOTA).then_some(true).expect("another refusal"),
    };
    bodies.position(is_refused).expect("all were taken")
}

fn best(cluster: &mut Cluster, number: u64, discarded: &[Body]) {
    let progress =
        Progress { discarded: discarded.iter().map(hash).collect(), ..cluster.progress() };
    cluster.feed(0, Event::Best { number, progress, upcoming: Vec::new() });
}

pub fn finalize_at(cluster: &mut Cluster, lane: LaneIndex, number: u64, settled: &[Body]) {
    cluster.feed(lane, finalized(number, Vec::new(), settled));
}

/// Node 0 takes all that `account` may send, and all of it is skipped. Returns how many that was.
fn drain(cluster: &mut Cluster, account: u16, round: u32) -> usize {
    let bodies = Vec::from_iter((0..1100).map(|nonce| sized(account, nonce, TRANSFER + round)));
    let count = taken(cluster, bodies.iter().cloned());
    best(cluster, 0, &bodies[..count]);
    finalize_at(cluster, 0, 0, &bodies[..count]);
    count
}

#[test]
fn an_account_gets_a_block_of_any_size_and_others_go_on() {
    for (fitting, count) in [(1, 1), (2, 1), (3, 2), (4, 4), (100, 100), (TRANSFER, 1024)] {
        let mut cluster = cluster(4);
        assert_eq!(taken(&mut cluster, (0..2000).map(|nonce| sized(1, nonce, fitting))), count);
        assert_eq!(cluster.submit(0, &sized(2, 0, TRANSFER)), READY);
        cluster.restart(0);
        assert_eq!(cluster.submit(0, &sized(1, count as u32, fitting)), OVER_QUOTA);
        finalize_at(&mut cluster, 0, 1, &[sized(1, 0, fitting)]);
        assert_eq!(cluster.submit(0, &call(1, (1, count as u32), fitting)), READY);
    }
}

#[test]
fn future_nonces_at_many_validators_get_no_more_than_a_block_stamped() {
    let mut cluster = cluster(4);
    for nonce in (0..12).rev() {
        assert_eq!(cluster.submit(nonce as u16 / 3, &sized(1, nonce, 4)), Some(Ok(nonce == 0)));
    }
    cluster.run(100);
    // Those of the first validator. The others wait until these have executed.
    (0..4).for_each(|lane| assert_eq!(cluster.stamps(lane).len(), 3));
}

#[test]
fn a_burst_goes_through_backwards_and_leaves_room_for_other_future_nonces() {
    let mut cluster = cluster(4);
    assert_eq!(cluster.submit(0, &sized(1, 1024, TRANSFER)), OVER_QUOTA);
    assert_eq!(cluster.submit(0, &sized(1, 1, 1)), OVER_QUOTA);
    (1..1024).rev().for_each(|n| assert_eq!(cluster.submit(0, &sized(1, n, TRANSFER)), FUTURE));
    assert_eq!(taken(&mut cluster, (1..1000).map(|nonce| sized(2, nonce, TRANSFER))), 16);
    assert_eq!(cluster.submit(0, &sized(3, 1, TRANSFER)), FUTURE);
    assert_eq!(cluster.submit(0, &sized(1, 0, TRANSFER)), READY);
    assert_eq!(cluster.stamped(0).len(), 1024);
}

#[test]
fn future_nonces_that_have_waited_give_way_to_a_burst_and_a_near_one_stays() {
    for (fitting, count) in [(4, 2), (64, 47), (8192, 1023)] {
        let mut cluster = cluster(4);
        assert_eq!(cluster.submit(0, &sized(3, 1, TRANSFER)), FUTURE);
        assert_eq!(taken(&mut cluster, (1..2000).map(|n| sized(1, n, fitting))), count);
        (1..4).for_each(|number| best(&mut cluster, number, &[]));
        assert_eq!(cluster.submit(0, &sized(1, count as u32 + 1, fitting)), OVER_QUOTA);
        (1..1000).rev().for_each(|n| assert_eq!(cluster.submit(0, &sized(2, n, TRANSFER)), FUTURE));
        assert!(matches!(cluster.other[0], (0, Action::Ended(_, Ending::Displaced))));
        [2, 3]
            .into_iter()
            .for_each(|who| assert_eq!(cluster.submit(0, &sized(who, 0, TRANSFER)), READY));
        assert_eq!(cluster.stamped(0).len(), 1002);
    }
}

#[test]
fn many_accounts_leave_room_for_the_modest_and_for_admins() {
    for fitting in [1, 4, 64, 1024, 8192] {
        let mut cluster = cluster(4);
        for account in 0..8 {
            let mut answers = (0..2000).map(|n| cluster.submit(0, &sized(account, n, fitting)));
            let refusal = answers.find(|answer| *answer != READY).expect("all were taken");
            // The lightest run out of time before they run out of room.
            assert!(refusal == OVER_QUOTA || refusal == FULL && fitting == 8192, "{refusal:?}");
        }
        let stamped = cluster.stamped(0).len() as u32;
        assert!(stamped <= 2 * fitting && stamped < 4000, "{stamped} of {fitting} a block");
        assert_eq!(cluster.submit(0, &sized(100, 0, TRANSFER)), READY);
        assert_eq!(cluster.submit(0, &sized(101, 0, 1)), OVER_QUOTA);
        assert_eq!(cluster.submit(0, &sized(ADMIN, 0, 1)), READY);
    }
}

#[test]
fn a_lane_of_a_large_set_rests_after_a_whole_block() {
    let mut cluster = cluster(10);
    assert_eq!(cluster.submit(0, &sized(1, 0, 1)), READY);
    assert_eq!(cluster.submit(0, &sized(2, 0, TRANSFER)), READY);
    finalize_at(&mut cluster, 0, 1, &[sized(1, 0, 1)]);
    let is_taken = |number: &u64| {
        finalize_at(&mut cluster, 0, *number, &[]);
        cluster.submit(0, &sized(3, 0, 1)) == READY
    };
    assert_eq!((2..20).find(is_taken), Some(13));
}

#[test]
fn a_run_that_has_lost_its_root_is_refused_until_it_has_one() {
    let mut cluster = cluster(4);
    for nonce in [2, 1, 0] {
        assert_eq!(cluster.submit(0, &sized(1, nonce, TRANSFER)), Some(Ok(nonce == 0)));
    }
    let rootless = Some(Err(Refusal::Invalid(InvalidTransaction::Future.into())));
    let later = |nonce| call(1, (1, nonce), TRANSFER);
    best(&mut cluster, 1, &[sized(1, 1, TRANSFER)]);
    assert_eq!([3, 4].map(|nonce| cluster.submit(0, &later(nonce))), [rootless; 2]);
    finalize_at(&mut cluster, 0, 1, &[0, 1].map(|nonce| sized(1, nonce, TRANSFER)));
    assert_eq!([3, 4].map(|nonce| cluster.submit(0, &later(nonce))), [rootless; 2]);
    assert_eq!([3, 1, 3].map(|nonce| cluster.submit(0, &later(nonce))), [rootless, READY, READY]);
}

#[test]
fn a_run_without_its_root_is_refused_though_blocks_became_final_during_the_check() {
    let mut cluster = cluster(4);
    let run = [0, 1, 2].map(|nonce| sized(1, nonce, TRANSFER));
    assert_eq!(run.each_ref().map(|body| cluster.submit(0, body)), [READY; 3]);
    best(&mut cluster, 1, &run[1..2]);
    finalize_at(&mut cluster, 0, 1, &run[..2]);

    // Checks stay at block 1, while other accounts' transactions settle.
    let rootless = Some(Err(Refusal::Invalid(InvalidTransaction::Future.into())));
    for number in 2..5 {
        let other = [sized(number, 0, TRANSFER)];
        assert_eq!(cluster.submit(0, &other[0]), READY);
        finalize_at(&mut cluster, 0, number.into(), &other);
        let answers = [3, 4].map(|nonce| cluster.submit(0, &call(1, (1, nonce), TRANSFER)));
        assert_eq!(answers, [rootless; 2]);
    }
}

#[test]
fn a_root_that_settled_during_the_check_is_not_taken_for_lost() {
    // With a run of one, the account has nothing in the pool for a moment.
    for length in 1..4 {
        let mut cluster = cluster(4);
        finalize_at(&mut cluster, 0, 1, &[]);
        best(&mut cluster, 1, &[]);
        let submit = |cluster: &mut Cluster, nonce| cluster.submit(0, &sized(1, nonce, TRANSFER));
        (0..length).for_each(|nonce| assert_eq!(submit(&mut cluster, nonce), READY));
        finalize_at(&mut cluster, 0, 2, &[sized(1, 0, TRANSFER)]);
        if length == 1 {
            assert_eq!(cluster.submit(0, &call(1, (1, 1), TRANSFER)), READY);
        }
        // Checks stay at block 1, where nonce 0 is still to come.
        assert_eq!(submit(&mut cluster, length.max(2)), READY, "after a run of {length}");
    }
}

#[test]
fn nor_is_a_root_that_settled_before_the_pool_was_made_anew() {
    let mut cluster = cluster(4);
    assert_eq!(cluster.submit(0, &call(1, (1, 1), TRANSFER)), READY);
    cluster.restart(0);
    finalize_at(&mut cluster, 0, 2, &[]);
    assert_eq!(cluster.submit(0, &sized(1, 2, TRANSFER)), READY);
}

#[test]
fn what_had_settled_before_a_restart_holds_no_room_and_the_rest_is_left_alone() {
    let mut cluster = cluster(4);
    let [settled, short] = [sized(1, 0, 1), sized(2, 0, TRANSFER)];
    assert_eq!([&settled, &short].map(|body| cluster.submit(0, body)), [READY; 2]);
    cluster.run(50);
    cluster.finalize(1, std::slice::from_ref(&settled));
    cluster.restart(0);
    let heads = cluster.heads();
    cluster.feed(0, finalized(1, heads, &[]));
    assert!(matches!(&cluster.other[..], [(0, Action::Review(txs))] if txs.len() == 2));
    let found = |body, place| (hash(body), Standing { place, valid: false });
    cluster.feed(
        0,
        Event::Reviewed(vec![found(&settled, Place::Settled), found(&short, Place::Short)]),
    );
    assert_eq!((cluster.stamped(0), cluster.other.len()), (vec![hash(&short)], 1));
    assert_eq!(cluster.submit(0, &call(1, (1, 1), 1)), READY);
}

#[test]
fn a_skipped_transaction_costs_its_account_what_it_declared_and_its_lane_a_rest() {
    let mut cluster = cluster(10);
    for nonce in 0..3 {
        let (body, number) = ([call(1, (nonce, nonce), 1)], 1 + 12 * u64::from(nonce));
        assert_eq!(cluster.submit(0, &body[0]), READY);
        best(&mut cluster, 1, &body);
        finalize_at(&mut cluster, 0, number, &body);
        assert_eq!(cluster.submit(0, &sized(2, 0, 2)), OVER_QUOTA);
        finalize_at(&mut cluster, 0, number + 12, &[]);
    }
    assert_eq!([1, 2].map(|account| cluster.submit(0, &sized(account, 0, 2))), [OVER_QUOTA, READY]);
}

#[test]
fn a_lane_gets_only_so_much_parked_beside_its_share() {
    let mut cluster = cluster(4);
    // Without a lane it keeps the same accounts, and takes each stamp for recorded.
    cluster.nodes[0] = Node::start(&observer(Entries::All), &[], cluster.now).0;
    let mut accounts = 1..;
    let rounds = [0, 1, 2].map(|round| {
        let count = taken(&mut cluster, accounts.by_ref().map(|account| sized(account, 0, 4)));
        [1, 41].into_iter().for_each(|at| finalize_at(&mut cluster, 0, 60 * round + at, &[]));
        count
    });
    assert_eq!(rounds, [7, 7, 1]);
}

#[test]
fn a_check_from_before_the_finalized_block_finds_no_lost_root() {
    let mut cluster = cluster(4);
    (0..2).for_each(|nonce| assert_eq!(cluster.submit(0, &sized(1, nonce, TRANSFER)), READY));
    finalize_at(&mut cluster, 0, 1, &[sized(1, 0, TRANSFER)]);
    assert_eq!(cluster.submit(0, &sized(1, 2, TRANSFER)), READY);
}

#[test]
fn what_is_parked_gives_its_room_back_and_takes_it_again_with_its_root() {
    let mut cluster = cluster(4);
    let root = sized(1, 0, TRANSFER);
    assert_eq!([&root, &sized(1, 1, 1)].map(|body| cluster.submit(0, body)), [READY; 2]);
    cluster.run(50);
    cluster.finalize(1, &[root]);
    cluster.finalize(40, &[]);
    cluster.other.clear();
    assert_eq!(cluster.submit(0, &sized(2, 0, 1)), OVER_QUOTA);
    cluster.finalize(41, &[]);
    cluster.other.clear();
    assert_eq!(cluster.submit(0, &sized(2, 0, 1)), READY);
    assert_eq!(cluster.submit(0, &sized(1, 0, TRANSFER + 1)), OVER_QUOTA);
    cluster.finalize(42, &[sized(2, 0, 1)]);
    assert_eq!(cluster.submit(0, &sized(1, 0, TRANSFER + 1)), READY);
}

#[test]
fn an_account_whose_runs_are_skipped_loses_its_own_quota_for_a_while() {
    let mut cluster = cluster(4);
    assert_eq!([0, 1, 2, 3].map(|round| drain(&mut cluster, 1, round)), [1024, 1024, 1, 1]);
    assert_eq!(taken(&mut cluster, (0..2000).map(|nonce| sized(2, nonce, TRANSFER))), 1024);
    assert_eq!(cluster.submit(0, &sized(1, 0, 100)), OVER_QUOTA);
    finalize_at(&mut cluster, 0, 1199, &[]);
    assert_eq!(cluster.submit(0, &sized(1, 0, 100)), OVER_QUOTA);
    finalize_at(&mut cluster, 0, 1200, &[]);
    assert_eq!(drain(&mut cluster, 1, 4), 1024);
}

#[test]
fn after_many_accounts_skips_a_node_trusts_accounts_as_far_as_they_have_paid() {
    let mut cluster = cluster(4);
    let drained = [1, 2, 3, 4, 5].map(|account| drain(&mut cluster, account, 0));
    assert_eq!(drained, [1024, 1024, 1024, 1024, 4]);
    assert_eq!(taken(&mut cluster, (500..2000).map(|n| call(MORTAL, (500, n), TRANSFER))), 1);
    assert_eq!(taken(&mut cluster, (500..2000).map(|nonce| call(6, (500, nonce), TRANSFER))), 504);
    finalize_at(&mut cluster, 0, 65, &[]);
    assert_eq!(drain(&mut cluster, 7, 0), 1024);
}

#[test]
fn forwarding_peers_leave_room_for_each_other_and_for_clients() {
    let mut cluster = cluster(4);
    let mut small = shipped(4, 0);
    small.pool_limit = 80;
    cluster.nodes[0] = Node::start(&small, &[], cluster.now).0;
    cluster.checks = false;
    let mut accounts = 0..;
    let mut room = |peer| {
        cluster.other.clear();
        for account in accounts.by_ref().take(100) {
            cluster
                .feed(0, Event::Forwarded { ticket: 0, body: sized(account, 0, TRANSFER), peer });
        }
        cluster.other.iter().filter(|(_, action)| matches!(action, Action::Check { .. })).count()
    };
    assert_eq!([1, 2, 3].map(&mut room), [60, 10, 0]);
    assert!(!cluster.nodes[0].is_full());
}

#[test]
fn a_transaction_that_is_forwarded_again_costs_no_check() {
    let mut cluster = cluster(4);
    let body = sized(1, 0, TRANSFER);
    assert_eq!(cluster.submit(0, &body), READY);
    let again = cluster.nodes[0].handle(cluster.now, Event::Forwarded { ticket: 1, body, peer: 1 });
    assert_eq!(again, [Action::Answer { ticket: 1, result: Err(Refusal::Duplicate) }]);
}
