use super::*;
use fairlane_primitives::api::{Awaits, Note, MAX_RESCUE_BYTES};

fn passing(body: &Body) -> Vec<Body> {
    vec![pass(body), body.clone()]
}

/// `StallTimeout`, and a block for each faulty author.
const STALL: u64 = 4 + 1;

fn stalled(bodies: &[Body]) -> Chain {
    let mut chain = queued(bodies);
    chain.wait(STALL);
    chain
}

#[test]
fn no_pass_goes_ahead_of_an_earlier_blocks_transactions_until_they_stall() {
    let rescue = passing(&tx(ADMIN, 0));
    let mut chain = Chain::new();
    let batch = record(chain.stamp(&[tx(1, 0), tx(2, 0), tx(3, 0)]));
    assert_eq!(chain.clone().try_block(&[std::slice::from_ref(&batch), &rescue].concat()), Ok(()));
    assert_eq!(chain.try_block(&[batch]), Ok(()));
    for bodies in [vec![tx(1, 0), tx(2, 0)], vec![tx(3, 0)]] {
        for _ in 0..STALL {
            assert_bad_mandatory(&mut chain, &rescue);
            chain.enqueue(&[]);
        }
        assert_eq!(chain.clone().try_block(&rescue), Ok(()));
        bodies.into_iter().for_each(|body| assert_eq!(chain.try_block(&[body]), Ok(())));
    }
    assert_eq!(chain.try_block(&rescue), Ok(()));
}

#[test]
fn a_faulty_author_hides_no_stall_by_running_its_own_bodies() {
    let own = [1, 2, 3].map(|who| tx(who, 0));
    let mut chain = queued(&own);
    for body in &own[..2] {
        assert_eq!(chain.try_block(std::slice::from_ref(body)), Ok(()));
        chain.wait(3);
    }
    assert_eq!(chain.try_block(&passing(&tx(ADMIN, 0))), Ok(()));
}

#[test]
fn a_pass_sets_no_parked_transaction_going_ahead_of_a_stalled_queue() {
    let mut chain = Chain::new();
    chain.run(&[tx(ADMIN, 1)]);
    chain.enqueue(&[tx(1, 0)]);
    chain.wait(STALL);
    assert_eq!(chain.try_block(&passing(&tx(ADMIN, 0))), Ok(()));
    assert_eq!(chain.events()[1], dropped(&tx(ADMIN, 1), DropReason::PredecessorMissing));
    assert_eq!(chain.block(None), [tx(1, 0)]);
}

#[test]
fn the_admin_goes_past_a_queue_and_needs_no_stamps() {
    let (rescue, waiting) = (tx(ADMIN, 0), tx(1, 0));
    let mut chain = stalled(std::slice::from_ref(&waiting));
    assert_unfair(&mut chain, std::slice::from_ref(&rescue));
    assert_eq!(chain.try_block(&[pass(&rescue), rescue.clone(), waiting]), Ok(()));
    assert_eq!(chain.events(), [Event::Passed { tx: hash(&rescue) }]);
    assert_eq!(chain.read(FairOrdering::notes), [Note::Turns(1)]);
    assert_eq!(chain.place(&rescue), Place::Settled);
}

#[test]
fn nothing_else_gets_a_pass() {
    let long = frame_system::Call::remark { remark: vec![0; MAX_RESCUE_BYTES] };
    for body in [tx(1, 0), weighing(ADMIN, 0, BLOCK_WEIGHT / 4 + 1), signed(ADMIN, 0, long)] {
        assert_bad_mandatory(&mut Chain::new(), &passing(&body));
    }
    assert_bad_mandatory(&mut Chain::with(false), &passing(&tx(ADMIN, 0)));
}

#[test]
fn a_pass_is_for_its_own_transaction_ahead_of_all_turns() {
    let (rescue, waiting, stale) = (tx(ADMIN, 0), tx(1, 0), tx(77, 0));
    let mut chain = stalled(std::slice::from_ref(&waiting));
    assert_unfair(&mut chain, &[pass(&rescue)]);
    assert_unfair(&mut chain, &[pass(&rescue), tx(2, 0)]);
    assert_unfair(&mut chain, &[pass(&rescue), waiting.clone(), rescue.clone()]);
    assert_bad_mandatory(&mut chain, &[waiting, pass(&rescue), rescue.clone()]);
    let mut chain = stalled(std::slice::from_ref(&stale));
    assert_bad_mandatory(&mut chain, &[pass(&rescue), skip(&stale), rescue]);
}

#[test]
fn every_other_block_belongs_to_the_queue() {
    let [first, second] = [0, 1].map(|nonce| passing(&tx(ADMIN, nonce)));
    let mut chain = Chain::new();
    assert_bad_mandatory(&mut chain, &[first.clone(), second.clone()].concat());
    assert_eq!(chain.try_block(&first), Ok(()));
    assert_bad_mandatory(&mut chain, &second);
    chain.idle(1);
    assert_eq!(chain.try_block(&second), Ok(()));
}

#[test]
fn author_and_importer_agree_although_the_admin_ceases_to_be_one() {
    let (rescue, ousting) = (tx(ADMIN, 0), signed(1, 0, probe::Call::empty { who: ADMIN }));
    let mut chain = stalled(std::slice::from_ref(&ousting));
    assert_eq!(chain.try_block(&[pass(&rescue), rescue, ousting]), Ok(()));
}

#[test]
fn what_has_passed_gets_no_turn_wherever_it_was() {
    let (rescue, before, after) = (tx(ADMIN, 0), tx(1, 0), tx(2, 0));
    let all = [before.clone(), rescue.clone(), after.clone()];
    let mut chain = stalled(&all);
    assert_eq!(chain.try_block(&passing(&rescue)), Ok(()));
    assert_eq!(chain.block(None), [before.clone(), after.clone()]);

    let mut chain = Chain::new();
    assert_eq!(chain.try_block(&passing(&rescue)), Ok(()));
    assert_eq!(chain.run(&all), [before, after]);

    let mut chain = stalled(std::slice::from_ref(&rescue));
    assert_eq!(chain.try_block(&passing(&rescue)), Ok(()));
    chain.idle(HORIZON + 1);
    assert_eq!(chain.read(FairOrdering::status).queue_length, 0);
    assert!(!chain.read(crate::Passed::<Test>::exists));
}

#[test]
fn a_parked_successor_follows_what_has_passed() {
    let mut chain = Chain::new();
    assert_eq!(chain.run(&[tx(ADMIN, 1)]), [skip(&tx(ADMIN, 1))]);
    assert_eq!(chain.try_block(&passing(&tx(ADMIN, 0))), Ok(()));
    assert_eq!(chain.block(None), [tx(ADMIN, 1)]);
}

#[test]
fn a_node_learns_what_may_pass_and_what_must_wait() {
    let bodies = vec![tx(ADMIN, 0), tx(ADMIN, 1), tx(1, 0), vec![1, 2, 3]];
    let found = Chain::new().read(|| FairOrdering::rescues(bodies.clone(), Default::default()));
    let awaits: Vec<_> = found.iter().map(|rescue| Some(rescue.as_ref()?.awaits)).collect();
    assert_eq!(awaits, [Some(Awaits::Nothing), Some(Awaits::Nonce), None, None]);
    assert_eq!(found[0].as_ref().unwrap().pass, pass(&bodies[0]));
}
