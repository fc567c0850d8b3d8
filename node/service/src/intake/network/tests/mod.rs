//! Validator 0 of four, with a clock and peers that the tests move by hand.

mod admission;
mod claims;
mod floods;
mod forwards;
mod messages;
mod outbox;

use super::{
    directory::Directory,
    forwards::Forwards,
    links::Links,
    outbox::Outbox,
    transport::Transport,
    wire::{Claim, Wire},
    Identity, Nonces, Peers, Questions,
};
use crate::{
    chain::slot::Slots,
    clock::Clock,
    inbox::{self, Inbox, Input, Inputs},
    state::Owner,
};
use codec::{Decode, Encode};
use fairlane_primitives::testing::{pair, Committee};
use fairlane_protocol::{Event, Message, Now};
use futures::{future::BoxFuture, FutureExt};
use parking_lot::Mutex;
use sc_network::{error::Error, service::traits::MessageSink, Multiaddr, PeerId, ReputationChange};
use sp_core::{Pair, H256};
use std::{
    collections::HashSet,
    sync::{
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
        Arc,
    },
};

const CHAIN: H256 = H256::repeat_byte(1);
const MIB: usize = 1 << 20;

struct Stub {
    id: PeerId,
    addresses: Vec<Multiaddr>,
    reserved: Mutex<HashSet<PeerId>>,
    disconnected: Mutex<Vec<PeerId>>,
    reports: AtomicUsize,
}

impl Transport for Stub {
    fn local_peer_id(&self) -> PeerId {
        self.id
    }

    fn addresses(&self) -> Vec<Multiaddr> {
        self.addresses.clone()
    }

    fn add_address(&self, _: PeerId, _: Multiaddr) {}

    fn reserve(&self, add: HashSet<PeerId>, remove: HashSet<PeerId>) {
        let mut reserved = self.reserved.lock();
        *reserved = &(&*reserved | &add) - &remove;
    }

    /// As litep2p does it.
    fn disconnect(&self, peer: PeerId) {
        if !self.reserved.lock().contains(&peer) {
            self.disconnected.lock().push(peer);
        }
    }

    fn report(&self, _: PeerId, _: ReputationChange) {
        self.reports.fetch_add(1, Relaxed);
    }
}

/// Fails to send an empty message.
#[derive(Clone, Default)]
struct Written(Arc<Mutex<Vec<Vec<u8>>>>);

#[async_trait::async_trait]
impl MessageSink for Written {
    fn send_sync_notification(&self, _: Vec<u8>) {}

    async fn send_async_notification(&self, bytes: Vec<u8>) -> Result<(), Error> {
        if bytes.is_empty() {
            return Err(Error::ConnectionClosed);
        }
        self.0.lock().push(bytes);
        Ok(())
    }
}

struct Remote {
    id: PeerId,
    written: Written,
    writer: BoxFuture<'static, ()>,
}

impl Remote {
    /// What it was sent since the last call.
    fn got(&mut self) -> Vec<Wire> {
        let _ = self.writer.as_mut().now_or_never();
        self.written
            .0
            .lock()
            .drain(..)
            .map(|bytes| Wire::decode(&mut &bytes[..]).unwrap())
            .collect()
    }
}

struct Rig {
    links: Links,
    peers: Peers,
    forwards: Forwards,
    questions: Questions,
    inbox: Inbox,
    inputs: Inputs,
    door: Inputs,
    state: Owner,
    slot: Slots,
    lags: Arc<AtomicBool>,
    stub: Arc<Stub>,
    now: Now,
}

impl Rig {
    fn new() -> Self {
        Self::at(&[], &[])
    }

    /// With these addresses, and these peers from `--reserved-nodes`.
    fn at(addresses: &[&str], listed: &[PeerId]) -> Self {
        Self::with(addresses, listed, false)
    }

    /// The same, with or without `--reserved-only`.
    fn with(addresses: &[&str], listed: &[PeerId], is_closed: bool) -> Self {
        let listed: HashSet<_> = listed.iter().copied().collect();
        let stub = Arc::new(Stub {
            id: PeerId::random(),
            addresses: parse(addresses),
            reserved: Mutex::new(listed.clone()),
            disconnected: Default::default(),
            reports: Default::default(),
        });
        let (state, slot) = (Owner::default(), Slots::default());
        let (inbox, inputs, door) = inbox::open(Clock::SYSTEM, state.load());
        let directory = Directory::new(CHAIN, stub.clone(), listed, is_closed);
        let lags = Arc::<AtomicBool>::default();
        let flag = lags.clone();
        let forwards = Forwards {
            hash,
            inbox: inbox.clone(),
            best: Arc::new(|| 9),
            lags: Arc::new(move || flag.load(Relaxed)),
        };
        let identity = tokio::sync::watch::channel(Identity::default()).0;
        let (nonces, questions) = Nonces::new(slot.clone());
        let peers = Peers {
            network: stub.clone(),
            identity,
            nonces: nonces.clone(),
            logged: HashSet::new(),
        };
        let mut links = Links::new(
            stub.clone(),
            directory,
            forwards.clone(),
            nonces,
            slot.clone(),
            Default::default(),
            Default::default(),
        );
        let now = Now::default();
        links.assume(Identity { set: Committee::new(4, CHAIN).set, key: Some(pair(0)) }, now);
        Self {
            links,
            peers,
            forwards,
            questions,
            inbox,
            inputs,
            door,
            state,
            slot,
            lags,
            stub,
            now,
        }
    }

    fn link(&mut self, id: PeerId) -> Remote {
        let written = Written::default();
        let (outbox, writer) = Outbox::open(Box::new(written.clone()));
        self.links.open(id, outbox, self.now);
        Remote { id, written, writer: writer.fuse().boxed() }
    }

    fn stranger(&mut self) -> Remote {
        self.link(PeerId::random())
    }

    fn validator(&mut self, key: usize) -> Remote {
        let remote = self.stranger();
        assert!(self.receive(remote.id, &hello(key, remote.id)));
        remote
    }

    /// Returns whether it kept its reputation.
    fn receive(&mut self, peer: PeerId, bytes: &[u8]) -> bool {
        let before = self.stub.reports.load(Relaxed);
        self.links.receive(peer, bytes, self.now);
        self.stub.reports.load(Relaxed) == before
    }

    fn wait(&mut self, seconds: u64) {
        self.now.uptime += seconds * 1_000_000;
        self.links.tick(self.now);
    }

    fn is_banned(&self, peer: PeerId) -> bool {
        self.links.is_banned(peer, self.now)
    }

    /// Empties the driver's queue.
    fn drain(&mut self) -> Vec<Input> {
        std::iter::from_fn(|| self.inputs.try_recv().ok()).map(|arrived| arrived.input).collect()
    }

    /// The same, and counts the lane messages in it.
    fn heard(&mut self) -> usize {
        let is_message =
            |input: &&Input| matches!(input, Input::Peer { event: Event::Received { .. }, .. });
        self.drain().iter().filter(is_message).count()
    }
}

fn hash(body: &[u8]) -> H256 {
    H256(sp_io::hashing::blake2_256(body))
}

fn parse(addresses: &[&str]) -> Vec<Multiaddr> {
    addresses.iter().map(|address| address.parse().unwrap()).collect()
}

fn hello(key: usize, peer: PeerId) -> Vec<u8> {
    Wire::Hello(Box::new(Claim::new(CHAIN, &pair(key), 1, peer, &[]))).encode()
}

fn directory(claims: &[Claim]) -> Vec<u8> {
    Wire::Directory(claims.to_vec().try_into().unwrap()).encode()
}

fn lane_message(set: u64) -> Vec<u8> {
    Wire::Lane { set, message: Box::new(Message::WantBodies(Default::default())) }.encode()
}
