//! Follows the operator's list of reserved peers.

use super::Links;
use crate::LOG;
use fairlane_protocol::Now;
use sc_network::PeerId;
use std::collections::HashSet;

impl Links {
    pub fn refuses(&self, peer: PeerId, now: Now) -> bool {
        !self.directory.admits(&peer) || self.is_banned(peer, now)
    }

    pub fn relist(&mut self, listed: HashSet<PeerId>, now: Now) {
        for peer in self.directory.relist(listed) {
            log::debug!(target: LOG, "The operator has reserved {peer}");
            // It may know private addresses now.
            if let Some(link) = self.links.get(&peer) {
                self.greet(&peer, link, &self.directory.claims());
            }
        }
        let unwelcome = self.links.keys().filter(|peer| !self.directory.admits(peer));
        for peer in unwelcome.copied().collect::<Vec<_>>() {
            log::info!(target: LOG, "{peer} is no longer a reserved peer: closing its link");
            self.close(peer, now);
            self.closing.insert(peer);
            self.network.disconnect(peer);
        }
    }
}
