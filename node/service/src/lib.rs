//! Fair ordering for a Substrate node: runs `fairlane-protocol` on `sc-network`, and wraps the
//! stock transaction pool and proposer.
//!
//! The wrappers follow the runtime. Where it has fair ordering off or absent, they pass everything
//! to what they wrap. See [`Service`] for the calls that a node makes.
//!
//! ```
//! use fairlane_service::{Client, FairBlock, Options, Service};
//! use sc_network::{config::FullNetworkConfiguration, NetworkBackend, NotificationMetrics};
//! use std::{path::Path, sync::Arc};
//!
//! /// The first step, for a node that does not validate.
//! fn prepare<B: FairBlock, C: Client<B>, N: NetworkBackend<B, sp_core::H256>>(
//!     client: Arc<C>,
//!     data_path: &Path,
//!     network: &mut FullNetworkConfiguration<B, sp_core::H256, N>,
//! ) -> Service<B, C> {
//!     let options = Options::new(data_path.join("fairlane"), None);
//!     Service::new(client, options, network, NotificationMetrics::new(None))
//! }
//! ```

mod checker;
mod driver;
mod follower;
#[doc(hidden)]
pub mod fuzzing;
mod genesis;
mod health;
mod inbox;
mod journal;
mod metrics;
mod mode;
mod network;
mod pacing;
mod pool;
mod proposer;
mod protection;
mod receipts;
mod rescues;
mod runtime;
mod signatures;
mod watchers;

pub use fairlane_protocol::{Timing, TimingError};
pub use genesis::check_genesis;
pub use health::Host;
pub use journal::JournalError;
pub use pacing::Parents;
pub use pool::{Pool, PoolEntry};
pub use proposer::{Proposer, ProposerFactory};
pub use runtime::{Client, FairBlock};
pub use signatures::HostFunctions;

use fairlane_protocol::{Admins, Body, Node};
use futures::{future::BoxFuture, FutureExt};
use jsonrpsee::{core::RegisterMethodError, RpcModule};
use parking_lot::Mutex;
use sc_keystore::LocalKeystore;
use sc_network::{
    config::FullNetworkConfiguration, service::traits::NetworkService, NetworkBackend,
    NotificationMetrics,
};
use sp_core::{
    traits::{SpawnEssentialNamed, SpawnNamed},
    H256,
};
use std::{
    collections::HashMap,
    marker::PhantomData,
    path::PathBuf,
    sync::{
        atomic::{AtomicBool, AtomicU64, Ordering},
        Arc,
    },
    time::Duration,
};

const LOG: &str = "fairlane";

type SharedNode = Arc<Shared>;

#[derive(Default)]
struct Shared {
    /// The protocol's state. `None` while the finalized block has fair ordering off.
    state: Mutex<Option<Node>>,
    /// Held while the state may show a signature that is not on disk yet.
    unflushed: Mutex<()>,
    // What must be known without waiting for the state.
    /// Whether there is one. A submission's arrival is its place in the order.
    running: AtomicBool,
    /// What the chain says. Where there is no state, that need not mean stock ordering.
    mode: Mutex<mode::Mode>,
    /// Whether it has no room for clients. A refusal must cost as little as possible.
    full: AtomicBool,
    /// Whether it has so many transactions that a block may come late.
    busy: AtomicBool,
    /// Who gets in although it is full.
    admins: Mutex<Admins>,
    slot_micros: AtomicU64,
    renewal: Mutex<Option<proposer::RenewalWish>>,
    /// The clients' transactions from when fair ordering ended, and how often the stock pool has
    /// refused each. One pool's worth at most.
    returned: Mutex<Vec<(Body, u32)>>,
    /// The journal's transactions while the state lacks them. An author without them would have the
    /// chain drop the first in line.
    held_back: Mutex<HashMap<H256, Body>>,
    signs: health::Signs,
}

impl Shared {
    fn is_running(&self) -> bool {
        self.running.load(Ordering::Acquire)
    }

    fn tempo(&self) -> fairlane_primitives::Tempo {
        fairlane_primitives::Tempo::new(self.slot_micros.load(Ordering::Acquire) / 1000)
    }

    /// Whether this node has links to a quorum of the current set, itself included, or needs none.
    fn is_linked(&self) -> bool {
        let is_off = matches!(*self.mode.lock(), mode::Mode::Stock | mode::Mode::Unsettled);
        is_off && !self.is_running() || self.signs.has_quorum()
    }

    /// Whether `body` is sure to find no room.
    fn is_full_for(&self, body: &[u8]) -> bool {
        self.full.load(Ordering::Acquire) && !self.admins.lock().sent(body)
    }
}

/// A node's own settings.
#[non_exhaustive]
pub struct Options {
    /// Where the journal is kept. It must outlive the chain's database: see `docs/architecture.md`.
    pub directory: PathBuf,
    /// Where a validator's lane key is. `None` for a node that does not validate.
    pub keystore: Option<Arc<LocalKeystore>>,
    /// The most unsettled transactions to take from clients.
    pub pool_limit: usize,
    /// The same in bytes.
    pub pool_bytes: usize,
    /// Encoded accounts for which a full pool keeps room, beside those that the runtime names.
    pub admins: Vec<Vec<u8>>,
    /// What No reaction assumes. All validators of a chain should have the same.
    pub timing: Timing,
    /// The encoded accounts or lane keys of the validators that this node gives a transaction to
    /// first, while it has no lane itself. With none, it gives it to all at once.
    pub trusted: Vec<Vec<u8>>,
    /// What this node's link can upload, in Mbit/s. The budget for repair is a share of it.
    pub upload_megabits: u32,
    /// For how many finalized blocks receipts are kept.
    pub receipt_history: u64,
    /// Where the metrics go.
    pub registry: Option<substrate_prometheus_endpoint::Registry>,
}

impl Options {
    /// Options with the stock pool's default limits.
    pub fn new(directory: PathBuf, keystore: Option<Arc<LocalKeystore>>) -> Self {
        Self {
            directory,
            keystore,
            pool_limit: 8192,
            pool_bytes: 20 * 1024 * 1024,
            admins: Vec::new(),
            timing: Timing::default(),
            trusted: Vec::new(),
            upload_megabits: fairlane_protocol::limits::UPLOAD_MEGABITS,
            receipt_history: 100_000,
            registry: None,
        }
    }
}

/// Fair ordering, before it runs.
///
/// 1. [`Service::new`], before `build_network`.
/// 2. [`Service::pool`]: give the result to `build_network`, `spawn_tasks` and off-chain workers.
/// 3. [`Service::proposer`] and [`Service::parents`]: give the results to Aura.
/// 4. [`Service::rpc`], if the node is to give receipts: merge the result into its RPC.
/// 5. [`Service::start`], after `spawn_tasks`, which puts development keys into the keystore.
pub struct Service<B, C> {
    client: Arc<C>,
    options: Options,
    node: SharedNode,
    inbox: inbox::Inbox,
    inputs: inbox::Inputs,
    rescues: Arc<rescues::Rescues>,
    endpoint: network::Endpoint,
    metrics: metrics::Metrics,
    protection: protection::Protection,
    monitor: health::Monitor<B, C>,
    indexer: Option<BoxFuture<'static, ()>>,
    block: PhantomData<B>,
}

impl<B: FairBlock, C: Client<B>> Service<B, C> {
    /// Adds the lane protocol to `net_config`.
    pub fn new<N: NetworkBackend<B, H256>>(
        client: Arc<C>,
        options: Options,
        net_config: &mut FullNetworkConfiguration<B, H256, N>,
        metrics: NotificationMetrics,
    ) -> Self {
        let info = client.info();
        let endpoint = network::Endpoint::register(info.genesis_hash, net_config, metrics);
        // Clients who come before `start` wait in the inbox, and do not end up in the stock pool.
        let node = SharedNode::default();
        mode::Evidence::at_start(&*client, &info).publish(&info, &node);
        let (inbox, inputs) = inbox::open();
        let metrics = metrics::Metrics::new(options.registry.as_ref());
        let protection = protection::Protection::new(options.timing, metrics.clone());
        Self {
            monitor: health::Monitor::new(
                client.clone(),
                node.clone(),
                protection.clone(),
                &options,
            ),
            protection,
            rescues: rescues::Rescues::new(
                client.clone(),
                inbox.clone(),
                options.keystore.is_some(),
            ),
            client,
            options,
            node,
            inbox,
            inputs,
            endpoint,
            metrics,
            indexer: None,
            block: PhantomData,
        }
    }

    /// Wraps the stock transaction pool.
    pub fn pool<P>(&self, stock: Arc<P>) -> Arc<Pool<P>> {
        Arc::new(Pool::new(stock, self.node.clone(), self.inbox.clone(), self.rescues.clone()))
    }

    /// Wraps the stock proposer, which should be built on the stock pool.
    pub fn proposer<F>(
        &self,
        stock: F,
        spawner: impl SpawnNamed + 'static,
        slot: Duration,
    ) -> ProposerFactory<C, F> {
        self.node.slot_micros.store(slot.as_micros() as u64, Ordering::Release);
        self.rescues.set_tempo(self.node.tempo());
        let sources = (self.node.clone(), self.rescues.clone());
        ProposerFactory::new(stock, self.client.clone(), sources, Box::new(spawner), slot)
    }

    /// Wraps the chain selection for Aura's authoring, and for nothing else.
    pub fn parents<S>(&self, stock: S, slot: Duration) -> Parents<S> {
        Parents { inner: stock, node: self.node.clone(), slot }
    }

    /// Lets the service ask, four times a second, what only the node around it knows. Without this,
    /// `fairlane doctor` checks neither keys nor disk, and a warp sync can look like a stall.
    pub fn observe(&mut self, host: impl Fn() -> Host + Send + Sync + 'static) {
        self.monitor.observer = Some(Box::new(host));
    }

    /// The `fairlane_*` RPC methods. The service then keeps an index for them in the chain's database.
    pub fn rpc(&mut self) -> Result<RpcModule<()>, RegisterMethodError>
    where
        C: sc_client_api::AuxStore,
    {
        let (client, node, history) =
            (self.client.clone(), self.node.clone(), self.options.receipt_history);
        let (metrics, protection) = (self.metrics.clone(), self.protection.clone());
        let receipts = receipts::Receipts::new(client, node, metrics, protection, history);
        let mut module = receipts.rpc()?;
        module.merge(self.monitor.report.rpc()?)?;
        // The node goes on without it, if it fails.
        self.indexer = Some(receipts.run().then(|()| std::future::pending()).boxed());
        Ok(module)
    }

    /// Opens the journal and spawns the service's tasks. If one of them fails, the node stops.
    pub fn start(
        self,
        network: Arc<dyn NetworkService>,
        spawner: impl SpawnEssentialNamed,
    ) -> Result<(), JournalError> {
        let Self {
            client,
            options,
            node,
            inbox,
            inputs,
            endpoint,
            metrics,
            protection,
            monitor,
            indexer,
            ..
        } = self;
        let chain = client.info().genesis_hash;
        let hash = runtime::hash::<B>;
        let forwards = network::Forwards::new(client.clone(), node.clone(), inbox.clone());
        let (peers, network_task) =
            endpoint.connect(chain, network, forwards, metrics.clone(), protection.clone());
        let (checker, checks) = checker::new(client.clone(), inbox.clone(), self.rescues);
        let (follower, first) =
            follower::Follower::new(client, node.clone(), inbox, metrics.clone());
        let mut driver =
            driver::Driver::new(chain, hash, options, node, peers, checker, (metrics, protection));
        driver.start(first)?;

        let group = Some("fairlane");
        spawner.spawn_essential("fairlane-network", group, network_task.boxed());
        spawner.spawn_essential_blocking("fairlane-driver", group, driver.run(inputs).boxed());
        spawner.spawn_essential_blocking("fairlane-follower", group, follower.run().boxed());
        spawner.spawn_essential_blocking("fairlane-health", group, monitor.run().boxed());
        for (name, task) in checks {
            spawner.spawn_essential_blocking(name, group, task);
        }
        if let Some(indexer) = indexer {
            spawner.spawn_essential_blocking("fairlane-receipts", group, indexer);
        }
        Ok(())
    }
}
