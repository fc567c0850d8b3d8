//! Keeps a validator authoring when the clock is set back.
//!
//! The SDK's worker remembers the last slot that it saw, and waits for a later one. After a clock that
//! was hours ahead, that takes hours.

use sp_timestamp::Timestamp;
use std::{future::Future, time::Duration};

/// A shorter step costs only its own length in slots.
const STEP: Duration = Duration::from_secs(10);

/// Runs what `start` makes, and makes it anew after each step back.
pub fn restarting<F: Future<Output = ()>, E: std::fmt::Display>(
    start: impl Fn() -> Result<F, E>,
) -> Result<impl Future<Output = ()>, E> {
    let mut task = start()?;
    Ok(async move {
        loop {
            let step = tokio::select! {
                () = task => return,
                step = set_back() => step,
            };
            log::info!(target: "fairlane", "The clock was set back by {} s", step.as_secs());
            task = match start() {
                Ok(task) => task,
                Err(error) => return log::error!(target: "fairlane", "Cannot author: {error}"),
            };
        }
    })
}

async fn set_back() -> Duration {
    let mut latest = Duration::ZERO;
    loop {
        let now = Timestamp::current().as_duration();
        latest = latest.max(now);
        if latest - now > STEP {
            return latest - now;
        }
        tokio::time::sleep(Duration::from_millis(250)).await;
    }
}
