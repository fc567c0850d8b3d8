use super::*;
use crate::intake::network::{
    accounts::{Accounts, Sender, ACCOUNTS},
    bans::{Bans, BANS},
    outbox::{MIN_BYTES, QUEUE_BYTES},
};
use fairlane_protocol::Fault;

/// A lane message of exactly one MiB.
fn large() -> Vec<u8> {
    let bodies = vec![Arc::new(vec![0; MIB - 15])].try_into().unwrap();
    let bytes = Wire::Lane { set: 0, message: Box::new(Message::Bodies(bodies)) }.encode();
    assert_eq!(bytes.len(), MIB);
    bytes
}

/// Returns how many it took.
fn until_banned(rig: &mut Rig, peer: PeerId, bytes: &[u8]) -> usize {
    let is_last = |_: &usize| {
        rig.receive(peer, bytes);
        rig.is_banned(peer)
    };
    (1..200_000).find(is_last).expect("it was never banned")
}

#[test]
fn a_validator_fills_only_its_own_room_whatever_its_links() {
    let mut rig = Rig::new();
    let (twins, other, large) =
        ([rig.validator(1).id, rig.validator(1).id], rig.validator(2).id, large());
    // A driver that takes nothing, for a long time.
    for _ in 0..200 {
        twins.iter().for_each(|peer| assert!(rig.receive(*peer, &large)));
        rig.wait(1);
    }
    rig.receive(other, &large);
    assert!(rig.inbox.send(Input::Answers(Vec::new()), 0).now_or_never().is_some());
    assert_eq!(rig.heard(), 16 + 1);
    assert!(!rig.is_banned(twins[0]) && !rig.is_banned(twins[1]));
}

#[test]
fn what_is_over_the_rate_is_dropped_unread() {
    // How many get in at once, and then in a second, with slots of this length.
    let cases = [
        (large(), 0, 64, 16),
        (large(), 6_000_000, 64, 16),
        (large(), 500_000, 64, 32),
        (lane_message(0), 1_000_000, 4 * 256 * 7, 256 * 7),
    ];
    for (bytes, slot, burst, per_second) in cases {
        let mut rig = Rig::new();
        rig.slot.set(std::time::Duration::from_micros(slot));
        let peer = rig.validator(1).id;
        let flood = |rig: &mut Rig| {
            let heard = (0..burst + 1).map(|_| (rig.receive(peer, &bytes), rig.heard()).1);
            heard.sum::<usize>()
        };
        assert_eq!(flood(&mut rig), burst);
        rig.wait(1);
        assert_eq!(flood(&mut rig), per_second);
        assert!(rig.receive(peer, &vec![9; MIB]));
    }
}

#[test]
fn a_proof_of_a_key_is_read_behind_any_backlog_but_not_at_any_rate() {
    let mut rig = Rig::new();
    let (peer, large) = (rig.stranger().id, large());
    (0..70).for_each(|_| _ = rig.receive(peer, &large));
    rig.receive(peer, &hello(1, peer));
    assert!(matches!(rig.drain()[..], [Input::Peer { event: Event::Connected(1), .. }]));

    (0..64).for_each(|_| _ = rig.receive(peer, &hello(1, peer)));
    rig.receive(peer, &hello(2, peer));
    assert!(rig.inputs.is_empty());
}

#[test]
fn a_node_that_was_stopped_or_lags_bans_no_correct_peer() {
    let mut rig = Rig::new();
    let (peer, large, small) = (rig.validator(1).id, large(), lane_message(0));
    // A validator of a set that this node has yet to reach.
    let unknown = rig.validator(9).id;
    for _ in 0..3 {
        // Its two queues, and as much again in the transport.
        (0..2 * QUEUE_BYTES / MIB).for_each(|_| _ = rig.receive(peer, &large));
        (0..2 * QUEUE_BYTES / MIN_BYTES).for_each(|_| _ = rig.receive(peer, &small));
        (0..10_000).for_each(|_| rig.peers.blame(1, Fault::OutOfWindow));
        (0..10_000).for_each(|_| rig.peers.blame(1, Fault::Greedy));
        (0..10_000).for_each(|_| _ = rig.receive(unknown, &small));
        rig.wait(60);
    }
    assert!(rig.stub.disconnected.lock().is_empty());
    assert_eq!(rig.stub.reports.load(Relaxed), 0);
}

#[test]
fn a_flood_or_malformed_messages_close_a_validators_link() {
    for (bytes, count) in
        [(large(), 64 + 128 + 1), (lane_message(0), 7168 + 131_072 + 1), (vec![9], 17)]
    {
        let mut rig = Rig::new();
        let (peer, other) = (rig.validator(1).id, rig.validator(2).id);
        assert_eq!(until_banned(&mut rig, peer, &bytes), count);
        assert_eq!(*rig.stub.reserved.lock(), HashSet::from([other]));
        assert_eq!(*rig.stub.disconnected.lock(), [peer]);
        assert!(matches!(
            rig.drain().last(),
            Some(Input::Peer { event: Event::Disconnected(1), .. })
        ));
        [peer, other].iter().for_each(|peer| _ = rig.receive(*peer, &lane_message(0)));
        assert_eq!(rig.heard(), 1);
    }
}

#[test]
fn what_the_protocol_finds_malformed_counts_too() {
    let mut rig = Rig::new();
    let peer = rig.validator(1).id;
    (0..1000).for_each(|_| rig.peers.blame(1, Fault::Malformed));
    rig.wait(2);
    assert_eq!(rig.stub.reports.load(Relaxed), 17);
    assert_eq!(*rig.stub.disconnected.lock(), [peer]);
}

#[test]
fn a_ban_follows_the_key_doubles_and_ends() {
    let mut rig = Rig::new();
    let peer = rig.validator(1).id;
    for seconds in [10, 20, 40, 80, 160, 320, 600, 600] {
        until_banned(&mut rig, peer, &[9]);
        rig.links.close(peer, rig.now);
        rig.wait(seconds - 1);
        rig.drain();
        // Under another peer id, and on a link that this node's transport opened.
        let disguised = rig.validator(1).id;
        rig.link(peer);
        rig.receive(peer, &hello(1, peer));
        assert!(rig.stub.disconnected.lock().ends_with(&[disguised, peer]));
        assert!(rig.is_banned(disguised) && rig.stub.reserved.lock().is_empty());
        assert!(rig.drain().is_empty());

        [peer, disguised].iter().for_each(|peer| rig.links.close(*peer, rig.now));
        rig.wait(1);
        assert_eq!(*rig.stub.reserved.lock(), HashSet::from([peer]));
        rig.link(peer);
        rig.receive(peer, &hello(1, peer));
        assert!(matches!(rig.drain()[..], [Input::Peer { event: Event::Connected(1), .. }]));
    }
    rig.wait(3600);
    until_banned(&mut rig, peer, &[9]);
    rig.wait(10);
    assert!(!rig.is_banned(peer));
}

#[test]
fn a_banned_key_takes_nobody_with_it_by_naming_them() {
    let mut rig = Rig::new();
    let (liar, victim) = (rig.validator(1).id, rig.validator(2).id);
    rig.wait(2);
    rig.receive(liar, &directory(&[Claim::new(CHAIN, &pair(1), 2, victim, &[])]));
    until_banned(&mut rig, liar, &[9]);
    assert!(!rig.is_banned(victim));
    assert_eq!(*rig.stub.reserved.lock(), HashSet::from([victim]));
}

#[test]
fn the_operators_reserved_peer_is_banned_too_and_reserved_again_once_it_has_left() {
    let peer = PeerId::random();
    let mut rig = Rig::at(&[], &[peer]);
    rig.link(peer);
    until_banned(&mut rig, peer, &[9]);
    rig.wait(60);
    assert_eq!(*rig.stub.disconnected.lock(), [peer, peer]);
    rig.links.close(peer, rig.now);
    rig.wait(2);
    assert_eq!(*rig.stub.reserved.lock(), HashSet::from([peer]));
}

#[test]
fn a_new_link_brings_no_new_patience() {
    let (mut rig, peer) = (Rig::new(), PeerId::random());
    for _ in 0..17 {
        rig.link(peer);
        rig.receive(peer, &[9]);
        rig.links.close(peer, rig.now);
    }
    assert!(rig.is_banned(peer));
}

#[test]
fn strangers_cannot_grow_the_tables_or_push_a_validator_out_of_them() {
    let (mut accounts, mut bans) = (Accounts::default(), Bans::default());
    let validator = Sender::Validator(pair(1).public());
    let mut opened = vec![Arc::downgrade(&accounts.of(validator.clone(), 0))];
    bans.impose(validator.clone(), 0);
    for now in 1..3000 {
        let stranger = Sender::Stranger(PeerId::random());
        opened.push(Arc::downgrade(&accounts.of(stranger.clone(), now)));
        bans.impose(stranger, now);
    }
    assert_eq!(opened.iter().filter(|account| account.strong_count() > 0).count(), ACCOUNTS);
    assert_eq!(bans.current(3000).len(), BANS);
    assert!(opened[0].strong_count() > 0 && bans.until(&validator, 3000).is_some());
}
