use super::*;
use crate::{
    testing::GENESIS, AccountId, Balances, BlockExtrinsic, Executive, Header, RuntimeCall, System,
    TransactionPayment, UNIT, VERSION,
};
use frame_support::{
    dispatch::GetDispatchInfo,
    traits::fungible::{Inspect, Mutate},
};
use pallet_transaction_payment::Multiplier;
use sp_core::H256;
use sp_keyring::Sr25519Keyring::{Alice, Bob};
use sp_runtime::{traits::Header as _, FixedPointNumber};

const FUNDS: Balance = 1_000_000 * UNIT;
const LONGEST: usize = 3_866_624;

/// Alice has funds, and is not the sudo key.
fn on_chain(test: impl FnOnce()) {
    System::externalities().execute_with(|| {
        Balances::set_balance(&Alice.to_account_id(), FUNDS);
        test()
    });
}

fn signed(call: RuntimeCall) -> BlockExtrinsic {
    crate::testing::signed(Alice, call, None)
}

fn transfer() -> RuntimeCall {
    let dest = Bob.to_account_id().into();
    pallet_balances::Call::transfer_keep_alive { dest, value: UNIT / 1000 }.into()
}

fn remark(bytes: usize) -> RuntimeCall {
    frame_system::Call::remark { remark: vec![0; bytes] }.into()
}

fn claiming(call: RuntimeCall, weight: Weight) -> RuntimeCall {
    pallet_sudo::Call::sudo_unchecked_weight { call: Box::new(call), weight }.into()
}

fn heavy(ref_time: u64, proof_size: u64) -> RuntimeCall {
    claiming(remark(0), Weight::from_parts(ref_time, proof_size))
}

fn quote(call: RuntimeCall) -> Balance {
    let extrinsic = signed(call);
    let length = extrinsic.encoded_size() as u32;
    TransactionPayment::query_info(extrinsic, length).partial_fee
}

/// What it cost Alice, or `None` if it does not fit the block.
fn pay(call: RuntimeCall) -> Option<Balance> {
    let balance = || Balances::total_balance(&Alice.to_account_id());
    let before = balance();
    frame_support::storage::with_storage_layer(|| {
        Executive::apply_extrinsic(signed(call)).map(drop).map_err(|error| {
            assert_eq!(error, InvalidTransaction::ExhaustsResources.into());
            DispatchError::Exhausted
        })
    })
    .ok()?;
    Some(before - balance())
}

fn end_block() -> Multiplier {
    TransactionPayment::on_finalize(System::block_number());
    frame_system::BlockWeight::<Runtime>::kill();
    frame_system::BlockSize::<Runtime>::kill();
    System::reset_events();
    TransactionPayment::next_fee_multiplier()
}

/// Calls that each take a little under a tenth of the room in one way.
fn fillers() -> [RuntimeCall; 4] {
    let operational = frame_system::Call::set_heap_pages { pages: 0 }.into();
    [
        heavy(74_000_000_000, 0),
        heavy(0, 5_000_000),
        remark(390_000),
        claiming(operational, Weight::from_parts(74_000_000_000, 0)),
    ]
}

#[test]
fn a_call_sixteen_times_as_heavy_pays_for_it_in_either_dimension() {
    on_chain(|| {
        end_block();
        for (time, proof) in [(MAX_BLOCK.ref_time() / 64, 0), (0, MAX_BLOCK.proof_size() / 64)] {
            let [light, dear] = [1, 16].map(|times| quote(heavy(times * time, times * proof)));
            assert!((15 * light..16 * light).contains(&dear), "{light} and {dear}");
        }
    });
}

#[test]
fn a_proof_size_beyond_the_block_is_refused() {
    on_chain(|| assert_eq!(pay(heavy(0, 1 << 63)), None));
}

#[test]
fn transfers_stay_cheap_and_run_out_of_time_first() {
    on_chain(|| {
        let (fee, info) = (quote(transfer()), signed(transfer()).get_dispatch_info());
        let fit = core::iter::from_fn(|| pay(transfer())).count();
        println!("a transfer: {:?}, a fee of {fee}, {fit} in a block", info.total_weight());
        assert!(fee < UNIT / 1000 && fit > 1000);
        let proof = System::block_weight().total().proof_size();
        assert!(proof < MAX_BLOCK.proof_size() / 2, "{proof}");
    });
}

#[test]
fn a_full_block_is_paid_for_and_raises_the_multiplier_however_it_is_filled() {
    for call in fillers() {
        on_chain(|| {
            let paid: Balance = core::iter::from_fn(|| pay(call.clone())).sum();
            let multiplier = end_block();
            println!("a full block costs {paid}, and leaves a multiplier of {multiplier:?}");
            assert!(paid > UNIT * 7 / 10);
            assert!(multiplier > Multiplier::from_rational(107, 100));
        });
    }
}

#[test]
fn the_multiplier_climbs_to_its_cap_and_returns_to_one() {
    on_chain(|| {
        let full = || {
            System::set_block_consumed_resources(MAX_BLOCK, 0);
            end_block()
        };
        assert_eq!((1..200).find(|_| full() == Congestion::max()), Some(96));
        assert_eq!(full(), Congestion::max());
        assert_eq!((1..400).find(|_| end_block() == Congestion::min()), Some(273));
        assert_eq!(end_block(), Congestion::min());
    });
}

#[test]
fn the_same_traffic_moves_the_multiplier_alike_with_short_slots() {
    let after_ten_seconds = |slot: u64, millis_per_second: u64| {
        System::externalities().execute_with(|| {
            crate::slot_length::Millis::<Runtime>::put(slot);
            NextFeeMultiplier::<Runtime>::put(Multiplier::from_u32(100));
            for _ in 0..10_000 / slot {
                let used = Weight::from_parts(millis_per_second * slot * 1_000_000, 0);
                System::set_block_consumed_resources(used, 0);
                end_block();
            }
            TransactionPayment::next_fee_multiplier().saturating_mul_int(1u32)
        })
    };
    assert_eq!([1000, 500, 100].map(|slot| after_ten_seconds(slot, 0)), [77, 77, 77]);
    assert_eq!([1000, 500, 100].map(|slot| after_ten_seconds(slot, 375)), [128, 128, 128]);
}

#[test]
fn the_multiplier_scales_bytes_as_it_does_weight() {
    for call in fillers() {
        on_chain(|| {
            let calm = quote(call.clone());
            NextFeeMultiplier::<Runtime>::put(Multiplier::from_u32(100));
            assert!((99 * calm..=100 * calm).contains(&quote(call)));
        });
    }
}

#[test]
fn the_longest_and_the_heaviest_transaction_go_through() {
    on_chain(|| {
        let wrapping = signed(remark(20_000)).encoded_size() - 20_000;
        for call in [remark(LONGEST - wrapping), heavy(649_000_000_000, 0)] {
            assert!(pay(call).is_some_and(|fee| fee < 5 * UNIT));
            end_block();
        }
    });
}

/// The cheapest way to end a block: a call that declares the most, and gets it back.
#[test]
fn a_refunded_call_ends_only_a_block_of_which_a_tenth_is_paid_for() {
    let refunded = |id: u8| {
        RuntimeCall::from(pallet_multisig::Call::approve_as_multi {
            threshold: 2,
            other_signatories: vec![AccountId::new([0xff; 32])],
            maybe_timepoint: None,
            call_hash: [id; 32],
            max_weight: Weight::from_parts(649_000_000_000, 0),
        })
    };
    on_chain(|| {
        let fitting =
            (0..=u8::MAX).map_while(|id| Some(pay(refunded(id))? + pay(heavy(10_000_000_000, 0))?));
        let paid: Balance = fitting.sum();
        println!("a block that a refunded call ends costs {paid}");
        assert!((UNIT / 10..UNIT / 8).contains(&paid));
    });
}

#[test]
fn an_upgrade_raises_a_stored_zero_before_the_first_transaction_and_keeps_a_higher_one() {
    for (stored, expected) in [(0, 1), (7, 7)] {
        on_chain(|| {
            NextFeeMultiplier::<Runtime>::put(Multiplier::from_u32(stored));
            let released = sp_version::RuntimeVersion { spec_version: 2, ..VERSION };
            let released = frame_system::LastRuntimeUpgradeInfo::from(released);
            frame_system::LastRuntimeUpgrade::<Runtime>::put(released);
            let zero = H256::zero();
            Executive::initialize_block(&Header::new(2, zero, zero, GENESIS, Default::default()));
            assert_eq!(TransactionPayment::next_fee_multiplier(), Multiplier::from_u32(expected));
        });
    }
}
