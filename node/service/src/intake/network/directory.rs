//! Where the validators are, and who is told. Every node keeps a link to each,
//! unless its operator has closed the network: then a claim lets nobody in.

use super::{
    accounts::Sender,
    addresses,
    transport::Transport,
    wire::{Claim, Malformed, Wire},
};
use fairlane_primitives::{LaneKey, LanePair, ValidatorSet, MAX_VALIDATORS};
use sc_network::{Multiaddr, PeerId};
use sp_core::{bounded::BoundedVec, Pair, H256};
use std::{
    collections::{BTreeMap, BTreeSet, HashSet},
    sync::Arc,
};

/// How often one key's claim may change, so that a validator cannot flood the network with them.
/// In microseconds.
pub(super) const CLAIM_INTERVAL: u64 = 1_000_000;

/// For how long a validator that has left keeps its link, to hand over its pieces. In microseconds.
const LEAVER_LINK: u64 = 300_000_000;

pub(super) struct Directory {
    pub chain: H256,
    network: Arc<dyn Transport>,
    /// For each current validator, a claim with private addresses and one without, at most.
    known: BTreeMap<LaneKey, [Slot; 2]>,
    /// This validator's claims in that order, and the addresses that they were made for.
    own: Option<(Vec<Claim>, BTreeSet<Multiaddr>)>,
    /// Whether this node has had a public address. Until then, its peers are taken to be neighbours.
    is_exposed: bool,
    /// The operator's reserved peers, by flag or by RPC.
    listed: HashSet<PeerId>,
    /// Whether no others may have a link.
    is_closed: bool,
    /// The last `MAX_VALIDATORS` to have left, newest first, with the uptime until which each is reserved.
    leavers: Vec<(PeerId, u64)>,
    excluded: HashSet<Sender>,
    reserved: HashSet<PeerId>,
}

#[derive(Default)]
struct Slot {
    claim: Option<(Claim, PeerId)>,
    /// The uptime before which it takes no other.
    fixed_until: u64,
}

impl Directory {
    pub fn new(
        chain: H256,
        network: Arc<dyn Transport>,
        listed: HashSet<PeerId>,
        is_closed: bool,
    ) -> Self {
        let (known, own, is_exposed, leavers, excluded) = Default::default();
        Self {
            chain,
            network,
            known,
            own,
            is_exposed,
            reserved: listed.clone(),
            listed,
            is_closed,
            leavers,
            excluded,
        }
    }

    /// Whether the operator lets `peer` have a link.
    pub fn admits(&self, peer: &PeerId) -> bool {
        !self.is_closed || self.listed.contains(peer)
    }

    /// Takes the operator's reserved peers, and returns those that are new.
    pub fn relist(&mut self, listed: HashSet<PeerId>) -> HashSet<PeerId> {
        let added = &listed - &self.listed;
        self.listed = listed;
        self.reserve();
        added
    }

    /// Whether `peer` may know private addresses.
    pub fn confides_in(&self, peer: &PeerId, is_validator: bool) -> bool {
        !self.is_exposed || is_validator || self.listed.contains(peer)
    }

    /// Looks at this node's addresses, and returns whether it has made new claims for them.
    pub fn refresh(&mut self, pair: Option<&LanePair>, clock: u64) -> bool {
        let mut all: Vec<_> =
            self.network.addresses().iter().map(addresses::without_peer).collect();
        let mut distinct = BTreeSet::new();
        all.retain(|address| distinct.insert(address.clone()));
        let (public, private): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|address| addresses::is_public(address.as_ref()));
        self.is_exposed |= !public.is_empty();
        let Some(pair) = pair else { return false };
        let outbid = self.outbid(&pair.public(), clock);
        if outbid.is_none() && self.own.as_ref().is_some_and(|(_, known)| *known == distinct) {
            return false;
        }
        let last = self.own_claims().first().map_or(0, |claim| claim.issued.saturating_add(1));
        let clock = clock.max(last).max(outbid.unwrap_or(0)).min(u64::MAX - 1);
        let peer = self.network.local_peer_id();
        let claim = |issued, at: &[Multiaddr]| Claim::new(self.chain, pair, issued, peer, at);
        // The fuller one is later, or the public one would replace it.
        let mut claims = vec![claim(clock + 1, &[&public[..], &private[..]].concat())];
        // A node that has lost its public address must still prove its key to strangers.
        claims.extend((self.is_exposed && !claims[0].is_public()).then(|| claim(clock, &public)));
        self.own = Some((claims, distinct));
        true
    }

    /// Peers keep the latest claim, and tell its owner of it. If that was issued by a clock that has
    /// been set back since, this is the time that a new one needs to replace it.
    fn outbid(&self, key: &LaneKey, clock: u64) -> Option<u64> {
        let known = self.known.get(key)?.iter().filter_map(|slot| slot.claim.as_ref());
        let others = known.map(|(claim, _)| claim).filter(|c| !self.own_claims().contains(c));
        let latest = others.map(|claim| claim.issued).max()?;
        let own = self.own_claims().first().map_or(0, |claim| claim.issued);
        // Two nodes with one key would otherwise outbid each other without end.
        let is_future = latest > clock.saturating_add(CLAIM_INTERVAL);
        latest.checked_add(2).filter(|_| is_future && latest >= own).map(|end| end - 1)
    }

    /// This validator's proof of its key.
    pub fn hello(&self, is_confided: bool) -> Option<Wire> {
        let claim = self.own_claims().iter().find(|claim| is_confided || claim.is_public())?;
        Some(Wire::Hello(Box::new(claim.clone())))
    }

    pub fn own_claims(&self) -> &[Claim] {
        self.own.as_ref().map_or(&[], |(claims, _)| claims)
    }

    pub fn claims(&self) -> Vec<Claim> {
        let known = self.known.values().flatten().filter_map(|slot| slot.claim.as_ref());
        let others = known.map(|(claim, _)| claim).filter(|c| !self.own_claims().contains(c));
        self.own_claims().iter().chain(others).cloned().collect()
    }

    /// Returns whether the claim is news, and should be passed on.
    pub fn learn(
        &mut self,
        claim: &Claim,
        set: &ValidatorSet,
        now: u64,
    ) -> Result<bool, Malformed> {
        if set.lane_of(&claim.key).is_none() {
            return Ok(false);
        }
        let [private, public] = self.known.entry(claim.key.clone()).or_default();
        let (slot, other) = if claim.is_public() { (public, private) } else { (private, public) };
        let is_stale = slot.claim.as_ref().is_some_and(|(known, _)| known.issued >= claim.issued)
            || other.claim.as_ref().is_some_and(|(known, _)| known.replaces(claim));
        if is_stale || now < slot.fixed_until {
            return Ok(false);
        }
        let peer = claim.verify(self.chain).ok_or(Malformed)?;
        *slot = Slot { claim: Some((claim.clone(), peer)), fixed_until: now + CLAIM_INTERVAL };
        other.claim.take_if(|(known, _)| claim.replaces(known));
        // On a closed network the operator has given the addresses, and no others are dialled.
        if peer != self.network.local_peer_id() && !self.is_closed {
            claim.addresses().for_each(|address| self.network.add_address(peer, address));
        }
        self.reserve();
        Ok(true)
    }

    /// Forgets this node's own claims, and those who are not in `set`.
    pub fn begin_set(&mut self, set: &ValidatorSet, now: u64) {
        self.own = None;
        let gone = self.known.extract_if(.., |key, _| set.lane_of(key).is_none());
        let gone = gone.filter_map(|(_, slots)| Some((latest_peer(&slots)?, now + LEAVER_LINK)));
        self.leavers.splice(..0, gone);
        self.leavers.truncate(MAX_VALIDATORS as usize);
        self.reserve();
    }

    /// Keeps no link to these, until the next call.
    pub fn exclude(&mut self, senders: HashSet<Sender>, now: u64) {
        self.excluded = senders;
        self.leavers.retain(|(_, until)| now < *until);
        self.reserve();
    }

    fn reserve(&mut self) {
        let is_welcome = |sender| !self.excluded.contains(&sender);
        let welcome =
            self.known.iter().filter(|(key, _)| is_welcome(Sender::Validator((*key).clone())));
        let leavers = self.leavers.iter().map(|(peer, _)| *peer);
        let peers = welcome.filter_map(|(_, slots)| latest_peer(slots)).chain(leavers);
        let mut wanted: HashSet<_> = peers.filter(|peer| self.admits(peer)).collect();
        wanted.extend(&self.listed);
        wanted.remove(&self.network.local_peer_id());
        wanted.retain(|peer| is_welcome(Sender::Stranger(*peer)));
        if wanted != self.reserved {
            self.network.reserve(&wanted - &self.reserved, &self.reserved - &wanted);
            self.reserved = wanted;
        }
    }
}

fn latest_peer(slots: &[Slot; 2]) -> Option<PeerId> {
    let claims = slots.iter().filter_map(|slot| slot.claim.as_ref());
    claims.max_by_key(|(claim, _)| claim.issued).map(|(_, peer)| *peer)
}

/// The messages that pass on as much of `claims` as their receiver may know.
pub(super) fn listing(claims: &[Claim], is_confided: bool) -> Vec<Wire> {
    let told: Vec<_> = claims.iter().filter(|c| is_confided || c.is_public()).cloned().collect();
    let parts = told.chunks(MAX_VALIDATORS as usize);
    parts.map(|part| Wire::Directory(BoundedVec::truncate_from(part.to_vec()))).collect()
}
