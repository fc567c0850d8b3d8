//! Serves the SDK's RPC methods and the node's own.

use super::common::Node;
use jsonrpsee::{Methods, RpcModule};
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
    chain_head::{ChainHead, ChainHeadApiServer},
    chain_spec::{ChainSpec, ChainSpecApiServer},
    transaction::{
        Transaction, TransactionApiServer, TransactionBroadcast, TransactionBroadcastApiServer,
        TransactionMetrics,
    },
};
use sc_service::Error;
use std::sync::Arc;

/// How many `transaction_v1_broadcast` one connection may have open, as on any Substrate node.
const BROADCASTS: usize = 16;

pub fn start(node: &mut Node) -> Result<(), Error> {
    let ids = node.config.rpc.id_provider.take();
    let (config, registry) = (&node.config, node.config.prometheus_registry());
    let threads = sc_service::create_rpc_runtime(config.rpc.max_connections)?;
    let spawner: Spawner = Arc::new(RpcSpawnHandle::new(threads.handle().clone()));
    let tokio = &config.tokio_handle;
    let module = match module(node, spawner) {
        Ok(module) => module,
        Err(error) => {
            // To drop it on this thread would panic.
            threads.shutdown_background();
            return Err(error);
        }
    };
    let server = sc_service::start_rpc_servers(&config.rpc, registry, tokio, module, threads, ids)?;
    node.task_manager.keep_alive(server);
    Ok(())
}

fn module(node: &Node, spawner: Spawner) -> Result<RpcModule<()>, Error> {
    let mut module = (node.rpc_builder)(spawner.clone())?;
    for methods in legacy(node, &spawner).into_iter().chain(specified(node, &spawner)?) {
        module.merge(methods).map_err(|error| Error::Application(Box::new(error)))?;
    }
    crate::rpc::count_pending(&mut module, &node.client, &node.transaction_pool)?;
    Ok(module)
}

/// Those without a version in their names.
fn legacy(node: &Node, spawner: &Spawner) -> Vec<Methods> {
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
    let offchain = sc_client_api::Backend::offchain_storage(&*node.backend);
    all.extend(offchain.map(|storage| Methods::from(Offchain::new(storage).into_rpc())));
    all
}

/// Those of the JSON-RPC specification.
fn specified(node: &Node, spawner: &Spawner) -> Result<Vec<Methods>, Error> {
    let (client, spawner) = (|| node.client.clone(), || spawner.clone());
    let (backend, pool) = (|| node.backend.clone(), || node.transaction_pool.clone());
    let (config, spec) = (&node.config, &node.config.chain_spec);
    let genesis = node.client.chain_info().genesis_hash;
    let metrics = config.prometheus_registry().map(TransactionMetrics::new).transpose()?;
    let mut all: Vec<Methods> = vec![
        Bitswap::new(client(), node.sync_service.clone()).into_rpc().into(),
        ChainHead::new(client(), backend(), spawner(), Default::default()).into_rpc().into(),
        ChainSpec::new(spec.name().into(), genesis, spec.properties()).into_rpc().into(),
        Transaction::new(client(), pool(), spawner(), metrics).into_rpc().into(),
        TransactionBroadcast::new(client(), pool(), spawner(), BROADCASTS).into_rpc().into(),
    ];
    let keeps_state = config.state_pruning.as_ref().is_some_and(|pruning| pruning.is_archive());
    if keeps_state && config.blocks_pruning.is_archive() {
        all.push(Archive::new(client(), backend(), genesis, spawner()).into_rpc().into());
    }
    Ok(all)
}
