//! Compares this node's clock with its peers', to warn its operator. No stamp depends on it.

use super::wire::Wire;
use crate::{report::protection::Problem, LOG};
use fairlane_primitives::LaneIndex;
use fairlane_protocol::{Concern, Now, Timing};
use sc_network::PeerId;
use std::collections::HashMap;

/// A clock that is further than this from most peers' gets a warning. In microseconds.
const TOLERANCE: i64 = 250_000;
/// A peer's questions come two seconds apart. It gets no two answers within this.
const ANSWER_PAUSE: u64 = 500_000;
/// For how many rounds in a row a clock must be off.
const ROUNDS: u32 = 3;

/// One entry per link.
#[derive(Default)]
pub(super) struct Clocks {
    peers: HashMap<PeerId, Peer>,
    rounds_off: u32,
}

#[derive(Default)]
struct Peer {
    asked_at: Option<u64>,
    /// Whether the question before that one had no answer in its round.
    has_missed: bool,
    answered_at: Option<u64>,
    /// How far its clock is ahead, and half the round trip, by which that may be wrong.
    offset: Option<(i64, i64)>,
    /// The one before. A single answer may have waited in a queue.
    previous: Option<(i64, i64)>,
    /// The least half of a round trip so far: what the distance alone takes.
    distance: Option<i64>,
}

impl Peer {
    /// The better of the last two measurements.
    fn best(&self) -> Option<(i64, i64)> {
        self.offset.into_iter().chain(self.previous).min_by_key(|(_, half_trip)| *half_trip)
    }

    /// The least and the most that its clock is ahead, if the distance is the same both ways.
    fn range(&self) -> Option<(i64, i64)> {
        let (offset, half_trip) = self.best()?;
        let queued = half_trip - self.distance?;
        Some((offset.saturating_sub(queued), offset.saturating_add(queued)))
    }
}

impl Clocks {
    pub fn add(&mut self, peer: PeerId) {
        self.peers.insert(peer, Peer::default());
    }

    pub fn remove(&mut self, peer: &PeerId) {
        self.peers.remove(peer);
    }

    /// Begins a round, and returns whom to ask.
    pub fn ask(&mut self, now: Now) -> Vec<PeerId> {
        for peer in self.peers.values_mut() {
            peer.has_missed = peer.asked_at.replace(now.uptime).is_some();
        }
        self.peers.keys().copied().collect()
    }

    pub fn answer(&mut self, peer: &PeerId, asked: u64, now: Now) -> Option<Wire> {
        let last = &mut self.peers.get_mut(peer)?.answered_at;
        last.is_none_or(|last| last + ANSWER_PAUSE <= now.uptime).then(|| {
            *last = Some(now.uptime);
            Wire::Time { asked, clock: now.clock }
        })
    }

    /// `asked` is the uptime at which the question left.
    pub fn note(&mut self, peer: &PeerId, asked: u64, clock: u64, now: Now) {
        let Some(peer) = self.peers.get_mut(peer) else { return };
        if peer.asked_at.take_if(|at| *at == asked).is_some() {
            let half_trip = now.uptime.saturating_sub(asked) / 2;
            let offset = clock.checked_signed_diff(now.clock.saturating_sub(half_trip));
            peer.distance = peer.distance.into_iter().chain([half_trip as i64]).min();
            peer.previous = peer.offset;
            peer.offset = offset.map(|offset| (offset, half_trip as i64));
        }
    }

    /// By how many microseconds `peer`'s clock is ahead.
    pub fn offset(&self, peer: &PeerId) -> Option<i64> {
        Some(self.peers.get(peer)?.offset?.0)
    }

    /// The validators that are beyond `timing`. Of two clocks that are too far apart, the one that is
    /// further from this node's is named.
    pub fn problems(&self, validators: &[(LaneIndex, PeerId)], timing: Timing) -> Vec<Problem> {
        let micros = |millis: u32| i64::from(millis) * 1000;
        let known = validators.iter().filter_map(|(lane, id)| Some((*lane, self.peers.get(id)?)));
        let ranges: Vec<_> =
            known.clone().filter_map(|(_, peer)| peer.range()).chain([(0, 0)]).collect();
        let distance = |(low, high): (i64, i64)| low.midpoint(high).unsigned_abs();
        let is_off = |own: (i64, i64)| {
            ranges.iter().filter(|other| distance(**other) <= distance(own)).any(|other| {
                let apart = own.0.saturating_sub(other.1).max(other.0.saturating_sub(own.1));
                apart > micros(timing.clock_allowance_millis())
            })
        };
        let problems = known.flat_map(|(lane, peer)| {
            let bound = micros(timing.delay_bound_millis());
            let is_mute = peer.has_missed && peer.asked_at.is_some();
            let is_slow = is_mute || peer.best().is_some_and(|(_, half_trip)| half_trip > bound);
            let signs =
                [(is_slow, Concern::Slow), (peer.range().is_some_and(is_off), Concern::Clock)];
            signs
                .into_iter()
                .filter(|(is_there, _)| *is_there)
                .map(move |(_, why)| (Some(lane), why))
        });
        problems.collect()
    }

    /// Returns by how many microseconds this clock is behind, while that is warned of.
    pub fn judge(&mut self, validators: &[PeerId]) -> Option<i64> {
        let behind = self.behind(validators);
        match (behind, self.rounds_off) {
            (Some(micros), rounds) if rounds + 1 == ROUNDS => log::warn!(
                target: LOG,
                "This machine's clock is {} ms {} most of its peers'. Set it by NTP: its stamps \
                 count as a liar's, and an error of a slot makes it miss blocks.",
                micros.unsigned_abs() / 1000,
                if micros > 0 { "behind" } else { "ahead of" },
            ),
            (None, ROUNDS) => {
                log::info!(target: LOG, "This machine's clock agrees with its peers' again")
            }
            _ => {}
        }
        self.rounds_off = behind.map_or(0, |_| (self.rounds_off + 1).min(ROUNDS));
        behind.filter(|_| self.rounds_off == ROUNDS)
    }

    /// The median offset, if most clocks are surely beyond the tolerance on one side. It goes by
    /// the validators if it knows two: one peer alone cannot show whose clock is wrong.
    fn behind(&self, validators: &[PeerId]) -> Option<i64> {
        let mut offsets: Vec<_> =
            validators.iter().filter_map(|peer| self.peers.get(peer)?.offset).collect();
        if offsets.len() < 2 {
            offsets = self.peers.values().filter_map(|peer| peer.offset).collect();
        }
        offsets.sort_unstable();
        let is_majority = |sign: i64| {
            let is_off =
                |(offset, error): &&(i64, i64)| offset.saturating_mul(sign) > TOLERANCE + error;
            2 * offsets.iter().filter(is_off).count() > offsets.len().max(2)
        };
        (is_majority(1) || is_majority(-1)).then(|| offsets[offsets.len() / 2].0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NOON: u64 = 1 << 50;

    /// Each peer's clock is so many milliseconds ahead, and answers after `trip` milliseconds.
    fn behind(offsets: &[i64], trip: u64) -> Option<i64> {
        let mut clocks = Clocks::default();
        let peers: Vec<_> = offsets.iter().map(|_| PeerId::random()).collect();
        peers.iter().for_each(|peer| clocks.add(*peer));
        clocks.ask(Now { clock: NOON, uptime: 0 });
        for (peer, offset) in peers.iter().zip(offsets) {
            let clock = (NOON + trip * 500).saturating_add_signed(offset.saturating_mul(1000));
            clocks.note(peer, 0, clock, Now { clock: NOON + trip * 1000, uptime: trip * 1000 });
        }
        clocks.behind(&peers).map(|micros| micros / 1000)
    }

    #[test]
    fn only_a_sure_majority_makes_a_clock_wrong() {
        assert_eq!(behind(&[400, 410, 0], 10), Some(400));
        assert_eq!(behind(&[-400, -410, i64::MAX], 10), Some(-400));
        assert_eq!(behind(&[i64::MIN, 0, 0], 10), None);
        assert_eq!(behind(&[400, -400, 0], 10), None);
        assert_eq!(behind(&[400, 410, 420], 600), None);
        assert_eq!(behind(&[400], 10), None);
    }

    /// In each round, each lane's clock is so many milliseconds ahead, and a question and its answer
    /// take so many.
    fn problems(rounds: &[&[(i64, u64, u64)]]) -> Vec<Problem> {
        let mut clocks = Clocks::default();
        let peers: Vec<_> = (0..rounds[0].len() as u16).map(|l| (l, PeerId::random())).collect();
        peers.iter().for_each(|(_, peer)| clocks.add(*peer));
        for round in rounds {
            clocks.ask(Now { clock: NOON, uptime: 0 });
            for ((_, peer), (offset, out, back)) in peers.iter().zip(*round) {
                let clock = (NOON + out * 1000).saturating_add_signed(offset.saturating_mul(1000));
                let trip = (out + back) * 1000;
                clocks.note(peer, 0, clock, Now { clock: NOON + trip, uptime: trip });
            }
        }
        clocks.problems(&peers, Timing::default())
    }

    #[test]
    fn clocks_and_distances_are_held_against_the_timing() {
        let (clock, slow) = (|l| (Some(l), Concern::Clock), |l| (Some(l), Concern::Slow));
        assert_eq!(problems(&[&[(19, 1, 1), (0, 125, 125)]]), []);
        assert_eq!(problems(&[&[(-21, 100, 100), (0, 126, 126)]]), [clock(0), slow(1)]);
        assert_eq!(problems(&[&[(15, 1, 1), (-10, 1, 1), (i64::MIN, 1, 1)]]), [clock(0), clock(2)]);
        // Queues in one direction are no wrong clock, and one slow answer is no slow link.
        assert_eq!(problems(&[&[(0, 1, 1)], &[(0, 200, 1)], &[(0, 900, 1)]]), []);
    }

    #[test]
    fn a_peer_that_misses_two_questions_is_slow_until_it_answers() {
        let (mut clocks, peer, now) = (Clocks::default(), PeerId::random(), Now::default());
        clocks.add(peer);
        let counts = [false, false, false, true].map(|answers| {
            clocks.ask(now);
            if answers {
                clocks.note(&peer, 0, 0, now);
            }
            clocks.problems(&[(1, peer)], Timing::default()).len()
        });
        assert_eq!(counts, [0, 1, 1, 0]);
    }

    #[test]
    fn a_peer_that_keeps_asking_is_not_answered() {
        let (mut clocks, peer) = (Clocks::default(), PeerId::random());
        clocks.add(peer);
        let answers =
            [0, 1, ANSWER_PAUSE].map(|uptime| clocks.answer(&peer, 7, Now { clock: 9, uptime }));
        assert_eq!(answers.map(|answer| answer.is_some()), [true, false, true]);
    }
}
