//! The links to the other validators. It has its own copy of the wire format, as any stranger would.

use crate::{Outbox, Seat};
use codec::{Decode, Encode};
use fairlane_primitives::{LaneIndex, LaneKey};
use fairlane_protocol::{limits::MESSAGE_BYTES, Message};
use futures::StreamExt;
use litep2p::{
    config::ConfigBuilder,
    protocol::notification::{self, NotificationEvent, NotificationHandle, ValidationResult},
    transport::tcp,
    types::multiaddr::{Multiaddr, Protocol},
    Litep2p, Litep2pEvent, PeerId,
};
use sp_core::Pair;
use std::{collections::HashMap, time::SystemTime};

const VERSION: u32 = 5;
// The first byte of a message.
const HELLO: u8 = 0;
const LANE: u8 = 3;
const ASK_TIME: u8 = 4;
const TIME: u8 = 5;

pub enum News {
    /// The last of the peers has proved its key.
    Linked,
    Message(LaneIndex, Box<Message>),
}

pub struct Links<'a> {
    seat: &'a Seat,
    network: Litep2p,
    handle: NotificationHandle,
    dialled: usize,
    lanes: HashMap<PeerId, LaneIndex>,
}

fn clock() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().expect("a clock").as_micros() as u64
}

impl<'a> Links<'a> {
    pub async fn dial(seat: &'a Seat, addresses: &[String]) -> Self {
        let name = format!("/{:x}/fairlane/{VERSION}", seat.chain);
        let (protocol, handle) = notification::ConfigBuilder::new(name.into())
            .with_handshake(vec![1])
            .with_max_size(MESSAGE_BYTES)
            .with_auto_accept_inbound(true)
            .build();
        let tcp = tcp::config::Config {
            listen_addresses: Vec::new(),
            nodelay: true,
            ..Default::default()
        };
        let config = ConfigBuilder::new().with_tcp(tcp).with_notification_protocol(protocol);
        let mut network = Litep2p::new(config.build()).expect("a network");
        for address in addresses {
            let address: Multiaddr = address.parse().expect("an address");
            let is_local =
                matches!(address.iter().next(), Some(Protocol::Ip4(ip)) if ip.is_loopback());
            assert!(is_local, "only for a test network on loopback");
            network.dial_address(address).await.expect("an address with a peer id");
        }
        Self { seat, network, handle, dialled: addresses.len(), lanes: HashMap::new() }
    }

    /// A lost link ends the run: its figures would flatter the protocol.
    pub async fn next(&mut self) -> News {
        loop {
            tokio::select! {
                event = self.network.next_event() => match event {
                    Some(Litep2pEvent::ConnectionEstablished { peer, .. }) => {
                        self.handle.try_open_substream_batch([peer].into_iter()).expect("room");
                    }
                    event => panic!("a connection failed: {event:?}"),
                },
                event = self.handle.next() => match event {
                    Some(NotificationEvent::ValidateSubstream { peer, .. }) => {
                        self.handle.send_validation_result(peer, ValidationResult::Accept)
                    }
                    Some(NotificationEvent::NotificationStreamOpened { peer, .. }) => {
                        self.write(peer, self.hello())
                    }
                    Some(NotificationEvent::NotificationReceived { peer, notification }) => {
                        if let Some(news) = self.read(peer, &notification) {
                            return news;
                        }
                    }
                    event => panic!("a link failed: {event:?}"),
                },
            }
        }
    }

    pub fn send(&self, out: Outbox) {
        for (to, message) in out {
            let peers = self.lanes.iter().filter(|(_, lane)| to.is_none_or(|to| to == **lane));
            peers.for_each(|(peer, _)| self.write(*peer, (LANE, self.seat.set.id, &message)));
        }
    }

    fn read(&mut self, peer: PeerId, mut bytes: &[u8]) -> Option<News> {
        let bytes = &mut bytes;
        match u8::decode(bytes).ok()? {
            HELLO => {
                let lane = self.seat.set.lane_of(&LaneKey::decode(bytes).ok()?)?;
                let is_new = self.lanes.insert(peer, lane).is_none();
                (is_new && self.lanes.len() == self.dialled).then_some(News::Linked)
            }
            LANE => {
                let (set, message) = <(u64, Box<Message>)>::decode(bytes).ok()?;
                (set == self.seat.set.id).then_some(News::Message(*self.lanes.get(&peer)?, message))
            }
            ASK_TIME => {
                self.write(peer, (TIME, u64::decode(bytes).ok()?, clock()));
                None
            }
            _ => None,
        }
    }

    fn write(&self, peer: PeerId, wire: impl Encode) {
        let sink = self.handle.notification_sink(peer).expect("an open link");
        sink.send_sync_notification(wire.encode()).expect("a peer that reads");
    }

    fn hello(&self) -> impl Encode + use<> {
        let Seat { chain, pair, .. } = self.seat;
        let claim = (clock(), self.network.local_peer_id().to_bytes(), Vec::<Vec<u8>>::new());
        let signature = pair.sign(&(&b"fairlane/claim/1"[..], chain, &claim).encode());
        (HELLO, pair.public(), claim, signature)
    }
}
