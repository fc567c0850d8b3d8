use crate::{mock::*, Error};
use frame_support::{assert_noop, assert_ok, pallet_prelude::*};
use sp_runtime::traits::Dispatchable;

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
fn a_validator_that_purges_its_keys_keeps_them_and_holds_nobody_up() {
    externalities().execute_with(|| {
        assert_ok!(Session::purge_keys(RuntimeOrigin::signed(1)));
        set_key(2, 20);
        run(20);
        assert_ok!(remove(1));
        run(8);
        assert_eq!(Changes::get(), [(8, vec![1, 20, 3, 4]), (28, vec![20, 3, 4])]);
    });
}

#[test]
fn a_chain_without_sessions_takes_no_validator() {
    externalities().execute_with(|| {
        pallet_session::Validators::<Test>::kill();
        set_key(5, 5);
        assert_noop!(add(5), Error::<Test>::NoSessions);
    });
}

#[test]
fn a_validator_joins_only_once_its_node_is_ready() {
    externalities().execute_with(|| {
        set_key(5, 5);
        assert_ok!(add(5));
        run_called(100);
        assert_eq!(Session::current_index(), 0);
        assert!(!ValidatorSet::is_changing());
        assert_ok!(remove(1));
        run_called(20);
        Running::mutate(|keys| keys.push(5));
        run_called(20);
        assert_eq!(Changes::get(), [(108, vec![2, 3, 4]), (128, vec![2, 3, 4, 5])]);
    });
}

#[test]
fn a_key_that_no_node_has_stays_out_through_other_changes() {
    externalities().execute_with(|| {
        set_key(2, 20);
        run_called(20);
        assert_ok!(remove(1));
        run_called(20);
        assert_eq!(Changes::get(), [(28, vec![2, 3, 4])]);
        Running::mutate(|keys| keys.push(20));
        run_called(2);
        // What was shown for one key is worth nothing for the next.
        set_key(2, 21);
        run_called(100);
        assert_eq!(Changes::get().len(), 1);
        set_key(2, 20);
        run_called(20);
        assert_eq!(Changes::get().last().unwrap().1, [20, 3, 4]);
    });
}

#[test]
#[allow(deprecated)]
fn readiness_takes_a_members_own_keys_and_a_recent_block_of_this_chain() {
    use crate::roll_call::Call;
    let validity = |call: &Call<Test>| {
        RollCall::validate_unsigned(TransactionSource::External, call).map(drop)
    };
    externalities().execute_with(|| {
        run(12);
        set_key(5, 5);
        Keystore::set(vec![5]);
        assert_eq!(RollCall::own_call(12), None);
        assert_ok!(add(5));
        let call = RollCall::own_call(12).unwrap();
        Keystore::set(vec![1, 5]);
        assert_eq!(RollCall::own_call(12), None, "one node for two validators");
        assert_ok!(validity(&call));

        let refused_after = |change: &dyn Fn(), why: InvalidTransaction| {
            frame_support::hypothetically!({
                change();
                assert_eq!(validity(&call), Err(why.into()));
            })
        };
        let fork = || frame_system::BlockHash::<Test>::remove(10);
        let showing =
            || assert!(RuntimeCall::from(call.clone()).dispatch(RuntimeOrigin::none()).is_ok());
        refused_after(&fork, InvalidTransaction::BadProof);
        refused_after(&|| set_key(5, 50), InvalidTransaction::BadProof);
        refused_after(&|| System::set_block_number(139), InvalidTransaction::AncientBirthBlock);
        refused_after(&|| remove(5).unwrap(), InvalidTransaction::Stale);
        refused_after(&showing, InvalidTransaction::Stale);
    });
}

#[test]
fn a_removal_must_leave_a_quorum_that_runs() {
    externalities().execute_with(|| {
        Running::set(vec![1, 2, 3]);
        run_called(12);
        assert_noop!(remove(1), Error::<Test>::NoQuorum);
        // One that has not joined does not help.
        set_key(5, 5);
        assert_ok!(add(5));
        assert_noop!(remove(1), Error::<Test>::NoQuorum);
        assert_ok!(remove(5));

        Running::set(vec![1, 2]);
        run_called(12);
        assert_noop!(remove(2), Error::<Test>::NoQuorum);
        assert_ok!(remove(3).and(remove(4)));
        run_called(8);
        assert_eq!(Session::validators(), [1, 2]);
        assert_ok!(remove(2));
    });
}

#[test]
fn every_weight_has_a_proof_size() {
    use crate::weights::WeightInfo;
    let all = [<()>::add_validator(), <()>::remove_validator(), <()>::check_session()];
    let all = [&all[..], &[<()>::call_roll(), <()>::show_ready()]].concat();
    assert!(all.iter().all(|weight| weight.proof_size() > 0));
}
