//! A faulty peer for `tests/network/flood.test.mjs`. It proves a lane key to one node on loopback,
//! floods it, and comes back whenever it is thrown out, every other time under a new peer id.
//!
//! Usage: `flood ADDRESS GENESIS_HASH KEY KIND`. Each second it prints how many bytes it has sent.

mod messages;

use fairlane_primitives::LanePair;
use fairlane_protocol::limits::MESSAGE_BYTES;
use futures::StreamExt;
use litep2p::{
    config::ConfigBuilder,
    crypto::ed25519::Keypair,
    protocol::notification::{self, NotificationEvent, NotificationSink, ValidationResult},
    transport::tcp,
    types::multiaddr::{Multiaddr, Protocol},
    BandwidthSink, Litep2p, Litep2pEvent,
};
use sp_core::{Pair, H256};
use std::{
    io::Write,
    sync::atomic::{AtomicUsize, Ordering},
    time::{Duration, SystemTime},
};

const SECOND: Duration = Duration::from_secs(1);
/// The bytes that may wait to leave. litep2p would take any amount.
const BACKLOG: usize = 8 << 20;

static SENT: AtomicUsize = AtomicUsize::new(0);

struct Flooder {
    target: Multiaddr,
    chain: H256,
    key: LanePair,
    /// Sent over and over.
    round: Vec<Vec<u8>>,
    /// Whether a round takes a second at least.
    is_paced: bool,
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [target, chain, key, kind] = &arguments[..] else {
        panic!("usage: flood ADDRESS GENESIS_HASH KEY KIND")
    };
    let target: Multiaddr = target.parse().expect("an address with a peer id");
    let is_local = matches!(target.iter().next(), Some(Protocol::Ip4(ip)) if ip.is_loopback());
    assert!(is_local, "only for a test network on loopback");
    let flooder = Flooder {
        target,
        chain: chain.parse().expect("a hash"),
        key: LanePair::from_string(key, None).expect("a secret URI"),
        round: messages::round(kind).expect("a kind: paced, large, small, malformed or forwards"),
        is_paced: kind == "paced",
    };
    std::thread::spawn(|| {
        while writeln!(std::io::stdout(), "{}", SENT.load(Ordering::Relaxed)).is_ok() {
            std::thread::sleep(SECOND);
        }
        // The test that started it is gone.
        std::process::exit(0)
    });
    loop {
        let identity = Keypair::generate();
        for _ in 0..2 {
            // Its end closes the connection.
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            runtime.expect("a runtime").block_on(flooder.visit(identity.clone()));
            std::thread::sleep(SECOND / 4);
        }
    }
}

impl Flooder {
    /// Returns when the node has refused or closed the link.
    async fn visit(&self, identity: Keypair) {
        let name = format!("/{:x}/fairlane/5", self.chain);
        let (protocol, mut handle) = notification::ConfigBuilder::new(name.into())
            .with_handshake(vec![1])
            .with_max_size(MESSAGE_BYTES)
            .with_auto_accept_inbound(true)
            .build();
        let tcp = tcp::config::Config {
            listen_addresses: Vec::new(),
            nodelay: true,
            ..Default::default()
        };
        let config = ConfigBuilder::new().with_keypair(identity).with_tcp(tcp);
        let mut network =
            Litep2p::new(config.with_notification_protocol(protocol).build()).expect("a network");
        let issued = SystemTime::UNIX_EPOCH.elapsed().expect("a clock").as_micros() as u64;
        let hello =
            messages::hello(self.chain, &self.key, network.local_peer_id().to_bytes(), issued);
        network.dial_address(self.target.clone()).await.expect("an address with a peer id");

        let left = network.bandwidth_sink();
        let (opened, sink) = tokio::sync::oneshot::channel();
        let mut opened = Some(opened);
        let events = async {
            loop {
                tokio::select! {
                    event = network.next_event() => match event {
                        Some(Litep2pEvent::ConnectionEstablished { peer, .. }) => {
                            let _ = handle.open_substream(peer).await;
                        }
                        _ => return,
                    },
                    event = handle.next() => match event {
                        Some(NotificationEvent::ValidateSubstream { peer, .. }) => {
                            handle.send_validation_result(peer, ValidationResult::Accept)
                        }
                        Some(NotificationEvent::NotificationStreamOpened { peer, .. }) => {
                            if let Some((opened, sink)) = opened.take().zip(handle.notification_sink(peer)) {
                                let _ = opened.send(sink);
                            }
                        }
                        Some(NotificationEvent::NotificationReceived { .. }) => {}
                        _ => return,
                    },
                }
            }
        };
        let sending = async {
            let sink = tokio::time::timeout(2 * SECOND, sink).await.ok()?.ok()?;
            self.flood(Link { sink, left, given: 0 }, hello).await
        };
        tokio::select! {
            () = events => {}
            _ = sending => {}
        }
    }

    async fn flood(&self, mut link: Link, hello: Vec<u8>) -> Option<()> {
        link.send(&[hello]).await?;
        loop {
            let second = tokio::time::sleep(SECOND);
            link.send(&self.round).await?;
            if self.is_paced {
                second.await;
            }
        }
    }
}

struct Link {
    sink: NotificationSink,
    left: BandwidthSink,
    given: usize,
}

impl Link {
    /// `None` once the link has closed, or has taken nothing for a while.
    async fn send(&mut self, messages: &[Vec<u8>]) -> Option<()> {
        for message in messages {
            let sent = async {
                while self.given > self.left.outbound() + BACKLOG {
                    tokio::time::sleep(SECOND / 200).await;
                }
                self.sink.send_async_notification(message.clone()).await
            };
            tokio::time::timeout(5 * SECOND, sent).await.ok()?.ok()?;
            self.given += message.len();
            SENT.fetch_add(message.len(), Ordering::Relaxed);
        }
        Some(())
    }
}
