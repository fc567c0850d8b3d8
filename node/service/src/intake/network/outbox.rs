//! A bounded queue per peer, so that one that stops reading slows nobody else.

use sc_network::service::traits::MessageSink;
use std::{
    future::Future,
    sync::{
        atomic::{AtomicU64, Ordering},
        Arc,
    },
};
use tokio::sync::{mpsc, OwnedSemaphorePermit, Semaphore};

/// The bytes that may wait in each of a peer's two queues. More is dropped, and the protocol repairs the loss.
pub(super) const QUEUE_BYTES: usize = 20 * 1024 * 1024;
/// The least that a message counts for, which bounds their number.
pub(super) const MIN_BYTES: usize = 1024;

type Queue = mpsc::UnboundedSender<(Arc<Vec<u8>>, OwnedSemaphorePermit)>;

#[derive(Clone)]
pub(super) struct Outbox {
    urgent: (Queue, Arc<Semaphore>),
    /// Written only while nothing urgent waits.
    bulk: (Queue, Arc<Semaphore>),
    sent: Arc<AtomicU64>,
}

impl Outbox {
    /// Also returns the task that writes. It ends with the last handle.
    pub fn open(sink: Box<dyn MessageSink>) -> (Self, impl Future<Output = ()>) {
        let (urgent, mut queued_urgent) = mpsc::unbounded_channel();
        let (bulk, mut queued_bulk) = mpsc::unbounded_channel();
        let room = || Arc::new(Semaphore::new(QUEUE_BYTES));
        let outbox = Self { urgent: (urgent, room()), bulk: (bulk, room()), sent: Arc::default() };
        let writer = async move {
            loop {
                let (bytes, _room) = tokio::select! {
                    biased;
                    Some(next) = queued_urgent.recv() => next,
                    Some(next) = queued_bulk.recv() => next,
                    else => return,
                };
                // On libp2p a link outlives a connection, and its sink then works again.
                let _ = sink.send_async_notification(Arc::unwrap_or_clone(bytes)).await;
            }
        };
        (outbox, writer)
    }

    /// Returns whether the message was queued.
    pub fn send(&self, bytes: Arc<Vec<u8>>, is_bulk: bool) -> bool {
        let (queue, room) = if is_bulk { &self.bulk } else { &self.urgent };
        let cost: u32 = bytes.len().max(MIN_BYTES).try_into().unwrap_or(u32::MAX);
        let room = room.clone().try_acquire_many_owned(cost);
        let is_queued = room.is_ok_and(|room| queue.send((bytes, room)).is_ok());
        if is_queued {
            self.sent.fetch_add(cost.into(), Ordering::Relaxed);
        }
        is_queued
    }

    /// What all messages that were ever queued count for.
    pub fn sent(&self) -> u64 {
        self.sent.load(Ordering::Relaxed)
    }
}
