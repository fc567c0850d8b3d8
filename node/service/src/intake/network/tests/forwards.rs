use super::*;
use crate::{intake::network::Gossip, slot_clock::SlotClock};
use fairlane_primitives::api::MAX_TRANSACTION_BYTES;
use fairlane_protocol::Refusal;
use sp_runtime::transaction_validity::{InvalidTransaction, TransactionSource};

fn forward(rig: &mut Rig, peer: PeerId, count: usize, body: Vec<u8>) {
    let bytes = Wire::Forward(Arc::new(body)).encode();
    (0..count).for_each(|_| _ = rig.receive(peer, &bytes));
}

/// Answers all that is in the driver's queue, and returns how many that were.
fn answer(rig: &mut Rig, result: Result<H256, Refusal>) -> usize {
    let inputs = rig.drain();
    let count = inputs.len();
    for input in inputs {
        let Input::Forward { reply, .. } = input else { panic!("not a forward") };
        reply(result);
    }
    count
}

/// Those for lack of room or tokens.
fn refusals(remote: &mut Remote) -> usize {
    let is_full = |wire: &&Wire| matches!(wire, Wire::Answer { result: Err(Refusal::Full), .. });
    remote.got().iter().filter(is_full).count()
}

fn invalid(error: InvalidTransaction) -> Result<H256, Refusal> {
    Err(Refusal::Invalid(error.into()))
}

#[test]
fn forwards_leave_the_clients_their_room() {
    let mut rig = Rig::new();
    for _ in 0..10 {
        let peer = rig.stranger().id;
        forward(&mut rig, peer, 1000, vec![1]);
    }
    assert_eq!(rig.inputs.len(), 8192);
    let reply = Box::new(|result: Result<H256, Refusal>| assert!(result.is_ok()));
    rig.inbox.submit(Arc::new(vec![1]), TransactionSource::External, None, reply);
    assert_eq!(rig.inputs.len(), 8193);
}

#[test]
fn a_new_link_may_forward_a_share_or_the_longest_transactions_under_its_own_number() {
    let mut rig = Rig::new();
    let (first, second) = (rig.stranger().id, rig.stranger().id);
    forward(&mut rig, first, 4096, vec![1; 150]);
    forward(&mut rig, second, 4, vec![1; MAX_TRANSACTION_BYTES as usize]);
    let number = |input: Input| match input {
        Input::Forward { peer, .. } => peer,
        _ => panic!("not a forward"),
    };
    let numbers: Vec<_> = rig.drain().into_iter().map(number).collect();
    assert_eq!(numbers.chunk_by(|a, b| a == b).map(<[_]>::len).collect::<Vec<_>>(), [4096, 4]);
}

#[test]
fn a_crowded_pool_leaves_forwards_to_the_doorman_in_their_order() {
    let mut rig = Rig::new();
    let mut remote = rig.stranger();
    for (body, is_crowded) in [(1, true), (2, false)] {
        rig.state.show_crowded(is_crowded);
        forward(&mut rig, remote.id, 1, vec![body]);
    }
    assert!(rig.inputs.is_empty());
    for refusal in [Some(Refusal::Full), None] {
        rig.inbox.leave_door(rig.door.try_recv().unwrap(), refusal);
    }
    let refusal = Wire::Answer { tx: hash(&[1]), best: 9, result: Err(Refusal::Full) };
    assert_eq!(remote.got().last(), Some(&refusal));
    forward(&mut rig, remote.id, 1, vec![3]);
    assert_eq!((rig.inputs.len(), rig.door.len()), (2, 0));
}

#[test]
fn a_check_is_free_only_if_it_is_paid_for_or_never_ran() {
    // How many of 5,000 get in after 50 with this answer. Each of those 50 is told it.
    let cases = [
        (Ok(hash(&[1])), 4096),
        (Err(Refusal::Full), 4096),
        (Err(Refusal::OverQuota), 4046),
        (Err(Refusal::Duplicate), 4046),
        (Err(Refusal::NonceTaken), 4046),
        (Err(Refusal::Settled), 4046),
        (invalid(InvalidTransaction::Stale), 4046),
        (invalid(InvalidTransaction::BadProof), 4096 - 16 * 50),
    ];
    for (result, admitted) in cases {
        let mut rig = Rig::new();
        let mut remote = rig.stranger();
        forward(&mut rig, remote.id, 50, vec![1]);
        let told = Wire::Answer { tx: hash(&[1]), best: 9, result: result.map(drop) };
        assert_eq!(answer(&mut rig, result), 50);
        assert_eq!(remote.got().iter().filter(|wire| **wire == told).count(), 50, "{result:?}");
        forward(&mut rig, remote.id, 5000, vec![1]);
        assert_eq!(
            (rig.drain().len(), refusals(&mut remote)),
            (admitted, 5000 - admitted),
            "{result:?}"
        );
        rig.wait(1);
        forward(&mut rig, remote.id, 5000, vec![1]);
        assert_eq!(rig.drain().len(), 512);
    }
}

#[test]
fn a_forwarder_in_debt_is_read_at_an_eighth_of_the_rate() {
    let mut rig = Rig::new();
    let mut remote = rig.stranger();
    forward(&mut rig, remote.id, 4096, vec![1]);
    answer(&mut rig, invalid(InvalidTransaction::Call));
    rig.wait(1);
    forward(&mut rig, remote.id, 10_000, vec![1]);
    assert_eq!((rig.drain().len(), refusals(&mut remote)), (0, 8192));
}

#[test]
fn a_forwarder_whose_whole_pool_an_upgrade_invalidates_is_not_banned() {
    let mut rig = Rig::new();
    let (mut remote, mut pending) = (rig.stranger(), 16_384);
    // With each block it sends again what was refused.
    while pending > 0 {
        forward(&mut rig, remote.id, pending, vec![1]);
        answer(&mut rig, invalid(InvalidTransaction::BadProof));
        pending = refusals(&mut remote);
        rig.wait(1);
    }
    assert!(rig.stub.disconnected.lock().is_empty());
}

/// Forwards 2,000 a second until `most` are checked, and returns whether that got it banned.
fn is_banned_for(result: Result<H256, Refusal>, most: usize, lags: bool) -> bool {
    let mut rig = Rig::new();
    rig.lags.store(lags, Relaxed);
    let (peer, mut checked) = (rig.stranger().id, 0);
    while checked < most && !rig.is_banned(peer) {
        forward(&mut rig, peer, (most - checked).min(2000), vec![1]);
        checked += answer(&mut rig, result);
        rig.wait(1);
    }
    rig.is_banned(peer)
}

#[test]
fn only_what_is_invalid_by_its_own_fault_gets_a_forwarder_banned() {
    let bad = invalid(InvalidTransaction::BadProof);
    assert!(is_banned_for(bad, 40_000, false));
    assert!(!is_banned_for(bad, 40_000, true));
    assert!(!is_banned_for(invalid(InvalidTransaction::Stale), 40_000, false));
    assert!(!is_banned_for(Err(Refusal::Full), 40_000, false));
}

#[test]
fn all_gossip_has_one_budget_and_takes_no_room_from_clients() {
    let mut rig = Rig::new();
    let time = SlotClock { clock: Clock::SYSTEM, slot: rig.slot.clone() };
    let (gossip, refused) =
        (Gossip::new(rig.forwards.clone(), time), Arc::new(AtomicUsize::new(0)));
    for _ in 0..10_000 {
        let refused = refused.clone();
        let count =
            move |result| _ = refused.fetch_add(usize::from(result == Err(Refusal::Full)), Relaxed);
        gossip.take(Arc::new(vec![1]), Box::new(count));
    }
    assert_eq!((rig.inputs.len(), refused.load(Relaxed)), (4096, 10_000 - 4096));
    let is_gossip =
        |input: &Input| matches!(input, Input::Forward { peer: fairlane_protocol::GOSSIP, .. });
    assert!(rig.drain().iter().all(is_gossip));
}

#[test]
fn questions_about_nonces_are_limited_and_the_excess_is_told_so() {
    let mut rig = Rig::new();
    let mut remote = rig.stranger();
    let question = Wire::AskNonce { id: 7, account: [1; 32] }.encode();
    (0..1500).for_each(|_| assert!(rig.receive(remote.id, &question)));
    let unanswered =
        remote.got().into_iter().filter(|wire| *wire == Wire::Nonce { id: 7, next: None });
    assert_eq!((rig.questions.0.len(), unanswered.count()), (1024, 476));
}
