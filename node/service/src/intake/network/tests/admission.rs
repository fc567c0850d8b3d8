use super::*;

impl Rig {
    fn relist(&mut self, listed: &[PeerId]) {
        self.links.relist(listed.iter().copied().collect(), self.now);
    }

    fn reserves(&self, peers: &[PeerId]) -> bool {
        *self.stub.reserved.lock() == peers.iter().copied().collect()
    }
}

#[test]
fn a_closed_network_has_links_to_the_listed_alone() {
    let (relay, validator) = (PeerId::random(), PeerId::random());
    let mut rig = Rig::with(&[], &[relay], true);
    rig.link(relay);
    rig.receive(relay, &directory(&[Claim::new(CHAIN, &pair(1), 1, validator, &[])]));
    assert!(rig.reserves(&[relay]) && rig.links.refuses(validator, rig.now));

    rig.relist(&[relay, validator, rig.stub.id]);
    assert!(rig.reserves(&[relay, validator]));
    rig.link(validator);
    rig.receive(validator, &hello(1, validator));
    rig.receive(validator, &lane_message(0));
    assert_eq!(rig.heard(), 1);

    rig.relist(&[relay]);
    rig.receive(validator, &lane_message(0));
    assert_eq!(rig.heard(), 0);
    assert!(rig.reserves(&[relay]) && *rig.stub.disconnected.lock() == [validator]);
    assert!(rig.link(validator).got().is_empty());
}

#[test]
fn a_peer_stays_reserved_while_it_is_listed_or_a_validator() {
    let mut rig = Rig::new();
    let (first, second) = (rig.validator(1).id, rig.validator(2).id);
    rig.relist(&[first, second]);
    rig.relist(&[first]);
    assert!(rig.reserves(&[first, second]));
    rig.links.assume(Identity::default(), rig.now);
    rig.wait(300);
    assert!(rig.reserves(&[first]));
    rig.relist(&[]);
    assert!(rig.reserves(&[]) && rig.stub.disconnected.lock().is_empty());
}
