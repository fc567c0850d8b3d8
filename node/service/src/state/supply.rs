//! What an author takes from the state for its block.

use super::{reader::Reader, Owner};
use fairlane_primitives::{api::Progress, Batch, Equivocation, Renewal, TxHash, Word};
use fairlane_protocol::Body;
use parking_lot::{Mutex, MutexGuard};
use std::{collections::HashMap, sync::Arc};

#[derive(Clone)]
pub(crate) struct Supply {
    state: Reader,
    extras: Arc<Extras>,
}

#[derive(Default)]
pub(super) struct Extras {
    /// Held while the state may show a signature that is not on disk yet.
    unflushed: Mutex<()>,
    /// A validator set, and the request to end it, for this validator's next block.
    renewal: Mutex<Option<(u64, Renewal)>>,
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

    /// The request to end `set`.
    pub fn renewal(&self, set: u64) -> Option<Renewal> {
        self.extras.renewal.lock().clone().filter(|(id, _)| *id == set).map(|(_, request)| request)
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

    pub fn renewal(&self) -> MutexGuard<'_, Option<(u64, Renewal)>> {
        self.extras.renewal.lock()
    }

    pub fn lend(&self, held_back: HashMap<TxHash, Body>) {
        *self.extras.held_back.lock() = held_back;
    }
}
