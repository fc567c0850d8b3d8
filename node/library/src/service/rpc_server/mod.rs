//! Serves the SDK's RPC methods and the node's own.

mod dry_run;
mod public;
mod refusals;
mod watch;

pub use public::PublicRpc;

use super::{common::Node, nonces::Nonces, rpc};
use crate::types::Runtime;
use jsonrpsee::{Methods, RpcModule};
use sc_client_api::Backend;
use sc_rpc::{
    author::{Author, AuthorApiServer},
    chain::{self, ChainApiServer},
    offchain::{Offchain, OffchainApiServer},
    state::{self, ChildStateApiServer, StateApiServer},
    system::{System, SystemApiServer, SystemInfo},
    SubscriptionTaskExecutor as Spawner,
};
use sc_rpc_server::RpcSpawnHandle;
use sc_rpc_spec_v2::{
    archive::{Archive, ArchiveApiServer},
    bitswap::{Bitswap, BitswapApiServer},
    chain_head::{ChainHead, ChainHeadApiServer, ChainHeadConfig},
    chain_spec::{ChainSpec, ChainSpecApiServer},
    transaction::{
        Transaction, TransactionApiServer, TransactionBroadcast, TransactionBroadcastApiServer,
        TransactionMetrics,
    },
};
use sc_service::Error;
use std::sync::Arc;
use tokio::runtime::Runtime as Threads;

/// How many `transaction_v1_broadcast` one connection may have open, as on any Substrate node.
const BROADCASTS: usize = 16;

/// The SDK's database keeps so many blocks without finality before it counts them as final.
const UNFINALIZED_BLOCKS: u32 = 4096;

pub struct Settings {
    pub public: PublicRpc,
    pub slot_millis: u64,
    pub account_bytes: usize,
    pub refusal: refusals::Refusal,
}

pub fn start<R: Runtime>(node: &mut Node<R>, settings: &Settings) -> Result<(), Error> {
    let (ids, registry) = (node.config.rpc.id_provider.take(), node.config.prometheus_registry());
    let registry = registry.cloned();
    let metrics = registry.as_ref().map(TransactionMetrics::new).transpose()?;
    let (module, threads) = on_own_threads(node, settings, metrics.clone(), Ok)?;
    let (rpc, tokio) = (&node.config.rpc, &node.config.tokio_handle);
    let own = sc_service::start_rpc_servers(rpc, registry.as_ref(), tokio, module, threads, ids)?;
    node.task_manager.keep_alive(own);

    // With threads and quotas of its own, so that the public cannot keep the operator out.
    if let Some(endpoint) = settings.public.endpoint(rpc) {
        node.config.rpc.addr = Some(vec![endpoint]);
        let limited = |all| settings.public.limited(&all);
        let (module, threads) = on_own_threads(node, settings, metrics, limited)?;
        let (rpc, tokio) = (&node.config.rpc, &node.config.tokio_handle);
        let public = sc_service::start_rpc_servers(rpc, None, tokio, module, threads, None)?;
        node.task_manager.keep_alive(public);
    }
    Ok(())
}

/// The methods for one port, as `adapt` leaves them.
fn on_own_threads<R: Runtime>(
    node: &Node<R>,
    settings: &Settings,
    metrics: Option<TransactionMetrics>,
    adapt: impl FnOnce(RpcModule<()>) -> Result<RpcModule<()>, Error>,
) -> Result<(RpcModule<()>, Threads), Error> {
    let threads = sc_service::create_rpc_runtime(node.config.rpc.max_connections)?;
    let spawner: Spawner = Arc::new(RpcSpawnHandle::new(threads.handle().clone()));
    let specified = specified(node, &spawner, settings.slot_millis, metrics);
    match module(node, settings, &spawner, specified).and_then(adapt) {
        Ok(module) => Ok((module, threads)),
        Err(error) => {
            // To drop it on this thread would panic.
            threads.shutdown_background();
            Err(error)
        }
    }
}

fn module<R: Runtime>(
    node: &Node<R>,
    settings: &Settings,
    spawner: &Spawner,
    specified: Vec<Methods>,
) -> Result<RpcModule<()>, Error> {
    let mut module = (node.rpc_builder)(spawner.clone())?;
    for methods in legacy(node, spawner).into_iter().chain(specified) {
        module.merge(methods).map_err(|error| Error::Application(Box::new(error)))?;
    }
    let (client, pool) = (|| node.client.clone(), || node.transaction_pool.clone());
    let Settings { account_bytes, refusal, .. } = *settings;
    let nonces = Arc::new(Nonces { client: client(), pool: pool(), account_bytes });
    let door = Arc::new(refusals::Door { client: client(), pool: pool(), refusal });
    rpc::add_system(&mut module, &nonces)?;
    rpc::amend_state_call(&mut module, &nonces)?;
    dry_run::install(&mut module, &node.client)?;
    refusals::install(&mut module, door.clone())?;
    watch::install(&mut module, door)?;
    Ok(module)
}

/// A follower must hold every block that is not final. The SDK's limits would end it a minute into
/// a stall of short slots, just when the admin has to read the chain.
fn chain_head_limits(slot_millis: u64) -> ChainHeadConfig {
    let stock = ChainHeadConfig::default();
    let lag = super::history::blocks_in_an_hour(slot_millis).max(UNFINALIZED_BLOCKS) as usize;
    let pinned = lag + stock.global_max_pinned_blocks;
    ChainHeadConfig {
        max_lagging_distance: lag,
        global_max_pinned_blocks: pinned,
        subscription_buffer_cap: pinned,
        ..stock
    }
}

/// Those without a version in their names.
fn legacy<R: Runtime>(node: &Node<R>, spawner: &Spawner) -> Vec<Methods> {
    let (client, spawner) = (|| node.client.clone(), || spawner.clone());
    let (config, spec, pool) = (&node.config, &node.config.chain_spec, &node.transaction_pool);
    let about = SystemInfo {
        impl_name: config.impl_name.clone(),
        impl_version: config.impl_version.clone(),
        chain_name: spec.name().into(),
        chain_type: spec.chain_type(),
        properties: spec.properties(),
    };
    let (top, child) = state::new_full(client(), spawner(), node.tracing_execute_block.clone());
    let mut all: Vec<Methods> = vec![
        Author::new(client(), pool.clone(), node.keystore.clone(), spawner()).into_rpc().into(),
        chain::new_full(client(), spawner()).into_rpc().into(),
        child.into_rpc().into(),
        top.into_rpc().into(),
        System::new(about, node.system_rpc_tx.clone()).into_rpc().into(),
    ];
    let offchain = node.backend.offchain_storage();
    all.extend(offchain.map(|storage| Methods::from(Offchain::new(storage).into_rpc())));
    all
}

/// Those of the JSON-RPC specification.
fn specified<R: Runtime>(
    node: &Node<R>,
    spawner: &Spawner,
    slot_millis: u64,
    metrics: Option<TransactionMetrics>,
) -> Vec<Methods> {
    let (client, spawner) = (|| node.client.clone(), || spawner.clone());
    let (backend, pool) = (|| node.backend.clone(), || node.transaction_pool.clone());
    let (config, spec) = (&node.config, &node.config.chain_spec);
    let genesis = node.client.chain_info().genesis_hash;
    let mut all: Vec<Methods> = vec![
        Bitswap::new(client(), node.sync_service.clone()).into_rpc().into(),
        ChainHead::new(client(), backend(), spawner(), chain_head_limits(slot_millis))
            .into_rpc()
            .into(),
        ChainSpec::new(spec.name().into(), genesis, spec.properties()).into_rpc().into(),
        Transaction::new(client(), pool(), spawner(), metrics).into_rpc().into(),
        TransactionBroadcast::new(client(), pool(), spawner(), BROADCASTS).into_rpc().into(),
    ];
    let keeps_state = node.backend.requires_full_sync();
    if keeps_state && config.blocks_pruning.is_archive() {
        all.push(Archive::new(client(), backend(), genesis, spawner()).into_rpc().into());
    }
    all
}
