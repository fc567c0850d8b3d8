//! The vote on this validator's newest microblock (Imitater, Algorithm 1, lines 13-18).

use super::{backoff::Backoff, lane::Content, send, Lanes};
use crate::{
    limits::MAX_RETRY_MICROS, Action, CertifiedHeader, Coded, Fault, Message, Now, Parcel, Payload,
    Record,
};
use fairlane_primitives::{Certificate, Header, LaneHead, LaneIndex, LaneSignature, TxHash};
use std::collections::BTreeMap;

pub(super) struct Flight {
    header: Header,
    coded: Coded,
    parcel: Option<Parcel>,
    votes: BTreeMap<LaneIndex, LaneSignature>,
    retry: Backoff,
    pub sent_at: u64,
}

impl Flight {
    pub fn next_tick(&self) -> u64 {
        self.retry.due_at()
    }
}

impl Lanes {
    /// Makes a signed microblock the tip, and opens the vote on it.
    pub(super) fn install(
        &mut self,
        header: Header,
        (payload, stamped): (Payload, Vec<TxHash>),
        (coded, parcel): (Coded, Option<Parcel>),
        now: Now,
    ) {
        let (me, position) = (self.me, header.position);
        self.own.tip = LaneHead { position, header: header.hash(), next: payload.next };
        self.own.reminder = None;
        self.lane_mut(me).slot(position).vote = Some((header.clone(), coded.chunk(me)));
        self.own.flight = Some(Flight {
            votes: BTreeMap::from([(me, self.crypto.sign(&header, &self.pair))]),
            header,
            coded,
            parcel,
            retry: Backoff::new(now, self.pace.patience()),
            sent_at: now.uptime,
        });
        self.store_content(me, position, Content::new(payload, self.hash, Some(stamped)));
    }

    /// Closes the vote on the tip.
    pub(super) fn install_certificate(&mut self, certificate: Certificate, now: Now) {
        let Some(Flight { header, .. }) = self.own.flight.take() else { return };
        let countersignature = self.crypto.sign(&header.as_certified(), &self.pair);
        let position = header.position;
        let certified = Some(CertifiedHeader { header, certificate, countersignature });
        self.own.certified.clone_from(&certified);
        let slot = self.lane_mut(self.me).slot(position);
        slot.shared = slot.vote.as_ref().map(|(_, chunk)| chunk.clone());
        slot.certified = certified;
        self.own.reminder = Some(Backoff::new(now, MAX_RETRY_MICROS));
    }

    /// Repeats what may have been lost.
    pub(super) fn tend_flight(&mut self, now: Now, out: &mut Vec<Action>) {
        if self.own.flight.as_mut().is_some_and(|flight| flight.retry.fire(now)) {
            self.disperse(self.peers(), true, out);
        }
        self.certify_if_due(now, out);
    }

    /// Sends their chunks and pieces to those of `peers` who have not voted.
    pub(super) fn disperse(
        &self,
        peers: impl Iterator<Item = LaneIndex>,
        with_parent: bool,
        out: &mut Vec<Action>,
    ) {
        let Some(Flight { header, coded, parcel, votes, .. }) = &self.own.flight else { return };
        let Some(signature) = votes.get(&self.me) else { return };
        let is_wanted = |it: &CertifiedHeader| with_parent && it.header.hash() == header.parent;
        let parent = self.own.certified.clone().filter(is_wanted).map(Box::new);
        for peer in peers.filter(|peer| !votes.contains_key(peer)) {
            let (header, signature, parent) = (header.clone(), signature.clone(), parent.clone());
            let parcel =
                parcel.as_ref().map(|it| Box::new((it.listing.seal, it.coded.chunk(peer))));
            let chunk = coded.chunk(peer);
            send(out, [peer], Message::Disperse { header, signature, parent, chunk, parcel });
        }
    }

    pub(super) fn on_vote(
        &mut self,
        from: LaneIndex,
        position: u64,
        signature: LaneSignature,
        now: Now,
        out: &mut Vec<Action>,
    ) -> Result<(), Fault> {
        let Some(flight) = &mut self.own.flight else { return Ok(()) };
        if position != flight.header.position || flight.votes.contains_key(&from) {
            return Ok(());
        }
        if !self
            .set
            .key(from)
            .is_some_and(|key| self.crypto.is_vote(&flight.header, key, &signature))
        {
            return Err(Fault::Malformed);
        }
        flight.votes.insert(from, signature);
        self.certify_if_due(now, out);
        Ok(())
    }

    pub(super) fn announce(
        &self,
        to: impl Iterator<Item = LaneIndex>,
        with_chunk: bool,
        out: &mut Vec<Action>,
    ) {
        let Some(certified) = self.own.certified.clone() else { return };
        let slot = self.lane(self.me).slots.get(&certified.header.position).filter(|_| with_chunk);
        let chunk = slot.and_then(|slot| slot.shared.clone());
        send(out, to, Message::Certified { certified, chunk });
    }

    pub(super) fn certify_if_due(&mut self, now: Now, out: &mut Vec<Action>) {
        let quorum = self.set.quorum();
        let Some(flight) = self.own.flight.as_ref().filter(|f| f.votes.len() >= quorum) else {
            return;
        };
        let (set, position) = (self.set.id, flight.header.position);
        let certificate = Certificate::new(&self.set, &flight.votes);
        let record = Record::Certified { set, position, certificate: certificate.clone() };
        out.push(Action::Store(record));
        self.install_certificate(certificate, now);
        self.announce(self.peers(), true, out);
        // More may be waiting than one microblock took.
        self.own.paused_until = Some(now.uptime);
    }
}
