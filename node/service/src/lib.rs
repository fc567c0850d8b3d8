//! Fair ordering for a Substrate node: runs `fairlane-protocol` on `sc-network`, and wraps the
//! stock transaction pool and proposer.
//!
//! `fairlane-node` is a whole node around this crate.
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

// Each of these imports only from the groups above it. `docs/architecture.md` has the map.
mod chain;
mod clock;
mod options;

mod report;
mod slot_clock;
mod state;

mod inbox;

mod rescues;

mod intake;

mod driver;

#[doc(hidden)]
pub mod fuzzing;
mod health;
mod output;

pub use chain::{
    genesis::check_genesis,
    runtime::{account_nonce, status, Client, FairBlock, Nonce},
    signatures::HostFunctions,
};
pub use driver::journal::JournalError;
pub use fairlane_protocol::{Timing, TimingError};
pub use health::Host;
pub use intake::pool::{Pool, PoolEntry};
pub use options::Options;
pub use output::{
    pacing::Parents,
    proposer::{Proposer, ProposerFactory},
};

use chain::{mode, runtime, slot::Slots, verdicts};
use clock::Clock;
use driver::checker;
use futures::{future::BoxFuture, FutureExt};
use intake::{doorman, follower, network, pool};
use jsonrpsee::{core::RegisterMethodError, RpcModule};
use output::receipts;
use report::{metrics, protection, signs::Signs, Reports};
use sc_network::{
    config::FullNetworkConfiguration, service::traits::NetworkService, NetworkBackend,
    NotificationMetrics,
};
use slot_clock::SlotClock;
use sp_core::{
    traits::{SpawnEssentialNamed, SpawnNamed},
    H256,
};
use sp_runtime::transaction_validity::TransactionSource;
use std::{marker::PhantomData, sync::Arc, time::Duration};

const LOG: &str = "fairlane";

/// Fair ordering, before it runs.
///
/// 1. [`Service::new`], before `build_network`.
/// 2. [`Service::pool`]: give the result to `spawn_tasks` and off-chain workers, and its
///    [`Pool::for_gossip`] to `build_network`.
/// 3. [`Service::proposer`] and [`Service::parents`]: give the results to Aura or BABE.
/// 4. [`Service::rpc`], if the node is to give receipts: merge the result into its RPC.
/// 5. [`Service::start`], after `spawn_tasks`, which puts development keys into the keystore.
pub struct Service<B, C> {
    client: Arc<C>,
    options: Options,
    time: SlotClock,
    state: state::Owner,
    mode: mode::ModeWriter,
    inbox: inbox::Inbox,
    inputs: inbox::Inputs,
    door: inbox::Inputs,
    rescues: Arc<rescues::Rescues>,
    endpoint: network::Endpoint,
    forwards: network::Forwards,
    gossip: network::Gossip,
    nonces: (network::Nonces, network::Questions),
    reports: Reports,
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
        let time = SlotClock { clock: Clock::SYSTEM, slot: Slots::new(options.find_slot) };
        // Clients who come before `start` wait in the inbox, and do not end up in the stock pool.
        let (state, mode) = (state::Owner::default(), mode::ModeWriter::default());
        mode::Evidence::at_start(&*client, &info).publish(&info, &mode, time.slot.tempo());
        let (inbox, inputs, door) = inbox::open(time.clock, state.load());
        let metrics = metrics::Metrics::new(options.registry.as_ref());
        let protection = protection::Protection::new(options.timing, metrics.clone());
        let reports = Reports { metrics, protection, signs: Signs::default() };
        let forwards = network::Forwards::new(client.clone(), inbox.clone(), time.clone());
        Self {
            gossip: network::Gossip::new(forwards.clone(), time.clone()),
            forwards,
            nonces: network::Nonces::new(time.slot.clone()),
            monitor: health::Monitor::new(
                client.clone(),
                state.reader(),
                mode.reader(),
                time.clone(),
                reports.clone(),
                &options,
            ),
            reports,
            rescues: rescues::Rescues::new(
                client.clone(),
                inbox.clone(),
                options.keystore.is_some(),
            ),
            client,
            options,
            time,
            state,
            mode,
            inbox,
            inputs,
            door,
            endpoint,
            indexer: None,
            block: PhantomData,
        }
    }

    /// Wraps the stock transaction pool.
    pub fn pool<P>(&self, stock: Arc<P>) -> Arc<Pool<P>> {
        let client = self.client.clone();
        let node = pool::Handles {
            state: self.state.reader(),
            load: self.state.load(),
            returned: self.state.returned(),
            mode: self.mode.reader(),
            slot: self.time.slot.clone(),
            signs: self.reports.signs.clone(),
            gossip: self.gossip.clone(),
            nonces: self.nonces.0.clone(),
            judge: Arc::new(move |body: &fairlane_protocol::Body| {
                let (at, source) = (client.info().best_hash, TransactionSource::External);
                verdicts::verdicts(&*client, at, source, &[body]).pop()
            }),
        };
        Arc::new(Pool::new(stock, node, self.inbox.clone(), self.rescues.clone()))
    }

    /// Wraps the stock proposer, which should be built on the stock pool.
    pub fn proposer<F>(
        &self,
        stock: F,
        spawner: impl SpawnNamed + 'static,
        slot: Duration,
    ) -> ProposerFactory<C, F> {
        self.time.slot.set(slot);
        self.rescues.set_tempo(self.time.slot.tempo());
        ProposerFactory::new(
            stock,
            self.client.clone(),
            self.state.supply(),
            (self.rescues.clone(), self.options.keystore.clone()),
            Box::new(spawner),
            self.time.clock,
            slot,
        )
    }

    /// Wraps the chain selection for authoring, and for nothing else.
    pub fn parents<S>(&self, stock: S, slot: Duration) -> Parents<S> {
        Parents {
            inner: stock,
            load: self.state.load(),
            clock: self.time.clock,
            slot,
            slots: self.time.slot.clone(),
        }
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
        let (client, state, history) =
            (self.client.clone(), self.state.reader(), self.options.receipt_history);
        let Reports { metrics, protection, .. } = self.reports.clone();
        let receipts = receipts::Receipts::new(
            client,
            state,
            self.time.slot.clone(),
            metrics,
            protection,
            history,
        );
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
        let Self { client, options, time, state, mode, inbox, inputs, reports, monitor, .. } = self;
        let (chain, hash) = (client.info().genesis_hash, runtime::hash::<B>);
        let (nonces, questions) = self.nonces;
        let answers = questions.answer(client.clone(), state.reader(), options.account_bytes);
        let doorman = doorman::run(client.clone(), (inbox.clone(), self.door), state.reader());
        let ways_in = (self.forwards, nonces);
        let (peers, network_task) =
            self.endpoint.connect(chain, network, ways_in, time.clone(), reports.clone());
        let (checker, checks) = checker::new(client.clone(), inbox.clone(), self.rescues);
        let (follower, first) =
            follower::Follower::new(client, mode, time.clone(), inbox, reports.metrics.clone());
        let handles = driver::Handles { peers, checker };
        let mut driver = driver::Driver::new(chain, hash, options, state, time, handles, reports);
        driver.start(first)?;

        let group = Some("fairlane");
        spawner.spawn_essential("fairlane-network", group, network_task.boxed());
        spawner.spawn_essential_blocking("fairlane-driver", group, driver.run(inputs).boxed());
        spawner.spawn_essential_blocking("fairlane-follower", group, follower.run().boxed());
        spawner.spawn_essential_blocking("fairlane-health", group, monitor.run().boxed());
        spawner.spawn_essential_blocking("fairlane-nonces", group, answers.boxed());
        spawner.spawn_essential_blocking("fairlane-doorman", group, doorman.boxed());
        for (name, task) in checks {
            spawner.spawn_essential_blocking(name, group, task);
        }
        if let Some(indexer) = self.indexer {
            spawner.spawn_essential_blocking("fairlane-receipts", group, indexer);
        }
        Ok(())
    }
}
