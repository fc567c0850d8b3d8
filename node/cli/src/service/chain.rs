//! The chain's database, and the way into it for blocks.

use super::{
    compiled::Turn,
    finality::{resume, Company, Flusher, NextBlock, UnlessFinal},
    genesis::OnDemand,
    types::{clock, Backend, Client},
};
use fairlane_audit::Metadata;
use fairlane_runtime::OpaqueBlock as Block;
use sc_consensus::DefaultImportQueue;
use sc_consensus_aura::{ImportQueueParams, SlotDuration};
use sc_consensus_grandpa::{GrandpaBlockImport, LinkHalf};
use sc_service::{Configuration, Error, KeystoreContainer, TaskManager};
use sc_telemetry::{Telemetry, TelemetryWorker};
use sp_api::{Metadata as _, ProvideRuntimeApi};
use sp_consensus_aura::{ed25519, sr25519};
use std::sync::Arc;

/// The most blocks between two stored proofs of finality.
pub const JUSTIFICATION_PERIOD: u32 = 512;

pub struct Chain {
    pub client: Arc<Client>,
    pub backend: Arc<Backend>,
    pub keystore: KeystoreContainer,
    pub import_queue: DefaultImportQueue<Block>,
    pub block_import: GrandpaBlockImport<Backend, Block, Client, NextBlock>,
    pub grandpa: LinkHalf<Block, Client, NextBlock>,
    pub company: Company,
    pub flusher: Flusher,
    pub slot: SlotDuration,
    /// Whether Aura's keys are ed25519, and not sr25519.
    pub is_ed25519: bool,
    pub telemetry: Option<Telemetry>,
}

impl Chain {
    /// `keeps_all` says whether a new database keeps all states, unless a flag says otherwise.
    pub fn open(config: &Configuration, keeps_all: bool) -> Result<(Self, TaskManager), Error> {
        let endpoints = config.telemetry_endpoints.clone().filter(|list| !list.is_empty());
        let reporting = endpoints.map(|endpoints| {
            TelemetryWorker::new(16)
                .map(|worker| (worker.handle().new_telemetry(endpoints), worker))
        });
        let (telemetry, worker) = reporting.transpose()?.unzip();
        let reporter = telemetry.as_ref().map(Telemetry::handle);

        let backend = super::history::open(config, keeps_all)?;
        resume(&backend)?;
        let turn = Turn::take();
        let executor = turn.executor(&config.executor);
        let genesis = OnDemand { config, backend: backend.clone(), executor: executor.clone() };
        let (client, backend, keystore, tasks) = sc_service::new_full_parts_with_genesis_builder(
            config,
            reporter.clone(),
            executor,
            backend,
            genesis,
            false,
        )?;
        let client: Arc<Client> = Arc::new(client);
        if let Some(worker) = worker {
            tasks.spawn_handle().spawn("telemetry", None, worker.run());
        }

        let slot = sc_consensus_aura::slot_duration::<sr25519::AuthorityId, _, _>(&*client)?;
        // That call has compiled the runtime.
        drop(turn);
        let company = Company::default();
        let flusher =
            Flusher::new(&client, config.database.path().filter(|_| config.role.is_authority()));
        let targets = NextBlock::new(
            backend.clone(),
            client.clone(),
            slot.as_duration(),
            company.clone(),
            flusher.clone(),
        );
        // The period of 1 has it read every proof of finality that comes with a block.
        let (block_import, grandpa) = sc_consensus_grandpa::block_import(
            client.clone(),
            1,
            &client,
            targets,
            reporter.clone(),
        )?;
        let metadata = client.runtime_api().metadata(client.chain_info().best_hash);
        let metadata = metadata.map_err(|error| Error::Application(Box::new(error)))?;
        let is_ed25519 = Metadata::parse(&metadata).is_ok_and(|all| all.has_ed25519_aura());
        let watched = client.clone();
        let finalized = move || watched.chain_info().finalized_number;
        let justifications = UnlessFinal { import: block_import.clone(), finalized };
        let params = ImportQueueParams {
            client: client.clone(),
            block_import: block_import.clone(),
            justification_import: Some(Box::new(justifications)),
            create_inherent_data_providers: move |_, ()| async move { Ok(clock(slot)) },
            check_for_equivocation: Default::default(),
            compatibility_mode: Default::default(),
            spawner: &tasks.spawn_essential_handle(),
            registry: config.prometheus_registry(),
            telemetry: reporter,
        };
        let import_queue = match is_ed25519 {
            true => {
                sc_consensus_aura::import_queue::<ed25519::AuthorityPair, _, _, _, _, _>(params)?
            }
            false => {
                sc_consensus_aura::import_queue::<sr25519::AuthorityPair, _, _, _, _, _>(params)?
            }
        };
        let chain = Self {
            client,
            backend,
            keystore,
            import_queue,
            block_import,
            grandpa,
            company,
            flusher,
            slot,
            is_ed25519,
            telemetry,
        };
        Ok((chain, tasks))
    }
}

/// Turns the spec into a raw one, with the help of the cache of compiled runtimes.
pub fn make_raw(spec: &mut dyn sc_service::ChainSpec) -> Result<(), String> {
    let turn = Turn::take();
    spec.set_storage(super::genesis::state(spec, &turn.executor(&Default::default()))?);
    Ok(())
}
