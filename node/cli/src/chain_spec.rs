//! The built-in chains, and those in files.

use crate::text;
use fairlane_runtime::{presets, DECIMALS, WASM_BINARY};
use sc_service::{ChainType, GenericChainSpec as ChainSpec, Properties};
use sp_keyring::Sr25519Keyring::{Alice, Bob, Charlie, Dave, Eve};
use std::path::Path;

const CHAINS: &str = "--chain takes dev, local, local-stock, local-batch or a chain spec's path";

pub fn load(id: &str) -> Result<ChainSpec, String> {
    let (name, id, chain_type, preset) = match id {
        "dev" => ("Fairlane Development", "dev", ChainType::Development, presets::DEV),
        "" => return Err(format!("Name the chain: {CHAINS}. For a first try, use --dev.")),
        "local" => ("Fairlane Local", "local", ChainType::Local, presets::LOCAL),
        "local-stock" => ("Fairlane Local Stock", id, ChainType::Local, presets::LOCAL_STOCK),
        "local-batch" => ("Fairlane Local Batch", id, ChainType::Local, presets::LOCAL_BATCH),
        path => return from_file(Path::new(path)),
    };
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

fn from_file(path: &Path) -> Result<ChainSpec, String> {
    let json = text::read(path).map_err(|error| format!("{error}. {CHAINS}"))?;
    ChainSpec::from_json_bytes(json.into_bytes()).map_err(|e| format!("{}: {e}", path.display()))
}
