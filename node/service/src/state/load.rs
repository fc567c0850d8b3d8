//! What must be known without waiting for the state.

use super::Owner;
use fairlane_protocol::Node;
use std::sync::{
    atomic::{AtomicBool, Ordering},
    Arc,
};

/// As of the driver's last step.
#[derive(Clone)]
pub(crate) struct Load(Arc<Flags>);

#[derive(Default)]
pub(super) struct Flags {
    running: AtomicBool,
    crowded: AtomicBool,
    busy: AtomicBool,
}

impl Load {
    /// Whether there is a state. A submission's arrival is its place in the order.
    pub fn is_running(&self) -> bool {
        self.0.running.load(Ordering::Acquire)
    }

    /// Whether the pool may have no room for a transaction.
    pub fn is_crowded(&self) -> bool {
        self.0.crowded.load(Ordering::Acquire)
    }

    /// Whether there are so many transactions that a block may come late.
    pub fn is_busy(&self) -> bool {
        self.0.busy.load(Ordering::Acquire)
    }
}

impl Owner {
    pub fn load(&self) -> Load {
        Load(self.load.clone())
    }

    pub fn show_load(&self, node: Option<&Node>) {
        self.load.running.store(node.is_some(), Ordering::Release);
        self.load.crowded.store(node.is_some_and(Node::is_crowded), Ordering::Release);
        self.load.busy.store(node.is_some_and(Node::is_busy), Ordering::Release);
    }

    #[cfg(test)]
    pub fn show_crowded(&self, is_crowded: bool) {
        self.load.crowded.store(is_crowded, Ordering::Release);
    }
}
