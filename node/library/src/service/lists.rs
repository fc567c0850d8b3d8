//! Refuses a genesis that is to order fairly, and whose lists of validators disagree. Such a chain
//! would turn to stock ordering after its first block, or have authors that cannot fill a block.

use super::authoring::Authoring;
use crate::types::{Client, Runtime};
use fairlane_primitives::api::FairOrderingApi;
use sc_service::Error;
use sp_api::ProvideRuntimeApi;
use sp_consensus_grandpa::GrandpaApi;

pub fn check<R: Runtime, A: Authoring<R>>(client: &Client<R>) -> Result<(), Error> {
    let Some(lists) = lengths::<R, A>(client) else { return Ok(()) };
    if lists.windows(2).all(|pair| pair[0].0 == pair[1].0) {
        return Ok(());
    }
    let lists = Vec::from_iter(lists.iter().map(|(length, name)| format!("{length} {name}")));
    Err(Error::Other(format!(
        "The chain's genesis has fair ordering on, and its lists of validators disagree: {}. Give \
         each validator one of each, or set `fairOrdering.enabled` to false. Then run \
         `purge-chain`, because the database has this genesis now.",
        lists.join(", ")
    )))
}

/// `None` unless the chain is at such a genesis. A runtime that tells no `Setup` may have a long
/// history from one, which a new node must be able to follow.
fn lengths<R: Runtime, A: Authoring<R>>(client: &Client<R>) -> Option<Vec<(usize, &'static str)>> {
    let chain = Some(client.chain_info()).filter(|chain| chain.best_number == 0)?;
    let (api, at) = (client.runtime_api(), chain.genesis_hash);
    let lanes = api.settings(at).ok()??.validators.keys.len();
    let setup = fairlane_service::status(client, at).ok()??.setup?;
    let mut lists = vec![
        (lanes.saturating_sub(setup.keyless.len()), "lane keys"),
        (A::authors(client, at)?.len(), "block authors"),
        (api.grandpa_authorities(at).ok()?.len(), "GRANDPA voters"),
    ];
    if let Some((all, distinct)) = setup.named {
        lists.push((all as usize, "accounts in the runtime's list"));
        lists.extend((distinct != all).then_some((distinct as usize, "distinct ones")));
    }
    Some(lists)
}
