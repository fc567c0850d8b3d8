//! What must be known without waiting for the state.

use super::Owner;
use fairlane_protocol::{Admins, Node};
use parking_lot::Mutex;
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
    full: AtomicBool,
    busy: AtomicBool,
    /// Who gets in although it is full.
    admins: Mutex<Admins>,
}

impl Load {
    /// Whether there is a state. A submission's arrival is its place in the order.
    pub fn is_running(&self) -> bool {
        self.0.running.load(Ordering::Acquire)
    }

    /// Whether `body` is sure to find no room. A refusal must cost as little as possible.
    pub fn is_full_for(&self, body: &[u8]) -> bool {
        self.0.full.load(Ordering::Acquire) && !self.0.admins.lock().sent(body)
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
        self.load.full.store(node.is_some_and(Node::is_full), Ordering::Release);
        self.load.busy.store(node.is_some_and(Node::is_busy), Ordering::Release);
    }

    pub fn show_admins(&self, admins: &Admins) {
        self.load.admins.lock().clone_from(admins);
    }

    #[cfg(test)]
    pub fn show_full(&self) {
        self.load.full.store(true, Ordering::Release);
    }
}
