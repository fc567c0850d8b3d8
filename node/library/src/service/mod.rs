//! Puts a node together: network, RPC, authoring, GRANDPA and fair ordering.

mod authoring;
mod chain;
mod clock;
mod common;
mod compiled;
mod disk;
mod finality;
mod flags;
mod genesis;
mod health;
mod history;
mod keys;
mod lists;
mod node;
mod nonces;
mod reports;
mod rpc;
mod rpc_server;
mod sync;

pub use authoring::{Aura, Author, Authoring, Babe, Import};
pub use chain::{make_raw, Chain};
pub use finality::revert_votes;
pub use flags::Flags;
pub use history::STATE_PRUNING;
pub use node::Node;

use crate::types::{Block, Client, Runtime};
use fairlane_audit::Metadata;
use fairlane_primitives::FindSlot;
use futures::FutureExt;
use sc_cli::TransactionPoolParams;
use sc_client_api::Backend;
use sc_consensus::{ImportQueue, LongestChain};
use sc_consensus_grandpa as grandpa;
use sc_network::{
    config::{FullNetworkConfiguration, NetworkBackendType, SyncMode},
    Litep2pNetworkBackend, NetworkBackend, NetworkWorker,
};
use sc_service::{Configuration, DatabaseSource, Error, TaskManager, WarpSyncConfig};
use sc_transaction_pool_api::OffchainTransactionPoolFactory;
use sp_api::{Metadata as _, ProvideRuntimeApi};
use sp_core::H256;
use std::sync::Arc;

/// What the best block's runtime says of itself.
pub fn metadata<R: Runtime>(client: &Client<R>) -> Option<Metadata> {
    Metadata::parse(&client.runtime_api().metadata(client.chain_info().best_hash).ok()?).ok()
}

pub fn start<C: Node>(
    config: Configuration,
    limits: &TransactionPoolParams,
    flags: &Flags,
) -> Result<TaskManager, Error> {
    match config.network.network_backend {
        NetworkBackendType::Libp2p => {
            start_on::<C, NetworkWorker<Block, H256>>(config, limits, flags)
        }
        NetworkBackendType::Litep2p => start_on::<C, Litep2pNetworkBackend>(config, limits, flags),
    }
}

fn start_on<C: Node, N: NetworkBackend<Block, H256>>(
    config: Configuration,
    limits: &TransactionPoolParams,
    flags: &Flags,
) -> Result<TaskManager, Error> {
    // Another crate of an adopter's may turn the SDK's feature `rocksdb` on, and with it that default.
    if !matches!(config.database, DatabaseSource::ParityDb { .. } | DatabaseSource::Auto { .. }) {
        return Err("finality is safe only on ParityDB: give --database paritydb".into());
    }
    let timing = crate::timing::read(&config.chain_spec.properties())?;
    let (disk, keys) = (disk::Report::new(&config, &flags.storage), keys::Report::default());
    disk.check()?;
    let syncs_all =
        matches!(config.network.sync_mode, SyncMode::Full) && config.blocks_pruning.is_archive();
    let (chain, mut tasks) = Chain::<C>::open(&config, syncs_all && !config.role.is_authority())?;
    disk.watch(&tasks)?;
    let Chain { client, backend, keystore, slot, mut telemetry, .. } = chain;
    fairlane_service::check_genesis(&*client)?;
    C::check(&client)?;
    lists::check::<_, C::Authoring>(&client)?;
    let (role, registry) = (config.role, config.prometheus_registry().cloned());
    let reporter = telemetry.as_ref().map(|telemetry| telemetry.handle());

    let metrics = N::register_notification_metrics(registry.as_ref());
    let mut net_config =
        FullNetworkConfiguration::<_, _, N>::new(&config.network, registry.clone());
    let peers = &mut net_config.network_config.default_peers_set;
    if peers.non_reserved_mode.is_reserved_only() {
        // After `system_removeReservedPeer`, litep2p would let the peer go on syncing in a free slot.
        // `config` keeps its numbers, because they also size the queue of requests for blocks.
        (peers.in_peers, peers.out_peers) = (0, 0);
    }
    let genesis = client.chain_info().genesis_hash;
    let votes_protocol = grandpa::protocol_standard_name(&genesis, &config.chain_spec);
    let (votes_config, votes) = grandpa::grandpa_peers_set_config::<_, N>(
        votes_protocol.clone(),
        metrics.clone(),
        net_config.peer_store_handle(),
    );
    // litep2p fails every connection once a protocol has nobody to read it.
    if !config.disable_grandpa {
        net_config.add_notification_protocol(votes_config);
    }

    let lane_keys = role.is_authority().then(|| keystore.local_keystore());
    let mut options = fairlane_service::Options::new(config.data_path.join("fairlane"), lane_keys);
    options.pool_limit = limits.pool_limit;
    options.pool_bytes = limits.pool_kbytes.saturating_mul(1024);
    options.timing = timing;
    options.find_slot = chain::Slots::<C>::find_slot;
    options.account_bytes = metadata(&client).and_then(|it| it.account_bytes()).unwrap_or(32);
    flags.apply(&mut options, slot.as_millis())?;
    let account_bytes = options.account_bytes;
    options.registry = registry.clone();
    let mut fair =
        fairlane_service::Service::new(client.clone(), options, &mut net_config, metrics.clone());

    let essential = tasks.spawn_essential_handle();
    let stock_pool = sc_transaction_pool::Builder::new(
        essential.clone(),
        client.clone(),
        role.is_authority().into(),
    )
    .with_options(config.transaction_pool.clone())
    .with_prometheus(registry.as_ref());
    let stock_pool = Arc::new(stock_pool.build());
    let pool = fair.pool(stock_pool.clone());
    pool.explain_refusals();
    let _ = chain.reports.0.set(pool.clone());
    let offchain_pool = OffchainTransactionPoolFactory::new(pool.clone());

    let authorities = chain.grandpa.shared_authority_set().clone();
    let warp =
        grandpa::warp_proof::NetworkProvider::new(backend.clone(), authorities.clone(), Vec::new());
    let pusher =
        finality::Pusher::new(client.clone(), chain.import_queue.service(), chain.company.clone());
    let sync::Network { network, sync, downloader, system_rpc_tx, tx_handler_controller } =
        sync::build_network(sync::Parts {
            config: &config,
            client: client.clone(),
            net_config,
            metrics,
            transaction_pool: pool.for_gossip(),
            import_queue: chain.import_queue,
            warp: WarpSyncConfig::WithProvider(Arc::new(warp)),
            tasks: &tasks,
        })?;

    let stock_proposer = sc_basic_authorship::ProposerFactory::new(
        tasks.spawn_handle(),
        client.clone(),
        stock_pool,
        registry.as_ref(),
        reporter.clone(),
    );
    let parents = fair.parents(LongestChain::new(backend.clone()), slot.as_duration());
    let proposer = fair.proposer(stock_proposer, tasks.spawn_handle(), slot.as_duration());

    if config.offchain_worker.enabled {
        let workers = sc_offchain::OffchainWorkers::new(sc_offchain::OffchainWorkerOptions {
            runtime_api_provider: client.clone(),
            network_provider: Arc::new(network.clone()),
            transaction_pool: Some(offchain_pool.clone()),
            offchain_db: backend.offchain_storage(),
            keystore: Some(keystore.keystore()),
            is_validator: role.is_authority(),
            enable_http_requests: true,
            custom_extensions: |_| Vec::new(),
        })?;
        let workers = workers.run(client.clone(), tasks.spawn_handle());
        tasks.spawn_handle().spawn("offchain-workers", "offchain-worker", workers.boxed());
    }

    let delay_bound = std::time::Duration::from_millis(timing.delay_bound_millis().into());
    let voter = (!config.disable_grandpa).then(|| grandpa::Config {
        protocol_name: votes_protocol,
        name: Some(config.network.node_name.clone()),
        local_role: role,
        keystore: role.is_authority().then(|| keystore.keystore()),
        gossip_duration: finality::gossip_period(slot.as_duration(), delay_bound),
        justification_generation_period: chain::JUSTIFICATION_PERIOD,
        observer_enabled: false,
        telemetry: reporter.clone(),
    });
    let force_authoring = config.force_authoring;
    let has_offchain_worker = config.offchain_worker.enabled;

    let receipts = fair.rpc().map_err(|error| Error::Application(Box::new(error)))?;
    let rounds = grandpa::SharedVoterState::empty();
    let finality_rpc =
        finality::rpc(&chain.grandpa, (client.clone(), backend.clone()), rounds.clone());
    let own_rpc = C::rpc(client.clone());
    let rpc_builder = Box::new(move |spawner| {
        rpc::merged([finality_rpc(spawner)?, receipts.clone(), own_rpc.clone()])
    });
    let rpc = rpc_server::Settings {
        public: flags.public.clone(),
        slot_millis: slot.as_millis(),
        account_bytes,
        refusal: C::refusal,
    };
    let node = sc_service::SpawnTasksParams {
        config,
        client: client.clone(),
        backend: backend.clone(),
        keystore: keystore.keystore(),
        network: network.clone(),
        sync_service: sync.clone(),
        transaction_pool: pool,
        tx_handler_controller,
        system_rpc_tx,
        rpc_builder,
        task_manager: &mut tasks,
        telemetry: telemetry.as_mut(),
        tracing_execute_block: None,
    };
    common::spawn_tasks(node, |node| rpc_server::start(node, &rpc))?;
    fair.observe(health::observer(sync.clone(), keys.clone(), disk));
    fair.start(network.clone(), essential.clone()).map_err(|e| Error::Application(Box::new(e)))?;

    let (fetcher, fetching) = finality::Fetcher::new(downloader, sync.clone());
    tasks.spawn_handle().spawn("grandpa-fetcher", None, fetching);
    let greeter = finality::Greeter {
        chain: genesis,
        own: network.local_peer_id(),
        keystore: keystore.keystore(),
        company: chain.company,
    };
    let votes = finality::Gossip::new(
        votes,
        client.clone(),
        authorities,
        fetcher,
        greeter,
        pusher,
        chain.flusher,
    );
    let sweeper = finality::forget_rounds(client.clone(), rounds.clone());
    tasks.spawn_handle().spawn_blocking("grandpa-sweeper", None, sweeper);

    if role.is_authority() {
        let watcher = keys::Watcher {
            client: client.clone(),
            keystore: keystore.local_keystore(),
            authoring: chain.authoring.clone(),
            has_offchain_worker,
            report: keys,
        };
        tasks.spawn_handle().spawn_blocking("fairlane-keys", None, watcher.run());
        let (sync, reporter, keystore) = (sync.clone(), reporter.clone(), keystore.keystore());
        let author = clock::restarting(move || {
            chain.authoring.author(Author {
                client: client.clone(),
                keystore: keystore.clone(),
                parents: parents.clone(),
                proposer: proposer.clone(),
                sync: sync.clone(),
                force_authoring,
                telemetry: reporter.clone(),
            })
        })?;
        essential.spawn_blocking("author", Some("block-authoring"), author);
    }

    if let Some(config) = voter {
        let voter = grandpa::run_grandpa_voter(grandpa::GrandpaParams {
            config,
            link: chain.grandpa,
            network,
            sync,
            notification_service: Box::new(votes),
            // The default rule stays two blocks behind the best.
            voting_rule: (),
            shared_voter_state: rounds,
            offchain_tx_pool_factory: offchain_pool,
            prometheus_registry: registry,
            telemetry: reporter,
        })?;
        essential.spawn_blocking("grandpa-voter", None, voter);
    }
    Ok(tasks)
}
