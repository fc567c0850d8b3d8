use super::*;
use crate::intake::network::addresses::is_public;

const PUBLIC: &str = "/dns/validator.example.com/tcp/30333";
const PRIVATE: &str = "/ip4/10.0.0.7/tcp/30333";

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
fn private_addresses_are_told_from_public_ones() {
    let public =
        parse(&[PUBLIC, "/ip4/11.0.0.1/tcp/1/ws", "/ip6/2a00::1/tcp/1", "/dnsaddr/example.com"]);
    public.iter().for_each(|address| assert!(is_public(address.as_ref()), "{address}"));
    let private = parse(&[
        PRIVATE,
        "/ip4/127.0.0.1/tcp/1",
        "/ip4/100.64.0.1/tcp/1",
        "/ip6/fd00::1/tcp/1",
        "/ip6/::ffff:192.168.0.1/tcp/1",
        "/dns4/alice/tcp/1",
        "/dns/alice.svc.cluster.LOCAL./tcp/1",
        "/memory/1",
    ]);
    private.iter().for_each(|address| assert!(!is_public(address.as_ref()), "{address}"));
    for address in public.iter().map(Multiaddr::to_vec) {
        assert!((0..5).all(|length| !is_public(&address[..length])));
    }
}

fn claim(key: usize, issued: u64, peer: PeerId, at: &[&str]) -> Claim {
    Claim::new(CHAIN, &pair(key), issued, peer, &parse(at))
}

/// The claims that it was sent, each as its key's number and how many addresses it has.
fn told(remote: &mut Remote) -> Vec<(usize, usize)> {
    let claims = remote.got().into_iter().flat_map(|wire| match wire {
        Wire::Hello(claim) => vec![*claim],
        Wire::Directory(claims) => claims.into_inner(),
        _ => Vec::new(),
    });
    let key = |claim: &Claim| (0..4).find(|key| pair(*key).public() == claim.key).unwrap();
    let mut told: Vec<_> = claims.map(|claim| (key(&claim), claim.addresses().count())).collect();
    told.sort();
    told.dedup();
    told
}

/// Validator 1 has both kinds of address, and validator 2 only a private one.
fn tell_of_two(rig: &mut Rig, from: PeerId) {
    let peer = PeerId::random();
    let both = [claim(1, 6, peer, &[PUBLIC, PRIVATE]), claim(1, 5, peer, &[PUBLIC])];
    rig.receive(from, &directory(&both));
    rig.receive(from, &directory(&[claim(2, 5, PeerId::random(), &[PRIVATE])]));
}

#[test]
fn an_exposed_node_tells_private_addresses_only_to_validators_and_reserved_peers() {
    let listed = PeerId::random();
    let mut rig = Rig::at(&[PRIVATE, PUBLIC], &[listed]);
    let (mut early, mut listed) = (rig.stranger(), rig.link(listed));
    tell_of_two(&mut rig, listed.id);
    let mut late = rig.stranger();
    rig.links.assume(Identity { set: Committee::new(4, CHAIN).set, key: Some(pair(0)) }, rig.now);
    rig.receive(late.id, &hello(9, late.id));
    rig.wait(10);
    let (public, all) = ([(0, 1), (1, 1)], [(0, 1), (0, 2), (1, 1), (1, 2), (2, 1)]);
    assert_eq!(told(&mut early), public);
    assert_eq!(told(&mut late), public);
    assert_eq!(told(&mut listed), all);

    rig.receive(late.id, &hello(3, late.id));
    assert!(told(&mut late).starts_with(&all));
}

#[test]
fn a_private_network_tells_all_to_all() {
    let mut rig = Rig::at(&[PRIVATE], &[]);
    let mut stranger = rig.stranger();
    tell_of_two(&mut rig, stranger.id);
    assert_eq!(told(&mut stranger), [(0, 1), (1, 1), (1, 2), (2, 1)]);
}

#[test]
fn a_validators_fuller_claim_is_its_later_one() {
    let (listed, other) = (PeerId::random(), PeerId::random());
    let mut rig = Rig::at(&[PRIVATE, PUBLIC], &[listed]);
    let [full, public] = [listed, other].map(|peer| match rig.link(peer).got().remove(0) {
        Wire::Hello(claim) => claim,
        wire => panic!("{wire:?} came first"),
    });
    assert_eq!(public.addresses().collect::<Vec<_>>(), parse(&[PUBLIC]));
    assert!(full.issued > public.issued && !full.replaces(&public));
    assert_eq!([full.verify(CHAIN), public.verify(CHAIN)], [Some(rig.stub.id); 2]);
}

#[test]
fn a_validator_that_moves_leaves_no_claim_behind_and_cannot_move_often() {
    let mut rig = Rig::new();
    let (relay, old, new) = (rig.stranger().id, PeerId::random(), PeerId::random());
    let before = directory(&[claim(1, 6, old, &[PUBLIC, PRIVATE]), claim(1, 5, old, &[PUBLIC])]);
    rig.receive(relay, &before);
    rig.wait(1);
    rig.receive(relay, &directory(&[claim(1, 7, new, &[PRIVATE; 3])]));
    rig.receive(relay, &directory(&[claim(1, 8, old, &[PRIVATE; 4])]));
    rig.wait(1);
    rig.receive(relay, &before);
    assert_eq!(told(&mut rig.stranger()), [(0, 0), (1, 3)]);
    assert_eq!(*rig.stub.reserved.lock(), HashSet::from([new]));
}

#[test]
fn a_validator_replaces_a_claim_that_it_issued_by_a_clock_that_was_ahead() {
    let mut rig = Rig::new();
    let mut peer = rig.stranger();
    let old = claim(0, rig.now.clock + 8 * 3_600_000_000, PeerId::random(), &[PUBLIC]);
    peer.got();
    rig.receive(peer.id, &directory(std::slice::from_ref(&old)));
    let mut hellos_within = |seconds| {
        rig.wait(seconds);
        let hello = |wire| if let Wire::Hello(claim) = wire { Some(claim) } else { None };
        peer.got().into_iter().filter_map(hello).map(|new| new.replaces(&old)).collect::<Vec<_>>()
    };
    assert_eq!([hellos_within(1), hellos_within(3)], [vec![true], vec![]]);
}

#[test]
fn a_validator_that_has_left_keeps_its_link_for_five_minutes() {
    let mut rig = Rig::new();
    let (stays, leaves) = (rig.validator(1).id, rig.validator(3).id);
    rig.links.assume(Identity { set: Committee::new(3, CHAIN).set, key: Some(pair(0)) }, rig.now);
    rig.wait(299);
    assert_eq!(*rig.stub.reserved.lock(), HashSet::from([stays, leaves]));
    rig.wait(1);
    assert_eq!(*rig.stub.reserved.lock(), HashSet::from([stays]));
}
