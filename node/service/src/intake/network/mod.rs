//! The lane protocol on `sc-network`, for either back end.

mod accounts;
mod addresses;
mod bans;
mod budget;
mod clocks;
mod directory;
mod forwards;
mod links;
mod nonces;
mod outbox;
mod reading;
mod routes;
mod task;
#[cfg(test)]
mod tests;
mod transport;
pub(crate) mod wire;

pub(crate) use forwards::{Forwards, Gossip};
pub(crate) use nonces::{Nonces, Questions};

use crate::{chain::runtime::FairBlock, report::Reports, slot_clock::SlotClock, LOG};
use codec::Encode;
use fairlane_primitives::{LaneIndex, LanePair, ValidatorSet};
use fairlane_protocol::{limits::MESSAGE_BYTES, Body, Fault, Message};
use routes::Route;
use sc_network::{
    config::FullNetworkConfiguration, service::traits::NetworkService, Multiaddr, NetworkBackend,
    NotificationMetrics, NotificationService, PeerId, ProtocolName,
};
use sp_core::H256;
use std::{collections::HashSet, future::Future, mem::Discriminant, sync::Arc};
use tokio::sync::watch;
use transport::Transport;
use wire::Wire;

/// The validator set that a node works for, and its own key in it.
#[derive(Clone, Default)]
struct Identity {
    set: ValidatorSet,
    key: Option<LanePair>,
}

/// The registered protocol, before the network exists.
pub(crate) struct Endpoint {
    name: ProtocolName,
    notifications: Box<dyn NotificationService>,
    /// From `--public-addr`.
    declared: Vec<Multiaddr>,
    /// From `--reserved-nodes`.
    listed: HashSet<PeerId>,
    /// From `--reserved-only`.
    is_closed: bool,
}

/// The driver's handle on the network.
pub(crate) struct Peers {
    network: Arc<dyn Transport>,
    identity: watch::Sender<Identity>,
    nonces: Nonces,
    /// The kinds of fault that were logged for each lane of this set.
    logged: HashSet<(LaneIndex, Discriminant<Fault>)>,
}

impl Endpoint {
    pub fn register<B: FairBlock, N: NetworkBackend<B, H256>>(
        chain: H256,
        net_config: &mut FullNetworkConfiguration<B, H256, N>,
        metrics: NotificationMetrics,
    ) -> Self {
        let name = ProtocolName::from(format!("/{chain:x}/fairlane/{}", wire::VERSION));
        // The usual slots apply. Unless the network is closed, validators are added as reserved peers.
        let mut peers = net_config.network_config.default_peers_set.clone();
        let is_closed = peers.non_reserved_mode.is_reserved_only();
        if is_closed {
            // litep2p would give a slot to a peer that is no longer reserved.
            (peers.in_peers, peers.out_peers) = (0, 0);
        }
        let (config, notifications) = N::notification_config(
            name.clone(),
            Vec::new(),
            MESSAGE_BYTES as u64,
            None,
            peers,
            metrics,
            net_config.peer_store_handle(),
        );
        net_config.add_notification_protocol(config);
        let config = &net_config.network_config;
        let listed = config.default_peers_set.reserved_nodes.iter().map(|n| n.peer_id).collect();
        Self { name, notifications, declared: config.public_addresses.clone(), listed, is_closed }
    }

    /// Also returns the task that keeps the links.
    pub fn connect(
        self,
        chain: H256,
        network: Arc<dyn NetworkService>,
        (forwards, nonces): (Forwards, Nonces),
        SlotClock { clock, slot }: SlotClock,
        Reports { metrics, protection, signs }: Reports,
    ) -> (Peers, impl Future<Output = ()>) {
        let (identity, identities) = watch::channel(Identity::default());
        let Self { name: protocol, notifications, declared, listed, is_closed } = self;
        let listings = transport::listings(network.clone());
        let network = Arc::new(transport::Substrate { network, protocol, declared });
        let directory = directory::Directory::new(chain, network.clone(), listed, is_closed);
        let links = links::Links::new(
            network.clone(),
            directory,
            forwards,
            nonces.clone(),
            slot,
            metrics,
            signs,
        );
        let peers = Peers { network, identity, nonces, logged: HashSet::new() };
        (peers, task::run(links, notifications, identities, listings, protection, clock))
    }
}

impl Peers {
    /// `entries` are the lanes that a node without a `key` asks for nonces.
    pub fn set_identity(
        &mut self,
        set: ValidatorSet,
        key: Option<LanePair>,
        entries: &[LaneIndex],
    ) {
        self.logged.clear();
        self.nonces.set_entries(set.id, if key.is_none() { entries.to_vec() } else { Vec::new() });
        self.identity.send_replace(Identity { set, key });
    }

    pub fn send(&self, from: Option<LaneIndex>, to: &[LaneIndex], message: Message) {
        let (is_bulk, message) =
            (from.is_none_or(|it| message.is_bulk_from(it)), Box::new(message));
        let wire = match from {
            Some(_) => Wire::Lane { set: self.set(), message },
            None => Wire::Outside(message),
        };
        transmit(self.routes_to(to), wire, is_bulk);
    }

    pub fn send_outside(&self, message: Message) {
        let routes = self.nonces.routes.lock().outside.clone();
        transmit(routes, Wire::Outside(Box::new(message)), true);
    }

    pub fn forward(&self, to: &[LaneIndex], body: Body) {
        transmit(self.routes_to(to), Wire::Forward(body), false);
    }

    /// Only what is malformed counts towards a ban. A correct peer can seem to go beyond its window
    /// or its repair, and a broken lane hurts its owner alone.
    pub fn blame(&mut self, lane: LaneIndex, fault: Fault) {
        let is_sure = matches!(fault, Fault::Malformed | Fault::Equivocated(_) | Fault::Void(_));
        let is_news = is_sure && self.logged.insert((lane, std::mem::discriminant(&fault)));
        let level = if is_news { log::Level::Warn } else { log::Level::Debug };
        log::log!(target: LOG, level, "The validator of lane {lane} {fault}");
        if fault == Fault::Malformed {
            for Route { peer, account, .. } in self.routes_to(&[lane]) {
                account.note_malformed(peer, &*self.network);
            }
        }
    }

    fn set(&self) -> u64 {
        self.identity.borrow().set.id
    }

    fn routes_to(&self, lanes: &[LaneIndex]) -> Vec<Route> {
        let set = self.set();
        self.nonces.routes.lock().to(set, lanes).into_iter().map(|(_, route)| route).collect()
    }
}

fn transmit(routes: Vec<Route>, wire: Wire, is_bulk: bool) {
    let bytes = Arc::new(wire.encode());
    for Route { peer, outbox, .. } in routes {
        if !outbox.send(bytes.clone(), is_bulk) {
            log::debug!(target: LOG, "{peer} is not reading: dropping a message");
        }
    }
}
