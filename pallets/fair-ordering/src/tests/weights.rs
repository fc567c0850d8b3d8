use super::*;
use crate::WeightInfo;
use frame_support::{pallet_prelude::*, traits::IntegrityTest};
use frame_system::limits::BlockWeights;
use sp_runtime::Perbill;

fn check_integrity(weights: BlockWeights) {
    Weights::set(weights);
    Chain::new().read(<AllPalletsWithSystem as IntegrityTest>::integrity_test);
}

fn sensible(millis: u64) -> BlockWeights {
    let weight = Weight::from_parts(millis * 1_000_000_000, 5 << 20);
    BlockWeights::with_sensible_defaults(weight, Perbill::from_percent(75))
}

#[test]
fn the_default_limits_suit_a_block_of_half_a_second() {
    Capacity::set(16384);
    StampsPerLane::set(2048);
    check_integrity(sensible(500));
    let ordering = <FairOrdering as pallet_microblocks::StampSink>::full_weight(32768);
    assert!(ordering.ref_time() > <() as WeightInfo>::upkeep(2048).ref_time());
}

#[test]
#[should_panic = "the largest batch outweighs a block"]
fn a_block_with_room_to_verify_the_stamps_but_not_to_order_them_is_refused() {
    StampsPerLane::set(2048);
    let verifying = <() as pallet_microblocks::WeightInfo>::record(32 * 22, 1024, 32768);
    check_integrity(sensible(verifying.ref_time() / 1_000_000_000 + 10));
}

#[test]
#[should_panic = "the largest batch outweighs a block"]
fn so_is_a_limit_on_inherents_that_a_batch_can_exceed() {
    let mut weights = sensible(1000);
    weights.per_class.get_mut(DispatchClass::Mandatory).max_total = Some(sensible(20).max_block);
    check_integrity(weights);
}

fn without_room_for_hooks() -> BlockWeights {
    BlockWeights::simple_max(Weight::from_parts(BLOCK_WEIGHT, u64::MAX))
}

#[test]
#[should_panic = "stalls the queue for free"]
fn so_are_limits_that_leave_the_hooks_no_room() {
    check_integrity(without_room_for_hooks());
}

#[test]
fn under_those_limits_the_heaviest_transaction_neither_runs_nor_is_skipped() {
    Weights::set(without_room_for_hooks());
    let extensions = 500_000_000;
    let mut chain = queued(&[weighing(1, 0, BLOCK_WEIGHT - extensions), tx(2, 0)]);
    chain.idle(4);
    let head = cannot_run(&weighing(1, 0, BLOCK_WEIGHT - extensions));
    (0..5).for_each(|_| chain.try_block(std::slice::from_ref(&head)).unwrap());
    assert!(matches!(chain.events()[..], [Event::Dropped { reason: DropReason::Unrunnable, .. }]));
}

#[test]
fn every_weight_has_a_proof_size() {
    fn all<L: pallet_microblocks::WeightInfo, O: WeightInfo>() -> Vec<Weight> {
        let lanes = [L::record(1, 1, 1), L::report_equivocation(), L::renew(), L::register_key()];
        let sets = [L::remove_key(), L::upkeep(), L::change_set(1)];
        let calls = [O::skip(1), O::enable(), O::disable(), O::set_rule()];
        [&lanes[..], &sets, &calls, &[O::release(0, 0, 0), O::upkeep(0), O::dormant(0, 0)]].concat()
    }
    assert!(all::<(), ()>().iter().all(|weight| weight.proof_size() > 0));
}

#[test]
fn a_block_declares_at_least_the_proof_that_its_stamps_need() {
    let mut chain = Chain::new();
    let bodies: Vec<_> = (0..1000).map(|nonce| tx(1, nonce)).collect();
    chain.run(&bodies[..500]);
    let batch = chain.stamp(&bodies[500..]);
    let (declared, proof) = chain.externalities().execute_and_prove(|| {
        let before = System::block_weight().total();
        Microblocks::record(RuntimeOrigin::none(), batch).unwrap();
        System::block_weight().total() - before
    });
    let needed = proof.encoded_size() as u64;
    assert!((20_000..declared.proof_size()).contains(&needed), "{needed} of {declared:?}");
}
