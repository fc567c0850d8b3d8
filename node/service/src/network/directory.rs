//! Where the validators are. Every node keeps a link to each.

use super::{transport::Transport, wire::Claim};
use fairlane_primitives::{LaneKey, ValidatorSet};
use sc_network::PeerId;
use sp_core::H256;
use std::{
    collections::{BTreeMap, HashSet},
    sync::Arc,
    time::{Duration, Instant},
};

/// How often one key's claim may change, so that a validator cannot flood the network with them.
pub(super) const CLAIM_INTERVAL: Duration = Duration::from_secs(1);

pub(super) struct Directory {
    chain: H256,
    network: Arc<dyn Transport>,
    /// One per current validator at most.
    claims: BTreeMap<LaneKey, (Claim, PeerId, Instant)>,
    reserved: HashSet<PeerId>,
}

/// A claim that its key did not sign.
pub(super) struct Forged;

impl Directory {
    pub fn new(chain: H256, network: Arc<dyn Transport>) -> Self {
        Self { chain, network, claims: BTreeMap::new(), reserved: HashSet::new() }
    }

    pub fn claims(&self) -> Vec<Claim> {
        self.claims.values().map(|(claim, ..)| claim.clone()).collect()
    }

    /// Returns whether the claim is news, and should be passed on.
    pub fn learn(&mut self, claim: &Claim, set: &ValidatorSet) -> Result<bool, Forged> {
        let supersedes = self.claims.get(&claim.key).is_none_or(|(known, _, since)| {
            claim.issued > known.issued && since.elapsed() >= CLAIM_INTERVAL
        });
        if !supersedes || set.lane_of(&claim.key).is_none() {
            return Ok(false);
        }
        let peer = claim.verify(self.chain).ok_or(Forged)?;
        if peer != self.network.local_peer_id() {
            claim.addresses().for_each(|address| self.network.add_address(peer, address));
        }
        self.claims.insert(claim.key.clone(), (claim.clone(), peer, Instant::now()));
        self.reserve();
        Ok(true)
    }

    /// Forgets those who are not in `set`.
    pub fn keep_only(&mut self, set: &ValidatorSet) {
        self.claims.retain(|key, _| set.lane_of(key).is_some());
        self.reserve();
    }

    fn reserve(&mut self) {
        let mut wanted: HashSet<_> = self.claims.values().map(|(_, peer, _)| *peer).collect();
        wanted.remove(&self.network.local_peer_id());
        self.network.reserve(&wanted - &self.reserved, &self.reserved - &wanted);
        self.reserved = wanted;
    }
}
