//! Throws out the peers that have used up this node's patience, or have stopped reading.

use super::{Link, Links};
use crate::{
    intake::network::{accounts::Sender, budget::Budget},
    LOG,
};
use fairlane_protocol::Now;
use sc_network::PeerId;

impl Links {
    pub fn is_banned(&self, peer: PeerId, now: Now) -> bool {
        self.bans.until(&Sender::Stranger(peer), now.uptime).is_some()
    }

    /// Whether [`Self::enforce_bans`] would close it.
    pub(super) fn must_go(&self, link: &Link, now: Now) -> bool {
        link.account.budget.lock().is_exhausted()
            || self.bans.until(&link.account.sender, now.uptime).is_some()
    }

    /// That is no fault, so they may come back at once.
    pub(super) fn drop_the_deaf(&mut self, now: Now) {
        let deaf =
            self.links.iter().filter(|(_, link)| link.reading.has_stopped(link.outbox.sent()));
        for peer in deaf.map(|(peer, _)| *peer).collect::<Vec<_>>() {
            log::debug!(target: LOG, "{peer} is not reading: closing its link");
            self.close(peer, now);
            self.closing.insert(peer);
        }
    }

    /// Begins and ends bans, and has the transport close the links that are to go.
    pub(super) fn enforce_bans(&mut self, now: Now) {
        for (peer, Link { account, lane, .. }) in &self.links {
            let mut budget = account.budget.lock();
            if !budget.is_exhausted() {
                continue;
            }
            *budget = Budget::default();
            let seconds = self.bans.impose(account.sender.clone(), now.uptime);
            let role = lane.map(|lane| format!(", the validator of lane {lane},"));
            log::warn!(
                target: LOG,
                "Banned {peer}{} from the lane protocol for {seconds} s: it sent too much, or too \
                 much that was malformed or invalid",
                role.unwrap_or_default(),
            );
            self.metrics.banned(lane.is_some());
        }
        // A key's ban reaches only the peers that proved it. Its claims may name anyone.
        let banned = self.links.iter().filter_map(|(peer, link)| {
            Some((*peer, self.bans.until(&link.account.sender, now.uptime)?))
        });
        for (peer, until) in banned.collect::<Vec<_>>() {
            self.bans.extend(Sender::Stranger(peer), until);
            self.close(peer, now);
            self.closing.insert(peer);
        }
        // litep2p does not disconnect a reserved peer.
        let mut excluded = self.bans.current(now.uptime);
        excluded.extend(self.closing.iter().copied().map(Sender::Stranger));
        self.directory.exclude(excluded, now.uptime);
        self.closing.iter().for_each(|peer| self.network.disconnect(*peer));
    }
}
