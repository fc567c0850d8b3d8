//! The command line.

use crate::{
    doctor, export, keygen,
    service::{self, Authoring, Node},
    text,
    types::{Block, Client},
};
use clap::Subcommand;
use futures::FutureExt;
use sc_cli::{CliConfiguration, KeySubcommand, Result, SubstrateCli};
use sc_service::{Configuration, GenericChainSpec, TaskManager};
use std::{
    future::Future,
    marker::PhantomData,
    process::ExitCode,
    sync::{
        atomic::{AtomicBool, Ordering::Relaxed},
        Arc,
    },
};

/// The SDK's state cache fills with each transaction's keys, and by default up to a gigabyte.
/// Under a load of transfers, a larger one than this saves no processor time.
const TRIE_CACHE_BYTES: &str = "16777216";
/// The SDK takes a JSON batch of any length, and answers nothing until it has run all of it.
const BATCH_CALLS: &str = "1024";

#[derive(clap::Parser)]
#[command(mut_arg("trie_cache_size", |size| size.default_value(TRIE_CACHE_BYTES)))]
#[command(mut_arg("rpc_max_batch_request_len", |length| length.default_value(BATCH_CALLS)))]
#[command(mut_arg("state_pruning", |mode| mode.help(service::STATE_PRUNING).long_help(None)))]
struct Cli<N, Own: Subcommand> {
    #[command(subcommand)]
    command: Option<Command<Own>>,

    #[command(flatten)]
    run: sc_cli::RunCmd,

    #[command(flatten)]
    fair: service::Flags,

    #[arg(skip)]
    node: PhantomData<N>,
}

#[derive(Subcommand)]
#[allow(clippy::large_enum_variant)]
enum Command<Own: Subcommand> {
    /// Make a validator's session keys and node key, and print their public part.
    Keygen(keygen::KeygenCmd),
    #[command(flatten)]
    Own(Own),
    /// Check a range of blocks: their certificates, their order, and each validator's stamps.
    Audit(fairlane_audit::AuditCmd),
    /// Check a running node, and print what to do about each problem.
    Doctor(doctor::DoctorCmd),
    /// Run the ordering rule on a trace, and print what each block releases.
    Replay(fairlane_audit::ReplayCmd),
    /// Generate, inspect and insert keys.
    #[command(subcommand)]
    Key(KeySubcommand),
    /// Print a chain spec, with a default bootnode.
    BuildSpec(sc_cli::BuildSpecCmd),
    /// Print a chain spec.
    ExportChainSpec(sc_cli::ExportChainSpecCmd),
    /// Execute a stored block again.
    CheckBlock(sc_cli::CheckBlockCmd),
    /// Write blocks to a file.
    ExportBlocks(sc_cli::ExportBlocksCmd),
    /// Print a block's state.
    ExportState(sc_cli::ExportStateCmd),
    /// Verify and import blocks from a file.
    ImportBlocks(sc_cli::ImportBlocksCmd),
    /// Delete the chain's database. Keys and the journal stay.
    PurgeChain(sc_cli::PurgeChainCmd),
    /// Undo blocks that are not finalized.
    Revert(sc_cli::RevertCmd),
    /// Print the database's best and finalized blocks.
    ChainInfo(sc_cli::ChainInfoCmd),
}

#[derive(Subcommand)]
enum NoCommand {}

impl<N: Node, Own: Subcommand> SubstrateCli for Cli<N, Own> {
    fn impl_name() -> String {
        N::NAME.into()
    }

    fn impl_version() -> String {
        N::VERSION.into()
    }

    fn description() -> String {
        N::ABOUT.into()
    }

    fn author() -> String {
        N::AUTHOR.into()
    }

    fn support_url() -> String {
        format!("the issue tracker of the repository that you built {} from", N::NAME)
    }

    fn copyright_start_year() -> i32 {
        2026
    }

    fn load_spec(&self, id: &str) -> std::result::Result<Box<dyn sc_cli::ChainSpec>, String> {
        // That command loads a spec even if it only prints the key.
        let is_node_key =
            matches!(self.command, Some(Command::Key(KeySubcommand::GenerateNodeKey(_))));
        let spec = match (id, is_node_key) {
            ("", true) => {
                Ok(GenericChainSpec::builder(&[], None).with_name("").with_id("local").build())
            }
            _ => N::chain(id).unwrap_or_else(|| read_spec(id, N::CHAINS)),
        };
        Ok(Box::new(spec?))
    }
}

/// Reads the chain spec at `path`. An error also lists the `built_in` chains.
pub fn read_spec(path: &str, built_in: &str) -> std::result::Result<GenericChainSpec, String> {
    let chains = format!("--chain takes {built_in} or a chain spec's path");
    if path.is_empty() {
        return Err(format!("Name the chain: {chains}. For a first try, use --dev."));
    }
    let json = text::read(path.as_ref()).map_err(|error| format!("{error}. {chains}"))?;
    GenericChainSpec::from_json_bytes(json.into_bytes()).map_err(|error| format!("{path}: {error}"))
}

/// Does what the command line says: runs the node, or a subcommand.
pub fn run<N: Node>() -> ExitCode {
    run_with::<N, NoCommand>(|command| match *command {})
}

/// [`run`], with further subcommands and the function that runs `own` ones.
pub fn run_with<N: Node, Own: Subcommand>(
    own: impl FnOnce(&Own) -> std::result::Result<(), String>,
) -> ExitCode {
    follow(Cli::<N, Own>::from_args(), own).unwrap_or_else(|error| {
        eprintln!("Error: {error}");
        ExitCode::FAILURE
    })
}

fn follow<N: Node, Own: Subcommand>(
    cli: Cli<N, Own>,
    own: impl FnOnce(&Own) -> std::result::Result<(), String>,
) -> Result<ExitCode> {
    let Some(command) = &cli.command else {
        let (limits, flags) = (cli.run.pool_config.clone(), cli.fair.clone());
        let start = |config| async move { service::start::<N>(config, &limits, &flags) };
        cli.create_runner(&cli.run)?.run_node_until_exit(start)?;
        return Ok(ExitCode::SUCCESS);
    };
    let failed = |error: String| sc_cli::Error::Application(error.into());
    let result = match command {
        Command::Audit(cmd) => return Ok(cmd.run()),
        Command::Doctor(cmd) => return Ok(cmd.run()),
        Command::Keygen(cmd) => cmd
            .run(&Cli::<N, Own>::executable_name(), N::Authoring::KEY_TYPE)
            .map_err(sc_cli::Error::Application),
        Command::Own(cmd) => own(cmd).map_err(failed),
        Command::Replay(cmd) => cmd.run(text::read_trace).map_err(failed),
        Command::Key(cmd) => cmd.run(&cli),
        Command::ExportChainSpec(cmd) => {
            let mut spec = cli.load_spec(&cmd.chain)?;
            if cmd.raw {
                service::make_raw(&mut *spec)?;
            }
            cmd.run(spec)
        }
        Command::BuildSpec(cmd) => {
            cli.create_runner(cmd)?.sync_run(|config| cmd.run(config.chain_spec, config.network))
        }
        Command::PurgeChain(cmd) => cli.create_runner(cmd)?.sync_run(|c| cmd.run(c.database)),
        Command::ChainInfo(cmd) => cli.create_runner(cmd)?.sync_run(|c| cmd.run::<Block>(&c)),
        Command::CheckBlock(cmd) => {
            cli.with_chain(cmd, |chain, _| cmd.run(chain.client, chain.import_queue))
        }
        Command::ImportBlocks(cmd) => {
            cli.with_chain(cmd, |chain, _| cmd.run(chain.client, chain.import_queue))
        }
        Command::ExportBlocks(cmd) => cli.with_chain(cmd, |chain, config| async move {
            export::check(cmd, &chain.client).map_err(failed)?;
            cmd.run(chain.client, config.database).await
        }),
        Command::ExportState(cmd) => {
            cli.with_chain(cmd, |chain, config| cmd.run(chain.client, config.chain_spec))
        }
        Command::Revert(cmd) => cli.with_chain(cmd, |chain, _| {
            let votes = |client: Arc<Client<N::Runtime>>, backend, blocks| {
                N::Authoring::revert(client.clone(), backend, blocks)?;
                Ok(service::revert_votes(client, blocks)?)
            };
            cmd.run(chain.client, chain.backend, Some(Box::new(votes)))
        }),
    };
    result.map(|()| ExitCode::SUCCESS)
}

impl<N: Node, Own: Subcommand> Cli<N, Own> {
    /// Runs a subcommand that needs the chain's database.
    fn with_chain<F: Future<Output = Result<()>>>(
        &self,
        cmd: &impl CliConfiguration,
        run: impl FnOnce(service::Chain<N>, Configuration) -> F,
    ) -> Result<()> {
        // The SDK reports success when a signal ends the work.
        let is_done = &AtomicBool::new(false);
        self.create_runner(cmd)?.async_run(|config| -> Result<(_, TaskManager)> {
            let (chain, tasks) = service::Chain::open(&config, false)?;
            Ok((run(chain, config).inspect(|_| is_done.store(true, Relaxed)), tasks))
        })?;
        match is_done.load(Relaxed) {
            true => Ok(()),
            false => Err("the command was interrupted, and its result is incomplete".into()),
        }
    }
}
