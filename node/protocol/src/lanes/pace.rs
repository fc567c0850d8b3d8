//! How often a validator seals (Imitater, Algorithm 3).
//!
//! A microblock costs `n²` messages, however little it holds. When retrieval falls behind
//! dispersal, validators seal less often, so the same transactions come in fewer microblocks.

use crate::limits::{BUSY_PACE_MICROS, MAX_RETRY_MICROS, PACE_MICROS, RETRY_MICROS};

/// A first guess at what one message of a round costs a 100 Mbit/s link.
const MICROS_PER_MESSAGE: u64 = 40;
/// An interval from which the links count as congested.
const CONGESTED_MICROS: u64 = 100_000;

pub(super) struct Pace {
    /// The paper's τ.
    interval: u64,
    /// The paper's α.
    step: u64,
}

impl Pace {
    pub fn new(validators: usize) -> Self {
        let round = (validators * validators) as u64 * MICROS_PER_MESSAGE;
        Self { interval: round.min(MAX_RETRY_MICROS), step: round / 64 + 1 }
    }

    pub fn interval(&self) -> u64 {
        self.interval
    }

    pub fn is_congested(&self) -> bool {
        self.interval >= CONGESTED_MICROS
    }

    /// The pause after a microblock, with `unfinalized` of this lane's not finalized yet.
    ///
    /// After one that was full of stamps, waiting would save no microblock, and the rest would fall
    /// further behind with each.
    pub fn pause(&self, unfinalized: u64, is_busy: bool, was_full: bool) -> u64 {
        let least = unfinalized * if is_busy { BUSY_PACE_MICROS } else { PACE_MICROS };
        least.max(if was_full { 0 } else { self.interval })
    }

    /// How long to wait for a message before taking it for lost.
    pub fn patience(&self) -> u64 {
        RETRY_MICROS.max(3 * self.interval)
    }

    /// Called at each seal, with the certified microblocks that are not rebuilt yet: the paper's
    /// `Nd - Nr`, over all lanes. The limit is half a round, which `f` lanes cannot reach with one
    /// each. The paper adds a fixed step; a large set needs a share of the interval as well.
    pub fn adapt(&mut self, backlog: usize, lanes: usize) {
        self.interval = match 2 * backlog > lanes {
            true => (self.interval + self.interval / 8 + self.step).min(MAX_RETRY_MICROS),
            false => (self.interval - self.interval / 12).saturating_sub(self.step),
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_slows_while_retrieval_lags_and_recovers_fully() {
        let mut pace = Pace::new(16);
        let start = pace.interval();
        pace.adapt(9, 16);
        assert!(pace.interval() > start);
        (0..100).for_each(|_| pace.adapt(9, 16));
        assert_eq!((pace.interval(), pace.patience()), (MAX_RETRY_MICROS, 3 * MAX_RETRY_MICROS));
        (0..300).for_each(|_| pace.adapt(8, 16));
        assert_eq!(
            (pace.pause(0, true, false), pace.pause(5, false, false), pace.patience()),
            (0, 5 * PACE_MICROS, RETRY_MICROS)
        );
    }
}
