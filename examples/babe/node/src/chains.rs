//! The development chains, whose validators have the keys of `--alice`, `--bob` and so on.

use babe_runtime::EPOCHS;
use fairlane_node::{ChainSpec, ChainType};
use serde_json::json;
use sp_keyring::{Ed25519Keyring, Sr25519Keyring};

#[allow(dead_code)]
mod wasm {
    include!(concat!(env!("OUT_DIR"), "/wasm_binary.rs"));
}

pub fn built_in(name: &str) -> Option<Result<ChainSpec, String>> {
    match name {
        "dev" => Some(chain(name, ChainType::Development, 1)),
        "local" => Some(chain(name, ChainType::Local, 4)),
        _ => None,
    }
}

fn chain(name: &str, kind: ChainType, validators: usize) -> Result<ChainSpec, String> {
    let accounts = Vec::from_iter(Sr25519Keyring::well_known().map(|key| key.to_account_id()));
    let operators = &accounts[..validators];
    let ed25519_keys =
        Vec::from_iter(Ed25519Keyring::iter().take(validators).map(|key| key.public()));
    let genesis = json!({
        "balances": { "balances": Vec::from_iter(accounts.iter().map(|who| (who, 1u64 << 60))) },
        "sudo": { "key": accounts.first() },
        "babe": { "authorities": Vec::from_iter(operators.iter().map(|key| (key, 1))), "epochConfig": EPOCHS },
        "grandpa": { "authorities": Vec::from_iter(ed25519_keys.iter().map(|key| (key, 1))) },
        "microblocks": { "keys": ed25519_keys },
        "fairOrdering": { "enabled": true },
    });
    let code = wasm::WASM_BINARY.ok_or("this binary was built without the runtime")?;
    let spec = ChainSpec::builder(code, None).with_name(name).with_id(name).with_chain_type(kind);
    Ok(spec.with_genesis_config_patch(genesis).build())
}
