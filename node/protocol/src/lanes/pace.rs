//! How often a validator seals, in place of Imitater's Algorithm 3.
//!
//! A microblock costs `n²` messages, however little it holds. When chunks queue, validators seal
//! less often, so the same transactions come in fewer microblocks.
//!
//! With `f` lanes faulty, each transaction waits for the slowest of the others. So the interval
//! follows from what all validators see alike, and forgets its own past. One that only moved by
//! steps would drift apart between them, and leave the links idle while the slowest waits.

use crate::{
    limits::{BUSY_PACE_MICROS, MAX_RETRY_MICROS, PACE_MICROS, RETRY_MICROS},
    Timing,
};
use fairlane_primitives::{max_faulty, LaneIndex};

/// A first guess at what one message of a round costs a 100 Mbit/s link.
const MICROS_PER_MESSAGE: u64 = 40;
/// An interval from which the links count as congested.
const CONGESTED_MICROS: u64 = 100_000;
/// How much more a delay counts beyond the delay bound, where it must be a queue. A higher figure
/// keeps queues shorter, until they run dry between bursts.
const QUEUE_WEIGHT: u64 = 3;
/// Over how many rounds of microblocks the interval is averaged.
const ROUNDS: u64 = 3;
/// The interval aims at no more than four times itself and this, so one stall moves it little.
const GROWTH_MICROS: u64 = 10_000;
/// The most of one lane's backlog that counts. A faulty owner can keep it up.
const LANE_BACKLOG: usize = 3;

pub(super) struct Pace {
    /// The paper's τ.
    interval: u64,
    delay_bound: u64,
    /// By lane, how long the last microblock took from its certificate until it was rebuilt.
    delays: Vec<u64>,
}

impl Pace {
    pub fn new(validators: usize, timing: Timing) -> Self {
        let round = (validators * validators) as u64 * MICROS_PER_MESSAGE;
        let (delay_bound, delays) = (timing.hops(1), vec![0; validators]);
        Self { interval: round.min(MAX_RETRY_MICROS), delay_bound, delays }
    }

    pub fn interval(&self) -> u64 {
        self.interval
    }

    pub fn is_congested(&self) -> bool {
        self.interval >= CONGESTED_MICROS
    }

    /// Whether a round of microblocks takes longer than a message may.
    pub fn is_round_long(&self) -> bool {
        self.interval > self.delay_bound
    }

    /// The least pause after a microblock, with `unfinalized` of this lane's not finalized yet.
    pub fn least_pause(unfinalized: u64, is_busy: bool) -> u64 {
        unfinalized * if is_busy { BUSY_PACE_MICROS } else { PACE_MICROS }
    }

    /// The pause that the links need, given each lane's microblocks that are on their way.
    ///
    /// It is the interval if a quarter of a round is, and half of it if none is. `luck` moves it by
    /// up to a third of the interval, or validators would come to seal together.
    pub fn turn(&self, backlogs: impl Iterator<Item = usize>, luck: u8) -> u64 {
        let backlog: usize = backlogs.map(|backlog| backlog.min(LANE_BACKLOG)).sum();
        let queued = 2 * self.interval * backlog as u64 / self.delays.len() as u64;
        let drawn = self.interval / 6 + self.interval * u64::from(luck) / 384;
        (queued + drawn).min(MAX_RETRY_MICROS)
    }

    /// How long to wait for a message before taking it for lost.
    pub fn patience(&self) -> u64 {
        RETRY_MICROS.max(3 * self.interval)
    }

    /// Notes that a peer's microblock was rebuilt `delay` after its certificate came.
    ///
    /// The `(f + 1)`-th shortest of the peers' delays counts, which lies between two correct ones.
    pub fn rebuilt(&mut self, lane: LaneIndex, delay: u64) {
        self.delays[usize::from(lane)] = delay.min(MAX_RETRY_MICROS);
        let mut delays = self.delays.clone();
        // This validator's own is zero.
        let delay = *delays.select_nth_unstable(max_faulty(self.delays.len()) + 1).1;
        let aim = delay + QUEUE_WEIGHT * delay.saturating_sub(self.delay_bound);
        let aim = aim.min(4 * self.interval + GROWTH_MICROS).min(MAX_RETRY_MICROS);
        let samples = ROUNDS * delays.len() as u64;
        self.interval = (self.interval * (samples - 1) + aim) / samples;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::limits::MILLIS;

    /// The interval in milliseconds, after rounds in which lane 0 sees these delays of the others.
    fn after(pace: &mut Pace, rounds: usize, millis: impl Fn(LaneIndex) -> u64) -> u64 {
        for lane in (0..rounds).flat_map(|_| 1..16) {
            pace.rebuilt(lane, millis(lane) * MILLIS);
        }
        (pace.interval() + MILLIS / 2) / MILLIS
    }

    fn fresh() -> Pace {
        Pace::new(16, Timing::default())
    }

    #[test]
    fn it_slows_while_retrieval_lags_and_recovers_fully() {
        let mut pace = fresh();
        assert_eq!(after(&mut pace, 50, |_| 40), 40);
        assert_eq!(after(&mut pace, 50, |_| 225), 525);
        assert_eq!(after(&mut pace, 50, |_| 60_000), 2000);
        after(&mut pace, 50, |_| 0);
        assert_eq!((pace.turn([9; 16].into_iter(), 255), pace.patience()), (0, RETRY_MICROS));
    }

    #[test]
    fn validators_with_different_pasts_come_to_one_interval() {
        let (mut slow, mut quick) = (fresh(), fresh());
        after(&mut slow, 50, |_| 5000);
        assert!(after(&mut slow, 15, |_| 225).abs_diff(after(&mut quick, 15, |_| 225)) < 25);
    }

    #[test]
    fn faulty_lanes_move_the_interval_neither_way() {
        for theirs in [0, 60_000] {
            assert_eq!(after(&mut fresh(), 50, |lane| if lane > 10 { theirs } else { 40 }), 40);
        }
    }

    #[test]
    fn one_stall_moves_it_little() {
        let mut pace = fresh();
        after(&mut pace, 50, |_| 1);
        after(&mut pace, 1, |_| 5000);
        assert!(after(&mut pace, 1, |_| 1) < 20);
    }

    #[test]
    fn a_turn_grows_with_the_backlog_and_one_lane_adds_little() {
        let pace = Pace { interval: 600 * MILLIS, ..fresh() };
        let turn = |backlogs: &[usize], luck| pace.turn(backlogs.iter().copied(), luck) / MILLIS;
        assert_eq!([turn(&[], 128), turn(&[1; 4], 128), turn(&[200], 128)], [300, 600, 525]);
        assert_eq!([turn(&[1; 4], 0), turn(&[1; 4], 255), turn(&[3; 16], 0)], [400, 798, 2000]);
    }
}
