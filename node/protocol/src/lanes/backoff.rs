//! A timer for retries.

use crate::{limits::MAX_RETRY_MICROS, Now};

pub(super) struct Backoff {
    due_at: u64,
    wait: u64,
}

impl Backoff {
    pub fn new(now: Now, wait: u64) -> Self {
        Self { due_at: now.uptime + wait, wait }
    }

    pub fn due_at(&self) -> u64 {
        self.due_at
    }

    /// Whether it is time to try again. If so, the next wait is longer.
    pub fn fire(&mut self, now: Now) -> bool {
        let due = now.uptime >= self.due_at;
        if due {
            self.wait = (self.wait * 2).min(MAX_RETRY_MICROS).max(self.wait);
            self.due_at = now.uptime + self.wait;
        }
        due
    }
}
