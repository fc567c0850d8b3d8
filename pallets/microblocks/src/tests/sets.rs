use super::notices::{renew, use_up};
use crate::{mock::*, Error, FromList, Heads, Owners, SetId, Validators};
use fairlane_primitives::{testing::pair, LaneKey};
use frame_support::{assert_noop, assert_ok, pallet_prelude::*, traits::OneSessionHandler};
use sp_core::{proof_of_possession::statement_of_ownership, Pair};

fn key(index: u64) -> LaneKey {
    pair(index as usize).public()
}

fn register_as(who: u64, index: u64, owner: u64) -> DispatchResult {
    let proof = pair(index as usize).sign(&statement_of_ownership(&owner.encode()));
    Microblocks::register_key(RuntimeOrigin::signed(who), key(index), proof)
}

fn register(who: u64, index: u64) {
    System::inc_providers(&who);
    assert_ok!(register_as(who, index, who));
}

fn keys() -> Vec<LaneKey> {
    Microblocks::validators().keys
}

#[test]
fn a_session_changes_the_lanes_at_the_end_of_its_block() {
    with_committee(|mut committee| {
        let members = || [(&7, key(7)), (&8, key(8))].into_iter();
        Microblocks::on_new_session(false, members(), members());
        end_block();
        Microblocks::on_new_session(true, members(), members());
        let batch = committee.batch(&[(0, Vec::new(), 5)]).unwrap();
        assert_ok!(Microblocks::record(RuntimeOrigin::none(), batch));
        end_block();
        assert_eq!((SetId::<Test>::get(), keys()), (1, vec![key(7), key(8)]));
        assert_eq!(Heads::<Test>::get().to_vec(), [Default::default(); 2]);
        assert_eq!((Owners::<Test>::get().to_vec(), Restarts::get()), (vec![7, 8], vec![true]));
    });
}

#[test]
fn validators_without_a_key_count_among_the_faulty() {
    with_committee(|_| {
        Active::set(false);
        SetId::<Test>::put(1);
        Accounts::set(Some(vec![1, 2, 3, 4]));
        // The last takes the key of the first, which leaves it without one.
        for (who, index, enough) in [(1, 1, false), (2, 2, false), (4, 1, false), (3, 3, true)] {
            register(who, index);
            end_block();
            assert_eq!((Microblocks::lanes(), Microblocks::has_enough_keys()), (4, enough));
        }
        assert_eq!(keys()[..3], [1, 2, 3].map(key));
        assert!(!keys()[..3].contains(&keys()[3]));
    });
}

#[test]
fn more_validators_than_lanes_are_not_enough() {
    with_committee(|_| {
        Accounts::set(Some(Vec::new()));
        (1..=9).for_each(|who| register(who, who));
        for count in [8, 9, 10, 8] {
            Accounts::set(Some((1..=count).collect()));
            end_block();
        }
        assert_eq!(Restarts::get(), [true, false, true]);
    });
}

#[test]
fn a_new_key_waits_for_the_cooldown_and_a_new_member_does_not() {
    with_committee(|_| {
        Accounts::set(Some(vec![1]));
        register(1, 1);
        register(2, 2);
        end_block();
        register(1, 5);
        (1..COOLDOWN).for_each(|_| end_block());
        assert_eq!(keys(), [key(1)]);
        end_block();
        assert_eq!(keys(), [key(5)]);
        Accounts::set(Some(vec![1, 2]));
        end_block();
        assert_eq!((SetId::<Test>::get(), keys()), (3, vec![key(5), key(2)]));
    });
}

#[test]
fn a_new_key_and_a_new_lane_do_not_end_a_validators_cooldown() {
    with_committee(|_| {
        Accounts::set(Some(vec![1, 2]));
        register(1, 1);
        register(2, 2);
        end_block();
        register(1, 5);
        use_up(0, 1, 1);
        end_block();
        assert_eq!(keys(), [key(5), key(2)]);
        assert_noop!(renew(0, 5, 2), Error::<Test>::TooSoon);

        register(1, 6);
        Accounts::set(Some(vec![2, 1]));
        end_block();
        assert_eq!(keys(), [key(2), key(6)]);
        assert!(Microblocks::may_renew(&key(2), System::block_number()));
        for _ in 2..COOLDOWN {
            assert_noop!(renew(1, 6, 3), Error::<Test>::TooSoon);
            end_block();
        }
        assert_ok!(renew(1, 6, 3));
    });
}

#[test]
fn nor_do_new_session_keys_or_a_first_account() {
    with_committee(|_| {
        use_up(1, 1, 0);
        for (set, index) in [(1, 1), (2, 8)] {
            let members = || [(&7, key(index))].into_iter();
            Microblocks::on_new_session(true, members(), members());
            end_block();
            assert_noop!(renew(0, index as usize, set), Error::<Test>::TooSoon);
        }
    });
}

#[test]
fn a_key_needs_its_proof_and_keeps_its_account_alive() {
    with_committee(|_| {
        System::inc_providers(&1);
        assert_noop!(register_as(1, 1, 1), Error::<Test>::NoRegistration);
        Accounts::set(Some(vec![1]));
        assert_noop!(register_as(1, 1, 2), Error::<Test>::BadProof);
        assert_noop!(register_as(2, 2, 2), DispatchError::NoProviders);
        register(1, 1);
        register(1, 3);
        end_block();
        assert_eq!(System::consumers(&1), 1);
        assert_noop!(Microblocks::remove_key(RuntimeOrigin::signed(1)), Error::<Test>::InUse);
        Accounts::set(Some(vec![2]));
        end_block();
        assert_ok!(Microblocks::remove_key(RuntimeOrigin::signed(1)));
        assert_eq!(System::consumers(&1), 0);
        assert_noop!(Microblocks::remove_key(RuntimeOrigin::signed(1)), Error::<Test>::NoKey);
    });
}

#[test]
fn a_fixed_list_is_its_accounts() {
    frame_support::parameter_types!(pub Two: Vec<u64> = vec![1, 2];);
    assert_eq!(FromList::<Two>::current(), Some(vec![1, 2]));
}

#[test]
fn the_keys_of_the_genesis_belong_to_as_many_listed_accounts() {
    with_committee(|committee| {
        Accounts::set(Some(vec![4, 3, 2, 1]));
        assert_eq!(Microblocks::owners(), [4, 3, 2, 1]);
        (0..3).for_each(|_| end_block());
        assert_eq!((Microblocks::validators(), Restarts::get()), (committee.set, vec![]));
        Accounts::set(Some(vec![1, 2, 3, 5]));
        end_block();
        assert_eq!(keys()[..3], [3, 2, 1].map(key));
        assert_eq!((Microblocks::keyless_lanes(), Restarts::get()), (vec![3], vec![true]));
    });
}

#[test]
fn the_default_cooldown_is_ten_minutes_of_any_slot() {
    fn cooldown<const SLOT: u64>() -> u32 {
        <crate::config_preludes::Defaults<SLOT> as crate::DefaultConfig>::Cooldown::get()
    }
    let blocks = [cooldown::<500>(), cooldown::<1000>(), cooldown::<6000>(), cooldown::<60_000>()];
    assert_eq!(blocks, [1200, 600, 100, 64]);
}

#[test]
fn an_author_shows_its_readiness_only_in_an_inherent_that_will_succeed() {
    with_committee(|committee| {
        let message = fairlane_primitives::Readiness::message(committee.chain, 0);
        let is_made = |lane| {
            let proof = fairlane_primitives::Readiness { lane, signature: pair(0).sign(&message) };
            Microblocks::readiness_call(proof).is_some()
        };
        assert!(!is_made(0));
        Microblocks::await_readiness();
        assert_eq!([0, 1].map(is_made), [true, false]);
        Paused::set(true);
        assert!(!is_made(0));
    });
}
