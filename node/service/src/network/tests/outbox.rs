use super::*;
use futures::executor::block_on;

/// A peer that never reads.
struct Deaf;

#[async_trait::async_trait]
impl MessageSink for Deaf {
    fn send_sync_notification(&self, _: Vec<u8>) {}

    async fn send_async_notification(&self, _: Vec<u8>) -> Result<(), sc_network::error::Error> {
        futures::future::pending().await
    }
}

#[test]
fn a_peer_that_stops_reading_holds_a_bounded_queue() {
    let (outbox, writer) = Outbox::open(Box::new(Deaf));
    let mut writer = Box::pin(writer);
    let megabyte = Arc::new(vec![0; 1 << 20]);
    let queued = (0..100).filter(|_| {
        writer.as_mut().now_or_never().is_none() && outbox.send(megabyte.clone(), true)
    });
    assert_eq!(queued.count(), 20);
}

#[test]
fn dispersal_overtakes_retrieval() {
    let written = Written::default();
    let (outbox, writer) = Outbox::open(Box::new(written.clone()));
    for (byte, is_bulk) in [(1, true), (2, false), (3, true), (4, false)] {
        assert!(outbox.send(Arc::new(vec![byte]), is_bulk));
    }
    drop(outbox);
    block_on(writer);
    assert_eq!(*written.0.lock(), [[2], [4], [1], [3]]);
}

#[test]
fn a_failed_send_loses_one_message_and_no_more() {
    let written = Written::default();
    let (outbox, writer) = Outbox::open(Box::new(written.clone()));
    assert!(outbox.send(Arc::new(vec![]), false) && outbox.send(Arc::new(vec![1]), false));
    drop(outbox);
    block_on(writer);
    assert_eq!(*written.0.lock(), [[1]]);
}
