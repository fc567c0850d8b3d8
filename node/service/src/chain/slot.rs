//! Aura's slots.

use codec::Decode;
use fairlane_primitives::Tempo;
use sp_runtime::traits::Header;
use std::{
    sync::{
        atomic::{AtomicU64, Ordering},
        Arc,
    },
    time::Duration,
};

/// Zero until the node has made its proposer, which may be after the other parts.
#[derive(Clone, Default)]
pub(crate) struct SlotLength(Arc<AtomicU64>);

impl SlotLength {
    pub fn set(&self, slot: Duration) {
        self.0.store(slot.as_micros() as u64, Ordering::Release);
    }

    pub fn micros(&self) -> u64 {
        self.0.load(Ordering::Acquire)
    }

    pub fn tempo(&self) -> Tempo {
        Tempo::new(self.micros() / 1000)
    }
}

pub(crate) fn aura_slot(header: &impl Header) -> Option<u64> {
    let mut digests = header.digest().logs().iter().filter_map(|item| item.as_pre_runtime());
    u64::decode(&mut digests.find(|(engine, _)| engine == b"aura")?.1).ok()
}
