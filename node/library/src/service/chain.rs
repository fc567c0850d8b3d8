//! The chain's database, and the way into it for blocks.

use super::{
    authoring::{Authoring, Import},
    compiled::Turn,
    finality::{resume, Authors, Company, Flusher, NextBlock, UnlessFinal},
    genesis::OnDemand,
    node::Node,
    reports::LatePool,
};
use crate::types::{Backend, Block, Client, Header};
use fairlane_primitives::FindSlot;
use sc_consensus::DefaultImportQueue;
use sc_consensus_grandpa::LinkHalf;
use sc_service::{Configuration, Error, KeystoreContainer, TaskManager};
use sc_telemetry::{Telemetry, TelemetryWorker};
use sc_transaction_pool_api::OffchainTransactionPoolFactory;
use sp_consensus_aura::SlotDuration;
use std::sync::{Arc, OnceLock};

/// The most blocks between two stored proofs of finality.
pub const JUSTIFICATION_PERIOD: u32 = 512;

pub type Slots<N> = <<N as Node>::Authoring as Authoring<<N as Node>::Runtime>>::Slots;

pub struct Chain<N: Node> {
    pub client: Arc<Client<N::Runtime>>,
    pub backend: Arc<Backend>,
    pub keystore: KeystoreContainer,
    pub import_queue: DefaultImportQueue<Block>,
    pub authoring: Arc<N::Authoring>,
    pub grandpa: LinkHalf<Block, Client<N::Runtime>, NextBlock<N::Runtime>>,
    pub reports: Arc<LatePool<N::Runtime>>,
    pub company: Company,
    pub flusher: Flusher,
    pub slot: SlotDuration,
    pub telemetry: Option<Telemetry>,
}

impl<N: Node> Chain<N> {
    /// `keeps_all` says whether a new database keeps all states, unless a flag says otherwise.
    pub fn open(config: &Configuration, keeps_all: bool) -> Result<(Self, TaskManager), Error> {
        let endpoints = config.telemetry_endpoints.clone().filter(|list| !list.is_empty());
        let reporting = endpoints.map(|endpoints| {
            TelemetryWorker::new(16)
                .map(|worker| (worker.handle().new_telemetry(endpoints), worker))
        });
        let (telemetry, worker) = reporting.transpose()?.unzip();
        let reporter = telemetry.as_ref().map(Telemetry::handle);

        let backend = super::history::open(config, keeps_all, N::slot_millis(&*config.chain_spec))?;
        resume(&backend)?;
        let turn = Turn::take();
        let executor = turn.executor(&config.executor);
        let genesis = OnDemand { config, backend: backend.clone(), executor: executor.clone() };
        let (client, backend, keystore, mut tasks) =
            sc_service::new_full_parts_with_genesis_builder(
                config,
                reporter.clone(),
                executor,
                backend,
                genesis,
                false,
            )?;
        let client: Arc<Client<N::Runtime>> = Arc::new(client);
        if let Some(worker) = worker {
            tasks.spawn_handle().spawn("telemetry", None, worker.run());
        }

        let slot = N::Authoring::slot(&client)?;
        // That call has compiled the runtime.
        drop(turn);
        let company = Company::default();
        let flusher =
            Flusher::new(&client, config.database.path().filter(|_| config.role.is_authority()));
        let of = |header: &Header, count| {
            Slots::<N>::find_slot(&header.digest).zip(N::Authoring::author_of(header, count))
        };
        let targets = NextBlock::new(
            backend.clone(),
            client.clone(),
            (slot.as_duration(), Authors { keys: N::Authoring::authors, of }),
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
        let watched = client.clone();
        let finalized = move || watched.chain_info().finalized_number;
        let justifications = UnlessFinal { import: block_import.clone(), finalized };
        let reports = Arc::new(LatePool(OnceLock::new()));
        let (authoring, import_queue) = N::Authoring::import(Import {
            client: client.clone(),
            backend: backend.clone(),
            slot,
            grandpa: block_import,
            justifications: Box::new(justifications),
            reports: OffchainTransactionPoolFactory::new(reports.clone()),
            tasks: &tasks,
            registry: config.prometheus_registry(),
            telemetry: reporter,
        })?;
        let authoring = Arc::new(authoring);
        // A subcommand drops what it does not use, and BABE's queue would stop.
        tasks.keep_alive(authoring.clone());
        let chain = Self {
            client,
            backend,
            keystore,
            import_queue,
            authoring,
            grandpa,
            reports,
            company,
            flusher,
            slot,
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
