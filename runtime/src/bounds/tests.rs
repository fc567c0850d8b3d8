use super::*;
use crate::{testing::*, FairOrdering, UNIT};
use fairlane_primitives::api::Verdict;
use sp_keyring::Sr25519Keyring::{Bob, Charlie};

/// Under fair ordering and by the stock pool alike.
fn is_taken(call: RuntimeCall) -> bool {
    use sp_transaction_pool::runtime_api::runtime_decl_for_tagged_transaction_queue::TaggedTransactionQueueV3;
    let (extrinsic, source) = (signed(Bob, call, None), TransactionSource::External);
    let fair = FairOrdering::check(source, vec![extrinsic.encode()], GENESIS).pop();
    sp_io::storage::start_transaction();
    let stock = <Runtime as TaggedTransactionQueueV3<crate::Block>>::validate_transaction(
        source, extrinsic, GENESIS,
    );
    sp_io::storage::rollback_transaction();
    match (fair, stock) {
        (Some(Verdict::Valid(_)), Ok(_)) => true,
        (Some(Verdict::Invalid(a)), Err(b)) if [a, b] == [InvalidTransaction::Call.into(); 2] => {
            false
        }
        other => panic!("{other:?}"),
    }
}

fn bytes(length: usize) -> RuntimeCall {
    frame_system::Call::remark { remark: vec![0; length] }.into()
}

#[test]
fn a_transaction_may_be_long_but_not_decode_to_much_more() {
    with_decimals(12, || {
        assert!(is_taken(batch(vec![transfer(Charlie, UNIT); 1000])));
        assert!(is_taken(batch(vec![bytes(1_000_000); 3])));
        assert!(!is_taken(batch(vec![bytes(0); 5000])));
        assert!(!is_taken(batch(vec![batch(vec![bytes(0); 50]); 100])));
        assert!(!is_taken(frame_system::Call::kill_storage { keys: vec![vec![]; 50_000] }.into()));
    });
}

#[test]
fn it_may_be_as_deep_as_can_run_and_little_more() {
    let wrappers: [fn(RuntimeCall) -> RuntimeCall; 3] = [
        |call| batch(vec![call]),
        sudo,
        |call| {
            let (other_signatories, call) = (vec![Charlie.to_account_id()], Box::new(call));
            pallet_multisig::Call::as_multi_threshold_1 { other_signatories, call }.into()
        },
    ];
    with_decimals(12, || {
        for wrap in wrappers {
            let nested =
                |depth| (0..depth).fold(bytes(Bounds::HARMLESS_BYTES), |call, _| wrap(call));
            assert!(is_taken(nested(12)));
            assert!(!is_taken(nested(Bounds::DEPTH + 1)));
        }
    });
}

#[test]
fn few_of_its_calls_may_hide_their_weight() {
    let weight = Weight::zero();
    let hiders: [&dyn Fn(Box<RuntimeCall>) -> RuntimeCall; 2] =
        [&|call| pallet_utility::Call::with_weight { call, weight }.into(), &|call| {
            pallet_sudo::Call::sudo_unchecked_weight { call, weight }.into()
        }];
    with_decimals(12, || {
        for hide in hiders {
            let hidden = |count| hide(Box::new(batch(vec![bytes(9); count])));
            assert!(is_taken(hidden(UNWEIGHED_CALLS - 1)));
            assert!(!is_taken(hidden(UNWEIGHED_CALLS)));
            assert!(!is_taken(batch(vec![hidden(UNWEIGHED_CALLS / 2); 2])));
        }
    });
}
