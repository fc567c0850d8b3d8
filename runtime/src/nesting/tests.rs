use super::*;
use crate::{testing::*, FairOrdering, Multisig, Proxy, RuntimeOrigin, UNIT};
use fairlane_primitives::api::Verdict;
use frame_support::{assert_ok, dispatch::GetDispatchInfo};
use pallet_utility::Call as Utility;
use sp_keyring::Sr25519Keyring::{self as Key, Alice, Bob, Charlie};

fn filtered() -> sp_runtime::ApplyExtrinsicResult {
    Ok(Err(frame_system::Error::<Runtime>::CallFiltered.into()))
}

fn appoint(real: Key, delegate: Key, kind: ProxyType) {
    let origin = RuntimeOrigin::signed(real.to_account_id());
    assert_ok!(Proxy::add_proxy(origin, delegate.to_account_id().into(), kind, 0));
}

/// `call` by itself, and in each wrapper that keeps the caller.
fn wrapped(call: RuntimeCall) -> [RuntimeCall; 6] {
    let (calls, boxed) = (vec![call.clone()], Box::new(call.clone()));
    [
        call,
        batch(vec![batch(calls.clone())]),
        batch(calls.clone()),
        Utility::batch_all { calls: calls.clone() }.into(),
        Utility::force_batch { calls }.into(),
        Utility::if_else { main: boxed.clone(), fallback: boxed }.into(),
    ]
}

fn heavy(ref_time: u64) -> RuntimeCall {
    let (call, weight) = (Box::new(remark()), Weight::from_parts(ref_time, 0));
    pallet_sudo::Call::sudo_unchecked_weight { call, weight }.into()
}

#[test]
fn a_wrapped_call_pays_and_takes_room_for_all_that_it_holds() {
    let room = |call| {
        let body = signed(Bob, call, None).encode();
        let verdict = FairOrdering::check(TransactionSource::External, vec![body], GENESIS).pop();
        let Some(Verdict::Valid(footprint)) = verdict else { panic!("{verdict:?}") };
        footprint.room
    };
    let call = heavy(crate::config::BlockWeights::get().max_block.ref_time() / 20);
    let proxied = by_proxy(Alice.to_account_id(), call.clone());
    for outer in wrapped(call.clone()).into_iter().chain([proxied]) {
        with_decimals(12, || {
            appoint(Alice, Bob, ProxyType::Any);
            assert!(room(outer.clone()) >= room(call.clone()));
            assert!(cost(Bob, outer) >= cost(Bob, call.clone()));
        });
    }
}

#[test]
fn a_free_call_makes_no_batch_free() {
    with_decimals(12, || {
        assert_eq!(cost(Alice, sudo(remark())), 0);
        for call in wrapped(sudo(remark())).into_iter().skip(1) {
            assert!(cost(Alice, call) > 0);
        }
    });
}

#[test]
fn nobody_runs_an_inherent_from_inside_a_transaction() {
    let none = || Box::new(OriginCaller::system(RawOrigin::None));
    let inherent = RuntimeCall::from(pallet_timestamp::Call::set { now: 7 });
    let call = || Box::new(inherent.clone());
    let forged: [RuntimeCall; 2] = [
        Utility::dispatch_as { as_origin: none(), call: call() }.into(),
        Utility::dispatch_as_fallible { as_origin: none(), call: call() }.into(),
    ];
    with_decimals(12, || {
        for call in forged.into_iter().flat_map(|call| wrapped(batch(vec![call]))) {
            let (who, inner) = (Alice.to_account_id().into(), Box::new(sudo(call.clone())));
            assert_eq!(send(Alice, sudo(call)), filtered());
            assert_eq!(send(Alice, pallet_sudo::Call::sudo_as { who, call: inner }), filtered());
        }
        assert_ok!(send(Alice, sudo(batch(vec![inherent.clone()]))));
        assert_ok!(send(Bob, batch(vec![inherent.clone()])));
        assert_eq!(pallet_timestamp::Now::<Runtime>::get(), 0);
        let proxied = by_proxy(Alice.to_account_id(), inherent.clone());
        assert_eq!(proxied.get_dispatch_info().class, DispatchClass::Mandatory);
        let body = signed(Bob, proxied, None).encode();
        let verdicts = FairOrdering::check(TransactionSource::External, vec![body], GENESIS);
        assert!(matches!(verdicts[..], [Verdict::Invalid(_)]));
    });
}

#[test]
fn a_call_that_is_nested_too_deeply_fails_and_pays() {
    let nested = |depth| (0..depth).fold(transfer(Charlie, UNIT), |call, _| batch(vec![call]));
    with_decimals(12, || {
        let before = balance(Charlie);
        assert_eq!(send(Bob, nested(MAX_DEPTH + 1)), filtered());
        assert!(cost(Bob, nested(MAX_DEPTH + 1)) > 0);
        assert_eq!(balance(Charlie), before);
        assert_eq!(send(Bob, nested(MAX_DEPTH)), Ok(Ok(())));
        assert_eq!(balance(Charlie), before + UNIT);
    });
}

/// Alice is the sudo key and a signatory of a funded multisig. She and Charlie are each other's proxies.
#[test]
fn only_a_full_proxy_reaches_the_accounts_other_powers() {
    let [alice, bob, charlie] = [Alice, Bob, Charlie].map(Key::to_account_id);
    let mut signatories = [alice.clone(), charlie.clone()];
    signatories.sort();
    let shared = Multisig::multi_account_id(&signatories, 1);
    let (loot, delegate) = (transfer(Key::Dave, UNIT), || bob.clone().into());
    let promotion: RuntimeCall = pallet_proxy::Call::add_proxy {
        delegate: delegate(),
        proxy_type: ProxyType::Any,
        delay: 1,
    }
    .into();
    let (other_signatories, call) = (vec![charlie.clone()], Box::new(loot.clone()));
    let attempts = [
        promotion.clone(),
        by_proxy(charlie.clone(), by_proxy(alice.clone(), promotion)),
        by_proxy(charlie.clone(), loot),
        pallet_multisig::Call::as_multi_threshold_1 { other_signatories, call }.into(),
        pallet_sudo::Call::set_key { new: delegate() }.into(),
        pallet_proxy::Call::remove_proxies {}.into(),
    ];
    let kinds =
        [ProxyType::Any, ProxyType::NonTransfer, ProxyType::Transfer, ProxyType::CancelProxy];
    for (call, kind) in attempts
        .into_iter()
        .flat_map(wrapped)
        .flat_map(|call| kinds.map(|kind| (call.clone(), kind)))
    {
        with_decimals(12, || {
            use frame_support::traits::fungible::Mutate;
            Balances::set_balance(&shared, 10 * UNIT);
            appoint(Alice, Bob, kind);
            appoint(Charlie, Alice, ProxyType::Any);
            appoint(Alice, Charlie, ProxyType::Any);
            let powers = || {
                (
                    Proxy::proxies(alice.clone()).0,
                    pallet_sudo::Key::<Runtime>::get(),
                    balance(Key::Dave),
                )
            };
            let before = powers();
            assert_eq!(send(Bob, by_proxy(alice.clone(), call.clone())), Ok(Ok(())));
            assert_eq!(powers() != before, kind == ProxyType::Any, "{kind:?}, {call:?}");
        });
    }
}

#[test]
fn each_type_of_proxy_does_its_own_job() {
    let remarked = |event: &RuntimeEvent| {
        matches!(event, RuntimeEvent::System(frame_system::Event::Remarked { .. }))
    };
    for (kind, expected) in [
        (ProxyType::NonTransfer, (true, 0)),
        (ProxyType::Transfer, (false, UNIT)),
        (ProxyType::CancelProxy, (false, 0)),
    ] {
        with_decimals(12, || {
            appoint(Alice, Bob, kind);
            let calls = vec![remark(), transfer(Key::Dave, UNIT)];
            let both = Utility::force_batch { calls }.into();
            assert_eq!(send(Bob, by_proxy(Alice.to_account_id(), both)), Ok(Ok(())));
            let has_remarked = System::events().iter().any(|record| remarked(&record.event));
            assert_eq!((has_remarked, balance(Key::Dave)), expected);
        });
    }
}
