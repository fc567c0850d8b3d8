use super::*;
use crate::{
    testing::{balance, batch, by_proxy, remark, send, signed, sudo, with_decimals},
    AssetKind, Assets, Balances, FairOrdering, Multisig, ProxyType, RuntimeCall, System, UNIT,
};
use fairlane_primitives::api::Verdict;
use frame_support::traits::fungible::Mutate;
use sp_keyring::Sr25519Keyring::{self as Key, Alice, Bob, Charlie, Dave, Eve};
use sp_runtime::{ApplyExtrinsicResult, MultiAddress};

type Members = Call<Runtime>;
type Asset = pallet_assets::Call<Runtime, frame_support::instances::Instance1>;
type Pool = pallet_asset_conversion::Call<Runtime>;

const CLOSED: Terms =
    Terms { members_only: true, admin_makes_markets: false, free_bytes_per_day: None };
const FREE: Terms = Terms { free_bytes_per_day: Some(10_000), ..CLOSED };

fn id(key: Key) -> AccountId {
    key.to_account_id()
}

fn address(key: Key) -> MultiAddress<AccountId, ()> {
    id(key).into()
}

#[track_caller]
fn ok(key: Key, call: impl Into<RuntimeCall>) {
    assert_eq!(send(key, call), Ok(Ok(())));
}

/// Checks that the entry and the turn agree.
#[track_caller]
fn refusal(key: Key, call: impl Into<RuntimeCall>) -> Option<Refused> {
    let call = call.into();
    let body = signed(key, call.clone(), None).encode();
    let parent = System::parent_hash();
    let verdict = FairOrdering::check(TransactionSource::External, vec![body], parent).remove(0);
    let Err(error) = send(key, call) else {
        assert!(matches!(verdict, Verdict::Valid(_)));
        return None;
    };
    assert!(matches!(verdict, Verdict::Invalid(at_entry) if at_entry == error));
    let TransactionValidityError::Invalid(InvalidTransaction::Custom(code)) = error else {
        panic!("{error:?}");
    };
    Some(Refused::decode(&mut &[code][..]).unwrap())
}

fn filtered() -> ApplyExtrinsicResult {
    Ok(Err(frame_system::Error::<Runtime>::CallFiltered.into()))
}

fn pair() -> (Box<AssetKind>, Box<AssetKind>) {
    (Box::new(AssetKind::WithId(1)), Box::new(AssetKind::WithId(2)))
}

fn create(id: u32, key: Key) -> RuntimeCall {
    Asset::create { id: id.into(), admin: address(key), min_balance: 1 }.into()
}

fn add_liquidity(to: Key) -> RuntimeCall {
    let ((asset1, asset2), mint_to) = (pair(), id(to));
    let (amount1_desired, amount2_desired, amount1_min, amount2_min) = (10_000, 10_000, 1, 1);
    Pool::add_liquidity {
        asset1,
        asset2,
        amount1_desired,
        amount2_desired,
        amount1_min,
        amount2_min,
        mint_to,
    }
    .into()
}

fn swap(to: Key) -> RuntimeCall {
    let (path, send_to) = (<[_; 2]>::from(pair()).into(), id(to));
    Pool::swap_exact_tokens_for_tokens {
        path,
        amount_in: 50,
        amount_out_min: 1,
        send_to,
        keep_alive: false,
    }
    .into()
}

fn pay(to: Key) -> RuntimeCall {
    Asset::transfer { id: 1.into(), target: address(to), amount: 100 }.into()
}

fn together(with: Key, call: RuntimeCall) -> RuntimeCall {
    pallet_multisig::Call::as_multi_threshold_1 {
        other_signatories: vec![id(with)],
        call: Box::new(call),
    }
    .into()
}

fn multisig(keys: [Key; 2]) -> AccountId {
    let mut all = keys.map(id);
    all.sort();
    Multisig::multi_account_id(&all, 1)
}

fn trust(key: Key, delegate: Key, proxy_type: ProxyType) {
    ok(key, pallet_proxy::Call::add_proxy { delegate: address(delegate), proxy_type, delay: 0 });
}

/// Bob and Charlie are members, and Bob owns assets 1 and 2 and their pool. Dave has tokens only.
fn with_terms(terms: Terms, test: impl FnOnce()) {
    with_decimals(12, || {
        Balances::set_balance(&id(Dave), 1000 * UNIT);
        for asset in [1, 2] {
            ok(Bob, create(asset, Bob));
            ok(Bob, Asset::mint { id: asset.into(), beneficiary: address(Bob), amount: 1 << 30 });
        }
        let (asset1, asset2) = pair();
        ok(Bob, Pool::create_pool { asset1, asset2 });
        ok(Bob, add_liquidity(Bob));
        assert_eq!(refusal(Dave, remark()), None, "the chain begins open");
        for key in [Bob, Charlie] {
            ok(Alice, sudo(Members::admit { who: id(key) }));
        }
        ok(Alice, sudo(Members::set_terms { terms }));
        test()
    });
}

#[test]
fn only_active_members_send_and_only_the_admin_and_its_registrar_choose_them() {
    with_terms(CLOSED, || {
        assert_eq!([Dave, Eve].map(|key| refusal(key, remark())), [Some(Refused::Outsider); 2]);
        let (admit, error) = (Members::admit { who: id(Dave) }, Error::<Runtime>::NotRegistrar);
        assert_eq!(send(Bob, admit.clone()), Ok(Err(error.into())));
        ok(Alice, sudo(Members::set_registrar { who: Some(id(Bob)) }));
        for (change, refused) in [
            (admit.clone(), None),
            (Members::suspend { who: id(Dave) }, Some(Refused::Suspended)),
            (admit, None),
            (Members::expel { who: id(Dave) }, Some(Refused::Outsider)),
        ] {
            ok(Bob, change);
            assert_eq!(refusal(Dave, remark()), refused);
        }
        let error = Error::<Runtime>::NotMember;
        assert_eq!(send(Bob, Members::suspend { who: id(Dave) }), Ok(Err(error.into())));
        let reopening = Members::set_terms { terms: Terms::default() };
        assert_eq!(send(Bob, reopening), Ok(Err(DispatchError::BadOrigin)));
    });
}

#[test]
fn no_proxy_multisig_derivative_or_batch_acts_for_an_outsider() {
    with_terms(CLOSED, || {
        trust(Charlie, Bob, ProxyType::Any);
        trust(Bob, Dave, ProxyType::Any);
        assert_eq!(refusal(Bob, by_proxy(id(Charlie), remark())), None);
        ok(Alice, sudo(Members::expel { who: id(Charlie) }));
        let announced = pallet_proxy::Call::proxy_announced {
            delegate: address(Bob),
            real: address(Charlie),
            force_proxy_type: None,
            call: Box::new(remark()),
        };
        let derived = pallet_utility::Call::as_derivative { index: 0, call: Box::new(remark()) };
        let calls = [
            by_proxy(id(Charlie), remark()),
            announced.into(),
            derived.into(),
            together(Dave, remark()),
        ];
        for call in calls {
            assert_eq!(refusal(Bob, call.clone()), Some(Refused::Outsider));
            assert_eq!(
                refusal(Bob, batch(vec![remark(), batch(vec![call])])),
                Some(Refused::Outsider)
            );
        }
        assert_eq!(refusal(Dave, by_proxy(id(Bob), remark())), Some(Refused::Outsider));
        let (delegate, real, call) = (address(Dave), address(Bob), Box::new(remark()));
        let relayed =
            pallet_proxy::Call::proxy_announced { delegate, real, force_proxy_type: None, call };
        assert_eq!(refusal(Bob, relayed), Some(Refused::Outsider));
        ok(Alice, sudo(Members::admit { who: multisig([Bob, Dave]) }));
        assert_eq!(refusal(Bob, together(Dave, remark())), None);
        assert_eq!(refusal(Dave, together(Bob, remark())), Some(Refused::Outsider));
    });
}

#[test]
fn nothing_is_paid_to_an_outsider_or_taken_from_a_suspended_member() {
    let payments = |to: Key| -> [RuntimeCall; 13] {
        let (asset, dest, (asset1, asset2)) = (1.into(), address(to), pair());
        let path = <[_; 2]>::from(pair()).into();
        [
            pallet_balances::Call::transfer_keep_alive { dest: dest.clone(), value: UNIT }.into(),
            pallet_balances::Call::transfer_allow_death { dest: dest.clone(), value: UNIT }.into(),
            pay(to),
            swap(to),
            add_liquidity(to),
            Pool::swap_tokens_for_exact_tokens {
                path,
                amount_out: 5,
                amount_in_max: 50,
                send_to: id(to),
                keep_alive: false,
            }
            .into(),
            Pool::remove_liquidity {
                asset1,
                asset2,
                lp_token_burn: 50,
                amount1_min_receive: 1,
                amount2_min_receive: 1,
                withdraw_to: id(to),
            }
            .into(),
            RuntimeCall::PoolAssets(pallet_assets::Call::transfer {
                id: 0.into(),
                target: dest.clone(),
                amount: 9,
            }),
            Asset::mint { id: asset, beneficiary: dest.clone(), amount: 5 }.into(),
            Asset::transfer_keep_alive { id: asset, target: dest.clone(), amount: 5 }.into(),
            Asset::force_transfer {
                id: asset,
                source: address(Bob),
                dest: dest.clone(),
                amount: 5,
            }
            .into(),
            Asset::transfer_all { id: asset, dest: dest.clone(), keep_alive: false }.into(),
            pallet_balances::Call::transfer_all { dest, keep_alive: true }.into(),
        ]
    };
    with_terms(CLOSED, || {
        for call in payments(Dave) {
            assert_eq!(send(Bob, call.clone()), filtered());
            let calls = vec![remark(), call];
            assert_eq!(send(Bob, pallet_utility::Call::batch_all { calls }), filtered());
        }
        ok(Bob, Asset::approve_transfer { id: 1.into(), delegate: address(Charlie), amount: 99 });
        let take = |to| Asset::transfer_approved {
            id: 1.into(),
            owner: address(Bob),
            destination: address(to),
            amount: 5,
        };
        ok(Charlie, take(Charlie));
        assert_eq!(send(Charlie, take(Dave)), filtered());
        ok(Alice, sudo(Members::suspend { who: id(Bob) }));
        assert_eq!(send(Charlie, take(Charlie)), filtered());

        ok(Alice, sudo(Members::admit { who: id(Bob) }));
        ok(Alice, sudo(Members::suspend { who: id(Charlie) }));
        payments(Charlie).into_iter().for_each(|call| ok(Bob, call));
    });
}

#[test]
fn the_making_of_assets_and_pools_can_be_left_to_the_admin() {
    with_terms(Terms { admin_makes_markets: true, ..CLOSED }, || {
        let (asset1, asset2) = (Box::new(AssetKind::Native), Box::new(AssetKind::WithId(1)));
        trust(Charlie, Bob, ProxyType::Any);
        for call in [create(3, Alice), Pool::create_pool { asset1, asset2 }.into()] {
            let hidden = batch(vec![by_proxy(id(Charlie), call.clone())]);
            assert_eq!(refusal(Bob, call.clone()), Some(Refused::AdminMakesMarkets));
            assert_eq!(refusal(Bob, hidden), Some(Refused::AdminMakesMarkets));
            ok(Alice, call);
        }
    });
}

#[test]
fn nobody_locks_the_admin_out_and_nobody_poses_as_it() {
    with_terms(FREE, || {
        let admit = || sudo(Members::admit { who: id(Eve) });
        assert_eq!(refusal(Dave, admit()), Some(Refused::Outsider));
        assert_eq!(refusal(Dave, by_proxy(id(Alice), admit())), Some(Refused::Outsider));
        trust(Alice, Dave, ProxyType::Any);
        assert_eq!(refusal(Dave, by_proxy(id(Alice), remark())), Some(Refused::Outsider));
        assert_eq!(refusal(Dave, by_proxy(id(Alice), admit())), None);
        let (delegate, proxy_type) = (multisig([Charlie, Dave]).into(), ProxyType::Any);
        ok(Alice, pallet_proxy::Call::add_proxy { delegate, proxy_type, delay: 0 });
        let nested = |with| together(with, by_proxy(id(Alice), admit()));
        assert_eq!(
            [Charlie, Bob].map(|with| refusal(Dave, nested(with))),
            [None, Some(Refused::Outsider)]
        );

        ok(Alice, sudo(Members::expel { who: id(Charlie) }));
        ok(Alice, pallet_sudo::Call::set_key { new: multisig([Charlie, Dave]).into() });
        assert_eq!(refusal(Charlie, together(Bob, admit())), Some(Refused::Outsider));
        let upgrade = sudo(frame_system::Call::remark { remark: vec![0; 2_000_000] });
        ok(Charlie, together(Dave, upgrade));
        ok(Charlie, together(Dave, sudo(Members::admit { who: id(Charlie) })));
        assert_eq!(standing(&id(Charlie)), Standing::Active);
    });
}

#[test]
fn without_fees_a_new_member_needs_no_token_and_keeps_its_nonce_for_ever() {
    with_terms(FREE, || {
        let before = balance(Bob);
        ok(Alice, sudo(Members::admit { who: id(Eve) }));
        ok(Bob, pay(Eve));
        ok(Eve, swap(Eve));
        assert_eq!((balance(Eve), balance(Bob)), (0, before));
        assert_eq!([1, 2].map(|asset| Assets::balance(asset, id(Eve))), [50, 49]);

        ok(Alice, sudo(Members::expel { who: id(Eve) }));
        assert_eq!(refusal(Eve, swap(Eve)), Some(Refused::Outsider));
        ok(Alice, sudo(Members::admit { who: id(Eve) }));
        assert_eq!((System::account_nonce(id(Eve)), System::providers(&id(Eve))), (1, 1));

        let open = Terms { members_only: false, ..FREE };
        let result = Pallet::<Runtime>::set_terms(crate::RuntimeOrigin::root(), open);
        assert_eq!(result, Err(Error::<Runtime>::OpenAndFree.into()));
    });
}

#[test]
fn without_fees_a_member_stores_a_days_bytes_in_blocks_and_only_deposits_in_the_state() {
    with_terms(FREE, || {
        ok(Alice, sudo(Members::admit { who: id(Eve) }));
        let long = || frame_system::Call::remark { remark: vec![0; 4000] };
        let refusals = [Eve, Eve, Eve, Bob].map(|key| refusal(key, long()));
        assert_eq!(refusals, [None, None, Some(Refused::DayUsedUp), None]);
        System::set_block_number(86_398);
        assert_eq!(refusal(Eve, long()), Some(Refused::DayUsedUp));
        System::set_block_number(86_400);
        assert_eq!(refusal(Eve, long()), None);

        let (delegate, proxy_type) = (address(Bob), ProxyType::Any);
        let (other_signatories, max_weight) = (vec![id(Bob)], Weight::zero());
        let stores: [RuntimeCall; 6] = [
            create(3, Eve),
            Asset::touch { id: 1.into() }.into(),
            Asset::approve_transfer { id: 1.into(), delegate: delegate.clone(), amount: 1 }.into(),
            pallet_proxy::Call::add_proxy { delegate, proxy_type, delay: 0 }.into(),
            pallet_proxy::Call::create_pure { proxy_type, delay: 0, index: 0 }.into(),
            pallet_multisig::Call::approve_as_multi {
                threshold: 2,
                other_signatories,
                maybe_timepoint: None,
                call_hash: [0; 32],
                max_weight,
            }
            .into(),
        ];
        for call in stores {
            assert!(matches!(send(Eve, call.clone()), Ok(Err(_))), "{call:?}");
        }
    });
}
