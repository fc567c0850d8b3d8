//! The time. A part that needs it is given a [`Clock`].

use fairlane_protocol::Now;
use std::{
    sync::LazyLock,
    time::{Instant, SystemTime},
};

#[derive(Clone, Copy)]
pub(crate) struct Clock(pub fn() -> Now);

impl Clock {
    /// This machine's.
    pub const SYSTEM: Self = Self(system_time);

    pub fn now(self) -> Now {
        (self.0)()
    }
}

fn system_time() -> Now {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    let since_1970 = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    Now { clock: since_1970.as_micros() as u64, uptime: START.elapsed().as_micros() as u64 }
}

/// Logs a step that kept clients' transactions from the peers for long enough to lose a race.
pub(crate) fn note_delay(step: &str, started: Instant) {
    let taken = started.elapsed();
    if taken.as_millis() >= 5 {
        log::debug!(target: "fairlane-delays", "{step} took {taken:?}");
    }
}
