use super::*;
use crate::{Backlog, PlacedIn, Placings};
use sp_runtime::traits::BlockNumberProvider;

/// What `placed_in` tells each signed or skipped transaction of a block, when it is authored and when
/// it is imported. An extrinsic that gets two answers has two entries.
fn placed(block: impl FnOnce()) -> Vec<u64> {
    Placed::set(Some(Default::default()));
    block();
    Placed::take().unwrap().into_iter().map(|(_, placed)| placed).collect()
}

#[test]
fn it_is_the_placing_block_however_the_turns_are_split() {
    let (parked, stale) = (tx(1, 1), tx(77, 0));
    let mut chain = queued(&[parked.clone(), tx(2, 0)]);
    chain.wait(1);
    chain.enqueue(&[stale.clone(), tx(1, 0)]);
    chain.enqueue(&[tx(3, 0)]);
    let turns = [skip(&parked), tx(2, 0), skip(&stale), tx(1, 0), parked, tx(3, 0)];
    for cuts in 0..1 << 5 {
        let (mut chain, mut seen, mut from) = (chain.clone(), Vec::new(), 0);
        for end in (1..=6).filter(|end| *end == 6 || cuts & (1 << (end - 1)) != 0) {
            seen.extend(placed(|| chain.try_block(&turns[from..end]).unwrap()));
            from = end;
        }
        assert_eq!(seen, [1, 1, 3, 3, 3, 4], "{cuts:b}");
    }
}

#[test]
fn runs_may_span_pages_and_end_in_the_current_block() {
    let bodies: Vec<_> = (0..400).map(|nonce| tx(1, nonce)).collect();
    let mut chain = queued(&bodies[..128]);
    chain.enqueue(&bodies[128..130]);
    chain.enqueue(&bodies[130..390]);
    assert_eq!(chain.read(FairOrdering::oldest_placed), 1);
    let expected = [vec![1; 128], vec![2; 2], vec![3; 260], vec![4; 10]].concat();
    assert_eq!(placed(|| _ = chain.run(&bodies[390..])), expected);
    assert_eq!(chain.read(FairOrdering::oldest_placed), 4);
}

#[test]
fn a_hole_and_what_has_passed_do_not_lengthen_a_run() {
    let mut chain = queued(&[tx(1, 0), tx(2, 0), tx(ADMIN, 0), tx(3, 0)]);
    chain.enqueue(&[tx(4, 0), tx(5, 0)]);
    chain.wait(4);
    let mut block = vec![chain.give_up(&[tx(2, 0)], &[]), pass(&tx(ADMIN, 0))];
    block.extend([ADMIN, 1, 3, 4, 5].map(|who| tx(who, 0)));
    assert_eq!(placed(|| chain.try_block(&block).unwrap()), [7, 1, 1, 2, 2]);
}

#[test]
fn it_is_the_current_block_for_all_that_has_no_turn() {
    let mut chain = queued(&[tx(1, 0)]);
    chain.wait(5);
    assert_eq!(chain.read(PlacedIn::<Test>::current_block_number), 6);
    let check = || _ = FairOrdering::rescues(vec![tx(ADMIN, 0)], Default::default());
    assert_eq!(placed(|| chain.read(check)), [7]);
    for (body, expected) in [(tx(2, 0), 7), (tx(1, 0), 1)] {
        let dry_run = || {
            Executive::initialize_block(&chain.header());
            FairOrdering::note_dry_run(&body);
            Executive::apply_extrinsic(decode(&body)).unwrap().unwrap();
        };
        assert_eq!(placed(|| chain.read(dry_run)), [expected]);
    }
    let block = [pass(&tx(ADMIN, 0)), tx(ADMIN, 0), tx(1, 0)];
    assert_eq!(placed(|| chain.try_block(&block).unwrap()), [7, 1]);
    assert_eq!(placed(|| Chain::with(false).try_block(&[tx(1, 0)]).unwrap()), [1]);
}

#[test]
fn what_an_earlier_runtime_queued_counts_as_placed_in_the_first_block_of_this_one() {
    let mut chain = queued(&[tx(1, 0), tx(2, 0)]);
    chain.write(|| {
        Backlog::<Test>::kill();
        Placings::<Test>::remove(0);
    });
    assert_eq!(placed(|| chain.try_block(&[tx(1, 0)]).unwrap()), [2]);
    chain.enqueue(&[tx(3, 0)]);
    assert_eq!(placed(|| _ = chain.block(None)), [2, 3]);
}
