//! The clients' transactions from when fair ordering ended, on their way to the stock pool.

use super::Owner;
use fairlane_protocol::Body;
use parking_lot::Mutex;
use std::sync::Arc;

/// Each with how often the stock pool has refused it. One pool's worth at most.
#[derive(Clone, Default)]
pub(crate) struct Returned(Arc<Mutex<Vec<(Body, u32)>>>);

impl Returned {
    pub fn take(&self) -> Vec<(Body, u32)> {
        std::mem::take(&mut *self.0.lock())
    }

    pub fn put_back(&self, body: Body, refusals: u32) {
        self.0.lock().push((body, refusals));
    }
}

impl Owner {
    pub fn returned(&self) -> Returned {
        self.returned.clone()
    }

    pub fn return_to_stock(&self, bodies: impl IntoIterator<Item = Body>) {
        self.returned.0.lock().extend(bodies.into_iter().map(|body| (body, 0)));
    }
}
