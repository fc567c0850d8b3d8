//! The open links, and which of them own a lane.

mod admission;
mod claims;
mod conduct;
mod messages;

use super::{
    accounts::{Account, Accounts, Sender},
    bans::Bans,
    clocks::Clocks,
    directory::{listing, Directory},
    forwards::Forwards,
    nonces::Nonces,
    outbox::Outbox,
    reading::Reading,
    routes::{Route, Routes},
    transport::Transport,
    wire::{Claim, Wire},
    Identity,
};
use crate::{
    chain::slot::Slots,
    inbox::{Inbox, Input, Room},
    report::{metrics::Metrics, protection::Protection, signs::Signs},
    LOG,
};
use codec::Encode;
use fairlane_primitives::LaneIndex;
use fairlane_protocol::{Event, Now};
use parking_lot::Mutex;
use sc_network::PeerId;
use sp_core::Pair;
use std::{
    collections::{BTreeMap, HashMap, HashSet},
    sync::Arc,
};

/// What the news of links may take of the driver's queue.
const NEWS_BYTES: usize = 1024 * 1024;

pub(super) struct Links {
    network: Arc<dyn Transport>,
    directory: Directory,
    forwards: Forwards,
    nonces: Nonces,
    routes: Arc<Mutex<Routes>>,
    inbox: Inbox,
    slot: Slots,
    metrics: Metrics,
    signs: Signs,
    identity: Identity,
    /// Bounded by `--in-peers`, `--out-peers` and the reserved peers.
    links: HashMap<PeerId, Link>,
    /// The links that the transport has yet to close. The same bound.
    closing: HashSet<PeerId>,
    accounts: Accounts,
    bans: Bans,
    /// The last change of each lane's link, until the driver's queue has room for it.
    news: BTreeMap<LaneIndex, Event>,
    news_room: Room,
    clocks: Clocks,
}

struct Link {
    outbox: Outbox,
    reading: Reading,
    /// Verified to name this peer. Its key may not be a validator's yet.
    claim: Option<Claim>,
    lane: Option<LaneIndex>,
    account: Arc<Account>,
}

impl Link {
    fn send(&self, wire: &Wire) {
        self.outbox.send(Arc::new(wire.encode()), false);
    }
}

impl Links {
    pub fn new(
        network: Arc<dyn Transport>,
        directory: Directory,
        forwards: Forwards,
        nonces: Nonces,
        slot: Slots,
        metrics: Metrics,
        signs: Signs,
    ) -> Self {
        let (identity, links, closing, accounts, bans, news, clocks) = Default::default();
        Self {
            network,
            directory,
            inbox: forwards.inbox.clone(),
            forwards,
            routes: nonces.routes.clone(),
            nonces,
            slot,
            metrics,
            signs,
            identity,
            links,
            closing,
            accounts,
            bans,
            news,
            news_room: Room::new(NEWS_BYTES),
            clocks,
        }
    }

    pub fn assume(&mut self, identity: Identity, now: Now) {
        self.identity = identity;
        self.accounts.keep_only(&self.identity.set);
        self.directory.begin_set(&self.identity.set, now.uptime);
        for claim in self.links.values().filter_map(|link| link.claim.as_ref()) {
            // These were verified when they came.
            let _ = self.directory.learn(claim, &self.identity.set, now.uptime);
        }
        // The proof of its key must leave before the driver can write on the new routes.
        self.announce(now);
        self.news.clear();
        self.routes.lock().by_lane.clear();
        self.route(now);
        self.pass_on(&self.directory.claims());
    }

    pub fn tick(&mut self, now: Now) {
        self.drop_the_deaf(now);
        self.enforce_bans(now);
        self.announce(now);
        self.tell_driver();
    }

    pub fn open(&mut self, peer: PeerId, outbox: Outbox, now: Now) {
        if self.refuses(peer, now) {
            // The transport asks only about the links that the peer opens.
            self.closing.insert(peer);
            return self.network.disconnect(peer);
        }
        // Whether this node is exposed decides what the peer is told.
        self.announce(now);
        let account = self.accounts.of(Sender::Stranger(peer), now.uptime);
        let link = Link { outbox, reading: Reading::default(), claim: None, lane: None, account };
        self.greet(&peer, &link, &self.directory.claims());
        self.links.insert(peer, link);
        self.clocks.add(peer);
        self.route(now);
    }

    pub fn close(&mut self, peer: PeerId, now: Now) {
        self.closing.remove(&peer);
        self.links.remove(&peer);
        self.clocks.remove(&peer);
        self.route(now);
    }

    pub fn compare_clocks(&mut self, protection: &Protection, now: Now) {
        let owners: Vec<_> =
            self.routes.lock().by_lane.iter().map(|(lane, route)| (*lane, route.peer)).collect();
        self.metrics.clocks(
            owners.iter().filter_map(|(lane, peer)| Some((*lane, self.clocks.offset(peer)?))),
        );
        let error = self.clocks.judge(&owners.iter().map(|(_, peer)| *peer).collect::<Vec<_>>());
        self.signs.note_clock(error);
        // Only the validators' own links and clocks matter to the guarantee.
        let peers = if self.identity.key.is_some() { &owners[..] } else { &[] };
        protection.note_links(self.clocks.problems(peers, protection.timing()));
        for peer in self.clocks.ask(now) {
            if let Some(link) = self.links.get_mut(&peer) {
                let question = link.reading.ask(link.outbox.sent(), now.uptime);
                link.send(&question);
            }
        }
    }

    /// Charges each link to its key if that is a validator's, and gives each lane the link with
    /// the newest claim.
    fn route(&mut self, now: Now) {
        let (set, mut proven, mut outside) = (&self.identity.set, Vec::new(), Vec::new());
        for (peer, link) in &mut self.links {
            let owned = link.claim.as_ref().and_then(|c| Some((set.lane_of(&c.key)?, c)));
            let sender =
                owned.map_or(Sender::Stranger(*peer), |(_, c)| Sender::Validator(c.key.clone()));
            let is_banned = self.bans.until(&sender, now.uptime).is_some();
            link.account = self.accounts.of(sender, now.uptime);
            let owned = owned.filter(|_| !is_banned);
            if owned.is_some() && !self.directory.confides_in(peer, link.lane.is_some()) {
                listing(&self.directory.claims(), true).iter().for_each(|wire| link.send(wire));
            }
            link.lane = owned.map(|(lane, _)| lane);
            let (outbox, account) = (link.outbox.clone(), link.account.clone());
            let route = Route { peer: *peer, outbox, account };
            match owned {
                Some((lane, claim)) => proven.push((claim.issued, lane, route)),
                None => outside.push(route),
            }
        }
        proven.sort_by_key(|(issued, ..)| *issued);
        let by_lane: HashMap<_, _> =
            proven.into_iter().map(|(_, lane, route)| (lane, route)).collect();

        let own = self.identity.key.as_ref().and_then(|pair| set.lane_of(&pair.public()));
        self.signs.note_links(set, own, by_lane.keys().copied());

        let mut routes = self.routes.lock();
        let closed = routes.by_lane.keys().filter(|lane| !by_lane.contains_key(lane));
        self.news.extend(closed.map(|lane| (*lane, Event::Disconnected(*lane))));
        for (lane, Route { peer, .. }) in &by_lane {
            if routes.by_lane.get(lane).is_none_or(|known| known.peer != *peer) {
                log::debug!(target: LOG, "{peer} owns lane {lane}");
                self.news.insert(*lane, Event::Connected(*lane));
            }
        }
        *routes = Routes { set: set.id, by_lane, outside };
        drop(routes);
        self.tell_driver();
    }

    fn tell_driver(&mut self) {
        let set = self.identity.set.id;
        self.news.retain(|_, event| {
            !self.inbox.offer(Input::Peer { set, event: event.clone() }, 0, &self.news_room)
        });
    }
}
