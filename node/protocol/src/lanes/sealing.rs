//! What goes into this validator's next microblock, and when (Imitater, Algorithm 1, lines 3-7).

use super::{backoff::Backoff, flight::Flight, lane::Lane, naming::Naming, pace::Pace, Lanes};
use crate::{
    handover::{Bounds, Supply, Unsealed},
    limits::{
        microblock_stamps, BODIES_PAUSE_MICROS, MICROBLOCK_STAMPS, STAMPS_PAUSE_MICROS,
        WINDOW_BYTES, WINDOW_POSITIONS,
    },
    parcels::Listed,
    payload::BodyRef,
    room::{Room, Used},
    Action, BlockNumber, Body, CertifiedHeader, Coded, Now, Origin, Parcel, Payload, Record,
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
    /// The newest certificate. It outlasts its microblock, since peers sign the next only on it.
    pub certified: Option<CertifiedHeader>,
    sealed_at: Option<u64>,
    /// Whether the tip has `max_stamps`.
    is_full: bool,
    /// Whether more bodies were ready than it took.
    has_left_bodies: bool,
    /// When the pace allows the next microblock, if it does not yet.
    pub paused_until: Option<u64>,
    /// Runs until the tip is finalized, in case its certificate was lost.
    pub reminder: Option<Backoff>,
    pub naming: Naming,
    /// Whether the window has no room for the next body. Only the finalized chain makes room.
    pub is_window_full: bool,
    /// Whether the best block has ended this validator set. Bodies then wait for the next, since
    /// nothing can be recorded before.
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
        timer.into_iter().chain(self.paused_until).chain(self.naming.next_tick()).min()
    }
}

impl Lanes {
    /// Seals a microblock if there is a reason to, and repeats what may have been lost.
    pub fn tend_own_lane(&mut self, supply: &mut impl Supply, now: Now, out: &mut Vec<Action>) {
        self.lanes.iter_mut().for_each(|lane| lane.reservations.lapse(now));
        self.tend_leave(supply, now, out);
        if !self.may_sign() {
            return;
        }
        if self.lanes.len() > 1 {
            self.name_bodies(supply, now, out);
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
        let pause = Pace::least_pause(unfinalized, self.is_busy(supply)).max(self.turn());
        let pause = pause.max(self.gathering(supply));
        let allowed_at = self.own.sealed_at.map_or(0, |at| at + pause);
        if now.uptime < allowed_at {
            self.own.paused_until = Some(allowed_at);
        } else if unfinalized < OWN_POSITIONS && !self.awaits_finality() {
            self.seal(supply, now, out);
        }
    }

    /// How long the next microblock gathers its content. One costs every validator signatures and a
    /// flush, however little it holds, so a chain with much to do makes fewer.
    fn gathering(&self, supply: &impl Supply) -> u64 {
        let (each, most) = match supply.unspread_count() > 0 {
            _ if self.own.is_full || self.own.has_left_bodies => return 0,
            true => BODIES_PAUSE_MICROS,
            false => STAMPS_PAUSE_MICROS,
        };
        most.min(self.timing.hops(1)).min(each * self.traffic(supply) as u64)
    }

    /// Brings a peer whose link just opened up to date.
    pub fn greet(&mut self, peer: LaneIndex, out: &mut Vec<Action>) {
        let to = self.peers().filter(|lane| *lane == peer);
        if !self.may_sign() {
            self.ask(to, out);
        } else if self.own.flight.is_some() {
            self.disperse(to, true, out);
        } else {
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

    pub(super) fn encode(&self, position: u64, payload: &Payload, hides: bool) -> Coded {
        match hides {
            true => payload.encode_for(&self.code, &self.pair, (self.chain, self.set.id, position)),
            false => self.code.encode(&payload.encode()),
        }
    }

    pub(super) fn wrap(&self, position: u64, bodies: &[Body], room: (Room, Room)) -> Parcel {
        let place = (self.chain, self.set.id, position);
        Parcel::wrap(&self.code, (&self.pair, place), bodies, room, self.hash)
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
    fn awaits_finality(&self) -> bool {
        let finalized = self.history.back().map_or(0, |(number, _)| *number);
        self.own.tip.position == 0 && self.set.id > 0 && self.best > finalized + self.horizon / 2
    }

    /// The clients' bodies for the next microblock, their room, and whether others must wait for the
    /// lane's window.
    fn next_bodies(
        &mut self,
        supply: &impl Supply,
        out: &mut Vec<Action>,
    ) -> (Vec<Body>, Used, bool) {
        let must_wait = self.own.is_set_ending && self.lanes.len() > 1;
        if supply.unspread_count() == 0 || must_wait || self.own.is_window_full {
            return (Vec::new(), Used::default(), self.own.is_window_full);
        }
        let outgoing = supply.unspread();
        let (count, room, is_cut) = self.parcels.take(&outgoing, self.is_sealing());
        self.own.is_window_full = is_cut && count == 0;
        self.name(&outgoing[..count], out);
        let bodies = Vec::from_iter(outgoing.into_iter().take(count).map(|it| it.body));
        match self.is_sealing() || self.has_room(bodies.iter().map(|body| body.len()).sum()) {
            true => (bodies, room, is_cut),
            false => Default::default(),
        }
    }

    /// Whether the peers would sign an open part with so many `bytes` of bodies.
    fn has_room(&self, bytes: usize) -> bool {
        let lane = self.lane(self.me);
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

    /// The stamps that are ready, and the counter after them.
    fn next_stamps(
        &self,
        supply: &impl Supply,
        passes_unspread: bool,
        now: Now,
    ) -> (Vec<Unsealed>, u64) {
        let below = self.lanes.iter().filter_map(|lane| lane.reservations.lowest()).min();
        let (from, time) = (self.own.tip.next, self.time(now));
        let ready = |limit| supply.unsealed(from, Bounds { below, limit, time, passes_unspread });
        let (stamps, next) = ready(self.own.max_stamps);
        let sure_to_fit = MICROBLOCK_STAMPS as usize;
        let fits = || self.pack(0, Vec::new(), &stamps, next).has_all(stamps.len());
        match stamps.len() <= sure_to_fit || fits() {
            true => (stamps, next),
            false => ready(sure_to_fit),
        }
    }

    /// Signs the next microblock, if there is anything to say.
    fn seal(&mut self, supply: &mut impl Supply, now: Now, out: &mut Vec<Action>) {
        if !self.has_room(0) {
            return;
        }
        let tip = self.own.tip;
        let at = Origin { set: self.set.id, lane: self.me, position: tip.position + 1 };
        let (bodies, room, is_cut) = self.next_bodies(supply, out);
        supply.spread(bodies.len(), (at.lane, at.position), self.time(now), out);
        self.own.naming.count = self.own.naming.count.saturating_sub(bodies.len());
        let (unsealed, next) = self.next_stamps(supply, is_cut, now);
        let frees_one = self.awaited.is_some_and(|awaited| (tip.next..next).contains(&awaited));
        if bodies.is_empty() && unsealed.is_empty() && !frees_one {
            return;
        }

        let parcel = (self.is_sealing() && !bodies.is_empty())
            .then(|| self.wrap(at.position, &bodies, (room.light, room.heavy)));
        let open_bodies = if parcel.is_some() { Vec::new() } else { bodies.clone() };
        let stored = self.pack(self.best, open_bodies, &unsealed, next);
        let listing = parcel.as_ref().map(|parcel| parcel.listing.clone());
        let payload = Payload { listing, ..stored.clone() };
        let coded =
            self.encode(at.position, &payload, !bodies.is_empty() && self.set.max_faulty() > 0);
        let stamps: Vec<_> =
            unsealed.iter().map(|s| Stamp { tx: s.tx, number: s.number }).collect();
        let header = Header {
            chain: self.chain,
            set: at.set,
            lane: at.lane,
            position: at.position,
            parent: tip.header,
            stamps: stamps_digest(&stamps, next),
            root: coded.root(),
        };
        self.list_own(at, bodies, parcel.as_ref(), out);
        let stamped: Vec<_> = stamps.iter().map(|stamp| stamp.tx).collect();
        let record =
            Record::Sealed { header: header.clone(), payload: stored, stamped: stamped.clone() };
        out.push(Action::Store(record));
        supply.publish(next);
        self.own.sealed_at = Some(now.uptime);
        self.own.is_full = stamps.len() == self.own.max_stamps;
        self.own.has_left_bodies = supply.unspread_count() > 0 && !is_cut;
        self.install(header, (payload, stamped), (coded, parcel), now);
        // The peers have had the parent's certificate, unless it was lost.
        self.disperse(self.peers(), false, out);
        self.certify_if_due(now, out);
    }

    fn list_own(
        &mut self,
        at: Origin,
        bodies: Vec<Body>,
        parcel: Option<&Parcel>,
        out: &mut Vec<Action>,
    ) {
        let (seal, hashes) = match parcel {
            Some(Parcel { listing, coded }) => {
                self.parcels.keep(at, listing.seal, coded.chunk(self.me), out);
                (Some(listing.seal), listing.hashes.to_vec())
            }
            None => (None, bodies.iter().map(|body| (self.hash)(body)).collect()),
        };
        if !bodies.is_empty() {
            self.parcels.list(
                Listed { at, seal, hashes, bodies, proof: None },
                |_, _, known| known,
                out,
            );
        }
    }
}
