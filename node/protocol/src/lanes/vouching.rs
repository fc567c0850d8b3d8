//! After a start, a validator asks its peers what they hold of its lane. It signs nothing until
//! their answers give it [`Leave`].

use super::{backoff::Backoff, send, Lanes};
use crate::{
    handover::Supply,
    limits::RETRY_MICROS,
    signing::{leave, Evidence, Leave, Past, Testimony},
    Action, Fault, Message, Now,
};
use fairlane_primitives::{Header, LaneIndex, LaneSignature};
use std::collections::BTreeMap;

/// For how long after the first answer a validator waits for the last.
const PATIENCE_MICROS: u64 = 2_000_000;

pub(super) struct Vouching {
    past: Past,
    leave: Leave,
    testimonies: BTreeMap<LaneIndex, Testimony>,
    retry: Option<Backoff>,
    /// The uptime at which its patience ends, and whether that has come.
    patient_until: Option<u64>,
    has_waited: bool,
    /// Each peer's last request for a vote, while this validator may not sign.
    pub deferred: BTreeMap<LaneIndex, Message>,
}

impl Vouching {
    pub fn new(past: Past) -> Self {
        let (testimonies, retry, patient_until, has_waited, deferred) = Default::default();
        Self {
            past,
            leave: Leave::Pending,
            testimonies,
            retry,
            patient_until,
            has_waited,
            deferred,
        }
    }

    pub fn next_tick(&self) -> Option<u64> {
        let timers = [
            self.retry.as_ref().map(Backoff::due_at),
            self.patient_until.filter(|_| !self.has_waited),
        ];
        timers.into_iter().flatten().min().filter(|_| self.is_asking())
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
        let Vouching { past, leave: last, testimonies, has_waited, .. } = &mut self.vouching;
        if *last != Leave::Refused {
            let (validators, sealed) = (self.lanes.len(), self.own.tip.position);
            let testimonies = &Vec::from_iter(testimonies.values().copied());
            *last = leave(Evidence {
                validators,
                past: *past,
                sealed,
                recorded,
                testimonies,
                has_waited: *has_waited,
            });
            past.has_signed |= *last == Leave::Granted;
        }
    }

    pub(super) fn ask(&self, peers: impl Iterator<Item = LaneIndex>, out: &mut Vec<Action>) {
        send(out, peers.filter(|_| self.vouching.is_asking()), Message::WantTestimony);
    }

    /// Asks again, or votes for what has come while this validator could not.
    pub(super) fn tend_leave(&mut self, supply: &mut impl Supply, now: Now, out: &mut Vec<Action>) {
        if self.vouching.is_asking() {
            let Vouching { testimonies, patient_until, has_waited, retry, .. } = &mut self.vouching;
            if !testimonies.is_empty() {
                *has_waited =
                    *patient_until.get_or_insert(now.uptime + PATIENCE_MICROS) <= now.uptime;
            }
            let is_due = retry.get_or_insert(Backoff::new(now, RETRY_MICROS)).fire(now);
            self.judge(0);
            self.ask(self.peers().filter(|_| is_due), out);
        }
        while let Some((from, message)) =
            self.may_sign().then(|| self.vouching.deferred.pop_first()).flatten()
        {
            self.receive(from, message, supply, now, out);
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
