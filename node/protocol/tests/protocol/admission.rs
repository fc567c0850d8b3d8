//! Who is stamped at once, who waits, and who is refused, with the settings that we ship.

use crate::cluster::*;
use codec::{Decode, Encode};
use fairlane_primitives::{
    api::{Place, Sealing, Sender, Verdict},
    Footprint, LaneIndex, Nonce, TxHash,
};
use fairlane_protocol::{Action, Body, Ending, Event, Node, Refusal, Standing};
use sp_runtime::transaction_validity::InvalidTransaction;
use std::{collections::HashMap, sync::Arc};

type Answer = Option<Result<bool, Refusal>>;

pub const READY: Answer = Some(Ok(true));
pub const FUTURE: Answer = Some(Ok(false));
pub const OVER_QUOTA: Answer = Some(Err(Refusal::OverQuota));
/// As many as this fit a block.
pub const TRANSFER: u32 = 2048;
pub const ADMIN: u16 = u16::MAX;
/// This account acts for the admin.
const SIGNATORY: u16 = ADMIN - 1;
/// This account's transactions expire after eight blocks.
const MORTAL: u16 = ADMIN - 2;

/// Signed by `account`, which has executed `next` transactions. `fitting` like it fill a block.
pub fn call(account: u16, (next, nonce): (u32, u32), fitting: u32) -> Body {
    Arc::new((0x84u8, account, next, nonce, fitting).encode().encode())
}

pub fn sized(account: u16, nonce: u32, fitting: u32) -> Body {
    call(account, (0, nonce), fitting)
}

pub fn transfer(account: u16, nonce: u32) -> Body {
    sized(account, nonce, TRANSFER)
}

pub fn appraise(body: &Body) -> Verdict {
    let (_, account, next, nonce, fitting) =
        <(u8, u16, u32, u32, u32)>::decode(&mut &body[1..]).unwrap();
    Verdict::Valid(Footprint {
        requires: Vec::from_iter((nonce > next).then(|| (account, nonce - 1).encode())),
        provides: vec![(account, nonce).encode()],
        room: Footprint::BLOCK / fitting,
        longevity: if account == MORTAL { 8 } else { u32::MAX },
        nonce: Some(Nonce { account: account.encode(), own: nonce.into(), next: next.into() }),
        acts_for: (account == SIGNATORY).then(|| ADMIN.encode()),
        may_pass: false,
    })
}

/// As shipped. The built-in chains have an admin.
pub fn cluster(n: usize) -> Cluster {
    let mut cluster = Cluster::shipped(n);
    cluster.runtime = appraise;
    for lane in 0..n as LaneIndex {
        cluster.feed(lane, Event::Admins(vec![ADMIN.encode()]));
    }
    cluster
}

/// Validator 0 of four, and a chain that does nothing but settle what it is told to.
struct Entry {
    cluster: Cluster,
    block: u64,
    bodies: HashMap<TxHash, Body>,
}

impl Entry {
    fn new() -> Self {
        Self { cluster: cluster(4), block: 0, bodies: HashMap::new() }
    }

    fn submit(&mut self, body: &Body) -> Answer {
        self.bodies.insert(hash(body), body.clone());
        self.cluster.other.retain(|(_, action)| !matches!(action, Action::Ready(_)));
        self.cluster.submit(0, body)
    }

    /// How many of `bodies` it takes before it refuses one, and how many of those it stamps at once.
    fn offer(&mut self, bodies: impl IntoIterator<Item = Body>) -> (usize, usize) {
        let answers = Vec::from_iter(bodies.into_iter().map_while(|it| self.submit(&it)?.ok()));
        (answers.len(), answers.iter().filter(|is_stamped| **is_stamped).count())
    }

    fn stamped(&self) -> Vec<Body> {
        self.cluster.stamped(0).iter().map(|tx| self.bodies[tx].clone()).collect()
    }

    fn finalize(&mut self, executed: &[Body], discarded: &[Body]) {
        self.block += 1;
        let (number, progress) = (self.block, self.cluster.progress());
        self.cluster.feed(0, Event::Best { number, progress, upcoming: Vec::new() });
        let [executed, discarded] = [executed, discarded].map(|it| it.iter().map(hash).collect());
        let (heads, sealing) = (self.cluster.progress().heads, Some(Sealing::default()));
        self.cluster.feed(0, Event::Finalized { number, heads, executed, discarded, sealing });
    }

    /// Executes `per_block` in each block until nothing is stamped, and returns them in order.
    fn drain(&mut self, per_block: usize) -> Vec<Body> {
        let mut all = Vec::new();
        while self.cluster.nodes[0].stamped().next().is_some() {
            let first = Vec::from_iter(self.stamped().into_iter().take(per_block));
            self.finalize(&first, &[]);
            all.extend(first);
        }
        all
    }

    /// It takes all that `account` may send, and all that it stamps of that is skipped.
    fn skip_all_of(&mut self, account: u16, next: u32, salt: u32) -> usize {
        let run = (next..next + 1024).map(|nonce| call(account, (next, nonce), TRANSFER + salt));
        let (taken, _) = self.offer(run);
        self.finalize(&[], &self.stamped());
        taken
    }

    fn endings(&mut self) -> Vec<Ending> {
        let ending = |(_, action)| if let Action::Ended(_, it) = action { Some(it) } else { None };
        self.cluster.other.drain(..).filter_map(ending).collect()
    }

    fn may_take(&self, account: u16) -> bool {
        let sender = Sender { account: account.encode(), ..Sender::default() };
        self.cluster.nodes[0].may_take((&sender, None), &[0; 150], 0)
    }
}

#[test]
fn a_burst_waits_its_turn_in_order_and_a_bystander_does_not() {
    let transfers = Vec::from_iter((0..5000).map(|nonce| transfer(1, nonce)));
    let batches = Vec::from_iter((0..10).map(|nonce| sized(1, nonce, 4)));
    let largest = Vec::from_iter((0..10).map(|nonce| sized(1, nonce, 1)));
    let remarks = Vec::from_iter((1..=12).map(|account| sized(account, 0, 4)));
    let mixed =
        Vec::from_iter((1..=12).map(|account| sized(account, 0, 4 + u32::from(account % 3))));
    for (burst, at_once) in
        [(transfers, 1024), (batches, 2), (largest, 1), (remarks, 4), (mixed, 6)]
    {
        let mut entry = Entry::new();
        assert_eq!(entry.offer(burst.clone()), (burst.len(), at_once));
        assert_eq!(entry.submit(&transfer(100, 0)), READY);
        let mut order = entry.drain(400);
        assert_eq!(order.remove(at_once), transfer(100, 0));
        assert!(order == burst && entry.endings().is_empty());
    }
}

#[test]
fn what_waits_survives_a_restart_and_a_snapshot_in_its_order() {
    let burst = Vec::from_iter((1..=12).flat_map(|account| [0, 1].map(|it| sized(account, it, 4))));
    let mut orders = [0, 1, 2].map(|case| {
        let mut entry = Entry::new();
        entry.offer(burst.clone());
        if case == 2 {
            entry.cluster.journals[0] = entry.cluster.nodes[0].snapshot();
        }
        if case > 0 {
            entry.cluster.restart(0);
        }
        entry.drain(1)
    });
    assert!(orders[0] == orders[1] && orders[0] == orders[2]);
    orders[0].sort();
    assert_eq!(orders[0], burst);
}

#[test]
fn a_nonce_that_waits_stays_taken_while_it_is_checked_after_a_restart() {
    let mut entry = Entry::new();
    assert_eq!(entry.offer((0..4).map(|nonce| sized(1, nonce, 4))), (4, 2));
    entry.cluster.checks = false;
    entry.cluster.restart(0);
    let is_taken = |nonce: u32| entry.cluster.nodes[0].will_provide(&(1u16, nonce).encode());
    assert_eq!([2, 3, 4].map(is_taken), [true, true, false]);
}

#[test]
fn accounts_take_turns() {
    let mut entry = Entry::new();
    for account in 1..=4 {
        assert_eq!(entry.offer((0..20).map(|nonce| sized(account, nonce, 8))).0, 20);
    }
    let account = |body: &Body| body[2];
    let order = Vec::from_iter(entry.drain(1).iter().map(account));
    // The first two have the lane to themselves until the others come.
    for round in order[16..64].chunks(8) {
        assert!((1..=4).all(|it| round.contains(&it)), "{order:?}");
    }
}

#[test]
fn the_largest_transaction_gets_its_turn_among_small_ones() {
    let mut entry = Entry::new();
    assert_eq!(entry.offer((1..3000).map(|account| transfer(account, 0))).0, 2999);
    assert_eq!(entry.submit(&sized(5000, 0, 1)), FUTURE);
    assert_eq!(entry.offer((6000..9000).map(|account| transfer(account, 0))).0, 3000);
    let place = entry.drain(300).iter().position(|body| *body == sized(5000, 0, 1));
    assert!(place.is_some_and(|place| place < 4000), "{place:?}");
}

#[test]
fn a_lane_has_on_its_way_what_the_chain_finalizes_in_two_seconds_or_one_block() {
    for (per_block, expected) in [(300, 2048), (700, 2800), (2000, 3584)] {
        let (mut entry, mut accounts) = (Entry::new(), 0..60_000);
        for _ in 0..12 {
            entry.offer(accounts.by_ref().take(5000).map(|account| transfer(account, 0)));
            entry.finalize(&entry.stamped()[..per_block], &[]);
        }
        // An eighth comes on top for accounts that have little on their way.
        let stamped = entry.stamped().len();
        assert!((expected..=expected / 8 * 9).contains(&stamped), "{per_block}: {stamped}");
    }
}

#[test]
fn lanes_divide_the_limit_and_each_may_nearly_match_the_fullest() {
    for (others, expected) in [([500, 500, 0], 1048), ([1800, 0, 0], 1518)] {
        let (mut entry, mut accounts) = (Entry::new(), 0..);
        for (lane, count) in (1..).zip(others) {
            accounts
                .by_ref()
                .take(count)
                .for_each(|it| _ = entry.cluster.submit(lane, &transfer(it, 0)));
        }
        entry.cluster.run(300);
        let (_, stamped) = entry.offer(accounts.take(3000).map(|account| transfer(account, 0)));
        // The peers' seals round their room up.
        assert!((expected / 8 * 7..=expected / 4 * 5).contains(&stamped), "{others:?}: {stamped}");
    }
}

#[test]
fn a_lane_with_half_a_block_has_half_the_places_and_a_newcomer_still_gets_in() {
    let mut entry = Entry::new();
    (100..1124).for_each(|account| _ = entry.cluster.submit(1, &transfer(account, 0)));
    entry.cluster.run(300);
    let (taken, _) = entry.offer((0..).map(|nonce| transfer(1, nonce)));
    assert!((3072..=3584).contains(&taken), "{taken}");
    assert!(entry.cluster.nodes[0].is_crowded());
    assert_eq!([1, 2].map(|account| entry.may_take(account)), [false, true]);
    assert_eq!(entry.submit(&transfer(2, 0)), READY);
}

#[test]
fn a_sender_leaves_an_eighth_of_what_is_free_and_an_admin_gets_in_when_nobody_else_does() {
    let mut entry = Entry::new();
    let taken = [1, 2, 3].map(|account| entry.offer((0..).map(|it| transfer(account, it))).0);
    assert_eq!(taken, [7168, 896, 112]);
    assert!(entry.cluster.nodes[0].is_crowded());
    assert_eq!([1, 3, 4].map(|account| entry.may_take(account)), [false, false, true]);
    assert_eq!(entry.offer((10..).map(|account| transfer(account, 0))).0, 16);
    assert_eq!([4, ADMIN].map(|account| entry.may_take(account)), [false, true]);
    assert_eq!([ADMIN, SIGNATORY].map(|it| entry.submit(&transfer(it, 0))), [READY; 2]);
    assert_eq!(entry.offer((1..).map(|nonce| transfer(ADMIN, nonce))).0, 14);
}

#[test]
fn one_signatory_cannot_take_the_admins_reserve() {
    for first in [0, 1] {
        let mut entry = Entry::new();
        let (taken, _) = entry.offer((first..).map(|nonce| transfer(SIGNATORY, nonce)));
        assert!(taken <= 7168, "{taken} from the nonce {first} on");
        assert_eq!([ADMIN, 1].map(|it| entry.submit(&transfer(it, 0))), [READY; 2]);
    }
}

#[test]
fn what_would_wait_for_over_twelve_rounds_is_refused_and_a_transfer_is_not() {
    let mut entry = Entry::new();
    assert_eq!(entry.offer((1..).map(|account| sized(account, 0, 4))), (47, 4));
    assert_eq!(entry.submit(&transfer(100, 0)), READY);
}

#[test]
fn a_forwarding_node_leaves_room_for_others_and_all_of_them_for_clients() {
    let (mut entry, mut accounts) = (Entry::new(), 0..);
    let taken = [1, 2].map(|peer| {
        let is_refused = |account| {
            entry.cluster.other.clear();
            entry.cluster.feed(0, Event::Forwarded { ticket: 0, body: transfer(account, 0), peer });
            matches!(entry.cluster.other[..], [(_, Action::Answer { result: Err(_), .. })])
        };
        accounts.by_ref().position(is_refused).unwrap()
    });
    assert_eq!(taken, [6372, 796]);
    entry.cluster.other.clear();
    assert_eq!(entry.submit(&transfer(20_000, 0)), READY);
}

#[test]
fn a_transaction_that_is_forwarded_again_costs_no_check() {
    let (mut cluster, body) = (cluster(4), transfer(1, 0));
    assert_eq!(cluster.submit(0, &body), READY);
    let again = cluster.nodes[0].handle(cluster.now, Event::Forwarded { ticket: 1, body, peer: 1 });
    assert_eq!(again, [Action::Answer { ticket: 1, result: Err(Refusal::Duplicate) }]);
}

#[test]
fn only_the_farthest_future_nonces_ever_give_way() {
    let mut entry = Entry::new();
    assert_eq!(entry.submit(&transfer(3, 1)), FUTURE);
    assert_eq!(entry.offer((1..).map(|nonce| transfer(1, nonce))), (2047, 0));
    assert_eq!(entry.offer((0..1000).rev().map(|nonce| transfer(2, nonce))), (1000, 1));
    assert_eq!(entry.endings(), [Ending::Displaced; 999]);
    assert_eq!(entry.offer((0..5000).map(|nonce| transfer(4, nonce))).0, 5000);
    assert_eq!(entry.offer([1, 3].map(|account| transfer(account, 0))).0, 2);
    assert_eq!((entry.drain(1000).len(), entry.endings()), (1049 + 1000 + 2 + 5000, vec![]));
}

#[test]
fn a_payout_of_whole_blocks_may_arrive_in_any_order() {
    let (mut entry, batch) = (Entry::new(), |nonce| sized(1, nonce, 1));
    assert_eq!(entry.offer((1..100).rev().map(|nonce| sized(2, nonce, 1))).0, 10);
    assert_eq!(entry.offer((0..7).rev().map(batch)), (7, 1));

    let mut entry = Entry::new();
    assert_eq!(entry.offer((0..10).rev().map(batch)), (10, 1));
    assert_eq!(entry.drain(1), Vec::from_iter((0..10).map(batch)));
}

#[test]
fn a_run_that_has_lost_its_root_stops_and_is_refused_until_it_has_one() {
    let (mut entry, later) = (Entry::new(), |nonce| call(1, (1, nonce), 4));
    assert_eq!(
        entry.offer((0..2).map(|nonce| transfer(1, nonce)).chain((2..6).map(later))),
        (6, 4)
    );
    entry.finalize(&[transfer(1, 0)], &[transfer(1, 1)]);
    assert_eq!(entry.stamped(), [2, 3].map(later));
    let rootless = Some(Err(Refusal::Invalid(InvalidTransaction::Future.into())));
    assert_eq!([6, 7].map(|nonce| entry.submit(&later(nonce))), [rootless; 2]);
    assert_eq!([1, 6].map(|nonce| entry.submit(&later(nonce))), [READY, FUTURE]);
    let mut order = entry.drain(4);
    order.sort();
    assert_eq!(order, [1, 2, 3, 4, 5, 6].map(later));
}

#[test]
fn a_debt_does_not_keep_out_the_nonce_that_a_run_waits_for() {
    let mut entry = Entry::new();
    [0, 1].into_iter().for_each(|salt| _ = entry.skip_all_of(1, 0, salt));
    (0..480).for_each(|_| entry.finalize(&[], &[]));
    assert_eq!(entry.offer((0..2000).map(|nonce| transfer(1, nonce))), (2000, 1024));
    entry.finalize(&[], &entry.stamped());
    assert_eq!(entry.submit(&sized(1, 0, TRANSFER + 9)), READY);
}

#[test]
fn a_nonce_that_lost_to_a_rival_leaves_no_gap() {
    let mut entry = Entry::new();
    entry.offer((0..3).map(|nonce| transfer(1, nonce)));
    entry.finalize(&[], &[transfer(1, 0)]);
    assert_eq!(entry.submit(&call(1, (1, 3), TRANSFER)), FUTURE);
    entry.finalize(&[transfer(1, 1)], &[]);
    assert_eq!(entry.drain(9), [transfer(1, 2), call(1, (1, 3), TRANSFER)]);
}

#[test]
fn a_transaction_whose_era_ends_while_it_waits_is_not_stamped() {
    let mut entry = Entry::new();
    entry.offer((1..=4).map(|account| sized(account, 0, 4)));
    assert_eq!(entry.submit(&sized(MORTAL, 0, 4)), FUTURE);
    entry.cluster.runtime = |_| Verdict::Invalid(InvalidTransaction::BadProof.into());
    (0..8).for_each(|_| entry.finalize(&[], &[]));
    assert_eq!(entry.drain(4).len(), 4);
    (0..40).for_each(|_| entry.finalize(&[], &[]));
    assert_eq!((entry.endings(), entry.stamped()), (vec![Ending::Invalid], vec![]));
}

#[test]
fn an_account_whose_runs_are_skipped_sends_one_at_a_time_for_a_while() {
    let mut entry = Entry::new();
    assert_eq!([0, 1, 2].map(|salt| entry.skip_all_of(1, 0, salt)), [1024, 1024, 1]);
    assert_eq!(entry.submit(&sized(1, 0, 4)), OVER_QUOTA);
    assert_eq!(entry.offer((0..1024).map(|nonce| transfer(2, nonce))), (1024, 1024));
    entry.drain(1024);
    (0..480).for_each(|_| entry.finalize(&[], &[]));
    assert_eq!(entry.skip_all_of(1, 0, 3), 1024);
}

#[test]
fn after_many_accounts_skips_an_account_may_risk_as_many_as_it_has_paid_for() {
    let mut entry = Entry::new();
    assert_eq!([1, 2, 3, 4].map(|account| entry.skip_all_of(account, 0, 0)), [1024, 1024, 1024, 4]);
    assert_eq!(entry.skip_all_of(5, 500, 0), 504);
    (0..100).for_each(|_| entry.finalize(&[], &[]));
    assert_eq!(entry.skip_all_of(6, 0, 0), 1024);
}

#[test]
fn a_skip_is_charged_when_it_is_final_and_only_then() {
    for is_orphaned in [true, false] {
        let mut entry = Entry::new();
        for nonce in 0..3 {
            let body = [call(1, (nonce, nonce), 1)];
            assert_eq!(entry.submit(&body[0]), READY);
            // One is skipped in a best block that is abandoned. The other's block is never the best.
            if is_orphaned {
                let mut progress = entry.cluster.progress();
                progress.discarded = vec![hash(&body[0])];
                entry
                    .cluster
                    .feed(0, Event::Best { number: entry.block + 1, progress, upcoming: vec![] });
            }
            let (executed, discarded) = body.split_at(is_orphaned.into());
            entry.finalize(executed, discarded);
        }
        assert_eq!(entry.submit(&call(1, (3, 3), 1)), if is_orphaned { READY } else { OVER_QUOTA });
    }
}

#[test]
fn a_lane_of_a_large_set_rests_after_a_whole_block_and_its_transfers_go_on() {
    let mut cluster = cluster(10);
    let largest = [1, 2].map(|account| sized(account, 0, 1));
    assert_eq!(largest.each_ref().map(|body| cluster.submit(0, body)), [READY, FUTURE]);
    cluster.blocks(5);
    assert_eq!(cluster.submit(0, &transfer(3, 0)), READY);
    cluster.blocks(5);
    assert_eq!(cluster.chain.executed, [&largest[0], &transfer(3, 0)].map(hash));
    cluster.blocks(10);
    assert_eq!(cluster.chain.executed.last(), Some(&hash(&largest[1])));
}

#[test]
fn what_had_settled_before_a_restart_holds_no_room_and_the_rest_is_left_alone() {
    let mut cluster = cluster(4);
    let [settled, short] = [sized(1, 0, 1), transfer(2, 0)];
    assert_eq!([&settled, &short].map(|body| cluster.submit(0, body)), [READY; 2]);
    cluster.run(50);
    cluster.finalize(1, std::slice::from_ref(&settled));
    cluster.restart(0);
    let heads = cluster.heads();
    cluster.feed(0, finalized(1, heads, &[]));
    assert!(matches!(&cluster.other[..], [(0, Action::Review(txs))] if txs.len() == 2));
    let found = |body, place| (hash(body), Standing { place, valid: false });
    let standings = vec![found(&settled, Place::Settled), found(&short, Place::Short)];
    cluster.feed(0, Event::Reviewed(standings));
    assert_eq!((cluster.stamped(0), cluster.other.len()), (vec![hash(&short)], 1));
    assert_eq!(cluster.submit(0, &call(1, (1, 1), 4)), READY);
}

#[test]
fn a_small_pool_takes_what_its_operator_allows() {
    for (limit, expected) in [(1, 1), (2, 2), (100, 100)] {
        let (mut entry, mut config) = (Entry::new(), shipped(4, 0));
        config.pool_limit = limit;
        entry.cluster.nodes[0] = Node::start(&config, &[], entry.cluster.now).0;
        assert_eq!(entry.offer((1..).map(|account| transfer(account, 0))).0, expected);
    }
}
