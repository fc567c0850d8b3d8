//! The chain's slots.

use fairlane_primitives::{AuraOrBabe, FindSlot, Tempo};
use sp_runtime::{traits::Header, Digest};
use std::{
    sync::{
        atomic::{AtomicU64, Ordering},
        Arc,
    },
    time::Duration,
};

/// The length is zero until the node has made its proposer, which may be after the other parts.
#[derive(Clone)]
pub(crate) struct Slots {
    micros: Arc<AtomicU64>,
    find: fn(&Digest) -> Option<u64>,
}

impl Default for Slots {
    fn default() -> Self {
        Self::new(AuraOrBabe::find_slot)
    }
}

impl Slots {
    pub fn new(find: fn(&Digest) -> Option<u64>) -> Self {
        Self { micros: Arc::default(), find }
    }

    /// The slot that a block was made in.
    pub fn of(&self, header: &impl Header) -> Option<u64> {
        (self.find)(header.digest())
    }

    pub fn set(&self, slot: Duration) {
        self.micros.store(slot.as_micros() as u64, Ordering::Release);
    }

    pub fn micros(&self) -> u64 {
        self.micros.load(Ordering::Acquire)
    }

    pub fn tempo(&self) -> Tempo {
        Tempo::new(self.micros() / 1000)
    }
}
