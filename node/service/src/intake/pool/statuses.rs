//! Keeps a watch's `InBlock` from being overtaken.
//!
//! polkadot.js fetches the block before it reports `InBlock`, and leaves that status out if the next
//! comes meanwhile. A program that waits for it would then wait for ever.

use crate::inbox::watchers::Status;
use futures::{stream::BoxStream, Stream, StreamExt};
use std::time::Duration;
use tokio::time::Instant;

/// Enough for four round trips to a distant client.
const GAP: Duration = Duration::from_secs(1);

pub(super) fn paced(
    statuses: impl Stream<Item = Status> + Send + 'static,
) -> BoxStream<'static, Status> {
    let mut in_block = None;
    let pace = move |status| {
        let due = due(&mut in_block, &status, Instant::now());
        async move {
            if let Some(due) = due {
                tokio::time::sleep_until(due).await;
            }
            status
        }
    };
    statuses.then(pace).boxed()
}

/// When to pass `status` on, unless at once.
fn due(in_block: &mut Option<Instant>, status: &Status, now: Instant) -> Option<Instant> {
    if matches!(status, Status::InBlock(_)) {
        *in_block = Some(now);
    }
    in_block.filter(|_| matches!(status, Status::Finalized(_))).map(|since| since + GAP)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_finality_waits_and_from_the_last_block() {
        let (start, place, mut in_block) = (Instant::now(), (sp_core::H256::zero(), 0), None);
        let (seen, last) = (Status::InBlock(place), Status::Finalized(place));
        let statuses = [seen.clone(), Status::Retracted(place.0), seen, last];
        let dues =
            (0..).zip(&statuses).map(|(i, status)| due(&mut in_block, status, start + GAP * i));
        assert_eq!(dues.collect::<Vec<_>>(), [None, None, None, Some(start + GAP * 3)]);
    }
}
