//! What an author takes from the state for its block.

use super::{reader::Reader, Owner};
use fairlane_primitives::{api::Progress, Batch, Equivocation, Renewal, TxHash, Word};
use fairlane_protocol::Body;
use parking_lot::{Mutex, MutexGuard};
use std::{collections::HashMap, sync::Arc};

/// A request for new lanes, for this validator's next block.
pub(crate) struct RenewalWish {
    pub set: u64,
    /// Only a set whose first slot starts after this uptime will do.
    pub after: u64,
    pub request: Renewal,
}

#[derive(Clone)]
pub(crate) struct Supply {
    state: Reader,
    extras: Arc<Extras>,
}

#[derive(Default)]
pub(super) struct Extras {
    /// Held while the state may show a signature that is not on disk yet.
    unflushed: Mutex<()>,
    renewal: Mutex<Option<RenewalWish>>,
    /// The journal's transactions while the state lacks them. A runtime that cannot wait for
    /// sealed bodies would drop the first in line if its authors had none.
    held_back: Mutex<HashMap<TxHash, Body>>,
}

impl Supply {
    /// Waits until all that the state has signed is on disk.
    pub fn batch(&self, set: u64, progress: &Progress) -> Option<Batch> {
        let _flushed = self.extras.unflushed.lock();
        self.state.read().as_ref().and_then(|node| node.batch(set, progress))
    }

    /// The words of validators who have given up on something, if they would change anything.
    pub fn words(&self, set: u64, progress: &Progress) -> Option<Vec<Word>> {
        self.state.read().as_ref()?.words(set, progress)
    }

    /// A body for a block on top of the one with `parent`.
    pub fn body(&self, tx: &TxHash, parent: &Progress) -> Option<Body> {
        let known = self.state.read().as_ref().and_then(|node| node.body(tx));
        let held_back = || self.extras.held_back.lock().get(tx).cloned();
        known.or_else(|| parent.sealing.is_none().then(held_back)?)
    }

    /// The request to end `set`, for a block whose slot began at this uptime or later.
    pub fn renewal(&self, set: u64, slot_start: u64) -> Option<Renewal> {
        self.extras.renewal.lock().as_ref().and_then(|wish| {
            (wish.set == set && wish.after <= slot_start).then(|| wish.request.clone())
        })
    }

    pub fn equivocations(&self, set: u64) -> Vec<Equivocation> {
        let mut proofs = Vec::new();
        if let Some(node) = self.state.read().as_ref() {
            proofs.extend(node.equivocations().filter(|proof| proof.first.0.set == set).cloned());
        }
        proofs
    }
}

impl Owner {
    pub fn supply(&self) -> Supply {
        Supply { state: self.reader(), extras: self.extras.clone() }
    }

    /// Keeps [`Supply::batch`] waiting. Take it before [`Self::lock`], and drop it after the flush.
    pub fn unflushed(&self) -> MutexGuard<'_, ()> {
        self.extras.unflushed.lock()
    }

    pub fn renewal(&self) -> MutexGuard<'_, Option<RenewalWish>> {
        self.extras.renewal.lock()
    }

    pub fn lend(&self, held_back: HashMap<TxHash, Body>) {
        *self.extras.held_back.lock() = held_back;
    }
}
