use super::*;
use crate::{CurrentMode, Error, Mode};
use frame_support::{assert_noop, assert_ok};

fn mode(chain: &Chain) -> Mode {
    chain.read(CurrentMode::<Test>::get)
}

#[test]
fn it_starts_with_the_next_block_and_with_fresh_lanes() {
    let mut chain = Chain::with(false);
    let old_set = chain.clone().stamp(&[tx(3, 0)]);
    assert_eq!(chain.try_block(&[as_root(9, 0, crate::Call::enable {}), tx(2, 0)]), Ok(()));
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
        assert_noop!(FairOrdering::disable(RuntimeOrigin::root()), Error::<Test>::NotEnabled);
        pallet_microblocks::Keyless::<Test>::put(2);
        assert_noop!(FairOrdering::enable(RuntimeOrigin::root()), Error::<Test>::TooFewKeys);
        pallet_microblocks::Keyless::<Test>::put(1);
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
    Accounts::set(Some(vec![1, 2, 3, 4]));
    chain.idle(1);
    assert_eq!(mode(&chain), Mode::Stock);
    assert_eq!(chain.try_block(&[tx(1, 0)]), Ok(()));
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
