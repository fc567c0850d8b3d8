//! How much old state a node keeps unless `--state-pruning` says. The SDK's 256 blocks are two
//! minutes of short slots, after which a block's events are gone and nobody can audit it.

use crate::types::Backend;
use sc_service::{Configuration, PruningMode};
use std::sync::Arc;

/// The flag's help.
pub const STATE_PRUNING: &str = "Whose state to keep: a number of finalized blocks, `archive` or \
    `archive-canonical`. By default a new node that does not validate and syncs in full keeps all, \
    and any other an hour's. A database stays an archive, or pruned, as it was made.";

/// For a spec that does not show its slot. A longer slot only makes the hour longer.
const SLOT_MILLIS: u64 = 300;

pub fn blocks_in_an_hour(slot_millis: u64) -> u32 {
    3_600_000u64.div_ceil(slot_millis.max(1)).max(256) as u32
}

/// Opens the database. If it is new and `keeps_all`, it becomes an archive.
pub fn open(
    config: &Configuration,
    keeps_all: bool,
    slot_millis: Option<u64>,
) -> sp_blockchain::Result<Arc<Backend>> {
    let with = |state_pruning| {
        let mut database = config.db_config();
        database.state_pruning = state_pruning;
        // Warp sync needs the blocks that change GRANDPA's set, however far the rest is pruned.
        database.pruning_filters = vec![Arc::new(sc_consensus_grandpa::GrandpaPruningFilter)];
        sc_service::new_db_backend(database)
    };
    if config.state_pruning.is_some() {
        return with(config.state_pruning.clone());
    }
    if keeps_all && config.database.path().is_some_and(|path| !path.exists()) {
        return with(Some(PruningMode::ArchiveAll));
    }
    let slot = slot_millis.unwrap_or(SLOT_MILLIS);
    match with(Some(PruningMode::blocks_pruning(blocks_in_an_hour(slot)))) {
        // It is an archive, and stays one.
        Err(sp_blockchain::Error::StateDatabase(_)) => with(None),
        opened => opened,
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_hour_is_no_fewer_blocks_than_the_sdk_keeps() {
        assert_eq!(
            [100, 500, 6000, 60_000].map(super::blocks_in_an_hour),
            [36_000, 7200, 600, 256]
        );
    }
}
