use super::*;
use codec::Encode;
use fairlane_primitives::api::Verdict;
use frame_support::pallet_prelude::{DispatchClass, InvalidTransaction, TransactionSource, Weight};
use sp_runtime::generic::Era;

fn remark(who: u64, len: usize) -> Body {
    let overhead =
        signed(who, 0, frame_system::Call::remark { remark: vec![0; 20_000] }).len() - 20_000;
    signed(who, 0, frame_system::Call::remark { remark: vec![0; len - overhead] })
}

#[test]
fn each_kind_of_invalid_transaction_is_skipped_with_its_reason() {
    let mut forged = tx(4, 0);
    forged[2] = 5;
    let inherent = record(Chain::new().stamp(&[]));
    let invalid = [
        (weighing(1, 0, 2), SkipReason::Stale),
        (tx(2, 0), SkipReason::CannotPay),
        (forged, SkipReason::BadProof),
        (
            signed_in(Era::mortal(64, 40), 5, 0, probe::Call::weigh { weight: 1 }),
            SkipReason::Expired,
        ),
        (weighing(6, 0, BLOCK_WEIGHT), SkipReason::NeverFits),
        (remark(7, MAX_LEN + 1), SkipReason::NeverFits),
        (vec![1u8, 2, 3].encode(), SkipReason::BadCall),
        (inherent, SkipReason::Other),
        (skip(&tx(9, 5)), SkipReason::Other),
    ];
    for (body, reason) in invalid {
        let mut chain = Chain::new();
        let (first, last) = (signed(1, 0, probe::Call::empty { who: 2 }), tx(3, 0));
        let batch = chain.stamp(&[first.clone(), body.clone(), last.clone()]);
        assert_eq!(
            chain.try_block(&[record(batch), first, skip(&body), last]),
            Ok(()),
            "{reason:?}"
        );
        assert_eq!(chain.events(), [skipped(&body, reason)]);
        assert_eq!(chain.read(FairOrdering::progress).discarded, [hash(&body)]);
        assert_eq!(chain.place(&body), Place::Settled);
    }
}

#[test]
fn an_author_skips_by_itself() {
    let bodies = [tx(1, 0), weighing(1, 0, 2), vec![0], tx(1, 1)];
    let [a, stale, garbage, b] = bodies.clone();
    assert_eq!(Chain::new().run(&bodies), [a, skip(&stale), skip(&garbage), b]);
}

#[test]
fn an_unsigned_call_that_no_pallet_vouches_for_takes_none_of_its_weight() {
    let free = |weight| Extrinsic::new_bare(probe::Call::weigh { weight }.into()).encode();
    let junk = [0, 1, 2].map(|extra| free(BLOCK_WEIGHT / 2 + extra));
    assert_eq!(queued(&junk).block(None), junk.each_ref().map(skip));
}

#[test]
fn a_long_skip_weighs_less_than_parking_it_would() {
    use crate::WeightInfo;
    let invalid = [75, 76, 77].map(|who| remark(who, MAX_LEN / 4));
    let mut chain = queued(&invalid);
    let mut weights = Weights::get();
    let two = <() as WeightInfo>::skip(MAX_LEN as u32 / 4).saturating_mul(2);
    weights.per_class.get_mut(DispatchClass::Normal).max_total = Some(two);
    Weights::set(weights);
    assert_eq!(chain.block(None), invalid.each_ref().map(skip));
}

#[test]
fn a_wrong_skip_rejects_the_block() {
    let (valid, invalid, failing) = (tx(1, 0), tx(77, 0), weighing(2, 0, 0));
    let mut chain = queued(&[valid.clone(), invalid.clone(), failing.clone()]);
    assert_bad_mandatory(&mut chain, &[skip(&valid)]);
    assert_bad_mandatory(&mut chain, &[skip(&invalid)]);
    assert_bad_mandatory(&mut chain, &[valid.clone(), skip(&tx(78, 0))]);
    assert_bad_mandatory(&mut chain, &[valid.clone(), skip(&invalid), skip(&invalid)]);
    assert_bad_mandatory(&mut chain, &[valid.clone(), skip(&invalid), skip(&failing)]);
    assert_unfair(&mut chain, &[valid, failing]);
}

#[test]
fn a_full_block_is_no_reason_and_the_rest_carries_over_in_order() {
    let by_weight = [1, 2, 3].map(|who| weighing(who, 0, BLOCK_WEIGHT / 2));
    let by_length = [1, 2, 3].map(|who| remark(who, MAX_LEN));
    for [a, b, c] in [by_weight, by_length] {
        let small = tx(4, 0);
        let mut chain = queued(&[a.clone(), b.clone(), c.clone(), small.clone()]);
        assert!(chain.try_block(&[a.clone(), skip(&b)]).is_err());
        assert_eq!(chain.block(None), [a]);
        assert_eq!(chain.block(None), [b]);
        assert_eq!(chain.block(None), [c, small]);
    }
}

#[test]
fn skips_take_the_room_of_ordinary_transactions_by_their_weight() {
    let invalid: Vec<_> = (0..599).map(|nonce| tx(77, nonce)).collect();
    let skips: Vec<_> = invalid.iter().map(skip).collect();
    assert_eq!(queued(&invalid).block(None), skips);

    let heavy = weighing(1, 0, BLOCK_WEIGHT * 6 / 10);
    let mut chain = queued(&[std::slice::from_ref(&heavy), &invalid].concat());
    let fitting = chain.clone().block(None).len() - 1;
    assert!((300..599).contains(&fitting), "{fitting}");
    let block = |count| [std::slice::from_ref(&heavy), &skips[..count]].concat();
    assert_bad_mandatory(&mut chain, &block(fitting + 1));
    assert_eq!(chain.try_block(&block(fitting)), Ok(()));
    assert_eq!(chain.block(None), skips[fitting..]);
}

#[test]
fn a_skip_that_outweighs_a_block_fits_as_its_first_turn() {
    let invalid = [remark(77, MAX_LEN / 2), remark(78, MAX_LEN / 2)];
    let mut chain = queued(&invalid);
    let mut weights = Weights::get();
    weights.per_class.get_mut(DispatchClass::Normal).max_total = Some(Weight::from_all(1000));
    Weights::set(weights);
    assert_eq!(chain.block(None), [skip(&invalid[0])]);
    assert_eq!(chain.block(None), [skip(&invalid[1])]);
}

#[test]
fn the_check_refuses_what_could_not_have_a_turn() {
    let mut chain = Chain::new();
    let early = signed_in(Era::mortal(64, 2), 2, 0, probe::Call::weigh { weight: 1 });
    assert_eq!(chain.run(std::slice::from_ref(&early)), [skip(&early)]);
    chain.idle(1);
    let bodies = vec![
        tx(1, 1),
        early,
        remark(3, MAX_LEN + 1),
        skip(&tx(1, 0)),
        [tx(1, 0), vec![0]].concat(),
    ];
    let mut verdicts = chain.read(|| {
        let at = Default::default();
        FairOrdering::check(TransactionSource::External, bodies, at)
    });
    let Verdict::Valid(valid) = verdicts.remove(0) else { panic!("invalid") };
    let tag = |nonce: u32| vec![(1u64, nonce).encode()];
    assert_eq!((valid.requires, valid.provides), (tag(0), tag(1)));
    let expected = [
        Verdict::Settled,
        Verdict::Invalid(InvalidTransaction::ExhaustsResources.into()),
        Verdict::Invalid(InvalidTransaction::MandatoryValidation.into()),
        Verdict::Invalid(InvalidTransaction::Call.into()),
    ];
    assert_eq!(verdicts, expected);
}
