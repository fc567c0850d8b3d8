//! What goes into this validator's next microblock, and when (Imitater, Algorithm 1, lines 3-7).

use super::{backoff::Backoff, flight::Flight, lane::Lane, pace::Pace, send, Lanes};
use crate::{
    handover::{Supply, Unsealed},
    limits::{
        microblock_stamps, BODIES_PAUSE_MICROS, MICROBLOCK_STAMPS, STAMPS_PAUSE_MICROS,
        WINDOW_BYTES, WINDOW_POSITIONS,
    },
    payload::BodyRef,
    Action, BlockNumber, Body, Coded, Message, Now, Payload, Record, Step,
};
use codec::Encode;
use fairlane_primitives::{stamps_digest, Header, LaneHead, LaneIndex, Stamp};

// An owner stays inside its window, so that voters who have finalized less still sign.
const OWN_POSITIONS: u64 = WINDOW_POSITIONS / 4 * 3;
const OWN_BYTES: usize = WINDOW_BYTES / 3 * 2;

#[derive(Default)]
pub(super) struct Own {
    max_stamps: usize,
    /// The newest sealed microblock.
    pub tip: LaneHead,
    /// Present until the tip is certified.
    pub flight: Option<Flight>,
    sealed_at: Option<u64>,
    /// Whether the tip has `max_stamps`.
    is_full: bool,
    /// Whether more bodies were ready than it took.
    has_left_bodies: bool,
    /// When the pace allows the next microblock, if it does not yet.
    pub paused_until: Option<u64>,
    /// Runs until the tip is finalized, in case its certificate was lost.
    pub reminder: Option<Backoff>,
    /// Whether the tip's wait was long, and longer than its vote. Stamps then go ahead of the next
    /// bodies, so that a peer who keeps its votes delays them once and not twice.
    pub is_wait_long: bool,
    /// Whether the best block has ended this validator set. Bodies then wait for the next: the peers
    /// will drop their reservations when that block is final, and nothing can be recorded before.
    pub is_set_ending: bool,
}

impl Own {
    pub fn new(lane_stamps_per_block: u32, validators: usize) -> Self {
        let max_stamps = lane_stamps_per_block.min(microblock_stamps(validators)) as usize;
        Self { max_stamps, ..Self::default() }
    }

    pub fn next_tick(&self) -> Option<u64> {
        let flight = self.flight.as_ref().map(Flight::next_tick);
        let timer = flight.or(self.reminder.as_ref().map(Backoff::due_at));
        timer.into_iter().chain(self.paused_until).min()
    }
}

impl Lanes {
    /// Seals a microblock if there is a reason to, and repeats what may have been lost.
    pub fn tend_own_lane(&mut self, supply: &mut impl Supply, now: Now, out: &mut Vec<Action>) {
        if self.timing.is_some_and(|timing| self.roster.open_if_due(timing, now)) {
            self.launch(true, now, out);
        }
        self.tend_flight(now, out);
        self.own.paused_until = None;
        if self.own.flight.is_some() {
            return;
        }
        if self.own.reminder.as_mut().is_some_and(|reminder| reminder.fire(now)) {
            self.announce(self.peers(), false, out);
        }
        let unfinalized = self.own.tip.position - self.lane(self.me).finalized.position;
        let pause = Pace::least_pause(unfinalized, supply.is_busy()).max(self.turn());
        let pause = pause.max(self.gathering(supply));
        let allowed_at = self.own.sealed_at.map_or(0, |at| at + pause);
        if now.uptime < allowed_at {
            self.own.paused_until = Some(allowed_at);
        } else if unfinalized < OWN_POSITIONS && self.is_open() && !self.awaits_finality(supply) {
            self.seal_next(supply, now, out);
        }
    }

    /// How long the next microblock gathers its content. One costs every validator signatures and a
    /// flush, however little it holds, so a chain with much to do makes fewer.
    fn gathering(&self, supply: &impl Supply) -> u64 {
        let (each, most) = match supply.has_unspread() {
            _ if self.own.is_full || self.own.has_left_bodies => return 0,
            true => BODIES_PAUSE_MICROS,
            false => STAMPS_PAUSE_MICROS,
        };
        let most = self.timing.map_or(most, |timing| most.min(timing.hops(1)));
        most.min(each * supply.traffic() as u64)
    }

    /// Brings a peer whose link just opened up to date.
    pub fn greet(&mut self, peer: LaneIndex, out: &mut Vec<Action>) {
        self.roster.linked(peer);
        let to = self.peers().filter(|lane| *lane == peer).collect::<Vec<_>>().into_iter();
        if let Some(timing) = self.timing {
            send(out, to.clone(), Message::Greeting { timing, is_answer: false });
        }
        if self.own.flight.is_some() {
            self.disperse(to, true, out);
        } else if self.own.reminder.is_some() {
            self.announce(to, true, out);
        }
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

    /// Whether a microblock would now reach the peers that can reserve.
    pub(super) fn is_open(&self) -> bool {
        self.timing.is_none() || self.roster.is_open()
    }

    pub(super) fn encode(&self, position: u64, payload: &Payload, hides: bool) -> Coded {
        let place = (self.chain, self.set.id, position);
        self.code.encode(&match hides && self.skipped != Some(Step::Hide) {
            true => self.secret.hide(place, payload, self.code.needed()).encode(),
            false => payload.encode(),
        })
    }

    /// The pause that the links need after the tip. If that was full of stamps, waiting would save
    /// no microblock, and the rest would fall further behind with each.
    fn turn(&self) -> u64 {
        match self.own.is_full {
            true => 0,
            false => self.pace.turn(self.lanes.iter().map(Lane::backlog), self.own.tip.header[0]),
        }
    }

    /// A new lane begins with all the stamps that are not settled. After a long wait for finality,
    /// the best chain may have run them and forgotten it, and would queue them again.
    fn awaits_finality(&self, supply: &impl Supply) -> bool {
        let finalized = self.history.back().map_or(0, |(number, _)| *number);
        self.own.tip.position == 0
            && self.set.id > 0
            && supply.best() > finalized + supply.horizon() / 2
    }

    fn seal_next(&mut self, supply: &mut impl Supply, now: Now, out: &mut Vec<Action>) {
        // In long rounds that would cost the bodies more than it saves the stamps.
        if std::mem::take(&mut self.own.is_wait_long)
            && !self.pace.is_round_long()
            && self.seal(Vec::new(), supply, now, out)
        {
            return;
        }
        let may_spread = self.timing.is_none() || !self.own.is_set_ending;
        let bodies = may_spread.then(|| supply.unspread()).filter(|bodies| self.has_room(bodies));
        let bodies = bodies.unwrap_or_default();
        supply.spread(bodies.len(), self.me, self.own.tip.position + 1);
        self.seal(bodies, supply, now, out);
    }

    fn has_room(&self, bodies: &[Body]) -> bool {
        let (lane, bytes) = (self.lane(self.me), bodies.iter().map(|body| body.len()).sum());
        lane.voted_bytes_above(lane.finalized.position) + self.code.chunk_len(bytes)
            <= self.code.chunk_len(OWN_BYTES)
    }

    /// By lane, the last position that stamps no longer point at.
    ///
    /// A peer that lags may have passed over a finalized microblock, and must then leave this lane
    /// to the next author. On congested links that is the lesser harm, for a part of the time that
    /// peers keep it: stamps are late there, and a hash for each would make them later still.
    fn passed_positions(&self) -> Vec<u64> {
        let newest = self.history.back().map_or(0, |(number, _)| *number);
        let recent = self.history.iter().find(|(number, _)| *number + self.retained / 4 >= newest);
        match recent.filter(|_| self.pace.is_congested()) {
            Some((_, heads)) => heads.iter().map(|head| head.position).collect(),
            None => self.lanes.iter().map(|lane| lane.finalized.position).collect(),
        }
    }

    fn pack(
        &self,
        best: BlockNumber,
        bodies: Vec<Body>,
        stamps: &[Unsealed],
        next: u64,
    ) -> Payload {
        let passed = self.passed_positions();
        let is_known =
            |at: &BodyRef| passed.get(usize::from(at.lane)).is_some_and(|last| at.position > *last);
        let packed = stamps
            .iter()
            .map(|&Unsealed { tx, number, spread_at }| (tx, number, spread_at.filter(is_known)));
        Payload::new(best, bodies, packed, next)
    }

    /// Whether more than [`MICROBLOCK_STAMPS`] may leave at once.
    fn may_seal_large(&self, stamps: &[Unsealed], next: u64) -> bool {
        self.pack(0, Vec::new(), stamps, next).has_all(stamps.len())
    }

    /// Seals `bodies` with the stamps that are ready. Returns whether there was anything to say.
    fn seal(
        &mut self,
        bodies: Vec<Body>,
        supply: &mut impl Supply,
        now: Now,
        out: &mut Vec<Action>,
    ) -> bool {
        let (tip, below) = (self.own.tip, self.lowest_reserved());
        let hides = !bodies.is_empty() && self.timing.is_some();
        let ready = |limit| supply.unsealed(tip.next, below, limit, self.time(now));
        let (mut unsealed, mut next) = ready(self.own.max_stamps);
        let sure_to_fit = MICROBLOCK_STAMPS as usize;
        if unsealed.len() > sure_to_fit && !self.may_seal_large(&unsealed, next) {
            (unsealed, next) = ready(sure_to_fit);
        }
        let frees_one = self.awaited.is_some_and(|awaited| (tip.next..next).contains(&awaited));
        if bodies.is_empty() && (unsealed.is_empty() && !frees_one || !self.has_room(&[])) {
            return false;
        }

        let payload = self.pack(supply.best(), bodies, &unsealed, next);
        let coded = self.encode(tip.position + 1, &payload, hides);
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
        supply.publish(next);
        self.own.sealed_at = Some(now.uptime);
        self.own.is_full = stamps.len() == self.own.max_stamps;
        self.own.has_left_bodies = supply.has_unspread();
        self.install(header, (payload, stamped), (coded, hides), now);
        // The peers have had the parent's certificate, unless it was lost.
        self.launch(false, now, out);
        self.certify_if_due(now, out);
        true
    }
}
