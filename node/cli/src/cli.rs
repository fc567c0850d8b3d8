//! The command line.

use crate::{chain_spec, doctor, export, fork, keygen, new_chain, service, text};
use fairlane_runtime::OpaqueBlock;
use futures::FutureExt;
use sc_cli::{CliConfiguration, KeySubcommand, Result, SubstrateCli};
use sc_service::{Configuration, TaskManager};
use std::{
    future::Future,
    process::ExitCode,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

/// The SDK's state cache fills with each transaction's keys, and by default up to a gigabyte.
/// Under a load of transfers, a larger one than this saves no processor time.
const TRIE_CACHE_BYTES: &str = "16777216";
/// The SDK takes a JSON batch of any length, and answers nothing until it has run all of it.
const BATCH_CALLS: &str = "1024";

#[derive(Debug, clap::Parser)]
#[command(mut_arg("trie_cache_size", |size| size.default_value(TRIE_CACHE_BYTES)))]
#[command(mut_arg("rpc_max_batch_request_len", |length| length.default_value(BATCH_CALLS)))]
#[command(mut_arg("state_pruning", |mode| mode.help(service::STATE_PRUNING).long_help(None)))]
pub struct Cli {
    #[command(subcommand)]
    command: Option<Command>,

    #[command(flatten)]
    run: sc_cli::RunCmd,

    #[command(flatten)]
    fair: service::Flags,
}

#[derive(Debug, clap::Subcommand)]
#[allow(clippy::large_enum_variant)]
enum Command {
    /// Make a validator's session keys and node key, and print their public part.
    Keygen(keygen::KeygenCmd),
    /// Turn a TOML description of a chain into a raw chain spec.
    NewChain(new_chain::NewChainCmd),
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
    /// Print a block's state, for `fork`.
    ExportState(sc_cli::ExportStateCmd),
    /// Print a test network's chain spec, with an exported state and validators of its own.
    Fork(fork::ForkCmd),
    /// Verify and import blocks from a file.
    ImportBlocks(sc_cli::ImportBlocksCmd),
    /// Delete the chain's database. Keys and the journal stay.
    PurgeChain(sc_cli::PurgeChainCmd),
    /// Undo blocks that are not finalized.
    Revert(sc_cli::RevertCmd),
    /// Print the database's best and finalized blocks.
    ChainInfo(sc_cli::ChainInfoCmd),
}

impl SubstrateCli for Cli {
    fn impl_name() -> String {
        "Fairlane".into()
    }

    fn impl_version() -> String {
        env!("SUBSTRATE_CLI_IMPL_VERSION").into()
    }

    fn description() -> String {
        "A Substrate node that orders transactions fairly.\n\n\
         Built-in chains: dev (one validator), local (four), local-stock (four, fair ordering off) \
         and local-batch (five, batch rule)."
            .into()
    }

    fn author() -> String {
        "The Fairlane maintainers".into()
    }

    fn support_url() -> String {
        "the issue tracker of the repository that you built Fairlane from".into()
    }

    fn copyright_start_year() -> i32 {
        2026
    }

    fn load_spec(&self, id: &str) -> std::result::Result<Box<dyn sc_cli::ChainSpec>, String> {
        // That command loads a spec even if it only prints the key.
        let is_node_key =
            matches!(self.command, Some(Command::Key(KeySubcommand::GenerateNodeKey(_))));
        Ok(Box::new(chain_spec::load(if id.is_empty() && is_node_key { "local" } else { id })?))
    }
}

pub fn run() -> Result<ExitCode> {
    let cli = Cli::from_args();
    let Some(command) = &cli.command else {
        let (limits, flags) = (cli.run.pool_config.clone(), cli.fair.clone());
        let start = |config| async move { service::start(config, &limits, &flags) };
        cli.create_runner(&cli.run)?.run_node_until_exit(start)?;
        return Ok(ExitCode::SUCCESS);
    };
    let failed = |error: String| sc_cli::Error::Application(error.into());
    let result = match command {
        Command::Audit(cmd) => return Ok(cmd.run()),
        Command::Doctor(cmd) => return Ok(cmd.run()),
        Command::Keygen(cmd) => {
            cmd.run(&Cli::executable_name()).map_err(sc_cli::Error::Application)
        }
        Command::NewChain(cmd) => cmd.run().map_err(failed),
        Command::Fork(cmd) => cmd.run().map_err(failed),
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
        Command::ChainInfo(cmd) => cli.create_runner(cmd)?.sync_run(|c| cmd.run::<OpaqueBlock>(&c)),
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
            let votes = |client, _, blocks| Ok(service::revert_votes(client, blocks)?);
            cmd.run(chain.client, chain.backend, Some(Box::new(votes)))
        }),
    };
    result.map(|()| ExitCode::SUCCESS)
}

impl Cli {
    /// Runs a subcommand that needs the chain's database.
    fn with_chain<F: Future<Output = Result<()>>>(
        &self,
        cmd: &impl CliConfiguration,
        run: impl FnOnce(service::Chain, Configuration) -> F,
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
