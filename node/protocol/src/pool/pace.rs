//! How many transactions the chain finalizes in the time that a client should wait at most.
//!
//! More on their way would only wait longer, and cost every validator memory and time meanwhile.

use crate::limits::{BACKLOG_MICROS, BUSY_TRANSACTIONS, RUN_LENGTH};
use std::collections::VecDeque;

/// A chain that keeps up has not shown what it can do, so it gets the benefit of the doubt.
const LEAST_WHEN_CALM: usize = 4 * RUN_LENGTH;
/// Seven eighths of it hold a wallet's burst, and some more.
const LEAST_WHEN_PRESSED: usize = 1344;
/// A finalized block that leaves so many behind shows that the chain does not keep up.
const PRESSING: usize = RUN_LENGTH + BUSY_TRANSACTIONS;
/// Long slots need so many blocks on their way to be full, beside those that wait for finality.
const FILLING_BLOCKS: usize = 3;
/// The most blocks that count as waiting for finality.
const LAG_BLOCKS: u64 = 4;
/// The most finalized blocks that are remembered.
const REMEMBERED: usize = 256;

struct Sample {
    uptime: u64,
    settled: usize,
}

pub(super) struct Pace {
    /// Newest first.
    samples: VecDeque<Sample>,
    /// Since when no finalized block has left the chain busy, if it has been pressed.
    pressed: Option<u64>,
    budget: usize,
}

impl Pace {
    pub fn new() -> Self {
        Self { samples: VecDeque::new(), pressed: None, budget: LEAST_WHEN_CALM }
    }

    /// For all lanes together.
    pub fn budget(&self) -> usize {
        self.budget
    }

    /// Newly finalized `blocks` have `settled` so many and `left` so many, `lag` behind the best.
    pub fn finalized(
        &mut self,
        uptime: u64,
        (blocks, settled): (u64, usize),
        left: usize,
        lag: u64,
    ) {
        let blocks = blocks.clamp(1, REMEMBERED as u64 / 4) as usize;
        self.samples.truncate(REMEMBERED - blocks);
        (0..blocks)
            .for_each(|_| self.samples.push_front(Sample { uptime, settled: settled / blocks }));
        let age = |since: u64| uptime.saturating_sub(since);
        self.pressed = self.pressed.filter(|since| age(*since) < BACKLOG_MICROS);
        if left >= self.pressed.map_or(PRESSING, |_| BUSY_TRANSACTIONS) {
            self.pressed = Some(uptime);
        }

        let newest = |count| self.samples.iter().take(count).map(|it| it.settled).sum::<usize>();
        // What was finalized at once after a pause took all of the pause.
        let recent = self.samples.iter().take_while(|it| age(it.uptime) < BACKLOG_MICROS).count();
        let took = self.samples.get(recent).map_or(BACKLOG_MICROS, |it| age(it.uptime));
        let in_time = ((newest(recent) as u64).saturating_mul(BACKLOG_MICROS) / took) as usize;
        let least = self.pressed.map_or(LEAST_WHEN_CALM, |_| LEAST_WHEN_PRESSED);
        self.budget = least.max(in_time).max(newest(FILLING_BLOCKS + lag.min(LAG_BLOCKS) as usize));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// After 20 blocks, `millis` apart, that are finalized `together` at a time.
    fn budget(millis: u64, together: u64, settled: usize, left: usize, lag: u64) -> usize {
        let mut pace = Pace::new();
        for block in (together..=20).step_by(together as usize) {
            pace.finalized(
                block * millis * 1000,
                (together, together as usize * settled),
                left,
                lag,
            );
        }
        pace.budget()
    }

    #[test]
    fn it_is_two_seconds_worth_however_finality_comes() {
        assert_eq!(budget(500, 1, 500, 2000, 0), 2000);
        assert_eq!(budget(500, 10, 500, 2000, 0), 2000);
        assert_eq!(budget(200, 1, 1000, 2000, 0), 10_000);
    }

    #[test]
    fn long_slots_and_late_finality_can_still_fill_their_blocks() {
        assert_eq!(budget(6000, 1, 1000, 2000, 0), 3000);
        assert_eq!(budget(6000, 1, 1000, 2000, 2), 5000);
        assert_eq!(budget(6000, 1, 1000, 2000, 500), 7000);
    }

    #[test]
    fn one_burst_does_not_press_a_chain_and_a_pressed_one_calms_down() {
        assert_eq!(budget(500, 1, 10, RUN_LENGTH + 300, 0), LEAST_WHEN_CALM);
        let mut pace = Pace::new();
        let mut after = |seconds: u64, left| {
            pace.finalized(seconds * 1_000_000, (1, 10), left, 0);
            pace.budget() == LEAST_WHEN_PRESSED
        };
        let pressed = [after(1, 2000), after(2, 600), after(3, 0), after(4, 0), after(5, 600)];
        assert_eq!(pressed, [true, true, true, false, false]);
    }
}
