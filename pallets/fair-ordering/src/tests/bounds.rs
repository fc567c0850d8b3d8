use super::*;
use crate::index::SLICES;
use codec::Encode;
use frame_support::storage::KeyPrefixIterator;

fn storage_keys(chain: &Chain) -> usize {
    let prefix = sp_io::hashing::twox_128(b"FairOrdering").to_vec();
    chain.read(|| KeyPrefixIterator::new(prefix.clone(), prefix, |_| Ok(())).count())
}

fn junk(range: std::ops::Range<u32>) -> Vec<Body> {
    range.map(|i| i.encode()).collect()
}

#[test]
fn a_head_that_panics_is_dropped_after_enough_authors_and_the_timeout() {
    let (bomb, next) = (signed(1, 0, probe::Call::explode {}), tx(2, 0));
    let mut chain = queued(&[bomb.clone(), next.clone()]);
    assert_rejected(&mut chain, std::slice::from_ref(&bomb), "a call that panics");
    assert_rejected(&mut chain, &[skip(&bomb)], "a call that panics");
    for _ in 0..5 {
        assert_eq!(chain.place(&bomb), Place::InLine);
        assert_eq!(chain.try_block(&[cannot_run(&bomb)]), Ok(()));
    }
    assert_eq!(chain.events(), [dropped(&bomb, DropReason::Unrunnable)]);
    assert_eq!(chain.place(&bomb), Place::Settled);
    assert_eq!(chain.block(None), [next]);
}

#[test]
fn too_few_authors_can_never_drop_a_head() {
    let mut chain = queued(&[tx(1, 0)]);
    for block in 0..3 * HORIZON {
        chain.author = (block % 2) as u8;
        assert_eq!(chain.try_block(&[cannot_run(&tx(1, 0))]), Ok(()));
    }
    assert_eq!(chain.block(None), [tx(1, 0)]);
}

#[test]
fn a_head_that_waits_for_its_body_is_never_dropped() {
    let mut chain = queued(&[tx(1, 0), tx(2, 0)]);
    chain.wait(3 * HORIZON);
    (0..HORIZON).for_each(|_| chain.try_block(&[cannot_run(&tx(2, 0))]).unwrap());
    assert_eq!(chain.block(None), [tx(1, 0), tx(2, 0)]);
}

#[test]
fn authors_who_say_nothing_neither_count_nor_start_the_count_again() {
    let head = tx(1, 0);
    let mut chain = queued(std::slice::from_ref(&head));
    for author in 0..3 {
        chain.wait(5);
        assert_eq!(chain.place(&head), Place::InLine);
        chain.author = author;
        assert_eq!(chain.try_block(&[cannot_run(&head)]), Ok(()));
    }
    assert_eq!(chain.events(), [dropped(&head, DropReason::Unrunnable)]);
}

#[test]
fn stamps_of_one_lane_expire_and_may_come_again() {
    let a = [tx(1, 0)];
    let mut chain = Chain::new();
    let batch = chain.stamp_by(&[3], &a);
    chain.block(Some(batch));
    chain.idle(HORIZON - 1);
    assert_eq!(chain.place(&a[0]), Place::Short);
    chain.idle(1);
    assert_eq!(chain.events(), [Event::Expired { count: 1 }]);
    assert_eq!(chain.place(&a[0]), Place::Unknown);
    assert_eq!(chain.run(&a), a);
}

#[test]
fn a_liar_fills_only_its_own_share_of_the_table() {
    let mut chain = Chain::new();
    for range in [0..600, 600..1200, 1200..1624] {
        let batch = chain.stamp_by(&[3], &junk(range));
        chain.block(Some(batch));
    }
    assert_eq!(chain.read(FairOrdering::progress).room, [600, 600, 600, 0]);
    let one_more = chain.stamp_by(&[3], &junk(2000..2001));
    assert_bad_mandatory(&mut chain, &[record(one_more)]);
    assert_eq!(chain.run(&[tx(1, 0)]), [tx(1, 0)]);
}

#[test]
fn a_full_queue_stops_the_lanes_until_it_drains() {
    Capacity::set(40);
    let bodies: Vec<_> = (0..40).map(|nonce| tx(1, nonce)).collect();
    let mut chain = queued(&bodies);
    assert_eq!(chain.read(FairOrdering::progress).room, [0u32; 0]);
    let more = chain.stamp(&[tx(2, 0)]);
    assert_bad_mandatory(&mut chain, &[record(more.clone())]);
    assert_eq!(chain.try_block(&bodies[..1]), Ok(()));
    assert_eq!(chain.block(Some(more)), [&bodies[1..], &[tx(2, 0)]].concat());
}

#[test]
fn all_is_forgotten_after_the_horizon() {
    let mut chain = Chain::new();
    chain.run(&[tx(9, 1), tx(9, 0)]);
    chain.idle(HORIZON + SLICES);
    let at_rest = storage_keys(&chain);

    // Several pages, with a parked transaction that runs and one that does not.
    let mut bodies = vec![tx(2, 1), tx(2, 0), tx(3, 5)];
    bodies.extend((0..300).map(|nonce| tx(1, nonce)));
    assert_eq!(chain.run(&bodies).len(), 304);
    chain.idle(HORIZON - 1);
    assert!(storage_keys(&chain) > at_rest + 3);
    assert_eq!(chain.place(&tx(1, 0)), Place::Settled);
    chain.idle(2);
    assert_eq!(chain.place(&tx(1, 0)), Place::Unknown);
    chain.idle(SLICES);
    assert_eq!(storage_keys(&chain), at_rest);

    // Pages that wait for a block, and have holes, up to the end of a page.
    let bodies: Vec<_> = (0..512 - 305).map(|nonce| tx(4, nonce)).collect();
    chain.enqueue(&bodies);
    assert_eq!(chain.try_block(&[chain.give_up(&bodies[20..], &[])]), Ok(()));
    assert_eq!(chain.block(None), bodies[..20]);
    chain.run(&[tx(5, 0)]);
    chain.idle(HORIZON + SLICES);
    assert_eq!(storage_keys(&chain), at_rest);
}

#[test]
#[should_panic = "Capacity must leave each lane a share"]
fn settings_that_cannot_work_fail_the_integrity_test() {
    Capacity::set(8);
    Chain::new().read(<FairOrdering as frame_support::traits::IntegrityTest>::integrity_test);
}
