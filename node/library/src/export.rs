//! `export-blocks`. The SDK's ends at the first block that is missing, and reports success.

use crate::types::{Client, Runtime};
use sc_cli::{ExportBlocksCmd, GenericNumber};
use sc_client_api::BlockBackend;

/// Fails unless the database has every block that `cmd` asks for.
pub fn check<R: Runtime>(cmd: &ExportBlocksCmd, client: &Client<R>) -> Result<(), String> {
    let best = client.chain_info().best_number;
    let number = |given: &Option<GenericNumber>, default: u32| {
        let parsed = given.as_ref().map_or(Ok(default), GenericNumber::parse);
        parsed.map_err(|_| format!("no block has so high a number: the best is #{best}"))
    };
    let (from, to) = (number(&cmd.from, 1)?, number(&cmd.to, best)?);
    if to > best {
        return Err(format!("cannot export up to #{to}: this node's best block is #{best}"));
    }
    if from > to {
        return Err(format!("there is no block from #{from} to #{to}"));
    }
    for number in from..=to {
        let hash = client.block_hash(number).map_err(|error| error.to_string())?;
        let body = hash.map(|hash| client.block_body(hash)).transpose();
        if body.map_err(|error| error.to_string())?.flatten().is_none() {
            return Err(format!(
                "cannot export #{from} to #{to}: this node lacks block #{number}, because of \
                 --blocks-pruning or an unfinished warp sync. Export from a node that has all blocks."
            ));
        }
    }
    Ok(())
}
