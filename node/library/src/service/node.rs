//! What tells one chain's node from another's.

use super::authoring::Authoring;
use crate::types::{Client, Runtime};
use jsonrpsee::RpcModule;
use sc_service::{ChainSpec, Error, GenericChainSpec};
use std::sync::Arc;

/// A chain's node. [`run`](crate::run) does the rest.
pub trait Node: 'static {
    /// The runtime's `RuntimeApi`.
    type Runtime: Runtime;
    /// [`Aura`](crate::Aura) or [`Babe`](crate::Babe).
    type Authoring: Authoring<Self::Runtime>;

    /// The name that the node gives its peers and its log.
    const NAME: &'static str;
    /// Its version.
    const VERSION: &'static str;
    /// The names of the built-in chains, for the help and for errors.
    const CHAINS: &'static str = "dev";
    /// The beginning of its help.
    const ABOUT: &'static str = "A Substrate node that orders transactions fairly.";
    /// Who makes it.
    const AUTHOR: &'static str = "";

    /// The built-in chain `name`, if there is one. Any other name is taken for a file's.
    fn chain(name: &str) -> Option<Result<GenericChainSpec, String>>;

    /// Further RPC methods, such as those of `pallet-transaction-payment`.
    fn rpc(_client: Arc<Client<Self::Runtime>>) -> RpcModule<()> {
        RpcModule::new(())
    }

    /// A reason of its own for the node not to start on this chain.
    fn check(_client: &Client<Self::Runtime>) -> Result<(), Error> {
        Ok(())
    }

    /// What a client is told when the runtime `spec_name` refuses it with the custom error `code`.
    fn refusal(_spec_name: &str, _code: u8) -> Option<&'static str> {
        None
    }

    /// The slot's length, for how many states are an hour's. The runtime can tell it only once the
    /// database is open. Without it, the node keeps 7,200.
    fn slot_millis(_spec: &dyn ChainSpec) -> Option<u64> {
        None
    }
}
