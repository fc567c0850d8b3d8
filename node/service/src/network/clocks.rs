//! Compares this node's clock with its peers', to warn its operator. No stamp depends on it.

use super::wire::Wire;
use crate::LOG;
use fairlane_protocol::Now;
use sc_network::PeerId;
use std::collections::HashMap;

/// A clock that is further than this from most peers' gets a warning. In microseconds.
const TOLERANCE: i64 = 250_000;
/// A peer's questions come two seconds apart. It gets no two answers within this.
const ANSWER_PAUSE: u64 = 500_000;
/// For how many rounds in a row a clock must be off.
const ROUNDS: u32 = 3;

/// One entry per link that speaks of clocks.
#[derive(Default)]
pub(super) struct Clocks {
    peers: HashMap<PeerId, Peer>,
    rounds_off: u32,
}

#[derive(Default)]
struct Peer {
    asked_at: Option<u64>,
    answered_at: Option<u64>,
    /// How far its clock is ahead, and half the round trip, by which that may be wrong.
    offset: Option<(i64, i64)>,
}

impl Clocks {
    pub fn add(&mut self, peer: PeerId) {
        self.peers.insert(peer, Peer::default());
    }

    pub fn remove(&mut self, peer: &PeerId) {
        self.peers.remove(peer);
    }

    pub fn ask(&mut self, now: Now) -> Vec<(PeerId, Wire)> {
        self.peers.values_mut().for_each(|peer| peer.asked_at = Some(now.uptime));
        self.peers.keys().map(|peer| (*peer, Wire::AskTime(now.uptime))).collect()
    }

    pub fn answer(&mut self, peer: &PeerId, asked: u64, now: Now) -> Option<Wire> {
        let last = &mut self.peers.get_mut(peer)?.answered_at;
        last.is_none_or(|last| last + ANSWER_PAUSE <= now.uptime).then(|| {
            *last = Some(now.uptime);
            Wire::Time { asked, clock: now.clock }
        })
    }

    pub fn note(&mut self, peer: &PeerId, asked: u64, clock: u64, now: Now) {
        let Some(peer) = self.peers.get_mut(peer) else { return };
        if peer.asked_at.take_if(|at| *at == asked).is_some() {
            let half_trip = now.uptime.saturating_sub(asked) / 2;
            let offset = clock.checked_signed_diff(now.clock.saturating_sub(half_trip));
            peer.offset = offset.map(|offset| (offset, half_trip as i64));
        }
    }

    /// By how many microseconds `peer`'s clock is ahead.
    pub fn offset(&self, peer: &PeerId) -> Option<i64> {
        Some(self.peers.get(peer)?.offset?.0)
    }

    pub fn judge(&mut self, validators: &[PeerId]) {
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

    #[test]
    fn a_peer_that_keeps_asking_is_not_answered() {
        let (mut clocks, peer) = (Clocks::default(), PeerId::random());
        clocks.add(peer);
        let answers =
            [0, 1, ANSWER_PAUSE].map(|uptime| clocks.answer(&peer, 7, Now { clock: 9, uptime }));
        assert_eq!(answers.map(|answer| answer.is_some()), [true, false, true]);
    }
}
