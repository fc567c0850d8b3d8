//! Whether a validator that has started may sign.

use crate::{cluster::*, forgery::Forged};
use fairlane_primitives::LaneIndex;
use fairlane_protocol::{
    signing::{leave, Evidence, Leave, Past, Testimony},
    Action, Event, Fault, Message, Record,
};

/// Each validator has sealed a microblock, and whatever starts from now on is a new process.
fn used() -> Cluster {
    let mut cluster = Cluster::shipped(4);
    cluster.submit(0, &tx(1, 0));
    cluster.run(50);
    cluster.config = |n, lane| {
        let mut config = shipped(n, lane);
        config.past = Past::default();
        config
    };
    cluster
}

fn leaves(cluster: &Cluster) -> Vec<Leave> {
    cluster.nodes.iter().filter_map(|node| node.leave()).collect()
}

/// Restarts `lane` and gives it a client. Returns whether it signs anything within three seconds.
fn signs_after_restart(cluster: &mut Cluster, lane: LaneIndex) -> bool {
    let known = cluster.journals[usize::from(lane)].len();
    cluster.restart(lane);
    [lane, 1].into_iter().for_each(|entry| _ = cluster.submit(entry, &tx(50 + entry as u8, 0)));
    cluster.run(3000);
    let is_signed =
        |record: &Record| matches!(record, Record::Sealed { .. } | Record::Voted { .. });
    cluster.journals[usize::from(lane)][known..].iter().any(is_signed)
}

#[test]
fn a_whole_journal_signs_on_once_a_quorum_has_answered() {
    for (cut_off, signs) in [(vec![], true), (vec![3], true), (vec![2, 3], false)] {
        let mut cluster = used();
        cluster.cut_off = cut_off;
        assert_eq!(signs_after_restart(&mut cluster, 0), signs);
        cluster.cut_off.clear();
        cluster.run(3000);
        cluster.blocks(4);
        assert_eq!((leaves(&cluster), cluster.chain.executed.len()), (vec![Leave::Granted; 4], 3));
    }
}

#[test]
fn a_journal_that_lacks_even_one_microblock_signs_nothing() {
    let is_sealed = |record: &Record| matches!(record, Record::Sealed { .. });
    for (is_lost, have_peers_restarted) in [(false, false), (true, false), (false, true)] {
        let mut cluster = used();
        let last = cluster.journals[0].iter().rposition(is_sealed).unwrap();
        cluster.journals[0].truncate(if is_lost { 0 } else { last });
        (1..4).filter(|_| have_peers_restarted).for_each(|lane| cluster.restart(lane));
        assert!(!signs_after_restart(&mut cluster, 0));
        assert_eq!(leaves(&cluster)[0], Leave::Refused);
    }
}

#[test]
fn the_last_peer_to_answer_may_be_the_only_one_that_knows() {
    let mut cluster = used();
    let journal = cluster.journals[0].clone();
    cluster.cut_off = vec![1, 2];
    cluster.submit(0, &tx(2, 0));
    cluster.run(50);
    (cluster.journals[0], cluster.cut_off) = (journal, vec![3]);
    cluster.restart(0);
    cluster.run(1000);
    assert_eq!(leaves(&cluster)[0], Leave::Pending);
    cluster.cut_off.clear();
    cluster.feed(0, Event::Connected(3));
    cluster.run(1);
    assert_eq!(leaves(&cluster)[0], Leave::Refused);
}

#[test]
fn validators_that_all_start_together_need_a_new_set() {
    let mut cluster = used();
    (1..4).for_each(|lane| cluster.restart(lane));
    assert!(!signs_after_restart(&mut cluster, 0));
    assert_eq!(leaves(&cluster), [Leave::Unvouched; 4]);

    cluster.config = |n, lane| {
        let mut config = shipped(n, lane);
        config.past = Past { saw_set_begin: true, ..Past::default() };
        config
    };
    cluster.change_set(&[0, 1, 2, 3]);
    cluster.run(1000);
    cluster.blocks(4);
    assert_eq!((leaves(&cluster), cluster.chain.executed.len()), (vec![Leave::Granted; 4], 3));
}

#[test]
fn a_liar_cannot_keep_a_validator_from_signing() {
    let mut cluster = used();
    cluster.cut_off = vec![3];
    cluster.restart(0);
    let mut header = Forged::new(None, &[tx(9, 0)]).header;
    (header.lane, header.position) = (0, 99);
    let signature = header.sign(&fairlane_primitives::testing::pair(3));
    for proof in [None, Some(Box::new((header, signature)))] {
        let message = Message::Testimony { position: 99, proof, is_signing: false };
        cluster.feed(0, Event::Received { from: 3, message });
    }
    cluster.run(3000);
    assert_eq!(cluster.other, [(0, Action::Blame(3, Fault::Malformed))]);
    assert_eq!(leaves(&cluster)[0], Leave::Granted);
}

#[test]
fn the_chain_and_the_drivers_past_count_too() {
    let (fresh, starting) =
        (Past::default(), Testimony { position: 5, is_proven: false, is_signing: false });
    let judge = |validators, past, recorded, testimonies: &[Testimony]| {
        leave(Evidence { validators, past, sealed: 5, recorded, testimonies, has_waited: true })
    };
    assert_eq!(judge(4, Past { has_signed: true, ..fresh }, 5, &[]), Leave::Granted);
    assert_eq!(judge(4, Past { has_signed: true, ..fresh }, 6, &[]), Leave::Refused);
    assert_eq!(
        [5, 6].map(|recorded| judge(1, fresh, recorded, &[])),
        [Leave::Granted, Leave::Refused]
    );
    assert_eq!(judge(3, fresh, 5, &[starting; 2]), Leave::Granted);
    // One that has used up its renewal would otherwise stop the chain for its cooldown.
    assert_eq!(
        judge(4, Past { may_renew: Some(false), ..fresh }, 5, &[starting; 2]),
        Leave::Granted
    );
    assert_eq!(judge(4, Past { may_renew: None, ..fresh }, 6, &[]), Leave::Granted);
    // One peer's word is not enough, since it may be the faulty one.
    let signing = Testimony { is_signing: true, ..starting };
    assert_eq!(judge(4, fresh, 5, &[starting, starting, signing]), Leave::Unvouched);
}
