//! This validator's own lane (Imitater, Algorithm 1, lines 3-7 and 13-18).

use super::{
    backoff::Backoff,
    lane::{Content, Lane},
    send, Lanes,
};
use crate::{
    limits::{MAX_RETRY_MICROS, MICROBLOCK_STAMPS, WINDOW_BYTES, WINDOW_POSITIONS},
    payload::BodyRef,
    pool::{Pool, Unsealed},
    Action, CertifiedHeader, Coded, Fault, Message, Now, Payload, Record,
};
use codec::Encode;
use fairlane_primitives::{
    stamps_digest, Certificate, Header, LaneHead, LaneIndex, LaneSignature, Stamp, TxHash,
};
use std::collections::BTreeMap;

// An owner stays inside its window, so that voters who have finalized less still sign.
const OWN_POSITIONS: u64 = WINDOW_POSITIONS / 4 * 3;
const OWN_BYTES: usize = WINDOW_BYTES / 3 * 2;

pub(super) struct Own {
    max_stamps: usize,
    /// The newest sealed microblock.
    pub tip: LaneHead,
    /// Present until the tip is certified.
    flight: Option<Flight>,
    sealed_at: Option<u64>,
    /// When the pace allows the next microblock, if it does not yet.
    paused_until: Option<u64>,
    /// Runs until the tip is finalized, in case its certificate was lost.
    reminder: Option<Backoff>,
}

struct Flight {
    header: Header,
    coded: Coded,
    votes: BTreeMap<LaneIndex, LaneSignature>,
    retry: Backoff,
}

impl Own {
    pub fn new(lane_stamps_per_block: u32) -> Self {
        Self {
            max_stamps: lane_stamps_per_block.min(MICROBLOCK_STAMPS) as usize,
            tip: LaneHead::default(),
            flight: None,
            sealed_at: None,
            paused_until: None,
            reminder: None,
        }
    }

    pub fn next_tick(&self) -> Option<u64> {
        let timers = self.flight.as_ref().map(|flight| &flight.retry).or(self.reminder.as_ref());
        timers.map(Backoff::due_at).into_iter().chain(self.paused_until).min()
    }
}

impl Lanes {
    /// Seals a microblock if there is a reason to, and repeats what may have been lost.
    pub fn tend_own_lane(&mut self, pool: &mut Pool, now: Now, out: &mut Vec<Action>) {
        self.own.paused_until = None;
        if let Some(flight) = &mut self.own.flight {
            if flight.retry.fire(now) {
                self.disperse(self.peers(), true, out);
                self.certify_if_quorum(now, out);
            }
            return;
        }
        if self.own.reminder.as_mut().is_some_and(|reminder| reminder.fire(now)) {
            self.announce(self.peers(), false, out);
        }
        let unfinalized = self.own.tip.position - self.lane(self.me).finalized.position;
        let allowed_at =
            self.own.sealed_at.map_or(0, |at| at + self.pace.pause(unfinalized, pool.is_busy()));
        if now.uptime < allowed_at {
            self.own.paused_until = Some(allowed_at);
        } else if unfinalized < OWN_POSITIONS && !self.awaits_finality(pool) {
            self.seal(pool, now, out);
        }
    }

    /// Brings a peer whose link just opened up to date.
    pub fn greet(&mut self, peer: LaneIndex, out: &mut Vec<Action>) {
        if self.own.flight.is_some() {
            self.disperse(self.peers().filter(|lane| *lane == peer), true, out);
        } else if self.own.reminder.is_some() {
            self.announce(self.peers().filter(|lane| *lane == peer), true, out);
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
        if !self.set.key(from).is_some_and(|key| (self.is_vote)(&flight.header, key, &signature)) {
            return Err(Fault::Malformed);
        }
        flight.votes.insert(from, signature);
        self.certify_if_quorum(now, out);
        Ok(())
    }

    /// Takes a finalized head that is not behind the tip as the tip.
    pub(super) fn catch_up_own(&mut self) {
        let finalized = self.lane(self.me).finalized;
        if finalized.position >= self.own.tip.position {
            self.own.tip = finalized;
            self.own.flight = None;
            self.own.reminder = None;
        }
    }

    /// Makes a sealed microblock the tip, and opens the vote on it.
    pub(super) fn install(
        &mut self,
        header: Header,
        payload: Payload,
        stamped: Vec<TxHash>,
        coded: Coded,
        now: Now,
    ) {
        let (me, position) = (self.me, header.position);
        self.own.tip = LaneHead { position, header: header.hash(), next: payload.next };
        self.own.reminder = None;
        self.lane_mut(me).slot(position).vote = Some((header.clone(), coded.chunk(me)));
        self.store_content(me, position, Content::new(payload, self.hash, Some(stamped)));
        let votes = BTreeMap::from([(me, header.sign(&self.pair))]);
        self.own.flight =
            Some(Flight { header, coded, votes, retry: Backoff::new(now, self.pace.patience()) });
    }

    /// Closes the vote on the tip.
    pub(super) fn install_certificate(&mut self, certificate: Certificate, now: Now) {
        let Some(Flight { header, .. }) = self.own.flight.take() else { return };
        let slot = self.lane_mut(self.me).slot(header.position);
        slot.shared = slot.vote.as_ref().map(|(_, chunk)| chunk.clone());
        slot.certified = Some(CertifiedHeader { header, certificate });
        self.own.reminder = Some(Backoff::new(now, MAX_RETRY_MICROS));
    }

    /// A new lane begins with all the stamps that are not settled. After a long wait for finality,
    /// the best chain may have run them and forgotten it, and would queue them again.
    fn awaits_finality(&self, pool: &Pool) -> bool {
        let finalized = self.history.back().map_or(0, |(number, _)| *number);
        self.own.tip.position == 0
            && self.set.id > 0
            && pool.best() > finalized + pool.horizon() / 2
    }

    fn seal(&mut self, pool: &mut Pool, now: Now, out: &mut Vec<Action>) {
        let tip = self.own.tip;
        let (unsealed, next) = pool.unsealed(tip.next, self.own.max_stamps, self.time(now));
        let frees_one = self.awaited.is_some_and(|awaited| (tip.next..next).contains(&awaited));
        if unsealed.is_empty() && !frees_one {
            return;
        }
        let lane = self.lane(self.me);
        let bodies = unsealed.iter().flat_map(|stamp| &stamp.body).map(|body| body.len()).sum();
        let bytes = lane.voted_bytes_above(lane.finalized.position) + self.code.chunk_len(bodies);
        if bytes > self.code.chunk_len(OWN_BYTES) {
            return;
        }

        let payload = self.pack(&unsealed, pool.best(), next);
        let coded = self.code.encode(&payload.encode());
        let stamps: Vec<_> =
            unsealed.iter().map(|s| Stamp { tx: s.tx, number: s.number }).collect();
        let header = Header {
            chain: self.chain,
            set: self.set.id,
            lane: self.me,
            position: tip.position + 1,
            parent: tip.header,
            stamps: stamps_digest(&stamps, next),
            root: coded.root(),
        };
        let stamped: Vec<_> = stamps.iter().map(|stamp| stamp.tx).collect();
        out.push(Action::Store(Record::Sealed {
            header: header.clone(),
            payload: payload.clone(),
            stamped: stamped.clone(),
        }));
        pool.raise_counter(next);
        self.own.sealed_at = Some(now.uptime);
        self.pace.adapt(self.lanes.iter().map(Lane::backlog).sum(), self.lanes.len());
        self.install(header, payload, stamped, coded, now);
        // The peers have had the parent's certificate, unless it was lost.
        self.disperse(self.peers(), false, out);
        self.certify_if_quorum(now, out);
    }

    fn pack(&self, unsealed: &[Unsealed], best: u64, next: u64) -> Payload {
        let (lane, position) = (self.me, self.own.tip.position + 1);
        let mut own_bodies = (0..).map(|index| BodyRef { lane, position, index });
        // A peer that lags may have passed over a finalized microblock.
        let is_fresh = |at: &BodyRef| at.position > self.lane(at.lane).finalized.position;
        let stamps = unsealed.iter().map(|stamp| {
            let at = match stamp.body {
                Some(_) => own_bodies.next(),
                None => stamp.spread_at.filter(is_fresh),
            };
            (stamp.tx, stamp.number, at)
        });
        let bodies = unsealed.iter().flat_map(|stamp| stamp.body.clone()).collect();
        Payload::new(best, bodies, stamps, next)
    }

    /// Sends their chunks to those of `peers` who have not voted.
    fn disperse(
        &self,
        peers: impl Iterator<Item = LaneIndex>,
        with_parent: bool,
        out: &mut Vec<Action>,
    ) {
        let Some(Flight { header, coded, votes, .. }) = &self.own.flight else { return };
        let Some(signature) = votes.get(&self.me) else { return };
        let parent = self.lane(self.me).slots.get(&(header.position - 1)).filter(|_| with_parent);
        let parent = parent.and_then(|slot| slot.certified.clone()).map(Box::new);
        for peer in peers.filter(|peer| !votes.contains_key(peer)) {
            let (header, signature, parent) = (header.clone(), signature.clone(), parent.clone());
            let chunk = coded.chunk(peer);
            send(out, [peer], Message::Disperse { header, signature, parent, chunk });
        }
    }

    fn certify_if_quorum(&mut self, now: Now, out: &mut Vec<Action>) {
        let Some(flight) = self.own.flight.as_ref().filter(|f| f.votes.len() >= self.set.quorum())
        else {
            return;
        };
        let (set, position) = (self.set.id, flight.header.position);
        let certificate = Certificate::new(&self.set, &flight.votes);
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

    fn announce(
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
}
