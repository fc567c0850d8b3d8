use super::*;
use crate::intake::network::wire::Kind;

fn from_outside() -> Vec<u8> {
    Wire::Outside(Box::new(Message::Bodies(Default::default()))).encode()
}

#[test]
fn a_messages_kind_is_known_without_decoding() {
    let kinds = [
        (hello(0, PeerId::random()), Kind::Hello),
        (directory(&[]), Kind::Directory),
        (Wire::Forward(Default::default()).encode(), Kind::Forwarding),
        (Wire::Answer { tx: H256::zero(), best: 0, result: Ok(()) }.encode(), Kind::Forwarding),
        (Wire::AskNonce { id: 0, account: [0; 32] }.encode(), Kind::Forwarding),
        (Wire::Nonce { id: 0, next: None }.encode(), Kind::Forwarding),
        (from_outside(), Kind::Forwarding),
        (lane_message(0), Kind::Lane),
        (Wire::AskTime(0).encode(), Kind::Other),
    ];
    kinds.iter().for_each(|(bytes, kind)| assert_eq!(Kind::of(bytes), *kind));
}

#[test]
fn only_a_proven_validator_of_this_set_is_heard() {
    let mut rig = Rig::new();
    let peer = rig.stranger().id;
    assert!(rig.receive(peer, &lane_message(0)));
    // Another node's claim, passed off as its own, and then only passed on.
    let other = PeerId::random();
    assert!(!rig.receive(peer, &hello(2, other)));
    assert!(rig.receive(peer, &directory(&[Claim::new(CHAIN, &pair(2), 1, other, &[])])));
    assert_eq!(*rig.stub.reserved.lock(), HashSet::from([other]));
    // A key that is not in the set.
    assert!(rig.receive(peer, &hello(9, peer)));
    assert!(rig.receive(peer, &lane_message(0)));
    assert!(rig.inputs.is_empty());

    rig.receive(peer, &hello(3, peer));
    assert!(rig.receive(peer, &lane_message(1)));
    assert!(matches!(rig.drain()[..], [Input::Peer { set: 0, event: Event::Connected(3) }]));
    assert!(rig.receive(peer, &lane_message(0)));
    let inputs = rig.drain();
    assert!(matches!(inputs[..], [Input::Peer { set: 0, event: Event::Received { from: 3, .. } }]));
}

#[test]
fn a_stranger_is_heard_as_one_and_within_its_allowance_of_checks() {
    let mut rig = Rig::new();
    let peer = rig.stranger().id;
    let is_outside = |it: &Input| matches!(it, Input::Peer { event: Event::FromOutside(_), .. });
    let heard = (0..5000).filter(|_| {
        rig.receive(peer, &from_outside());
        rig.drain().iter().any(is_outside)
    });
    assert_eq!(heard.count(), 4096);
}

#[test]
fn what_is_for_outside_the_set_goes_to_the_peers_without_a_lane() {
    let mut rig = Rig::new();
    let mut peers = [rig.validator(1), rig.stranger()];
    rig.peers.send_outside(Message::Bodies(Default::default()));
    let got = |peer: &mut Remote| peer.got().iter().any(|wire| wire.encode() == from_outside());
    assert_eq!(peers.each_mut().map(got), [false, true]);
}

#[test]
fn a_malformed_or_oversized_message_costs_reputation_and_goes_no_further() {
    let mut rig = Rig::new();
    let peer = rig.validator(1).id;
    let lane = |message: &[u8]| [&[3; 1][..], &[0; 8], message].concat();
    let too_many_hashes = lane(&(5u8, vec![H256::zero(); 257]).encode());
    let a_billion_bodies = lane(&(6u8, codec::Compact(1u32 << 30)).encode());
    let trailing = [lane_message(0), vec![0]].concat();
    for bytes in [vec![], vec![99], lane(&[99]), too_many_hashes, a_billion_bodies, trailing] {
        assert!(!rig.receive(peer, &bytes));
    }
    assert_eq!(rig.heard(), 0);
}

#[test]
fn the_last_change_of_a_link_reaches_a_driver_that_lagged() {
    let mut rig = Rig::new();
    for _ in 0..200 {
        let peer = rig.validator(1).id;
        rig.links.close(peer, rig.now);
    }
    rig.validator(1);
    assert_eq!(rig.drain().len(), 256);
    rig.wait(2);
    assert!(matches!(rig.drain()[..], [Input::Peer { event: Event::Connected(1), .. }]));
}
