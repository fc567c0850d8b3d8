//! The little that the links need of `sc-network`, apart from notifications.

use crate::LOG;
use futures::{stream::BoxStream, StreamExt};
use sc_network::{
    multiaddr::Protocol, service::traits::NetworkService, Multiaddr, PeerId, ProtocolName,
    ReputationChange,
};
use std::{collections::HashSet, sync::Arc, time::Duration};

/// The SDK announces no change of its reserved peers, so it is asked this often.
const LISTING_INTERVAL: Duration = Duration::from_secs(1);

/// The operator's reserved peers, again and again. `system_addReservedPeer` and
/// `system_removeReservedPeer` change only the sync protocol's, which nothing here touches.
pub(super) fn listings(network: Arc<dyn NetworkService>) -> BoxStream<'static, HashSet<PeerId>> {
    let next = |network: Arc<dyn NetworkService>| async move {
        tokio::time::sleep(LISTING_INTERVAL).await;
        let listed = network.reserved_peers().await.ok()?;
        Some((listed.into_iter().collect(), network))
    };
    futures::stream::unfold(network, next).fuse().boxed()
}

pub(super) trait Transport: Send + Sync {
    fn local_peer_id(&self) -> PeerId;

    /// Where this node may be reached.
    fn addresses(&self) -> Vec<Multiaddr>;

    fn add_address(&self, peer: PeerId, address: Multiaddr);

    /// Changes the peers that always have a link.
    fn reserve(&self, add: HashSet<PeerId>, remove: HashSet<PeerId>);

    /// Closes the link, unless the peer is reserved. It may open again at once.
    fn disconnect(&self, peer: PeerId);

    fn report(&self, peer: PeerId, cost: ReputationChange);
}

pub(super) struct Substrate {
    pub network: Arc<dyn NetworkService>,
    pub protocol: ProtocolName,
    /// From `--public-addr`. libp2p does not list them as external.
    pub declared: Vec<Multiaddr>,
}

impl Transport for Substrate {
    fn local_peer_id(&self) -> PeerId {
        self.network.local_peer_id()
    }

    fn addresses(&self) -> Vec<Multiaddr> {
        let found = [self.network.external_addresses(), self.network.listen_addresses()].concat();
        self.declared.iter().chain(&found).cloned().collect()
    }

    fn add_address(&self, peer: PeerId, address: Multiaddr) {
        self.network.add_known_address(peer, address);
    }

    fn reserve(&self, add: HashSet<PeerId>, remove: HashSet<PeerId>) {
        let add = add.into_iter().map(|peer| Multiaddr::empty().with(Protocol::P2p(peer.into())));
        let remove = remove.into_iter().collect();
        let added = self.network.add_peers_to_reserved_set(self.protocol.clone(), add.collect());
        let removed = self.network.remove_peers_from_reserved_set(self.protocol.clone(), remove);
        if let Err(error) = added.and(removed) {
            log::warn!(target: LOG, "Cannot keep links to the validators: {error}");
        }
    }

    fn disconnect(&self, peer: PeerId) {
        self.network.disconnect_peer(peer, self.protocol.clone());
    }

    fn report(&self, peer: PeerId, cost: ReputationChange) {
        self.network.report_peer(peer, cost);
    }
}
