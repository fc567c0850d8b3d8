//! The task that reads from peers and writes to them. It never waits for the driver: libp2p's queue
//! of unread messages has no bound, and litep2p closes no link while its own is full.

use super::{directory::CLAIM_INTERVAL, links::Links, outbox::Outbox, Identity};
use crate::{clock::Clock, report::protection::Protection};
use futures::{
    stream::{BoxStream, FuturesUnordered},
    StreamExt,
};
use sc_network::{
    service::traits::{MessageSink, NotificationEvent, ValidationResult},
    NotificationService, PeerId,
};
use std::{collections::HashSet, time::Duration};
use tokio::sync::watch;

type Sink = Option<Box<dyn MessageSink>>;

pub(super) async fn run(
    mut links: Links,
    notifications: Box<dyn NotificationService>,
    mut identities: watch::Receiver<Identity>,
    mut listings: BoxStream<'static, HashSet<PeerId>>,
    protection: Protection,
    clock: Clock,
) {
    // A stream keeps its future. Dropping litep2p's could lose a command to close a link.
    let mut events = futures::stream::unfold(notifications, next_event).boxed();
    let mut writers = FuturesUnordered::new();
    let mut ticks = tokio::time::interval(Duration::from_micros(2 * CLAIM_INTERVAL));
    ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
    loop {
        tokio::select! {
            biased;
            changed = identities.changed() => {
                let Ok(()) = changed else { return };
                let identity = identities.borrow_and_update().clone();
                links.assume(identity, clock.now());
            }
            Some(()) = writers.next() => {}
            _ = ticks.tick() => {
                links.tick(clock.now());
                links.compare_clocks(&protection, clock.now());
            }
            Some(listed) = listings.next() => links.relist(listed, clock.now()),
            event = events.next() => match event {
                None => return,
                Some((NotificationEvent::ValidateInboundSubstream { peer, result_tx, .. }, _)) => {
                    let _ = result_tx.send(match links.refuses(peer, clock.now()) {
                        true => ValidationResult::Reject,
                        false => ValidationResult::Accept,
                    });
                }
                Some((NotificationEvent::NotificationStreamOpened { peer, .. }, sink)) => {
                    let Some(sink) = sink else { continue };
                    let (outbox, writer) = Outbox::open(sink);
                    writers.push(writer);
                    links.open(peer, outbox, clock.now());
                }
                Some((NotificationEvent::NotificationStreamClosed { peer }, _)) => {
                    links.close(peer, clock.now());
                }
                Some((NotificationEvent::NotificationReceived { peer, notification }, _)) => {
                    links.receive(peer, &notification, clock.now());
                }
            }
        }
    }
}

async fn next_event(
    mut service: Box<dyn NotificationService>,
) -> Option<((NotificationEvent, Sink), Box<dyn NotificationService>)> {
    let event = service.next_event().await?;
    let sink = match &event {
        NotificationEvent::NotificationStreamOpened { peer, .. } => service.message_sink(peer),
        _ => None,
    };
    Some(((event, sink), service))
}
