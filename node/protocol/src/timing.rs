//! What a fair race needs of the network and the clocks. Sealed order needs neither.

use crate::limits::MILLIS;
use std::ops::RangeInclusive;

/// How far apart the validators are, and their clocks. All validators should have the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timing {
    delay_bound_millis: u32,
    clock_allowance_millis: u32,
}

/// For validators on different continents, under NTP.
impl Default for Timing {
    fn default() -> Self {
        Self { delay_bound_millis: 125, clock_allowance_millis: 20 }
    }
}

/// Why two numbers are no [`Timing`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TimingError {
    /// The first is out of range.
    #[error("the delay bound must be from {} to {} ms", BOUNDS.start(), BOUNDS.end())]
    DelayBound,
    /// The second is.
    #[error("the clock allowance must be from 1 ms to the delay bound, which is {0} ms")]
    ClockAllowance(u32),
}

const BOUNDS: RangeInclusive<u32> = 10..=2000;

impl Timing {
    /// A message between correct validators takes at most the first, and two of their clocks
    /// differ by at most the second.
    pub fn new(delay_bound_millis: u32, clock_allowance_millis: u32) -> Result<Self, TimingError> {
        if !BOUNDS.contains(&delay_bound_millis) {
            return Err(TimingError::DelayBound);
        }
        if !(1..=delay_bound_millis).contains(&clock_allowance_millis) {
            return Err(TimingError::ClockAllowance(delay_bound_millis));
        }
        Ok(Self { delay_bound_millis, clock_allowance_millis })
    }

    /// The longest that a message may take, one way.
    pub fn delay_bound_millis(self) -> u32 {
        self.delay_bound_millis
    }

    /// The most by which two clocks may differ.
    pub fn clock_allowance_millis(self) -> u32 {
        self.clock_allowance_millis
    }

    /// The microseconds that so many messages in a row may take.
    pub(crate) fn hops(self, count: u64) -> u64 {
        count * u64::from(self.delay_bound_millis) * MILLIS
    }
}

/// What may cost a node's clients their protection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Concern {
    /// A peer's answers take longer than twice the delay bound. Only a driver can tell.
    Slow,
    /// A peer's clock is beyond the allowance. Only a driver can tell.
    Clock,
    /// Bodies can be read before their place is final: the runtime is too old, or the queue drains.
    Unsealed,
    /// This node has no lane, and no link to a validator that its operator trusts.
    NoEntry,
}
