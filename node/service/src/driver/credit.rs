//! Which checks may compete with blocks for the processor.
//!
//! Admission bounds the checks of transactions that are taken, and a chain whose checks fall behind
//! runs dry. Nothing bounds those that are refused. So checks are paid from a credit, which taken
//! transactions refill, and the unpaid ones yield to blocks.

use fairlane_protocol::Bucket;

/// A burst that fills the pool.
const MOST: u64 = 8192;
/// Time pays for one in so long, so that a flood leaves nothing behind.
const MICROS_PER_CHECK: u64 = 10_000;
/// A body costs one more for each so many bytes.
const BYTES_PER_CHECK: usize = 1024;

fn cost(bytes: usize) -> u64 {
    1 + (bytes / BYTES_PER_CHECK) as u64
}

#[derive(Default)]
pub(super) struct Credit(Bucket);

impl Credit {
    /// Whether it covers the check of a body of so many `bytes`.
    pub fn spend(&mut self, bytes: usize, uptime: u64) -> bool {
        self.0.drain(uptime, (1, MICROS_PER_CHECK)).try_add(cost(bytes), MOST)
    }

    /// It pays for its own check, and for as much in vain.
    pub fn note_taken(&mut self, bytes: usize) {
        self.0.remove(2 * cost(bytes));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of 10,000 checks in a second, after twice as many. One in `period` is taken.
    fn covered(bytes: usize, period: u64) -> usize {
        let mut credit = Credit::default();
        let check = |index: &u64| {
            let is_covered = credit.spend(bytes, index * 100);
            if index.is_multiple_of(period) {
                credit.note_taken(bytes);
            }
            is_covered
        };
        (1..=30_000).filter(check).filter(|index| *index > 20_000).count()
    }

    #[test]
    fn a_flood_gets_only_what_time_and_the_taken_pay_for() {
        assert_eq!(
            [1, 2, 10, u64::MAX].map(|period| covered(150, period)),
            [10_000, 10_000, 2100, 100]
        );
        assert_eq!(covered(9 * BYTES_PER_CHECK, u64::MAX), 10);
        assert_eq!(covered(100 * BYTES_PER_CHECK, 1), 10_000);
    }
}
