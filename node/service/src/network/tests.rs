use super::{
    directory::Directory,
    links::Links,
    outbox::Outbox,
    transport::Transport,
    wire::{Claim, Wire},
    Identity, MALFORMED, UNWANTED,
};
use crate::inbox::{self, Input, Inputs};
use codec::{Decode, Encode};
use fairlane_primitives::testing::{pair, Committee};
use fairlane_protocol::{Event, Message};
use futures::{executor::block_on, FutureExt};
use parking_lot::Mutex;
use sc_network::{service::traits::MessageSink, Multiaddr, PeerId, ReputationChange};
use sp_core::{Pair, H256};
use std::{collections::HashSet, sync::Arc};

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

struct Stub {
    id: PeerId,
    reserved: Mutex<HashSet<PeerId>>,
}

impl Transport for Stub {
    fn local_peer_id(&self) -> PeerId {
        self.id
    }

    fn addresses(&self) -> Vec<Multiaddr> {
        Vec::new()
    }

    fn add_address(&self, _: PeerId, _: Multiaddr) {}

    fn reserve(&self, add: HashSet<PeerId>, remove: HashSet<PeerId>) {
        let mut reserved = self.reserved.lock();
        *reserved = &(&*reserved | &add) - &remove;
    }

    fn report(&self, _: PeerId, _: ReputationChange) {}
}

/// A peer that never reads.
struct Deaf;

#[async_trait::async_trait]
impl MessageSink for Deaf {
    fn send_sync_notification(&self, _: Vec<u8>) {}

    async fn send_async_notification(&self, _: Vec<u8>) -> Result<(), sc_network::error::Error> {
        futures::future::pending().await
    }
}

/// Validator 0 of four, with a link to one peer.
fn linked() -> (Links, PeerId, Inputs, Arc<Stub>) {
    let stub = Arc::new(Stub { id: PeerId::random(), reserved: Default::default() });
    let (inbox, inputs) = inbox::open();
    let directory = Directory::new(CHAIN, stub.clone());
    let hash = |body: &[u8]| H256(sp_io::hashing::blake2_256(body));
    let mut links = Links::new(CHAIN, hash, stub.clone(), directory, Default::default(), inbox);
    links.assume(Identity { set: Committee::new(4, CHAIN).set, key: Some(pair(0)) });
    let peer = PeerId::random();
    links.open(peer, Outbox::open(Box::new(Deaf)).0, false);
    (links, peer, inputs, stub)
}

fn hello(key: usize, peer: PeerId) -> Vec<u8> {
    Wire::Hello(Box::new(Claim::new(CHAIN, &pair(key), 1, peer, &[]))).encode()
}

fn lane_message(set: u64) -> Vec<u8> {
    Wire::Lane { set, message: Box::new(Message::WantBodies(Default::default())) }.encode()
}

#[test]
fn only_a_proven_validator_of_this_set_is_heard() {
    let (mut links, peer, mut inputs, stub) = linked();
    let mut receive = |bytes| block_on(links.receive(peer, bytes));
    assert_eq!(receive(lane_message(0)), Err(UNWANTED));
    // Another node's claim, passed off as its own, and then only passed on.
    let other = PeerId::random();
    assert_eq!(receive(hello(2, other)), Err(MALFORMED));
    let listing = vec![Claim::new(CHAIN, &pair(2), 1, other, &[])].try_into().unwrap();
    assert_eq!(receive(Wire::Directory(listing).encode()), Ok(()));
    assert_eq!(*stub.reserved.lock(), HashSet::from([other]));
    // A key that is not in the set.
    assert_eq!(receive(hello(9, peer)), Ok(()));
    assert_eq!(receive(lane_message(0)), Err(UNWANTED));
    assert!(inputs.is_empty());

    let _ = receive(hello(3, peer));
    assert_eq!(receive(lane_message(1)), Ok(()));
    assert!(inputs.is_empty());
    assert_eq!(receive(lane_message(0)), Ok(()));
    let input = inputs.try_recv().unwrap().input;
    assert!(matches!(input, Input::Peer { set: 0, event: Event::Received { from: 3, .. } }));
}

#[test]
fn a_malformed_or_oversized_message_costs_reputation_and_goes_no_further() {
    let (mut links, peer, inputs, _) = linked();
    block_on(links.receive(peer, hello(1, peer))).unwrap();
    let lane = |message: &[u8]| [&[3; 1][..], &[0; 8], message].concat();
    let too_many_hashes = lane(&(5u8, vec![H256::zero(); 257]).encode());
    let a_billion_bodies = lane(&(6u8, codec::Compact(1u32 << 30)).encode());
    let trailing = [lane_message(0), vec![0]].concat();
    for bytes in [vec![], vec![9], lane(&[99]), too_many_hashes, a_billion_bodies, trailing] {
        assert_eq!(block_on(links.receive(peer, bytes)), Err(MALFORMED));
    }
    assert!(inputs.is_empty());
}

#[test]
fn a_peer_that_stops_reading_holds_a_bounded_queue() {
    let (outbox, writer) = Outbox::open(Box::new(Deaf));
    let mut writer = Box::pin(writer);
    let megabyte = Arc::new(vec![0; 1 << 20]);
    let queued = (0..100).filter(|_| {
        writer.as_mut().now_or_never().is_none() && outbox.send(megabyte.clone(), true)
    });
    assert_eq!(queued.count(), 20);
}

#[async_trait::async_trait]
impl MessageSink for Written {
    fn send_sync_notification(&self, _: Vec<u8>) {}

    async fn send_async_notification(
        &self,
        bytes: Vec<u8>,
    ) -> Result<(), sc_network::error::Error> {
        self.0.lock().extend(bytes);
        Ok(())
    }
}

#[derive(Clone, Default)]
struct Written(Arc<Mutex<Vec<u8>>>);

#[test]
fn dispersal_overtakes_retrieval() {
    let written = Written::default();
    let (outbox, writer) = Outbox::open(Box::new(written.clone()));
    for (byte, is_bulk) in [(1, true), (2, false), (3, true), (4, false)] {
        assert!(outbox.send(Arc::new(vec![byte]), is_bulk));
    }
    drop(outbox);
    block_on(writer);
    assert_eq!(*written.0.lock(), [2, 4, 1, 3]);
}
