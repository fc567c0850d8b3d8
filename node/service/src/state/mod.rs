//! The protocol's state. The driver holds its one [`Owner`], and nothing else can change it.
//!
//! The other parts get handles: a [`Reader`] to look things up, the [`Load`] to decide without
//! waiting, a [`Supply`] to build blocks from, and what is [`Returned`] to the stock pool.

mod load;
mod reader;
mod returned;
mod supply;

pub(crate) use load::Load;
pub(crate) use reader::Reader;
pub(crate) use returned::Returned;
pub(crate) use supply::Supply;

use fairlane_protocol::Node;
use parking_lot::{Mutex, MutexGuard};
use std::sync::Arc;

/// The right to change the state. Each handle's file has the methods by which the driver feeds it.
#[derive(Default)]
pub(crate) struct Owner {
    /// `None` while the finalized block has fair ordering off.
    node: Arc<Mutex<Option<Node>>>,
    load: Arc<load::Flags>,
    extras: Arc<supply::Extras>,
    returned: Returned,
}

impl Owner {
    pub fn lock(&self) -> MutexGuard<'_, Option<Node>> {
        self.node.lock()
    }
}
