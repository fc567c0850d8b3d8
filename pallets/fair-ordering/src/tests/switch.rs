use super::*;
use crate::{CurrentMode, Error, Mode};
use frame_support::{assert_noop, assert_ok};

fn mode(chain: &Chain) -> Mode {
    chain.read(CurrentMode::<Test>::get)
}

fn show_ready(chain: &mut Chain, lanes: &[u16]) {
    for lane in lanes {
        assert_eq!(mode(chain), Mode::Stock);
        assert_eq!(chain.try_block(&[chain.ready(*lane, usize::from(*lane))]), Ok(()));
    }
}

fn setup(chain: &Chain) -> fairlane_primitives::api::Setup {
    chain.read(FairOrdering::status).setup.unwrap()
}

#[test]
fn only_a_fresh_proof_of_each_lanes_own_key_counts_and_root_can_call_the_start_off() {
    let mut chain = Chain::with(false);
    let early = chain.ready(0, 0);
    assert_bad_mandatory(&mut chain, std::slice::from_ref(&early));
    assert_eq!(chain.try_block(&[as_root(9, 0, crate::Call::enable {})]), Ok(()));
    show_ready(&mut chain, &[1, 3]);
    for proof in [early, chain.ready(1, 1), chain.ready(0, 1), chain.ready(4, 4)] {
        assert_bad_mandatory(&mut chain, &[proof]);
    }
    (0..3).for_each(|nonce| chain.try_block(&[tx(1, nonce)]).unwrap());
    assert_eq!((mode(&chain), setup(&chain).ready), (Mode::Stock, Some(vec![1, 3])));

    // Even in the block that has the last proof.
    let last = [chain.ready(0, 0), as_root(9, 1, crate::Call::disable {})];
    assert_eq!(chain.try_block(&last), Ok(()));
    assert_eq!((mode(&chain), setup(&chain).ready), (Mode::Stock, None));
}

#[test]
fn a_new_set_keeps_those_that_are_ready() {
    let mut chain = Chain::with(false);
    assert_eq!(chain.try_block(&[as_root(9, 0, crate::Call::enable {})]), Ok(()));
    show_ready(&mut chain, &[0, 1]);
    chain.try_block(&[as_root(9, 1, crate::Call::set_horizon { blocks: 20 })]).unwrap();
    show_ready(&mut chain, &[2]);
    assert_eq!(mode(&chain), Mode::Fair);
}

#[test]
fn it_starts_once_a_quorum_is_ready_and_with_fresh_lanes() {
    let mut chain = Chain::with(false);
    assert_eq!(chain.try_block(&[as_root(9, 0, crate::Call::enable {})]), Ok(()));
    let old_set = chain.clone().stamp(&[tx(3, 0)]);
    show_ready(&mut chain, &[3, 0]);
    assert_eq!(
        chain.try_block(&[chain.ready(1, 1), as_root(9, 1, crate::Call::enable {})]),
        Ok(())
    );
    assert_eq!(setup(&chain).ready, None);
    assert_eq!(chain.events(), [Event::ModeChanged { mode: Mode::Fair }]);
    assert_unfair(&mut chain, &[tx(1, 0)]);
    assert_bad_mandatory(&mut chain, &[record(old_set)]);
    assert_eq!(chain.run(&[tx(1, 0)]), [tx(1, 0)]);
}

#[test]
fn only_root_switches_and_only_with_enough_keys() {
    Chain::with(false).read(|| {
        let refused = sp_runtime::DispatchError::BadOrigin;
        assert_noop!(FairOrdering::enable(RuntimeOrigin::signed(1)), refused);
        assert_noop!(FairOrdering::disable(RuntimeOrigin::signed(1)), refused);
        assert_noop!(FairOrdering::set_rule(RuntimeOrigin::signed(1), Default::default()), refused);
        assert_noop!(FairOrdering::set_horizon(RuntimeOrigin::signed(1), 64), refused);
        for blocks in [0, 15, 65_537] {
            let result = FairOrdering::set_horizon(RuntimeOrigin::root(), blocks);
            assert_eq!(result, Err(Error::<Test>::BadHorizon.into()));
        }
        assert_noop!(FairOrdering::disable(RuntimeOrigin::root()), Error::<Test>::NotEnabled);
        pallet_microblocks::Keyless::<Test>::put(2);
        assert_noop!(FairOrdering::enable(RuntimeOrigin::root()), Error::<Test>::TooFewKeys);
        pallet_microblocks::Keyless::<Test>::put(1);
        assert_noop!(FairOrdering::enable(RuntimeOrigin::root()), Error::<Test>::NoSlot);
        System::deposit_log(sp_runtime::DigestItem::PreRuntime(*b"BABE", vec![1; 13]));
        assert_ok!(FairOrdering::enable(RuntimeOrigin::root()));
    });
    Chain::new().read(|| {
        assert_noop!(FairOrdering::enable(RuntimeOrigin::root()), Error::<Test>::AlreadyEnabled);
    });
}

#[test]
fn the_queue_drains_in_order_before_it_ends() {
    let off = as_root(9, 0, crate::Call::disable {});
    let mut chain = queued(&[off.clone(), tx(1, 0), tx(2, 0)]);
    assert_eq!(chain.try_block(&[off]), Ok(()));
    assert_eq!(mode(&chain), Mode::Draining);
    let late = chain.stamp(&[tx(3, 0)]);
    assert_bad_mandatory(&mut chain, &[record(late)]);
    assert_unfair(&mut chain, &[tx(2, 0)]);
    assert_eq!(chain.block(None), [tx(1, 0), tx(2, 0)]);
    assert_eq!(mode(&chain), Mode::Stock);
    assert_eq!(chain.try_block(&[tx(4, 0), tx(3, 0)]), Ok(()));
}

#[test]
fn a_queue_that_nobody_can_run_does_not_keep_it_on() {
    let mut bodies = vec![as_root(9, 0, crate::Call::disable {})];
    bodies.extend((0..50).map(|nonce| tx(1, nonce)));
    let mut chain = queued(&bodies);
    chain.block_from(&bodies[..1], None);
    for _ in 1..HORIZON {
        chain.wait(1);
        assert_eq!(chain.events(), []);
    }
    let sealing = chain.read(FairOrdering::progress).sealing.unwrap();
    assert!(sealing.draining && sealing.queue.len() == 50);
    chain.wait(1);
    assert_eq!(chain.read(FairOrdering::progress).discarded, []);
    assert_eq!(mode(&chain), Mode::Stock);
    assert_eq!(chain.try_block(&bodies[1..]), Ok(()));
}

#[test]
fn it_starts_again_once_nothing_is_parked() {
    let mut chain = Chain::new();
    chain.run(&[tx(1, 1), as_root(9, 0, crate::Call::disable {})]);
    chain.read(|| {
        assert_noop!(FairOrdering::enable(RuntimeOrigin::root()), Error::<Test>::TooSoon);
    });
    (0..HORIZON).for_each(|_| chain.try_block(&[]).unwrap());
    assert_eq!(chain.events(), []);
    assert_eq!(chain.try_block(&[as_root(9, 1, crate::Call::enable {})]), Ok(()));
    show_ready(&mut chain, &[0, 1, 2]);
    assert_eq!(chain.run(&[tx(1, 0), tx(1, 1)]), [tx(1, 0), tx(1, 1)]);
}

#[test]
fn a_new_set_keeps_the_queue_and_forgets_unreleased_stamps() {
    let renew = as_root(9, 0, crate::Call::set_rule { rule: Default::default() });
    let mut chain = queued(&[renew.clone(), tx(1, 0)]);
    let batch = chain.stamp_by(&[0], &[tx(2, 0)]);
    chain.block_from(&[renew], Some(batch));
    assert_eq!(chain.committee.set.id, 1);
    assert_eq!(chain.place(&tx(2, 0)), Place::Unknown);
    assert_eq!(chain.run(&[tx(2, 0), tx(1, 0)]), [tx(1, 0), tx(2, 0)]);
}

#[test]
fn a_set_without_enough_keys_ends_fair_ordering() {
    let mut chain = Chain::new();
    Accounts::set(Some(vec![1, 2, 3]));
    chain.idle(1);
    assert!(chain.events().contains(&Event::FellBack { keyless: 3 }));
    chain.idle(1);
    assert_eq!(mode(&chain), Mode::Stock);
    assert_eq!(chain.try_block(&[tx(1, 0)]), Ok(()));
    assert_eq!((setup(&chain).has_fallen_back, setup(&chain).keyless), (true, vec![0, 1, 2]));
    assert_eq!(chain.try_block(&[as_root(9, 0, crate::Call::disable {})]), Ok(()));
    assert!(!setup(&chain).has_fallen_back);
}

#[test]
fn a_lower_horizon_forgets_in_bounded_steps() {
    Capacity::set(8);
    let mut chain = Chain::new();
    chain.run(&[as_root(9, 0, crate::Call::set_horizon { blocks: 200 })]);
    assert_eq!(chain.read(FairOrdering::settings).unwrap().horizon, 200);
    (0..40).for_each(|nonce| assert_eq!(chain.run(&[tx(1, nonce)]).len(), 1));
    assert_eq!(chain.place(&tx(1, 0)), Place::Settled);
    chain.run(&[as_root(9, 1, crate::Call::set_horizon { blocks: 16 })]);
    chain.run(&[tx(2, 0)]);
    let mut forgotten = Vec::from_iter((0..20).map(|_| {
        chain.idle(1);
        chain.read(|| crate::queue::Line::<Test>::load().forgotten())
    }));
    forgotten.dedup();
    assert_eq!(forgotten, [0, 16, 32, 43]);
    assert_eq!(chain.place(&tx(1, 0)), Place::Unknown);
}

#[test]
fn a_long_migration_drops_nothing_and_the_lanes_go_on() {
    let mut chain = queued(&[tx(1, 0)]);
    Migrating::set(true);
    let batch = chain.stamp(&[tx(2, 0)]);
    chain.block_from(&[], Some(batch));
    (0..3 * HORIZON).for_each(|_| chain.try_block(&[cannot_run(&tx(1, 0))]).unwrap());
    Migrating::set(false);
    assert_eq!(chain.block(None), [tx(1, 0), tx(2, 0)]);
}

#[test]
fn an_upgrade_that_changes_the_decoding_skips_only_what_it_breaks() {
    let old = signed(1, 0, probe::Call::retired { argument: Retired });
    let mut chain = queued(&[old.clone(), tx(2, 0)]);
    Upgraded::set(true);
    assert_eq!(chain.block(None), [skip(&old), tx(2, 0)]);
    assert_eq!(chain.events(), [skipped(&old, SkipReason::BadCall)]);
}
