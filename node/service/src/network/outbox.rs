//! A bounded queue per peer, so that one that stops reading slows nobody else.

use sc_network::service::traits::MessageSink;
use std::{future::Future, sync::Arc};
use tokio::sync::{mpsc, OwnedSemaphorePermit, Semaphore};

/// The bytes that may wait for one peer. More is dropped, and the protocol repairs the loss.
const QUEUE_BYTES: usize = 24 * 1024 * 1024;
/// The least that a message counts for, which bounds their number.
const MIN_BYTES: usize = 1024;

#[derive(Clone)]
pub(super) struct Outbox {
    queue: mpsc::UnboundedSender<(Arc<Vec<u8>>, OwnedSemaphorePermit)>,
    room: Arc<Semaphore>,
}

impl Outbox {
    /// Also returns the task that writes. It ends with the link, or with the last handle.
    pub fn open(sink: Box<dyn MessageSink>) -> (Self, impl Future<Output = ()>) {
        let (queue, mut queued) = mpsc::unbounded_channel();
        let outbox = Self { queue, room: Arc::new(Semaphore::new(QUEUE_BYTES)) };
        let writer = async move {
            while let Some((bytes, _room)) = queued.recv().await {
                if sink.send_async_notification(Arc::unwrap_or_clone(bytes)).await.is_err() {
                    return;
                }
            }
        };
        (outbox, writer)
    }

    /// Returns whether the message was queued.
    pub fn send(&self, bytes: Arc<Vec<u8>>) -> bool {
        let cost = bytes.len().max(MIN_BYTES).try_into().unwrap_or(u32::MAX);
        let room = self.room.clone().try_acquire_many_owned(cost);
        room.is_ok_and(|room| self.queue.send((bytes, room)).is_ok())
    }
}
