use super::*;
use crate::{testing::*, Executive, RuntimeCall, RuntimeOrigin, System, Token, UNIT, VERSION};
use frame_support::{assert_noop, assert_ok, dispatch::GetDispatchInfo};
use merkleized_metadata::{generate_metadata_digest, ExtraInfo};
use sp_keyring::Sr25519Keyring::{Alice, Bob};

/// As a wallet computes it.
fn hash(symbol: &str, decimals: u8) -> Option<[u8; 32]> {
    let metadata = sp_metadata_ir::into_version(Runtime::metadata_ir(), 15).unwrap();
    let (spec_version, spec_name) = (VERSION.spec_version, "fairlane".into());
    let token_symbol = symbol.into();
    let info = ExtraInfo { spec_version, spec_name, base58_prefix: 42, decimals, token_symbol };
    Some(generate_metadata_digest(&metadata.1, info).unwrap().hash())
}

fn is_accepted(hash: Option<[u8; 32]>) -> bool {
    let result = Executive::apply_extrinsic(signed(Bob, remark(), hash));
    assert!(result == Ok(Ok(())) || result == Err(InvalidTransaction::BadProof.into()));
    result.is_ok()
}

/// Leaves what a chain from before runtime 4 has.
fn forget() {
    Description::<Runtime>::kill();
    CurrentPrices::<Runtime>::kill();
    HashedTypes::<Runtime>::kill();
}

#[test]
fn a_transfer_costs_the_same_in_whole_tokens_and_is_never_free() {
    let fee = |decimals| {
        let mut fee = 0;
        with_decimals(decimals, || fee = crate::fees::transfer_fee(1));
        fee
    };
    for decimals in [6, 18, MAX_DECIMALS] {
        let millionths = fee(decimals) / (10 as Balance).pow(u32::from(decimals) - 6);
        assert!(millionths.abs_diff(fee(12) / 1_000_000) <= 3, "{decimals}: {millionths}");
    }
    assert_eq!([fee(0), fee(2)], [3, 3]);
}

#[test]
fn a_released_chain_keeps_its_prices_through_the_upgrade() {
    with_decimals(6, || {
        forget();
        Executive::execute_on_runtime_upgrade();
        assert_eq!(prices().all(), [UNIT, UNIT, crate::EXISTENTIAL_DEPOSIT, UNIT / 10]);
        assert_eq!(<Runtime as pallet_multisig::Config>::DepositFactor::get(), UNIT / 100);
    });
}

#[test]
fn only_root_sets_prices_and_only_those_that_keep_the_chain_usable() {
    with_decimals(6, || {
        let (old, fee) = (prices(), cost(Bob, remark()));
        let set = |prices| Token::set_prices(RuntimeOrigin::root(), prices);
        let by_alice = Token::set_prices(RuntimeOrigin::signed(Alice.to_account_id()), old);
        assert_eq!(by_alice, Err(DispatchError::BadOrigin));
        assert_noop!(set(Prices { length_fee: 0, ..old }), Error::<Runtime>::Free);
        assert_noop!(set(Prices { weight_fee: 10 * UNIT, ..old }), Error::<Runtime>::Unaffordable);
        let higher = Prices { existential_deposit: 1001, ..old };
        assert_noop!(set(higher), Error::<Runtime>::ExistentialDepositRises);
        assert_ok!(set(Prices { weight_fee: 10_000_000, length_fee: 10_000_000, ..old }));
        assert_eq!(cost(Bob, remark()) / fee, 10);
    });
}

#[test]
fn the_metadata_hash_has_the_chains_own_token() {
    with_decimals(6, || {
        let hashes = [None, hash("EXM", 6), hash("EXM", 12), hash("FAIR", 6), Some([0; 32])];
        assert_eq!(hashes.map(is_accepted), [true, true, false, false, false]);
        let weight = |hash| signed(Bob, remark(), hash).get_dispatch_info().extension_weight;
        assert!(weight(None).ref_time() < weight(hashes[1]).ref_time());
    });
}

#[test]
fn a_released_chain_has_the_built_in_token_until_its_admin_describes_its_own() {
    with_decimals(12, || {
        forget();
        let (built_in, own) = (hash("FAIR", 12), hash("OWN", 6));
        let early = Executive::apply_extrinsic(signed(Bob, remark(), built_in));
        assert_eq!(early, Err(UnknownTransaction::CannotLookup.into()));
        Executive::execute_on_runtime_upgrade();
        assert!(HashedTypes::<Runtime>::exists());
        assert_eq!([built_in, own].map(is_accepted), [true, false]);

        let describe = |symbol: &[u8], decimals| {
            RuntimeCall::from(Call::describe { symbol: symbol.into(), decimals })
        };
        assert_eq!(send(Bob, describe(b"OWN", 6)), Ok(Err(DispatchError::BadOrigin)));
        for wrong in [describe(b"", 6), describe(&[0xff], 6), describe(b"OWN", 25)] {
            assert_ok!(send(Alice, sudo(wrong)));
            assert!(!Description::<Runtime>::exists());
        }
        assert_ok!(send(Alice, sudo(describe(b"OWN", 6))));
        System::assert_has_event(Event::Described { symbol: b"OWN".into(), decimals: 6 }.into());
        assert_eq!([built_in, own].map(is_accepted), [false, true]);
    });
}
