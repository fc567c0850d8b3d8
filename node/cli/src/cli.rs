//! The command line.

use crate::{chain_spec, replay, service};
use fairlane_runtime::OpaqueBlock;
use sc_cli::{CliConfiguration, Result, SubstrateCli};
use sc_service::{Configuration, TaskManager};
use std::future::Future;

#[derive(Debug, clap::Parser)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,

    #[command(flatten)]
    run: sc_cli::RunCmd,
}

#[derive(Debug, clap::Subcommand)]
#[allow(clippy::large_enum_variant)]
enum Command {
    /// Run the ordering rule on a trace, and print what each block releases.
    Replay(replay::ReplayCmd),
    /// Generate, inspect and insert keys.
    #[command(subcommand)]
    Key(sc_cli::KeySubcommand),
    /// Print a chain spec, with a default bootnode.
    BuildSpec(sc_cli::BuildSpecCmd),
    /// Print a chain spec.
    ExportChainSpec(sc_cli::ExportChainSpecCmd),
    /// Execute a stored block again.
    CheckBlock(sc_cli::CheckBlockCmd),
    /// Write blocks to a file.
    ExportBlocks(sc_cli::ExportBlocksCmd),
    /// Print a block's state as a chain spec.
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

impl SubstrateCli for Cli {
    fn impl_name() -> String {
        "Fairlane".into()
    }

    fn impl_version() -> String {
        env!("SUBSTRATE_CLI_IMPL_VERSION").into()
    }

    fn description() -> String {
        "A Substrate node that orders transactions fairly.\n\n\
         Built-in chains: dev (one validator), local (four) and local-stock (four, fair ordering off)."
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
        Ok(Box::new(chain_spec::load(id)?))
    }
}

pub fn run() -> Result<()> {
    let cli = Cli::from_args();
    let Some(command) = &cli.command else {
        let limits = cli.run.pool_config.clone();
        let start = |config| async move { service::start(config, &limits) };
        return Ok(cli.create_runner(&cli.run)?.run_node_until_exit(start)?);
    };
    match command {
        Command::Replay(cmd) => cmd.run().map_err(|error| sc_cli::Error::Application(error.into())),
        Command::Key(cmd) => cmd.run(&cli),
        Command::ExportChainSpec(cmd) => cmd.run(cli.load_spec(&cmd.chain)?),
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
        Command::ExportBlocks(cmd) => {
            cli.with_chain(cmd, |chain, config| cmd.run(chain.client, config.database))
        }
        Command::ExportState(cmd) => {
            cli.with_chain(cmd, |chain, config| cmd.run(chain.client, config.chain_spec))
        }
        Command::Revert(cmd) => cli.with_chain(cmd, |chain, _| {
            let votes = |client, _, blocks| Ok(sc_consensus_grandpa::revert(client, blocks)?);
            cmd.run(chain.client, chain.backend, Some(Box::new(votes)))
        }),
    }
}

impl Cli {
    /// Runs a subcommand that needs the chain's database.
    fn with_chain<F: Future<Output = Result<()>>>(
        &self,
        cmd: &impl CliConfiguration,
        run: impl FnOnce(service::Chain, Configuration) -> F,
    ) -> Result<()> {
        self.create_runner(cmd)?.async_run(|config| -> Result<(F, TaskManager)> {
            let (chain, tasks) = service::Chain::open(&config)?;
            Ok((run(chain, config), tasks))
        })
    }
}
