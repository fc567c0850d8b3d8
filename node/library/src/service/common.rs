//! Starts what every Substrate node runs: the pool's upkeep, the reports and, through `serve`,
//! the RPC server.
//!
//! `sc_service::spawn_tasks` does the same, but lets nobody amend an RPC method of the SDK's.
//! When the SDK changes, compare it with this file and `rpc_server/`.

use crate::types::Block;
use crate::types::{Backend, Client, Pool, Runtime};
use fairlane_primitives::KEY_TYPE;
use futures::FutureExt;
use sc_service::{Error, MetricsService, SpawnTasksParams};
use sc_telemetry::TelemetryHandle;

pub type Node<'a, R> = SpawnTasksParams<'a, Block, Client<R>, Pool<R>, (), Backend>;

pub fn spawn_tasks<R: Runtime>(
    mut node: Node<R>,
    serve: impl FnOnce(&mut Node<R>) -> Result<(), Error>,
) -> Result<(), Error> {
    let (best, seeds) = (node.client.chain_info(), Vec::from_iter(node.config.dev_key_seed.take()));
    let (client, keystore) = (node.client.clone(), node.keystore.clone());
    sp_session::generate_initial_session_keys(client, best.best_hash, seeds.clone(), keystore)
        .map_err(|error| Error::Application(Box::new(error)))?;
    // An adopter's session keys have no lane key, and `--alice` must have one all the same.
    if let Some(seed) =
        seeds.first().filter(|_| node.keystore.ed25519_public_keys(KEY_TYPE).is_empty())
    {
        node.keystore
            .ed25519_generate_new(KEY_TYPE, Some(seed))
            .map_err(|error| Error::Application(Box::new(error)))?;
    }
    let telemetry = introduce(&mut node)?;
    log::info!("📦 Highest known block at #{}", best.best_number);
    report(&node, telemetry.clone())?;
    serve(&mut node)?;

    let Node { config, client, transaction_pool: pool, tx_handler_controller: gossip, .. } = node;
    let all_blocks = config.transaction_pool.use_all_block_notifications();
    let upkeep = sc_transaction_pool::notification_future(client, pool.clone(), all_blocks);
    let gossip = sc_service::propagate_transaction_notifications(pool, gossip, telemetry);
    let (spawner, group) = (node.task_manager.spawn_handle(), Some("transaction-pool"));
    spawner.spawn("txpool-notifications", group, upkeep);
    spawner.spawn("on-transaction-imported", group, gossip);
    // A temporary directory lasts as long as this.
    node.task_manager.keep_alive(config.base_path);
    Ok(())
}

/// Describes the machine in the log, and the node to its telemetry servers.
fn introduce<R: Runtime>(node: &mut Node<R>) -> Result<Option<TelemetryHandle>, Error> {
    let machine = sc_sysinfo::gather_sysinfo();
    sc_sysinfo::print_sysinfo(&machine);
    let (Some(telemetry), config) = (node.telemetry.take(), &node.config) else { return Ok(None) };
    Ok(Some(sc_service::init_telemetry::<Block, _, _>(
        config.network.node_name.clone(),
        config.impl_name.clone(),
        config.impl_version.clone(),
        config.chain_spec.name().into(),
        config.role.is_authority(),
        node.network.clone(),
        node.client.clone(),
        telemetry,
        Some(machine),
    )?))
}

/// Keeps Prometheus, telemetry and the log up to date.
fn report<R: Runtime>(node: &Node<R>, telemetry: Option<TelemetryHandle>) -> Result<(), Error> {
    let Node { config, client, network, sync_service: sync, transaction_pool: pool, .. } = node;
    let spawner = node.task_manager.spawn_handle();
    let metrics = match &config.prometheus_config {
        None => MetricsService::new(telemetry),
        Some(prometheus) => {
            let (registry, name) = (&prometheus.registry, &config.network.node_name);
            let server =
                substrate_prometheus_endpoint::init_prometheus(prometheus.port, registry.clone());
            spawner.spawn("prometheus-endpoint", None, server.map(drop));
            let (role, version) = (config.role, &config.impl_version);
            MetricsService::with_prometheus(telemetry, registry, role, name, version)?
        }
    };
    let updates = metrics.run(client.clone(), pool.clone(), network.clone(), sync.clone());
    spawner.spawn("telemetry-periodic-send", None, updates);
    let lines = sc_informant::build(client.clone(), network.clone(), sync.clone());
    spawner.spawn("informant", None, lines);
    Ok(())
}
