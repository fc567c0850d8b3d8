//! Lets requests through one at a time, in order of arrival. Those that wait hold no thread.

use std::sync::Arc;
use tokio::sync::{Mutex, OwnedMutexGuard, Semaphore};

/// The most requests that wait.
pub(super) const WAITING: usize = 1024;

pub(super) struct Turnstile {
    places: Semaphore,
    turn: Arc<Mutex<()>>,
}

impl Default for Turnstile {
    fn default() -> Self {
        Self { places: Semaphore::new(WAITING), turn: Arc::default() }
    }
}

impl Turnstile {
    /// `None` if too many wait.
    pub async fn enter(&self) -> Option<OwnedMutexGuard<()>> {
        let _place = self.places.try_acquire().ok()?;
        Some(self.turn.clone().lock_owned().await)
    }
}
