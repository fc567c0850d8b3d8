//! The vote on this validator's newest microblock (Imitater, Algorithm 1, lines 13-18).
//!
//! A certificate makes the peers share their chunks, and so discloses hidden bodies. Until they may
//! be read there is none: neither a repair, nor the next dispersal, nor a block can carry it out.

use super::{backoff::Backoff, lane::Content, send, Lanes};
use crate::{
    limits::MAX_RETRY_MICROS, Action, CertifiedHeader, Coded, Fault, Message, Now, Payload, Record,
    Step,
};
use fairlane_primitives::{Certificate, Header, LaneHead, LaneIndex, LaneSignature, TxHash};
use std::collections::{BTreeMap, HashSet};

pub(super) struct Flight {
    header: Header,
    coded: Coded,
    /// The bodies in it, if they are hidden.
    hidden: Option<HashSet<TxHash>>,
    votes: BTreeMap<LaneIndex, LaneSignature>,
    retry: Backoff,
    /// When its chunks left, and whether the driver has confirmed that.
    sent_at: u64,
    is_confirmed: bool,
    last_vote_at: u64,
    quorum_at: Option<u64>,
    /// When it may be certified, once it has a quorum.
    due_at: Option<u64>,
}

impl Flight {
    pub fn next_tick(&self) -> u64 {
        self.retry.due_at().min(self.due_at.unwrap_or(u64::MAX))
    }
}

impl Lanes {
    /// Makes a sealed microblock the tip, and opens the vote on it.
    pub(super) fn install(
        &mut self,
        header: Header,
        (payload, stamped): (Payload, Vec<TxHash>),
        (coded, is_hidden): (Coded, bool),
        now: Now,
    ) {
        let (me, position) = (self.me, header.position);
        self.own.tip = LaneHead { position, header: header.hash(), next: payload.next };
        self.own.reminder = None;
        self.lane_mut(me).slot(position).vote = Some((header.clone(), coded.chunk(me)));
        let content = Content::new(payload, self.hash, Some(stamped));
        self.own.flight = Some(Flight {
            hidden: is_hidden.then(|| content.hashes.iter().copied().collect()),
            votes: BTreeMap::from([(me, (self.sign)(&header, &self.pair))]),
            header,
            coded,
            retry: Backoff::new(now, self.pace.patience()),
            sent_at: now.uptime,
            is_confirmed: false,
            last_vote_at: now.uptime,
            quorum_at: None,
            due_at: None,
        });
        self.store_content(me, position, content);
    }

    /// Closes the vote on the tip.
    pub(super) fn install_certificate(&mut self, certificate: Certificate, now: Now) {
        let Some(Flight { header, .. }) = self.own.flight.take() else { return };
        let slot = self.lane_mut(self.me).slot(header.position);
        slot.shared = slot.vote.as_ref().map(|(_, chunk)| chunk.clone());
        slot.certified = Some(CertifiedHeader { header, certificate });
        self.own.reminder = Some(Backoff::new(now, MAX_RETRY_MICROS));
    }

    /// Whether `tx` is hidden in a microblock that has no certificate yet.
    pub fn withholds(&self, tx: &TxHash) -> bool {
        self.own.flight.iter().flat_map(|flight| &flight.hidden).any(|txs| txs.contains(tx))
    }

    /// One of the transactions that it withholds. They are all disclosed together.
    pub fn any_withheld(&self) -> Option<TxHash> {
        self.own.flight.as_ref()?.hidden.as_ref()?.iter().next().copied()
    }

    /// Sends the tip to all, and starts the time that they have for it.
    pub(super) fn launch(&mut self, with_parent: bool, now: Now, out: &mut Vec<Action>) {
        self.disperse(self.peers(), with_parent, out);
        self.start_wait(false, now);
    }

    /// The messages so far have left.
    pub fn sent(&mut self, now: Now) {
        if self.own.flight.as_ref().is_some_and(|flight| !flight.is_confirmed) {
            self.start_wait(true, now);
        }
    }

    /// Repeats what may have been lost, and certifies when it is time.
    pub(super) fn tend_flight(&mut self, now: Now, out: &mut Vec<Action>) {
        if self.own.flight.as_mut().is_some_and(|flight| flight.retry.fire(now)) {
            self.disperse(self.peers(), true, out);
        }
        self.certify_if_due(now, out);
    }

    /// Sends their chunks to those of `peers` who have not voted.
    pub(super) fn disperse(
        &self,
        peers: impl Iterator<Item = LaneIndex>,
        with_parent: bool,
        out: &mut Vec<Action>,
    ) {
        let Some(Flight { header, coded, votes, hidden, .. }) = &self.own.flight else { return };
        let Some(signature) = votes.get(&self.me).filter(|_| self.is_open()) else {
            return;
        };
        let parent = self.lane(self.me).slots.get(&(header.position - 1)).filter(|_| with_parent);
        let parent = parent.and_then(|slot| slot.certified.clone()).map(Box::new);
        for peer in peers.filter(|peer| !votes.contains_key(peer)) {
            let (header, signature, parent) = (header.clone(), signature.clone(), parent.clone());
            let chunk = coded.chunk(peer);
            let message = match hidden.as_ref().and(self.timing) {
                Some(_) => Message::Reserve { header, signature, parent, chunk },
                None => Message::Disperse { header, signature, parent, chunk },
            };
            send(out, [peer], message);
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
        self.timing.iter().for_each(|timing| self.roster.voted(from, position, *timing, now));
        let Some(flight) = &mut self.own.flight else { return Ok(()) };
        if position != flight.header.position || flight.votes.contains_key(&from) {
            return Ok(());
        }
        if !self.set.key(from).is_some_and(|key| (self.is_vote)(&flight.header, key, &signature)) {
            return Err(Fault::Malformed);
        }
        flight.votes.insert(from, signature);
        flight.last_vote_at = now.uptime;
        self.certify_if_due(now, out);
        Ok(())
    }

    pub(super) fn announce(
        &self,
        to: impl Iterator<Item = LaneIndex>,
        with_chunk: bool,
        out: &mut Vec<Action>,
    ) {
        let Some(slot) = self.lane(self.me).slots.get(&self.own.tip.position) else { return };
        if let Some(certified) = slot.certified.clone() {
            let chunk = slot.shared.clone().filter(|_| with_chunk);
            send(out, to, Message::Certified { certified, chunk });
        }
    }

    pub(super) fn certify_if_due(&mut self, now: Now, out: &mut Vec<Action>) {
        let quorum = self.set.quorum();
        let Some(flight) = self.own.flight.as_ref().filter(|f| f.votes.len() >= quorum) else {
            return;
        };
        let quorum_at = flight.quorum_at.unwrap_or(now.uptime);
        let due_at = self.disclosure(flight, now);
        if let Some(flight) = self.own.flight.as_mut().filter(|_| now.uptime < due_at) {
            (flight.quorum_at, flight.due_at) = (Some(quorum_at), Some(due_at));
            return;
        }
        let Some(flight) = &self.own.flight else { return };
        let (round, wait) =
            (quorum_at.saturating_sub(flight.sent_at), due_at.saturating_sub(quorum_at));
        self.own.is_wait_long =
            self.timing.is_some_and(|timing| wait > round.max(timing.hops(1) / 2));
        let (set, position) = (self.set.id, flight.header.position);
        // Each signature costs every validator a check, so it gets no more than it needs. Its
        // owner's is among them, for a proof of equivocation.
        let (own, others): (Vec<_>, Vec<_>) =
            flight.votes.clone().into_iter().partition(|(lane, _)| *lane == self.me);
        let votes = own.into_iter().chain(others).take(quorum).collect();
        let certificate = Certificate::new(&self.set, &votes);
        out.push(Action::Store(Record::Certified {
            set,
            position,
            certificate: certificate.clone(),
        }));
        self.install_certificate(certificate, now);
        self.announce(self.peers(), true, out);
        // More may be waiting than one microblock took.
        self.own.paused_until = Some(now.uptime);
    }

    /// The third step of No reaction: the uptime from which `flight` may be read.
    ///
    /// A correct peer has reserved by the time of its vote, and by the bound in any case. After the
    /// allowance, and a microsecond for each body, every correct clock is past all those numbers.
    fn disclosure(&self, flight: &Flight, now: Now) -> u64 {
        let timing = self.timing.filter(|_| self.skipped != Some(Step::Wait));
        let (Some(timing), Some(bodies)) = (timing, &flight.hidden) else { return 0 };
        let bound = flight.sent_at + timing.hops(1);
        let all_voted = self.roster.awaited(timing, now).all(|l| flight.votes.contains_key(&l));
        let reserved_by = if all_voted { flight.last_vote_at.min(bound) } else { bound };
        reserved_by + timing.allowance() + bodies.len() as u64
    }

    fn start_wait(&mut self, is_confirmed: bool, now: Now) {
        let (Some(flight), Some(timing)) = (&mut self.own.flight, self.timing) else { return };
        (flight.sent_at, flight.is_confirmed) = (now.uptime, is_confirmed);
        if self.roster.is_open() {
            self.roster.asked(flight.header.position, timing, now);
        }
    }
}
