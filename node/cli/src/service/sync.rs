//! Builds the network with a block sync that holds nothing against a peer which has restarted.
//!
//! If a peer goes away during a request, the SDK asks it for nothing for a minute, and bans it the
//! third time. With one more validator down, finality waits for that peer's blocks meanwhile.

use super::{Client, Pool};
use fairlane_runtime::{Header, OpaqueBlock as Block};
use sc_consensus::{BlockImportError, BlockImportStatus, DefaultImportQueue, ImportQueue};
use sc_network::{
    config::FullNetworkConfiguration, service::traits::NetworkService, NetworkBackend,
    NotificationMetrics, PeerId, ProtocolName,
};
use sc_network_common::sync::message::BlockAnnounce;
use sc_network_sync::{
    block_relay_protocol::BlockDownloader,
    engine::SyncingEngine,
    service::network::{NetworkServiceHandle, NetworkServiceProvider},
    strategy::{StrategyKey, SyncingAction, SyncingStrategy},
    SyncStatus, SyncingService,
};
use sc_service::{Configuration, Error, TaskManager, WarpSyncConfig};
use sp_consensus::block_validation::DefaultBlockAnnounceValidator;
use sp_core::H256;
use std::{any::Any, sync::Arc};

pub struct Parts<'a, N: NetworkBackend<Block, H256>> {
    pub config: &'a Configuration,
    pub net_config: FullNetworkConfiguration<Block, H256, N>,
    pub metrics: NotificationMetrics,
    pub client: Arc<Client>,
    pub transaction_pool: Arc<Pool>,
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

/// `sc_service::build_network`, which has no place for [`Forgiving`].
pub fn build_network<N: NetworkBackend<Block, H256>>(parts: Parts<N>) -> Result<Network, Error> {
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
        Box::new(Forgiving { stock, genesis: client.chain_info().genesis_hash }),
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

/// The stock strategy but for `remove_peer`. A request that times out still costs reputation.
struct Forgiving {
    stock: Box<dyn SyncingStrategy<Block>>,
    genesis: H256,
}

/// Passes methods on to the stock strategy.
macro_rules! stock {
    ($(fn $name:ident(&mut self $(, $argument:ident: $kind:ty)*) $(-> $result:ty)?;)*) => {$(
        fn $name(&mut self $(, $argument: $kind)*) $(-> $result)? {
            self.stock.$name($($argument),*)
        }
    )*};
    ($(fn $name:ident(&self) -> $result:ty;)*) => {$(
        fn $name(&self) -> $result {
            self.stock.$name()
        }
    )*};
}

type Imported = (Result<BlockImportStatus<u32>, BlockImportError>, H256);

impl SyncingStrategy<Block> for Forgiving {
    fn remove_peer(&mut self, peer: &PeerId) {
        // Adding it again with a known block replaces its entry by one without a request.
        self.stock.add_peer(*peer, self.genesis, 0);
        self.stock.remove_peer(peer);
    }

    stock! {
        fn add_peer(&mut self, peer: PeerId, best: H256, number: u32);
        fn on_validated_block_announce(&mut self, is_best: bool, peer: PeerId, news: &BlockAnnounce<Header>) -> Option<(H256, u32)>;
        fn set_sync_fork_request(&mut self, peers: Vec<PeerId>, block: &H256, number: u32);
        fn request_justification(&mut self, block: &H256, number: u32);
        fn clear_justification_requests(&mut self);
        fn on_justification_import(&mut self, block: H256, number: u32, is_good: bool);
        fn on_generic_response(&mut self, peer: &PeerId, key: StrategyKey, protocol: ProtocolName, response: Box<dyn Any + Send>);
        fn on_blocks_processed(&mut self, imported: usize, count: usize, results: Vec<Imported>);
        fn on_block_finalized(&mut self, block: &H256, number: u32);
        fn update_chain_info(&mut self, best: &H256, number: u32);
        fn actions(&mut self, network: &NetworkServiceHandle) -> sp_blockchain::Result<Vec<SyncingAction<Block>>>;
    }

    stock! {
        fn is_major_syncing(&self) -> bool;
        fn num_peers(&self) -> usize;
        fn status(&self) -> SyncStatus<Block>;
        fn num_downloaded_blocks(&self) -> usize;
        fn num_sync_requests(&self) -> usize;
    }
}
