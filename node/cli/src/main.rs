//! The `fairlane` binary.

// The SDK's error types are large, and its traits fix them.
#![allow(clippy::result_large_err)]

mod aura;
mod chain_spec;
mod fork;
mod new_chain;

use codec::Decode;
use fairlane_node::{ChainSpec, Client};
use fairlane_runtime::{members::Refused, RuntimeApi};
use pallet_transaction_payment_rpc::{TransactionPayment, TransactionPaymentApiServer};
use std::{process::ExitCode, sync::Arc};

// Executing blocks is mostly small allocations.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

struct Fairlane;

impl fairlane_node::Node for Fairlane {
    type Runtime = RuntimeApi;
    type Authoring = aura::AnyAura;

    const NAME: &'static str = "Fairlane";
    const VERSION: &'static str = env!("SUBSTRATE_CLI_IMPL_VERSION");
    const CHAINS: &'static str = chain_spec::NAMES;
    const ABOUT: &'static str = "A Substrate node that orders transactions fairly.\n\n\
        Built-in chains: dev (one validator), local (four), local-stock (four, fair ordering off) \
        and local-batch (five, batch rule).";
    const AUTHOR: &'static str = "The Fairlane maintainers";

    fn chain(name: &str) -> Option<Result<ChainSpec, String>> {
        chain_spec::built_in(name)
    }

    fn rpc(client: Arc<Client<RuntimeApi>>) -> jsonrpsee::RpcModule<()> {
        TransactionPayment::new(client).into_rpc().remove_context()
    }

    fn check(client: &Client<RuntimeApi>) -> Result<(), sc_service::Error> {
        fork::refuse_export(client)
    }

    fn refusal(spec_name: &str, code: u8) -> Option<&'static str> {
        let refused = Refused::decode(&mut &[code][..]).ok()?;
        (spec_name == fairlane_runtime::VERSION.spec_name).then(|| refused.reason())
    }

    fn slot_millis(spec: &dyn sc_service::ChainSpec) -> Option<u64> {
        chain_spec::slot_millis(spec)
    }
}

#[derive(clap::Subcommand)]
enum Command {
    /// Turn a TOML description of a chain into a raw chain spec.
    NewChain(new_chain::NewChainCmd),
    /// Print a test network's chain spec, with an exported state and validators of its own.
    Fork(fork::ForkCmd),
}

fn main() -> ExitCode {
    fairlane_node::run_with::<Fairlane, _>(|command| match command {
        Command::NewChain(command) => command.run(),
        Command::Fork(command) => command.run(),
    })
}
