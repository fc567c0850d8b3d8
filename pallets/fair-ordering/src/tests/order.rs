use super::*;
use fairlane_primitives::Stamp;

#[test]
fn the_median_decides_against_a_liar() {
    let mut chain = Chain::new();
    let (a, b) = (tx(1, 0), tx(2, 0));
    let log = |first, second| {
        vec![Stamp { tx: hash(first), number: 10 }, Stamp { tx: hash(second), number: 20 }]
    };
    let logs = [(0, log(&b, &a), 21), (1, log(&a, &b), 21), (2, log(&a, &b), 21)];
    let batch = chain.committee.batch(&logs).unwrap();
    assert_unfair(&mut chain, &[record(batch.clone()), b.clone(), a.clone()]);
    assert_eq!(chain.block_from(&[b.clone(), a.clone()], Some(batch)), [a, b]);
}

#[test]
fn nothing_runs_before_it_has_stamps_and_the_watermark_has_passed() {
    let mut chain = Chain::new();
    let a = [tx(1, 0)];
    assert_eq!(chain.place(&a[0]), Place::Unknown);
    for (lane, place) in [(0, Place::Short), (1, Place::Short)] {
        let batch = chain.stamp_by(&[lane], &a);
        assert_eq!(chain.block(Some(batch)), NOTHING);
        assert_eq!(chain.place(&a[0]), place);
        assert_unfair(&mut chain, &a);
    }
    let batch = chain.stamp_by(&[0], &[]);
    assert_eq!(chain.block(Some(batch)), NOTHING);
    assert_eq!(chain.place(&a[0]), Place::InLine);
    assert_eq!(chain.read(FairOrdering::progress).awaited, Some(2));

    let batch = chain.stamp_by(&[3], &[]);
    assert_eq!(chain.block(Some(batch)), a);
    assert_eq!(chain.place(&a[0]), Place::Settled);
}

#[test]
fn a_block_that_reorders_inserts_or_leaves_out_is_rejected() {
    let [a, b, c, stranger] = [1, 2, 3, 4].map(|who| tx(who, 0));
    let mut chain = queued(&[a.clone(), b.clone(), c.clone()]);
    for block in [
        vec![&b, &a, &c],
        vec![&a, &c, &b],
        vec![&a, &c],
        vec![&b],
        vec![&stranger, &a],
        vec![&a, &stranger, &b],
        vec![&a, &b, &c, &stranger],
    ] {
        assert_unfair(&mut chain, &block.into_iter().cloned().collect::<Vec<_>>());
    }
    // Any prefix will do, and the rest keeps its order.
    assert_eq!(chain.try_block(&[]), Ok(()));
    assert_eq!(chain.try_block(&[a]), Ok(()));
    assert_eq!(chain.block(None), [b, c]);
}

#[test]
fn a_transaction_gets_one_turn() {
    let (a, empty) = (tx(1, 0), signed(2, 0, probe::Call::empty { who: 1 }));
    let mut chain = queued(&[a.clone(), empty.clone()]);
    assert_rejected(&mut chain, &[a.clone(), a.clone()], "outdated");
    assert_bad_mandatory(&mut chain, &[a.clone(), skip(&a)]);
    assert_eq!(chain.block(None), [a.clone(), empty]);

    // Late stamps, and enough of them.
    let batch = chain.stamp_by(&[1, 2, 3], std::slice::from_ref(&a));
    assert_eq!(chain.block(Some(batch)), NOTHING);
    assert_eq!(chain.place(&a), Place::Settled);
}

#[test]
fn a_call_that_fails_has_had_its_turn() {
    let bodies = [weighing(1, 0, 0), tx(1, 1)];
    assert_eq!(Chain::new().run(&bodies), bodies);
}

#[test]
fn a_bad_certificate_rejects_the_block() {
    let mut chain = Chain::new();
    let good = chain.stamp(&[tx(1, 0)]);
    let mut forged = good.clone();
    forged.hashes[0] = hash(&tx(2, 0));
    assert_bad_mandatory(&mut chain, &[record(forged)]);
    assert_eq!(chain.try_block(&[record(good.clone())]), Ok(()));
    assert_bad_mandatory(&mut chain, &[record(good)]);

    let mut unsigned = chain.stamp(&[tx(3, 0)]);
    unsigned.lanes[0].certificate.signatures.clear();
    assert_bad_mandatory(&mut chain, &[record(unsigned)]);
}

#[test]
fn with_fair_ordering_off_the_author_chooses() {
    let mut chain = Chain::with(false);
    assert_eq!(chain.read(FairOrdering::settings), None);
    assert_eq!(chain.try_block(&[tx(2, 0), tx(1, 0)]), Ok(()));
    let batch = chain.stamp(&[tx(3, 0)]);
    assert_bad_mandatory(&mut chain, &[record(batch)]);
    assert_bad_mandatory(&mut chain, &[skip(&tx(1, 0))]);
}
