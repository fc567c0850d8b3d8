//! After a start, a validator asks its peers what they hold of its lane. It signs nothing until
//! their answers give it [`Leave`].

use super::{backoff::Backoff, send, Lanes};
use crate::{
    limits::RETRY_MICROS,
    signing::{leave, Evidence, Leave, Past, Testimony},
    Action, Fault, Message, Now,
};
use fairlane_primitives::{Header, LaneIndex, LaneSignature};
use std::collections::BTreeMap;

pub(super) struct Vouching {
    past: Past,
    leave: Leave,
    testimonies: BTreeMap<LaneIndex, Testimony>,
    retry: Option<Backoff>,
    /// Each peer's last request for a vote, while this validator may not sign.
    pub deferred: BTreeMap<LaneIndex, Message>,
}

impl Vouching {
    pub fn new(past: Past) -> Self {
        let (testimonies, retry, deferred) = Default::default();
        Self { past, leave: Leave::Pending, testimonies, retry, deferred }
    }

    pub fn next_tick(&self) -> Option<u64> {
        self.retry.as_ref().filter(|_| self.is_asking()).map(Backoff::due_at)
    }

    fn is_asking(&self) -> bool {
        matches!(self.leave, Leave::Pending | Leave::Unvouched)
    }
}

impl Lanes {
    pub fn leave(&self) -> Leave {
        self.vouching.leave
    }

    pub(super) fn may_sign(&self) -> bool {
        self.leave() == Leave::Granted
    }

    /// Weighs the evidence anew. A block has this validator's lane up to the position `recorded`.
    pub(super) fn judge(&mut self, recorded: u64) {
        let Vouching { past, leave: last, testimonies, .. } = &mut self.vouching;
        if *last != Leave::Refused {
            let (validators, sealed) = (self.lanes.len(), self.own.tip.position);
            let testimonies = &Vec::from_iter(testimonies.values().copied());
            *last = leave(Evidence { validators, past: *past, sealed, recorded, testimonies });
            past.has_signed |= *last == Leave::Granted;
        }
    }

    pub(super) fn ask(&self, peers: impl Iterator<Item = LaneIndex>, out: &mut Vec<Action>) {
        send(out, peers.filter(|_| self.vouching.is_asking()), Message::WantTestimony);
    }

    pub(super) fn ask_again(&mut self, now: Now, out: &mut Vec<Action>) {
        if self.vouching.retry.get_or_insert(Backoff::new(now, RETRY_MICROS)).fire(now) {
            self.ask(self.peers(), out);
        }
    }

    pub(super) fn testify(&self, to: LaneIndex, out: &mut Vec<Action>) {
        let lane = self.lane(to);
        let mut held = lane.slots.iter().rev().filter_map(|(position, slot)| {
            let voted = slot.vote.as_ref().map(|(header, _)| (header, slot.proposal.as_ref()));
            let certified = slot.certified.as_ref();
            let certified = certified.map(|it| (&it.header, it.certificate.signature_of(to)));
            Some((*position, certified.or(voted)?))
        });
        let highest = held.clone().next().map_or(0, |(position, _)| position);
        let proof =
            held.find_map(|(_, (header, it))| Some(Box::new((header.clone(), it?.clone()))));
        let position = highest.max(lane.finalized.position).max(lane.on_chain);
        send(out, [to], Message::Testimony { position, proof, is_signing: self.may_sign() });
    }

    pub(super) fn on_testimony(
        &mut self,
        from: LaneIndex,
        (position, is_signing): (u64, bool),
        proof: Option<Box<(Header, LaneSignature)>>,
    ) -> Result<(), Fault> {
        let newer = proof.filter(|proof| proof.0.position > self.own.tip.position);
        let is_own = |(header, signature): &(Header, LaneSignature)| {
            let is_signed = |key| self.crypto.is_vote(header, key, signature);
            self.is_ours(header)
                && header.lane == self.me
                && self.set.key(self.me).is_some_and(is_signed)
        };
        if newer.as_deref().is_some_and(|proof| !is_own(proof)) {
            return Err(Fault::Malformed);
        }
        let position = newer.as_ref().map_or(position, |proof| proof.0.position);
        let testimony = Testimony { position, is_proven: newer.is_some(), is_signing };
        self.vouching.testimonies.insert(from, testimony);
        self.judge(0);
        Ok(())
    }
}
