use super::*;
use crate::report::protection::Protection;
use fairlane_protocol::Timing;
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

/// For how many of ten rounds a validator keeps its link, if it is sent `mebibytes` in each through a
/// transport that takes everything. `answer` gets the numbers of all questions so far.
fn rounds_linked(mebibytes: usize, answer: fn(&[u64]) -> Option<u64>) -> usize {
    let (mut rig, mut asked) = (Rig::new(), Vec::new());
    let (mut remote, body) = (rig.validator(1), Arc::new(vec![0; MIB]));
    let protection = Protection::new(Timing::default(), Default::default());
    for round in 0..10 {
        for _ in 0..mebibytes {
            rig.peers.forward(&[1], body.clone());
            remote.got();
        }
        rig.wait(2);
        if rig.stub.disconnected.lock().contains(&remote.id) {
            rig.links.close(remote.id, rig.now);
            rig.wait(2);
            assert!(!rig.is_banned(remote.id) && rig.stub.reserved.lock().contains(&remote.id));
            return round;
        }
        rig.links.compare_clocks(&protection, rig.now);
        let [Wire::AskTime(number)] = remote.got()[..] else { panic!("it was not asked") };
        asked.push(number);
        if let Some(asked) = answer(&asked) {
            rig.receive(remote.id, &Wire::Time { asked, clock: 0 }.encode());
        }
    }
    10
}

#[test]
fn a_peer_that_leaves_too_much_unread_loses_its_link_and_may_return() {
    assert_eq!(rounds_linked(16, |_| None), 6);
    // It guesses from the first question, as if they were times.
    let guess = |asked: &[u64]| Some(asked[0].wrapping_add(2_000_000 * (asked.len() as u64 - 1)));
    assert_eq!(rounds_linked(16, guess), 7);
}

#[test]
fn a_peer_that_is_quiet_busy_or_far_behind_keeps_its_link() {
    assert_eq!(rounds_linked(1, |_| None), 10);
    assert_eq!(rounds_linked(70, |asked| asked.last().copied()), 10);
    assert_eq!(rounds_linked(7, |asked| asked.iter().rev().nth(6).copied()), 10);
}
