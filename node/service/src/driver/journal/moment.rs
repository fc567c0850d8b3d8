//! Moments of this run, in Aura's slots. None is stored, and each is reckoned back from what the
//! clock says now, so that it follows a correction.

use fairlane_protocol::Now;

/// The present, by this machine and by the chain.
#[derive(Clone, Copy, Default)]
pub(crate) struct Present {
    pub now: Now,
    /// The length of a slot, or zero if the node was not told.
    pub slot_micros: u64,
    /// The finalized block's slot.
    pub finalized: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Moment {
    pub uptime: u64,
    /// A slot that had begun by then, whatever the clock says.
    past: u64,
}

impl Present {
    pub(super) fn moment(&self) -> Moment {
        Moment { uptime: self.now.uptime, past: self.finalized }
    }

    /// The first slot that did not begin before `moment`.
    pub(super) fn slot_after(&self, moment: Moment) -> u64 {
        let clock = self.now.clock.saturating_sub(self.now.uptime.saturating_sub(moment.uptime));
        self.slots(clock).max(moment.past.saturating_add(1))
    }

    /// So many microseconds as slots, rounded up.
    pub(super) fn slots(&self, micros: u64) -> u64 {
        micros.div_ceil(self.slot_micros.max(1))
    }

    /// Whether the clock is behind the finalized block, and so would date every moment too early.
    pub(super) fn is_slow(&self) -> bool {
        self.finalized > self.slots(self.now.clock).saturating_add(1)
    }
}
