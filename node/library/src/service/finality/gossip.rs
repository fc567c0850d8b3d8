//! GRANDPA's stream of messages, with [`CatchingUp`] in between.

use super::{
    catch_up::{is_authority, is_precommit, CatchingUp, Chain},
    fetch::Fetcher,
    flush::Flusher,
    greeting::Greeter,
    push::Pusher,
    rounds::STATE_KEY,
};
use crate::types::{Client, Runtime};
use futures::future::OptionFuture;
use sc_client_api::AuxStore;
use sc_consensus_grandpa::{AuthorityId, SharedAuthoritySet};
use sc_network::{
    error::Error, service::traits::NotificationEvent, MessageSink, NotificationService, PeerId,
    ProtocolName,
};
use sp_core::H256;
use std::{collections::BTreeMap, fmt, pin::Pin, sync::Arc, time::Duration};
use tokio::time::{interval, sleep, Interval, MissedTickBehavior, Sleep};

/// The least time between two requests for a peer's last round, and between two looks for blocks
/// that are missing.
const PAUSE: Duration = Duration::from_millis(500);

struct Node<R> {
    client: Arc<Client<R>>,
    voters: SharedAuthoritySet<H256, u32>,
    fetcher: Fetcher,
}

impl<R: Runtime> Chain for Node<R> {
    fn voters(&self) -> BTreeMap<AuthorityId, u64> {
        let voters = self.voters.current_authorities();
        voters.iter().map(|(id, voter)| (id.clone(), voter.weight().get())).collect()
    }

    fn has(&self, block: H256, number: u32) -> bool {
        matches!(self.client.header(block), Ok(Some(header)) if header.number == number)
    }

    fn fetch(&self, from: PeerId, block: H256, number: u32) {
        self.fetcher.fetch(from, block, number);
    }
}

pub struct Gossip<R> {
    network: Box<dyn NotificationService>,
    node: Node<R>,
    catching_up: CatchingUp,
    greeter: Greeter,
    pusher: Pusher<R>,
    flusher: Flusher,
    looks: Interval,
    /// It is kept here, since the voter drops the future of `next_event` after each poll.
    pause: Option<Pin<Box<Sleep>>>,
}

impl<R: Runtime> Gossip<R> {
    pub fn new(
        network: Box<dyn NotificationService>,
        client: Arc<Client<R>>,
        voters: SharedAuthoritySet<H256, u32>,
        fetcher: Fetcher,
        greeter: Greeter,
        pusher: Pusher<R>,
        flusher: Flusher,
    ) -> Self {
        let (node, mut looks) = (Node { client, voters, fetcher }, interval(PAUSE));
        looks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        Self {
            network,
            node,
            catching_up: CatchingUp::default(),
            greeter,
            pusher,
            flusher,
            looks,
            pause: None,
        }
    }

    fn on_event(&mut self, event: NotificationEvent) {
        let voters = || Vec::from_iter(self.node.voters().into_keys());
        match &event {
            NotificationEvent::NotificationStreamOpened { peer, handshake, .. }
                if is_authority(handshake) =>
            {
                if let Some(greeting) = self.greeter.greeting(&voters()) {
                    self.network.send_sync_notification(peer, greeting);
                }
            }
            NotificationEvent::NotificationReceived { peer, notification }
                if self.greeter.read(*peer, notification, voters)
                    || self.pusher.read(*peer, notification) =>
            {
                return
            }
            NotificationEvent::NotificationStreamClosed { peer } => self.greeter.part(peer),
            _ => {}
        }
        self.catching_up.on_event(event, &self.node)
    }

    /// Returns whether the voter's `message` is to be sent.
    fn prepare(&mut self, message: &[u8]) -> bool {
        // The voter has stored its own votes by now. It has a thread to itself.
        if is_precommit(message) {
            let votes = self.node.client.get_aux(STATE_KEY);
            self.flusher.flush(&votes.ok().flatten().unwrap_or_default());
        }
        self.catching_up.on_send(message)
    }
}

impl<R: Runtime> fmt::Debug for Gossip<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.network.fmt(formatter)
    }
}

#[async_trait::async_trait]
impl<R: Runtime> NotificationService for Gossip<R> {
    async fn next_event(&mut self) -> Option<NotificationEvent> {
        loop {
            if let Some(event) = self.catching_up.next_for_voter() {
                return Some(event);
            }
            if self.pause.is_none() {
                if let Some((peer, request)) = self.catching_up.ask() {
                    self.network.send_sync_notification(&peer, request);
                    self.pause = Some(Box::pin(sleep(PAUSE)));
                }
            }
            tokio::select! {
                biased;
                Some(()) = OptionFuture::from(self.pause.as_mut()) => self.pause = None,
                Some((block, peers)) = self.pusher.next() => {
                    peers.iter().for_each(|peer| self.network.send_sync_notification(peer, block.clone()));
                }
                _ = self.looks.tick() => self.catching_up.fetch_missing(&self.node),
                event = self.network.next_event() => self.on_event(event?),
            }
        }
    }

    fn send_sync_notification(&mut self, peer: &PeerId, message: Vec<u8>) {
        if self.prepare(&message) {
            self.network.send_sync_notification(peer, message);
        }
    }

    async fn send_async_notification(
        &mut self,
        peer: &PeerId,
        message: Vec<u8>,
    ) -> Result<(), Error> {
        match self.prepare(&message) {
            true => self.network.send_async_notification(peer, message).await,
            false => Ok(()),
        }
    }

    async fn open_substream(&mut self, peer: PeerId) -> Result<(), ()> {
        self.network.open_substream(peer).await
    }

    async fn close_substream(&mut self, peer: PeerId) -> Result<(), ()> {
        self.network.close_substream(peer).await
    }

    async fn set_handshake(&mut self, handshake: Vec<u8>) -> Result<(), ()> {
        self.network.set_handshake(handshake).await
    }

    fn try_set_handshake(&mut self, handshake: Vec<u8>) -> Result<(), ()> {
        self.network.try_set_handshake(handshake)
    }

    fn protocol(&self) -> &ProtocolName {
        self.network.protocol()
    }

    // Either would let messages pass unseen.
    fn clone(&mut self) -> Result<Box<dyn NotificationService>, ()> {
        Err(())
    }

    fn message_sink(&self, _: &PeerId) -> Option<Box<dyn MessageSink>> {
        None
    }
}
