use super::*;
use crate::{index::LIST_LEN, withheld, CurrentMode, DormantStamps, Mode, ReleasedKeys};
use codec::Encode;
use fairlane_primitives::{
    api::{Note, Sealing},
    TxHash,
};

fn sealing(chain: &Chain) -> Sealing {
    chain.read(FairOrdering::progress).sealing.unwrap()
}

fn give_up(chain: &mut Chain, bodies: &[Body]) {
    assert_eq!(chain.try_block(&[chain.give_up(bodies, &[])]), Ok(()));
}

#[test]
fn progress_has_the_whole_queue() {
    let bodies: Vec<_> = (0..400).map(|nonce| tx(1, nonce)).collect();
    let mut chain = queued(&bodies);
    assert_eq!(chain.try_block(&bodies[..3]), Ok(()));
    let queue = bodies[3..].iter().map(hash).collect();
    assert_eq!(sealing(&chain), Sealing { queue, patience: 4, ..Default::default() });
}

#[test]
fn hashes_leave_from_anywhere_and_can_get_a_place_again() {
    let [done, a, b, c, d, e, stranger] = [1, 2, 3, 4, 5, 6, 7].map(|who| tx(who, 0));
    let mut chain = queued(&[&done, &a, &b, &c, &d, &e].map(Clone::clone));
    assert_eq!(chain.try_block(std::slice::from_ref(&done)), Ok(()));
    give_up(&mut chain, &[&e, &stranger, &c, &done, &a].map(Clone::clone));
    assert_eq!(chain.events(), [&a, &c, &e].map(|body| dropped(body, DropReason::Withheld)));
    let notes =
        [&a, &c, &e].map(|body| Note::Dropped { tx: hash(body), reason: "Withheld".into() });
    assert_eq!(chain.read(FairOrdering::notes), notes);
    assert_eq!(chain.read(FairOrdering::progress).discarded, []);
    assert_eq!((sealing(&chain).queue, sealing(&chain).round), (vec![hash(&b), hash(&d)], 1));
    assert_eq!(chain.read(FairOrdering::status).queue_length, 2);
    assert_eq!([&c, &done].map(|body| chain.place(body)), [Place::Unknown, Place::Settled]);

    assert_unfair(&mut chain, &[b.clone(), c.clone()]);
    assert_eq!(chain.run(&[c.clone(), a.clone()]), [b, d, c.clone(), a]);
    assert_eq!(chain.place(&c), Place::Settled);
}

#[test]
fn the_block_that_gives_up_can_go_on_with_the_rest() {
    let bodies: Vec<_> = (0..200).map(|nonce| tx(77, nonce)).chain([tx(1, 0)]).collect();
    let mut chain = queued(&bodies);
    assert_eq!(chain.try_block(&[chain.give_up(&bodies[..200], &[]), tx(1, 0)]), Ok(()));
    assert_eq!(sealing(&chain).queue, []);
}

#[test]
fn an_unparked_one_leaves_too_however_long_it_has_waited() {
    for wait in [0, 2 * HORIZON] {
        let mut chain = queued(&[tx(1, 1), tx(1, 0), tx(2, 0)]);
        assert_eq!(chain.try_block(&[skip(&tx(1, 1))]), Ok(()));
        give_up(&mut chain, &[tx(1, 1)]);
        assert_eq!(chain.place(&tx(1, 1)), Place::Parked);
        assert_eq!(chain.try_block(&[tx(1, 0)]), Ok(()));
        chain.wait(wait);
        assert_eq!(chain.place(&tx(1, 1)), Place::InLine);
        give_up(&mut chain, &[tx(1, 1)]);
        assert_eq!(chain.run(&[tx(1, 1)]), [tx(2, 0), tx(1, 1)]);
    }
}

#[test]
fn a_hash_with_a_key_of_its_own_is_forgotten_too() {
    Chain::new().read(|| {
        let txs = Vec::from_iter((0..=LIST_LEN.into()).map(TxHash::from_low_u64_be));
        let (zero, last) = (txs[0], txs[LIST_LEN as usize]);
        crate::index::release::<Test>(&txs);
        assert!(ReleasedKeys::<Test>::contains_key(last));
        assert!(withheld::give_up::<Test>(vec![last]));
        assert_eq!(FairOrdering::places(vec![last, zero]), [Place::Unknown, Place::InLine]);
        assert_eq!(FairOrdering::upcoming()[0], zero);
        assert!(!withheld::give_up::<Test>(vec![last]));
    });
}

#[test]
fn its_old_stamps_do_not_count_again() {
    let junk: Vec<_> = (0..300u32).map(|id| id.encode()).collect();
    let mut chain = Chain::new();
    let batch = chain.stamp_by(&[3], &junk);
    chain.block(Some(batch));
    (0..5).for_each(|_| chain.enqueue(&[]));
    assert!(chain.read(|| DormantStamps::<Test>::contains_key(hash(&junk[0]))));
    chain.enqueue(&junk[..1]);
    give_up(&mut chain, &junk[..1]);
    assert_eq!(chain.place(&junk[0]), Place::Unknown);
}

#[test]
fn giving_up_ends_a_drain() {
    let off = as_root(9, 0, crate::Call::disable {});
    let mut chain = queued(&[off.clone(), tx(1, 0)]);
    assert_eq!(chain.try_block(&[off]), Ok(()));
    give_up(&mut chain, &[tx(1, 0)]);
    assert_eq!(chain.read(CurrentMode::<Test>::get), Mode::Stock);
    let late = chain.give_up(&[tx(1, 0)], &[]);
    assert_bad_mandatory(&mut chain, &[late]);
}

#[test]
fn a_closed_lane_has_no_room_and_the_others_go_on() {
    let mut chain = Chain::new();
    assert_eq!(chain.try_block(&[chain.give_up(&[], &[3])]), Ok(()));
    assert_eq!(chain.read(FairOrdering::progress).room, [600, 600, 600, 0]);
    assert_eq!(sealing(&chain).closed, [3]);
    let batch = chain.stamp_by(&[3], &[]);
    assert_bad_mandatory(&mut chain, &[record(batch)]);
    assert_eq!(chain.run(&[tx(1, 0)]), [tx(1, 0)]);
}
