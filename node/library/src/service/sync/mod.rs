//! Builds the network, with our amendments to the SDK's block sync.

mod strategy;

use crate::types::Block;
use crate::types::{Client, Pool, Runtime};
use sc_consensus::{DefaultImportQueue, ImportQueue};
use sc_network::{
    config::FullNetworkConfiguration, service::traits::NetworkService, NetworkBackend,
    NotificationMetrics,
};
use sc_network_sync::{
    block_relay_protocol::BlockDownloader, engine::SyncingEngine,
    service::network::NetworkServiceProvider, SyncingService,
};
use sc_service::{Configuration, Error, TaskManager, WarpSyncConfig};
use sp_consensus::block_validation::DefaultBlockAnnounceValidator;
use sp_core::H256;
use std::sync::Arc;
use strategy::Amended;

pub struct Parts<'a, R: Runtime, N: NetworkBackend<Block, H256>> {
    pub config: &'a Configuration,
    pub net_config: FullNetworkConfiguration<Block, H256, N>,
    pub metrics: NotificationMetrics,
    pub client: Arc<Client<R>>,
    pub transaction_pool: Arc<Pool<R>>,
    pub import_queue: DefaultImportQueue<Block>,
    pub warp: WarpSyncConfig<Block>,
    pub tasks: &'a TaskManager,
}

pub struct Network {
    pub network: Arc<dyn NetworkService>,
    pub sync: Arc<SyncingService<Block>>,
    pub downloader: Arc<dyn BlockDownloader<Block>>,
    pub system_rpc_tx: sc_utils::mpsc::TracingUnboundedSender<sc_rpc::system::Request<Block>>,
    pub tx_handler_controller: sc_network_transactions::TransactionsHandlerController<H256>,
}

/// `sc_service::build_network`, which has no place for [`Amended`].
pub fn build_network<R: Runtime, N: NetworkBackend<Block, H256>>(
    parts: Parts<R, N>,
) -> Result<Network, Error> {
    let Parts { config, mut net_config, metrics, client, import_queue, tasks, .. } = parts;
    let (protocol, fork) = (config.protocol_id(), config.chain_spec.fork_id());
    let (provider, registry) = (NetworkServiceProvider::new(), config.prometheus_registry());
    let (spawner, peers) = (tasks.spawn_handle(), &config.network.default_peers_set);
    let downloader = sc_service::build_default_block_downloader(
        &protocol,
        fork,
        &mut net_config,
        provider.handle(),
        client.clone(),
        peers.in_peers as usize + peers.out_peers as usize,
        &spawner,
    );
    let stock = sc_service::build_polkadot_syncing_strategy(
        protocol.clone(),
        fork,
        &mut net_config,
        Some(parts.warp),
        downloader.clone(),
        client.clone(),
        &spawner,
        registry,
        sc_service::default_gap_sync_body_policy(config.blocks_pruning),
    )?;
    let (engine, sync_service, block_announce_config) = SyncingEngine::new(
        (&config.role).into(),
        client.clone(),
        registry,
        metrics.clone(),
        &net_config,
        protocol.clone(),
        fork,
        Box::new(DefaultBlockAnnounceValidator),
        Box::new(Amended::new(stock, client.clone())),
        provider.handle(),
        import_queue.service(),
        net_config.peer_store_handle(),
    )?;
    tasks.spawn_essential_handle().spawn_blocking("syncing", None, engine.run());
    let (network, system_rpc_tx, tx_handler_controller, sync, _) =
        sc_service::build_network_advanced(sc_service::BuildNetworkAdvancedParams {
            role: config.role,
            announce_block: config.announce_block,
            blocks_pruning: config.blocks_pruning,
            protocol_id: protocol,
            fork_id: fork,
            transaction_pool: parts.transaction_pool,
            network_service_provider: provider,
            metrics_registry: registry,
            spawn_handle: spawner,
            spawn_essential_handle: tasks.spawn_essential_handle(),
            block_announce_config,
            client,
            import_queue,
            metrics,
            net_config,
            sync_service,
        })?;
    Ok(Network { network, sync, downloader, system_rpc_tx, tx_handler_controller })
}
