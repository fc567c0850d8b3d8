//! Looks into the state, for the pool, the receipts and the health monitor.

use super::Owner;
use fairlane_protocol::Node;
use parking_lot::Mutex;
use std::{ops::Deref, sync::Arc, time::Duration};

/// It may see a signature that is not on disk yet, and must let none out of the node.
#[derive(Clone)]
pub(crate) struct Reader(Arc<Mutex<Option<Node>>>);

impl Reader {
    /// The driver waits for as long as the result is kept.
    pub fn read(&self) -> impl Deref<Target = Option<Node>> + '_ {
        self.0.lock()
    }

    pub fn try_read_for(&self, wait: Duration) -> Option<impl Deref<Target = Option<Node>> + '_> {
        self.0.try_lock_for(wait)
    }
}

impl Owner {
    pub fn reader(&self) -> Reader {
        Reader(self.node.clone())
    }
}
