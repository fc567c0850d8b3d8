//! What a validator knows of the others: whom to wait for, and whether they keep up.

use crate::{
    limits::{CONCERN_MICROS, OPENING_HOPS, SILENCE_HOPS},
    Concern, Now, Timing,
};
use fairlane_primitives::{LaneIndex, ValidatorSet};
use std::collections::BTreeMap;

pub(super) struct Roster {
    peers: BTreeMap<LaneIndex, Peer>,
    /// How many of them make a quorum with this validator.
    needed: usize,
    /// When that many were first linked.
    quorum_since: Option<u64>,
    is_open: bool,
}

#[derive(Default)]
struct Peer {
    is_linked: bool,
    /// Whether it is known to have reached this validator set.
    has_arrived: bool,
    timing: Option<Timing>,
    /// When it was first sent a microblock after its last sign of life.
    quiet_since: Option<u64>,
    /// The oldest position that it has not voted for, and when that was sent.
    asked: Option<(u64, u64)>,
    slow_until: u64,
    lapsed_until: u64,
}

impl Peer {
    fn is_silent(&self, timing: Timing, now: Now) -> bool {
        self.quiet_since.is_some_and(|since| since + timing.hops(SILENCE_HOPS) <= now.uptime)
    }

    fn concern(&self, timing: Timing, now: Now) -> Option<Concern> {
        let signs = [
            (!self.is_linked, Concern::Unreachable),
            (self.timing.is_some_and(|theirs| theirs != timing), Concern::OtherTiming),
            (self.is_silent(timing, now) || now.uptime < self.slow_until, Concern::Slow),
            (now.uptime < self.lapsed_until, Concern::Lapsed),
        ];
        signs.into_iter().find_map(|(is_there, concern)| is_there.then_some(concern))
    }

    /// Stops waiting for its vote if that is overdue.
    fn note_if_late(&mut self, timing: Timing, now: Now) {
        if self.asked.take_if(|(_, at)| *at + timing.hops(2) < now.uptime).is_some() {
            self.slow_until = now.uptime + CONCERN_MICROS;
        }
    }
}

impl Roster {
    pub fn new(set: &ValidatorSet, me: LaneIndex) -> Self {
        let lanes = (0..set.keys.len() as LaneIndex).filter(|lane| *lane != me);
        Self {
            peers: lanes.map(|lane| (lane, Peer::default())).collect(),
            needed: set.quorum().saturating_sub(1),
            quorum_since: None,
            is_open: false,
        }
    }

    pub fn linked(&mut self, lane: LaneIndex) {
        self.change(lane, |peer| {
            *peer = Peer { is_linked: true, has_arrived: peer.has_arrived, ..Peer::default() };
        });
    }

    pub fn unlinked(&mut self, lane: LaneIndex) {
        self.change(lane, |peer| peer.is_linked = false);
    }

    /// For any message. A link that closes and opens at once may be reported out of order.
    pub fn heard(&mut self, lane: LaneIndex) {
        self.change(lane, |peer| {
            (peer.is_linked, peer.has_arrived, peer.quiet_since) = (true, true, None)
        });
    }

    pub fn greeted(&mut self, lane: LaneIndex, timing: Timing) {
        self.change(lane, |peer| peer.timing = Some(timing));
    }

    pub fn lapsed(&mut self, lane: LaneIndex, now: Now) {
        self.change(lane, |peer| peer.lapsed_until = now.uptime + CONCERN_MICROS);
    }

    /// The microblock at `position` is on its way to all from `now`, and no earlier.
    pub fn asked(&mut self, position: u64, timing: Timing, now: Now) {
        for peer in self.peers.values_mut() {
            peer.asked.take_if(|(asked, _)| *asked == position);
            peer.note_if_late(timing, now);
            peer.asked.get_or_insert((position, now.uptime));
            peer.quiet_since.get_or_insert(now.uptime);
        }
    }

    pub fn voted(&mut self, lane: LaneIndex, position: u64, timing: Timing, now: Now) {
        self.change(lane, |peer| {
            peer.note_if_late(timing, now);
            peer.asked.take_if(|(asked, _)| *asked <= position);
        });
    }

    /// Those who can reserve. One that is down costs nothing.
    pub fn awaited(&self, timing: Timing, now: Now) -> impl Iterator<Item = LaneIndex> + '_ {
        let is_up = move |peer: &Peer| peer.is_linked && !peer.is_silent(timing, now);
        self.peers.iter().filter(move |(_, peer)| is_up(peer)).map(|(l, _)| *l)
    }

    /// Whether microblocks may leave. At first they wait for the peers: one that is not linked yet, or
    /// still in the last validator set, would miss them, and could not reserve for those that follow.
    pub fn is_open(&self) -> bool {
        self.is_open
    }

    /// Returns whether it has just opened.
    pub fn open_if_due(&mut self, timing: Timing, now: Now) -> bool {
        if self.is_open {
            return false;
        }
        if self.peers.values().filter(|peer| peer.is_linked).count() >= self.needed {
            self.quorum_since.get_or_insert(now.uptime);
        }
        self.is_open = self.peers.values().all(|peer| peer.has_arrived)
            || self.opens_at(timing).is_some_and(|at| at <= now.uptime);
        self.is_open
    }

    pub fn opens_at(&self, timing: Timing) -> Option<u64> {
        let since = self.quorum_since.filter(|_| !self.is_open)?;
        let is_on_its_way = self.peers.values().any(|peer| peer.is_linked && !peer.has_arrived);
        Some(since + timing.hops(if is_on_its_way { OPENING_HOPS } else { 1 }))
    }

    pub fn concerns(&self, timing: Timing, now: Now) -> Vec<(LaneIndex, Concern)> {
        let peers = self.peers.iter();
        peers.filter_map(|(lane, peer)| Some((*lane, peer.concern(timing, now)?))).collect()
    }

    fn change(&mut self, lane: LaneIndex, change: impl FnOnce(&mut Peer)) {
        self.peers.get_mut(&lane).map(change);
    }
}
