use super::*;
use crate::intake::network::wire::Kind;

#[test]
fn a_messages_kind_is_known_without_decoding() {
    let kinds = [
        (hello(0, PeerId::random()), Kind::Hello),
        (directory(&[]), Kind::Directory),
        (Wire::Forward(Default::default()).encode(), Kind::Forwarding),
        (Wire::Answer { tx: H256::zero(), best: 0, result: Ok(()) }.encode(), Kind::Forwarding),
        (Wire::AskNonce { id: 0, account: [0; 32] }.encode(), Kind::Forwarding),
        (Wire::Nonce { id: 0, next: None }.encode(), Kind::Forwarding),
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
fn a_malformed_or_oversized_message_costs_reputation_and_goes_no_further() {
    let mut rig = Rig::new();
    let peer = rig.validator(1).id;
    let lane = |message: &[u8]| [&[3; 1][..], &[0; 8], message].concat();
    let too_many_hashes = lane(&(5u8, vec![H256::zero(); 257]).encode());
    let a_billion_bodies = lane(&(6u8, codec::Compact(1u32 << 30)).encode());
    let trailing = [lane_message(0), vec![0]].concat();
    for bytes in [vec![], vec![9], lane(&[99]), too_many_hashes, a_billion_bodies, trailing] {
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
