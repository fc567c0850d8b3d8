use super::wire::{Claim, Wire};
use codec::{Decode, Encode};
use fairlane_primitives::testing::pair;
use fairlane_protocol::Message;
use sc_network::{Multiaddr, PeerId};
use sp_core::{Pair, H256};

const CHAIN: H256 = H256::repeat_byte(1);

#[test]
fn a_claim_holds_for_its_peer_key_and_chain_alone() {
    let peer = PeerId::random();
    let address: Multiaddr = "/ip4/127.0.0.1/tcp/1".parse().unwrap();
    let with_id = format!("{address}/p2p/{}", PeerId::random()).parse().unwrap();
    let claim = Claim::new(CHAIN, &pair(0), 5, peer, &[with_id]);
    assert_eq!(claim.verify(CHAIN), Some(peer));
    assert_eq!(claim.addresses().collect::<Vec<_>>(), [address]);
    assert_eq!(claim.verify(H256::zero()), None);

    let mut stolen = claim.clone();
    stolen.key = pair(1).public();
    assert_eq!(stolen.verify(CHAIN), None);

    let bytes = claim.encode();
    for byte in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[byte] ^= 4;
        let verified = Claim::decode(&mut &changed[..]).ok().and_then(|claim| claim.verify(CHAIN));
        assert_eq!(verified, None, "byte {byte}");
    }
}

#[test]
fn lane_messages_are_told_from_the_others_without_decoding() {
    let message = Box::new(Message::WantBodies(Default::default()));
    assert!(Wire::is_for_validators(&Wire::Lane { set: 0, message }.encode()));
    let hello = Wire::Hello(Box::new(Claim::new(CHAIN, &pair(0), 0, PeerId::random(), &[])));
    for wire in [hello, Wire::Directory(Default::default()), Wire::Forward(Default::default())] {
        assert!(!Wire::is_for_validators(&wire.encode()));
    }
}
