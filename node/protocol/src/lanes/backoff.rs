//! A timer for retries.

use crate::{
    limits::{MAX_RETRY_MICROS, QUEUED_MICROS},
    Now,
};

pub(super) struct Backoff {
    due_at: u64,
    wait: u64,
    /// How much of [`QUEUED_MICROS`] this try has been put off by.
    deferred: u64,
}

impl Backoff {
    pub fn new(now: Now, wait: u64) -> Self {
        Self { due_at: now.uptime + wait, wait, deferred: 0 }
    }

    pub fn due_at(&self) -> u64 {
        self.due_at
    }

    /// Puts the next try off until `time`, but by no more than [`QUEUED_MICROS`] in all.
    pub fn defer(&mut self, time: u64) {
        let delay = time.saturating_sub(self.due_at).min(QUEUED_MICROS - self.deferred);
        self.due_at += delay;
        self.deferred += delay;
    }

    /// Whether it is time to try again. If so, the next wait is longer.
    pub fn fire(&mut self, now: Now) -> bool {
        let due = now.uptime >= self.due_at;
        if due {
            self.wait = (self.wait * 2).min(MAX_RETRY_MICROS).max(self.wait);
            self.due_at = now.uptime + self.wait;
            self.deferred = 0;
        }
        due
    }
}
