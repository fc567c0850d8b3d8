use super::*;

#[test]
fn early_nonces_run_straight_after_their_predecessor() {
    let [n0, n1, n2] = [0, 1, 2].map(|nonce| tx(1, nonce));
    let (before, after) = (tx(2, 0), tx(3, 0));
    let mut chain = Chain::new();
    let block = chain.run(&[n2.clone(), n1.clone(), before.clone(), n0.clone(), after.clone()]);
    assert_eq!(block, [skip(&n2), skip(&n1), before, n0, n1.clone(), n2.clone(), after]);
    assert_eq!(chain.events(), [Event::Parked { tx: hash(&n2) }, Event::Parked { tx: hash(&n1) }]);
    assert_eq!(chain.read(FairOrdering::progress).discarded, []);
    assert_eq!(chain.place(&n2), Place::Settled);
}

#[test]
fn an_author_cannot_get_between_them_even_across_blocks() {
    let (n0, n1, other) = (tx(1, 0), tx(1, 1), tx(2, 0));
    let mut chain = queued(&[n1.clone(), n0.clone(), other.clone()]);
    assert_eq!(chain.try_block(&[skip(&n1)]), Ok(()));
    assert_eq!(chain.place(&n1), Place::Parked);
    assert_unfair(&mut chain, &[n0.clone(), other.clone(), n1.clone()]);
    assert_eq!(chain.try_block(&[n0]), Ok(()));
    assert_eq!(chain.place(&n1), Place::InLine);
    assert_unfair(&mut chain, std::slice::from_ref(&other));
    assert_eq!(chain.block(None), [n1, other]);
}

#[test]
fn a_gap_keeps_a_later_nonce_parked() {
    let mut chain = Chain::new();
    assert_eq!(chain.run(&[tx(1, 2), tx(1, 0)]), [skip(&tx(1, 2)), tx(1, 0)]);
    assert_eq!(chain.run(&[tx(1, 1)]), [tx(1, 1), tx(1, 2)]);
}

#[test]
fn of_two_with_one_nonce_the_first_is_parked() {
    let (first, second) = (tx(1, 1), weighing(1, 1, 2));
    let mut chain = Chain::new();
    let block = chain.run(&[first.clone(), second.clone(), tx(1, 0)]);
    assert_eq!(block, [skip(&first), skip(&second), tx(1, 0), first.clone()]);
    assert_eq!(
        chain.events(),
        [Event::Parked { tx: hash(&first) }, skipped(&second, SkipReason::Future)]
    );
}

#[test]
fn one_whose_predecessor_never_runs_is_dropped_at_the_horizon() {
    let orphan = tx(1, 1);
    let mut chain = Chain::new();
    chain.run(std::slice::from_ref(&orphan));
    chain.idle(HORIZON - 1);
    assert_eq!(chain.place(&orphan), Place::Parked);
    chain.idle(1);
    assert_eq!(chain.events(), [dropped(&orphan, DropReason::PredecessorMissing)]);
    assert_eq!(chain.read(FairOrdering::progress).discarded, [hash(&orphan)]);
    assert_eq!(chain.run(&[tx(1, 0)]), [tx(1, 0)]);
}

/// Block 1 places `early`, and `gap` blocks later one places `later`. Returns all that has a turn if
/// the first turn waits until the block `first`, and the rest for `delay` blocks after their place.
fn turns(early: &Body, later: &[Body], gap: u64, first: u64, delay: u64) -> Vec<Body> {
    let mut chain = queued(std::slice::from_ref(early));
    let mut turns = Vec::new();
    for now in 2..=1 + gap + delay {
        let batch = (now == 1 + gap).then(|| chain.stamp(later));
        let known = if now >= first { std::slice::from_ref(early) } else { &[] };
        let is_last = now == 1 + gap + delay;
        turns.extend(if is_last { chain.block(batch) } else { chain.block_from(known, batch) });
    }
    turns
}

#[test]
fn only_the_placing_blocks_decide_whether_it_still_waits() {
    let (early, rival, first) = (tx(1, 1), weighing(1, 1, 2), tx(1, 0));
    for (turn, delay) in [(2, 0), (2, 1), (2, HORIZON + 2), (4, 0), (4, 2), (3 * HORIZON, 3)] {
        let run = |later: &[Body], gap| turns(&early, later, gap, turn, delay);
        let (alone, both) = (std::slice::from_ref(&first), [rival.clone(), first.clone()]);
        assert_eq!(run(alone, HORIZON - 1), [skip(&early), first.clone(), early.clone()]);
        assert_eq!(run(alone, HORIZON), [skip(&early), first.clone()]);
        let with = |last: &Body| [skip(&early), skip(&rival), first.clone(), last.clone()];
        assert_eq!(run(&both, HORIZON - 1), with(&early));
        assert_eq!(run(&both, HORIZON), with(&rival));
    }
}

#[test]
fn what_expires_behind_a_stalled_queue_is_dropped_once_that_moves() {
    let mut chain = Chain::new();
    chain.run(&[tx(1, 1)]);
    chain.enqueue(&[tx(2, 0)]);
    chain.wait(3 * HORIZON);
    assert_eq!(chain.place(&tx(1, 1)), Place::Parked);
    assert_eq!(chain.block(None), [tx(2, 0)]);
    chain.idle(2);
    assert_eq!(chain.events(), [dropped(&tx(1, 1), DropReason::PredecessorMissing)]);
}

#[test]
fn one_that_an_earlier_runtime_parked_runs_or_expires() {
    let mut chain = Chain::new();
    chain.run(&[tx(1, 1), tx(2, 1)]);
    chain.write(|| assert_eq!(crate::ParkedDeadlines::<Test>::drain().count(), 2));
    assert_eq!(chain.run(&[tx(1, 0)]), [tx(1, 0), tx(1, 1)]);
    chain.idle(HORIZON - 1);
    assert_eq!(chain.events(), [dropped(&tx(2, 1), DropReason::PredecessorMissing)]);
}
