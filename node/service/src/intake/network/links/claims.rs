//! The exchange of claims: a peer's proof of its key, and the directory.

use super::{Link, Links};
use crate::intake::network::{
    directory::listing,
    wire::{Claim, Malformed},
};
use codec::Encode;
use fairlane_protocol::Now;
use sc_network::PeerId;
use std::sync::Arc;

impl Links {
    /// Tells all peers where this validator is, if that has changed.
    pub(super) fn announce(&mut self, now: Now) {
        if self.directory.refresh(self.identity.key.as_ref(), now.clock) {
            // `Hello` carries the first.
            let others = self.directory.own_claims().get(1..).unwrap_or_default();
            self.links.iter().for_each(|(peer, link)| self.greet(peer, link, others));
        }
    }

    pub(super) fn greet(&self, peer: &PeerId, link: &Link, claims: &[Claim]) {
        let is_confided = self.confides_in(peer, link);
        let hello = self.directory.hello(is_confided);
        hello.iter().chain(&listing(claims, is_confided)).for_each(|wire| link.send(wire));
    }

    pub(super) fn on_hello(
        &mut self,
        peer: PeerId,
        claim: Claim,
        now: Now,
    ) -> Result<(), Malformed> {
        if claim.verify(self.directory.chain) != Some(peer) {
            return Err(Malformed);
        }
        let Some(link) = self.links.get_mut(&peer) else { return Ok(()) };
        link.claim = Some(claim.clone());
        self.route(now);
        self.learn(vec![claim], now)
    }

    pub(super) fn learn(&mut self, claims: Vec<Claim>, now: Now) -> Result<(), Malformed> {
        let mut news = Vec::new();
        for claim in claims {
            if self.directory.learn(&claim, &self.identity.set, now.uptime)? {
                news.push(claim);
            }
        }
        self.pass_on(&news);
        Ok(())
    }

    pub(super) fn pass_on(&self, claims: &[Claim]) {
        for is_confided in [false, true] {
            let is_for =
                |(peer, link): &(&PeerId, &Link)| self.confides_in(peer, link) == is_confided;
            for wire in listing(claims, is_confided) {
                let bytes = Arc::new(wire.encode());
                for (_, link) in self.links.iter().filter(is_for) {
                    link.outbox.send(bytes.clone(), false);
                }
            }
        }
    }

    fn confides_in(&self, peer: &PeerId, link: &Link) -> bool {
        self.directory.confides_in(peer, link.lane.is_some())
    }
}
