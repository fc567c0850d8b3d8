//! The one genesis on which no transaction could ever execute.

use crate::chain::runtime::{self, Client, FairBlock};
use sp_blockchain::{Error, Result};

const KEYLESS: &str =
    "The chain's genesis has fair ordering on and no lane keys, so no transaction \
    could execute. Give the validators' lane keys in the chain spec, or set `fairOrdering.enabled` \
    to false. Then run `purge-chain`, because the database has this genesis now.";

/// Fails if the chain still has the validator set of a genesis with fair ordering and no lane keys.
///
/// A started [`Service`](crate::Service) stops such a node anyway. Call this to refuse sooner.
pub fn check_genesis<B: FairBlock>(client: &impl Client<B>) -> Result<()> {
    let settings = runtime::settings(client, client.info().best_hash).ok().flatten();
    match settings.map(|settings| settings.validators) {
        Some(set) if set.id == 0 && set.keys.is_empty() => Err(Error::Application(KEYLESS.into())),
        _ => Ok(()),
    }
}
