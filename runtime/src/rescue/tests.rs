use super::*;
use crate::{
    metadata_hash::CheckChainMetadata,
    placed::{ChargePlacedPayment, CheckPlacedMortality},
    testing::{batch, by_proxy},
    Multisig, System,
};
use frame_support::weights::Weight;
use pallet_fair_ordering::RescueCalls;
use pallet_multisig::Call as Multi;
use sp_runtime::generic::Era;

fn account(id: u8) -> AccountId {
    [id; 32].into()
}

fn awaits(signer: u8, call: impl Into<RuntimeCall>) -> Option<Awaits> {
    let extension = (
        crate::members::CheckMember::default(),
        frame_system::CheckSpecVersion::new(),
        frame_system::CheckTxVersion::new(),
        frame_system::CheckGenesis::new(),
        CheckPlacedMortality::from(Era::Immortal),
        frame_system::CheckNonce::from(0),
        frame_system::CheckWeight::new(),
        ChargePlacedPayment::from(0),
        CheckChainMetadata::new(false),
    );
    let signature = sp_core::ed25519::Signature::from_raw([0; 64]).into();
    let extrinsic =
        BlockExtrinsic::new_signed(call.into(), account(signer).into(), signature, extension);
    Governance::awaits(&extrinsic)
}

fn forcing(delay: u32, finalized: u32) -> RuntimeCall {
    pallet_grandpa::Call::note_stalled { delay, best_finalized_block_number: finalized }.into()
}

fn other_calls() -> Vec<RuntimeCall> {
    vec![
        pallet_balances::Call::transfer_keep_alive { dest: account(2).into(), value: 1 }.into(),
        pallet_validator_set::Call::add_validator { who: account(2) }.into(),
        pallet_fair_ordering::Call::enable {}.into(),
        frame_system::Call::set_code { code: vec![] }.into(),
        forcing(MAX_FORCED_DELAY + 1, 7),
        sudo(disable()),
        batch(vec![disable()]),
    ]
}

#[test]
fn the_sudo_key_passes_with_four_calls_and_nobody_else_does() {
    System::externalities().execute_with(|| {
        assert_eq!(awaits(1, sudo(disable())), None);
        pallet_sudo::Key::<Runtime>::put(account(1));
        let nothing = Some(Awaits::Nothing);
        let calls = [
            (disable(), nothing),
            (removal(account(5)), nothing),
            (reopening(2), nothing),
            (forcing(8, 7), Some(Awaits::Finalized(7))),
        ];
        for (call, expected) in calls {
            let (inner, weight) = (Box::new(call.clone()), Weight::zero());
            let unchecked =
                pallet_sudo::Call::sudo_unchecked_weight { call: inner.clone(), weight };
            assert_eq!(awaits(1, sudo(call.clone())), expected);
            assert_eq!(awaits(1, unchecked), expected);
            assert_eq!(awaits(2, sudo(call.clone())), None);
            assert_eq!(awaits(1, batch(vec![sudo(call.clone())])), None);
            assert_eq!(awaits(2, by_proxy(account(1), sudo(call.clone()))), None);
            assert_eq!(awaits(1, call), None);
            let who = account(2).into();
            assert_eq!(awaits(1, pallet_sudo::Call::sudo_as { who, call: inner }), None);
        }
        other_calls().into_iter().for_each(|call| assert_eq!(awaits(1, sudo(call)), None));

        pallet_session::Validators::<Runtime>::put(vec![account(5)]);
        assert_eq!(awaits(1, sudo(forcing(8, 7))), Some(Awaits::Validators));
    });
}

#[test]
fn the_signatories_of_the_admins_multisig_pass_with_the_same_calls() {
    let (maybe_timepoint, max_weight) = (None, Weight::zero());
    let both_ways = |signer, threshold, others: [u8; 2], call: RuntimeCall| {
        let other_signatories = others.map(account).to_vec();
        let approval = Multi::approve_as_multi {
            threshold,
            other_signatories: other_signatories.clone(),
            maybe_timepoint,
            call_hash: BlakeTwo256::hash_of(&call).0,
            max_weight,
        };
        let call = Box::new(call);
        let whole =
            Multi::as_multi { threshold, other_signatories, maybe_timepoint, call, max_weight };
        [approval, whole].map(|call| awaits(signer, call).is_some())
    };
    System::externalities().execute_with(|| {
        let all = [1, 2, 3].map(account);
        pallet_sudo::Key::<Runtime>::put(Multisig::multi_account_id(&all, 2));
        pallet_validator_set::Members::<Runtime>::try_append(account(5)).unwrap();
        pallet_microblocks::Closed::<Runtime>::try_append(2).unwrap();
        for call in [disable(), removal(account(5)), reopening(2)].map(sudo) {
            assert_eq!(both_ways(2, 2, [1, 3], call.clone()), [true; 2]);
            assert_eq!(both_ways(4, 2, [1, 3], call.clone()), [false; 2]);
            assert_eq!(both_ways(2, 3, [1, 3], call.clone()), [false; 2]);
            assert_eq!(awaits(2, call), None);
        }
        assert_eq!(both_ways(3, 2, [1, 2], sudo(forcing(8, 7))), [false, true]);
        for call in other_calls() {
            assert_eq!(both_ways(2, 2, [1, 3], sudo(call)), [false; 2]);
        }

        let (other_signatories, call) = (all[1..].to_vec(), Box::new(sudo(disable())));
        let alone = Multi::as_multi_threshold_1 { other_signatories, call };
        assert_eq!(awaits(1, alone.clone()), None);
        pallet_sudo::Key::<Runtime>::put(Multisig::multi_account_id(&all, 1));
        assert_eq!(awaits(1, alone), Some(Awaits::Nothing));
    });
}

#[test]
fn a_forced_change_ends_a_session_and_its_delay_is_bounded() {
    use pallet_session::ShouldEndSession;
    let ends = crate::sessions::Endings::should_end_session;
    System::externalities().execute_with(|| {
        pallet_session::Validators::<Runtime>::put(vec![account(5)]);
        assert!(!ends(5));
        pallet_grandpa::Stalled::<Runtime>::put((2_000_000, 8));
        assert!(ends(5));
        assert_eq!(pallet_grandpa::Stalled::<Runtime>::get(), Some((MAX_FORCED_DELAY, 8)));
        crate::Grandpa::schedule_change(Vec::new(), 8, None).unwrap();
        assert!(!ends(8));
    });
}
