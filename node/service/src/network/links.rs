//! The task that reads from peers, and knows which of them own a lane.

use super::{
    clocks::Clocks,
    directory::{Directory, Forged, CLAIM_INTERVAL},
    outbox::Outbox,
    transport::Transport,
    wire::{self, Claim, Wire},
    Identity, Route, Routes, MALFORMED, UNWANTED,
};
use crate::{
    inbox::{self, Inbox, Input},
    metrics::Metrics,
    protection::Protection,
    LOG,
};
use codec::{DecodeAll, Encode};
use fairlane_primitives::TxHash;
use fairlane_protocol::{Body, Event, Refusal};
use futures::{future::BoxFuture, stream::FuturesUnordered, FutureExt, StreamExt};
use parking_lot::Mutex;
use sc_network::{
    service::traits::{NotificationEvent, ValidationResult},
    Multiaddr, NotificationService, PeerId, ReputationChange,
};
use sp_core::{bounded::BoundedVec, H256};
use sp_runtime::transaction_validity::TransactionSource;
use std::{collections::HashMap, sync::Arc};
use tokio::sync::watch;

pub(super) struct Links {
    chain: H256,
    hash: fn(&[u8]) -> TxHash,
    network: Arc<dyn Transport>,
    directory: Directory,
    routes: Arc<Mutex<Routes>>,
    inbox: Inbox,
    identity: Identity,
    /// This validator's claim, and the addresses that it was made for.
    own: Option<(Claim, Vec<Multiaddr>)>,
    /// Bounded by `--in-peers`, `--out-peers` and the validators.
    links: HashMap<PeerId, Link>,
    /// The lanes' links that have opened or closed since the driver last heard.
    news: Vec<Event>,
    clocks: Clocks,
}

struct Link {
    outbox: Outbox,
    is_older: bool,
    /// Verified to name this peer. Its key may not be a validator's yet.
    claim: Option<Claim>,
}

impl Links {
    pub fn new(
        chain: H256,
        hash: fn(&[u8]) -> TxHash,
        network: Arc<dyn Transport>,
        directory: Directory,
        routes: Arc<Mutex<Routes>>,
        inbox: Inbox,
    ) -> Self {
        let (identity, links, news, clocks) = Default::default();
        Self {
            chain,
            hash,
            network,
            directory,
            routes,
            inbox,
            identity,
            own: None,
            links,
            news,
            clocks,
        }
    }

    pub async fn run(
        mut self,
        mut notifications: Box<dyn NotificationService>,
        mut identities: watch::Receiver<Identity>,
        metrics: Metrics,
        protection: Protection,
    ) {
        let mut writers = FuturesUnordered::<BoxFuture<'static, ()>>::new();
        let mut address_check = tokio::time::interval(2 * CLAIM_INTERVAL);
        address_check.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                biased;
                changed = identities.changed() => {
                    let Ok(()) = changed else { return };
                    let identity = identities.borrow_and_update().clone();
                    self.assume(identity);
                }
                Some(()) = writers.next() => {}
                _ = address_check.tick() => {
                    self.announce();
                    self.compare_clocks(&metrics, &protection);
                }
                event = notifications.next_event() => {
                    let Some(event) = event else { return };
                    match event {
                        NotificationEvent::ValidateInboundSubstream { result_tx, .. } => {
                            let _ = result_tx.send(ValidationResult::Accept);
                        }
                        NotificationEvent::NotificationStreamOpened { peer, negotiated_fallback, .. } => {
                            let Some(sink) = notifications.message_sink(&peer) else { continue };
                            let (outbox, writer) = Outbox::open(sink);
                            writers.push(writer.boxed());
                            self.open(peer, outbox, negotiated_fallback.is_some());
                            if negotiated_fallback.is_none_or(|name| wire::has_clocks(&name)) {
                                self.clocks.add(peer);
                            }
                        }
                        NotificationEvent::NotificationStreamClosed { peer } => {
                            self.links.remove(&peer);
                            self.clocks.remove(&peer);
                            self.route();
                        }
                        NotificationEvent::NotificationReceived { peer, notification } => {
                            if let Err(cost) = self.receive(peer, notification).await {
                                log::debug!(target: LOG, "{peer}: {}", cost.reason);
                                self.network.report(peer, cost);
                            }
                        }
                    }
                }
            }
            for event in std::mem::take(&mut self.news) {
                self.inbox.send(Input::Peer { set: self.identity.set.id, event }, 0).await;
            }
        }
    }

    pub fn assume(&mut self, identity: Identity) {
        self.identity = identity;
        self.own = None;
        self.directory.keep_only(&self.identity.set);
        for claim in self.links.values().filter_map(|link| link.claim.as_ref()) {
            // These were verified when they came.
            let _ = self.directory.learn(claim, &self.identity.set);
        }
        self.announce();
        self.broadcast(self.listing(self.directory.claims()));
        self.routes.lock().by_lane.clear();
        self.route();
    }

    /// Tells all peers where this validator is, if that has changed.
    fn announce(&mut self) {
        let Some(pair) = &self.identity.key else { return };
        let addresses = self.network.addresses();
        let sorted = |addresses: &[Multiaddr]| {
            addresses.iter().map(Multiaddr::to_vec).collect::<std::collections::BTreeSet<_>>()
        };
        if self.own.as_ref().is_some_and(|(_, known)| sorted(known) == sorted(&addresses)) {
            return;
        }
        let peer = self.network.local_peer_id();
        let claim = Claim::new(self.chain, pair, inbox::now().clock, peer, &addresses);
        self.broadcast(Some(Wire::Hello(Box::new(claim.clone()))));
        self.own = Some((claim, addresses));
    }

    pub fn open(&mut self, peer: PeerId, outbox: Outbox, is_older: bool) {
        let hello = self.own.as_ref().map(|(claim, _)| Wire::Hello(Box::new(claim.clone())));
        for wire in hello.into_iter().chain(self.listing(self.directory.claims())) {
            outbox.send(Arc::new(wire.encode()), false);
        }
        self.links.insert(peer, Link { outbox, is_older, claim: None });
        self.route();
    }

    pub async fn receive(&mut self, peer: PeerId, bytes: Vec<u8>) -> Result<(), ReputationChange> {
        let claim = self.links.get(&peer).and_then(|link| link.claim.as_ref());
        let lane = claim.and_then(|claim| self.identity.set.lane_of(&claim.key));
        if lane.is_none() && Wire::is_for_validators(&bytes) {
            return Err(UNWANTED);
        }
        match Wire::decode_all(&mut &bytes[..]).map_err(|_| MALFORMED)? {
            Wire::Hello(claim) => self.on_hello(peer, *claim),
            Wire::Directory(claims) => self.learn(claims.into_inner()),
            Wire::Forward(body) => self.on_forward(peer, body),
            Wire::AskTime(asked) => {
                let answer = self.clocks.answer(&peer, asked, inbox::now()).ok_or(UNWANTED)?;
                self.send(&peer, &answer);
                Ok(())
            }
            Wire::Time { asked, clock } => {
                self.clocks.note(&peer, asked, clock, inbox::now());
                Ok(())
            }
            Wire::Refused(tx) => {
                let event = Event::Refused { by: lane.ok_or(UNWANTED)?, tx };
                self.inbox.send(Input::Peer { set: self.identity.set.id, event }, 0).await;
                Ok(())
            }
            Wire::Lane { set, message } => {
                let from = lane.ok_or(UNWANTED)?;
                if set == self.identity.set.id {
                    let event = Event::Received { from, message: *message };
                    self.inbox.send(Input::Peer { set, event }, bytes.len()).await;
                }
                Ok(())
            }
        }
    }

    fn on_hello(&mut self, peer: PeerId, claim: Claim) -> Result<(), ReputationChange> {
        if claim.verify(self.chain) != Some(peer) {
            return Err(MALFORMED);
        }
        let Some(link) = self.links.get_mut(&peer) else { return Ok(()) };
        let repeated = link.claim.replace(claim.clone()).is_some();
        self.route();
        self.learn(vec![claim])?;
        // Each one costs a signature check, and a correct peer sends few.
        if repeated {
            return Err(UNWANTED);
        }
        Ok(())
    }

    fn on_forward(&self, peer: PeerId, body: Body) -> Result<(), ReputationChange> {
        if self.identity.key.is_none() {
            return Err(UNWANTED);
        }
        let network = self.network.clone();
        let link = self.links.get(&peer).filter(|link| !link.is_older);
        let (outbox, tx) = (link.map(|link| link.outbox.clone()), (self.hash)(&body));
        let reply = move |result| match (result, outbox) {
            (Err(Refusal::Invalid(_)), _) => {
                network.report(peer, ReputationChange::new(-(1 << 12), "Invalid transaction"))
            }
            (Err(Refusal::Full), Some(outbox)) => {
                outbox.send(Arc::new(Wire::Refused(tx).encode()), true);
            }
            _ => {}
        };
        self.inbox.submit(body, TransactionSource::External, None, Box::new(reply));
        Ok(())
    }

    fn learn(&mut self, claims: Vec<Claim>) -> Result<(), ReputationChange> {
        let mut news = Vec::new();
        for claim in claims {
            if self.directory.learn(&claim, &self.identity.set).map_err(|Forged| MALFORMED)? {
                news.push(claim);
            }
        }
        self.broadcast(self.listing(news));
        Ok(())
    }

    fn listing(&self, claims: Vec<Claim>) -> Option<Wire> {
        (!claims.is_empty()).then(|| Wire::Directory(BoundedVec::truncate_from(claims)))
    }

    fn compare_clocks(&mut self, metrics: &Metrics, protection: &Protection) {
        let owners: Vec<_> =
            self.routes.lock().by_lane.iter().map(|(lane, route)| (*lane, route.peer)).collect();
        metrics.clocks(
            owners.iter().filter_map(|(lane, peer)| Some((*lane, self.clocks.offset(peer)?))),
        );
        self.clocks.judge(&owners.iter().map(|(_, peer)| *peer).collect::<Vec<_>>());
        // Only the validators' own links and clocks matter to the guarantee.
        let peers = if self.identity.key.is_some() { &owners[..] } else { &[] };
        protection.note_links(self.clocks.problems(peers, protection.timing()));
        for (peer, question) in self.clocks.ask(inbox::now()) {
            self.send(&peer, &question);
        }
    }

    fn send(&self, peer: &PeerId, wire: &Wire) {
        self.links
            .get(peer)
            .iter()
            .for_each(|link| _ = link.outbox.send(Arc::new(wire.encode()), false));
    }

    fn broadcast(&self, wire: Option<Wire>) {
        let Some(bytes) = wire.map(|wire| Arc::new(wire.encode())) else { return };
        for link in self.links.values() {
            link.outbox.send(bytes.clone(), false);
        }
    }

    /// Gives each lane the link with the newest claim of its key.
    fn route(&mut self) {
        let set = &self.identity.set;
        let proven = self.links.iter().filter_map(|(peer, link)| {
            let claim = link.claim.as_ref()?;
            let route = Route { peer: *peer, outbox: link.outbox.clone(), is_older: link.is_older };
            Some((claim.issued, set.lane_of(&claim.key)?, route))
        });
        let mut proven: Vec<_> = proven.collect();
        proven.sort_by_key(|(issued, ..)| *issued);
        let by_lane: HashMap<_, _> =
            proven.into_iter().map(|(_, lane, route)| (lane, route)).collect();

        let mut routes = self.routes.lock();
        let closed = routes.by_lane.keys().filter(|lane| !by_lane.contains_key(lane));
        self.news.extend(closed.map(|lane| Event::Disconnected(*lane)));
        for (lane, Route { peer, is_older, .. }) in &by_lane {
            if routes.by_lane.get(lane).is_none_or(|known| known.peer != *peer) {
                log::debug!(target: LOG, "{peer} owns lane {lane}");
                let opened = if *is_older { Event::ConnectedOlder } else { Event::Connected };
                self.news.push(opened(*lane));
            }
        }
        *routes = Routes { set: set.id, by_lane };
    }
}
