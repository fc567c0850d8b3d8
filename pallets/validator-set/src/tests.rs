use crate::{mock::*, Error};
use frame_support::{assert_noop, assert_ok, pallet_prelude::*};

fn set_key(who: u64, key: u64) {
    pallet_session::NextKeys::<Test>::insert(who, keys(key));
}

fn add(who: u64) -> DispatchResult {
    ValidatorSet::add_validator(RuntimeOrigin::root(), who)
}

fn remove(who: u64) -> DispatchResult {
    ValidatorSet::remove_validator(RuntimeOrigin::root(), who)
}

#[test]
fn sessions_end_only_for_a_change() {
    externalities().execute_with(|| {
        run(20);
        assert_eq!(Session::current_index(), 0);
        set_key(5, 5);
        assert_ok!(add(5));
        run(20);
        assert_ok!(remove(1));
        run(20);
        assert_eq!(Changes::get(), [(28, vec![1, 2, 3, 4, 5]), (48, vec![2, 3, 4, 5])]);
        assert_eq!(Session::current_index(), 4);
    });
}

#[test]
fn a_change_that_could_stop_the_chain_is_refused() {
    externalities().execute_with(|| {
        let stranger = || RuntimeOrigin::signed(1);
        assert_noop!(ValidatorSet::add_validator(stranger(), 5), DispatchError::BadOrigin);
        assert_noop!(ValidatorSet::remove_validator(stranger(), 2), DispatchError::BadOrigin);
        assert_noop!(add(5), Error::<Test>::NoKeys);
        assert_noop!(add(4), Error::<Test>::AlreadyMember);
        assert_noop!(remove(5), Error::<Test>::NotMember);
        (5..=7).for_each(|who| set_key(who, who));
        assert_ok!(add(5).and(add(6)));
        assert_noop!(add(7), Error::<Test>::TooMany);
        assert_ok!(remove(1).and(remove(2)));
        assert_noop!(remove(3), Error::<Test>::TooFewStay);
        for who in [3, 4, 5] {
            run(8);
            assert_ok!(remove(who));
        }
        run(8);
        assert_eq!(Session::validators(), [6]);
        assert_noop!(remove(6), Error::<Test>::TooFewStay);
    });
}

#[test]
fn a_validator_that_rotates_all_the_time_changes_the_set_once_per_cooldown() {
    externalities().execute_with(|| {
        for block in 0..90 {
            set_key(1, 100 + block);
            run(1);
        }
        let changes: Vec<_> = Changes::get().into_iter().map(|(at, keys)| (at, keys[0])).collect();
        assert_eq!(changes, [(8, 103), (48, 107), (88, 147)]);
        assert_ok!(remove(1));
        run(8);
        assert_eq!(Session::validators(), [2, 3, 4]);
    });
}

#[test]
fn purged_keys_keep_the_set_as_it_is_until_their_owner_is_removed() {
    externalities().execute_with(|| {
        assert_ok!(Session::purge_keys(RuntimeOrigin::signed(1)));
        set_key(2, 20);
        run(20);
        assert_eq!(Changes::get(), []);
        assert_ok!(remove(1));
        run(8);
        assert_eq!(Changes::get(), [(28, vec![20, 3, 4])]);
    });
}

#[test]
fn every_weight_has_a_proof_size() {
    use crate::weights::WeightInfo;
    let all = [<()>::add_validator(), <()>::remove_validator(), <()>::check_session()];
    assert!(all.iter().all(|weight| weight.proof_size() > 0));
}
