//! The built-in chains.

use codec::Decode;
use fairlane_runtime::{presets, DECIMALS, WASM_BINARY};
use sc_service::{ChainType, GenericChainSpec as ChainSpec, Properties};
use serde_json::Value;
use sp_core::Bytes;
use sp_io::hashing::twox_128;
use sp_keyring::Sr25519Keyring::{Alice, Bob, Charlie, Dave, Eve};

pub const NAMES: &str = "dev, local, local-stock, local-batch";

/// `None` if `id` names none of them.
pub fn built_in(id: &str) -> Option<Result<ChainSpec, String>> {
    let (name, id, chain_type, preset) = match id {
        "dev" => ("Fairlane Development", "dev", ChainType::Development, presets::DEV),
        "local" => ("Fairlane Local", "local", ChainType::Local, presets::LOCAL),
        "local-stock" => ("Fairlane Local Stock", id, ChainType::Local, presets::LOCAL_STOCK),
        "local-batch" => ("Fairlane Local Batch", id, ChainType::Local, presets::LOCAL_BATCH),
        _ => return None,
    };
    Some(from_preset(name, id, chain_type, preset))
}

fn from_preset(
    name: &str,
    id: &str,
    chain_type: ChainType,
    preset: &str,
) -> Result<ChainSpec, String> {
    let mut properties = token(fairlane_runtime::token::SYMBOL, DECIMALS);
    let names = [Alice, Bob, Charlie, Dave, Eve]
        .map(|key| (key.to_account_id().to_string(), <&str>::from(key)));
    properties.insert("validatorNames".into(), serde_json::Value::from_iter(names));
    Ok(ChainSpec::builder(code()?, None)
        .with_name(name)
        .with_id(id)
        .with_chain_type(chain_type)
        .with_properties(properties)
        .with_genesis_config_patch(patch(preset)?)
        .build())
}

/// Asking the runtime's Wasm for a preset would compile it.
fn patch(preset: &str) -> Result<serde_json::Value, String> {
    use fairlane_runtime::{Block, Runtime};
    use sp_genesis_builder::runtime_decl_for_genesis_builder::GenesisBuilderV1;
    let json = <Runtime as GenesisBuilderV1<Block>>::get_preset(&Some(preset.into()));
    serde_json::from_slice(&json.unwrap_or_default()).map_err(|e| format!("preset {preset}: {e}"))
}

pub fn code() -> Result<&'static [u8], String> {
    WASM_BINARY.ok_or("this binary was built without the runtime (SKIP_WASM_BUILD)".into())
}

pub fn token(symbol: &str, decimals: u32) -> Properties {
    Properties::from_iter([
        ("tokenSymbol".into(), symbol.into()),
        ("tokenDecimals".into(), decimals.into()),
        ("ss58Format".into(), 42.into()),
    ])
}

/// A built-in chain, or the one in a file.
pub fn load(id: &str) -> Result<ChainSpec, String> {
    built_in(id).unwrap_or_else(|| fairlane_node::read_spec(id, NAMES))
}

/// The slot's length in a spec of this runtime.
pub fn slot_millis(spec: &dyn sc_service::ChainSpec) -> Option<u64> {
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
    }
}
