//! How much old state a node keeps unless `--state-pruning` says. The SDK's 256 blocks are two
//! minutes of short slots, after which a block's events are gone and nobody can audit it.

use super::types::Backend;
use codec::Decode;
use sc_service::{ChainSpec, Configuration, PruningMode};
use serde_json::Value;
use sp_core::Bytes;
use sp_io::hashing::twox_128;
use std::sync::Arc;

/// The flag's help.
pub const STATE_PRUNING: &str = "Whose state to keep: a number of finalized blocks, `archive` or \
    `archive-canonical`. By default a new node that does not validate and syncs in full keeps all, \
    and any other an hour's. A database stays an archive, or pruned, as it was made.";

/// For a spec that does not show its slot. A longer slot only makes the hour longer.
const SLOT_MILLIS: u64 = 500;

pub fn blocks_in_an_hour(slot_millis: u64) -> u32 {
    3_600_000u64.div_ceil(slot_millis.max(1)).max(256) as u32
}

/// Opens the database. If it is new and `keeps_all`, it becomes an archive.
pub fn open(config: &Configuration, keeps_all: bool) -> sp_blockchain::Result<Arc<Backend>> {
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
    let slot = slot_millis(&*config.chain_spec).unwrap_or(SLOT_MILLIS);
    match with(Some(PruningMode::blocks_pruning(blocks_in_an_hour(slot)))) {
        // It is an archive, and stays one.
        Err(sp_blockchain::Error::StateDatabase(_)) => with(None),
        opened => opened,
    }
}

/// The runtime could tell, but only once the database is open.
fn slot_millis(spec: &dyn ChainSpec) -> Option<u64> {
    let spec: Value = serde_json::from_str(&spec.as_json(false).ok()?).ok()?;
    let genesis = &spec["genesis"];
    let recipes = ["patch", "config"].map(|kind| &genesis["runtimeGenesis"][kind]);
    recipes.iter().find_map(|recipe| recipe["slotLength"]["millis"].as_u64()).or_else(|| {
        let key = [twox_128(b"SlotLength"), twox_128(b"Millis")].concat();
        let value = &genesis["raw"]["top"][sp_core::bytes::to_hex(&key, false)];
        u64::decode(&mut &value.as_str()?.parse::<Bytes>().ok()?[..]).ok()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn the_slot_is_read_from_a_plain_or_a_raw_spec() {
        let slot = |genesis: Value| {
            let spec = json!({ "name": "", "id": "", "bootNodes": [], "genesis": genesis });
            let spec = sc_service::GenericChainSpec::<sc_service::NoExtension>::from_json_bytes(
                spec.to_string().into_bytes(),
            );
            slot_millis(&spec.unwrap())
        };
        let plain = |patch: Value| json!({ "runtimeGenesis": { "code": "0x", "patch": patch } });
        assert_eq!(slot(plain(json!({ "slotLength": { "millis": 200 } }))), Some(200));
        assert_eq!(slot(plain(json!({}))), None);
        let key = fairlane_runtime::slot_length::Millis::<fairlane_runtime::Runtime>::hashed_key();
        let top = json!({ sp_core::bytes::to_hex(&key, false): "0x2c01000000000000" });
        assert_eq!(slot(json!({ "raw": { "top": top, "childrenDefault": {} } })), Some(300));
        assert_eq!([100, 500, 6000, 60_000].map(blocks_in_an_hour), [36_000, 7200, 600, 256]);
    }
}
