//! The genesis of the built-in chains. Their keys are public: they are for development only.

use crate::{AssetKind, Balance, UNIT};
use alloc::{string::ToString, vec, vec::Vec};
use fairlane_primitives::ordering::Policy;
use serde_json::json;
use sp_genesis_builder::PresetId;
use sp_keyring::{Ed25519Keyring, Sr25519Keyring};

/// Alice alone.
pub const DEV: &str = sp_genesis_builder::DEV_RUNTIME_PRESET;
/// Alice, Bob, Charlie and Dave.
pub const LOCAL: &str = sp_genesis_builder::LOCAL_TESTNET_RUNTIME_PRESET;
/// The same four, with fair ordering off.
pub const LOCAL_STOCK: &str = "local_stock";
/// Those four and Eve, under the batch rule with γ = 100%.
pub const LOCAL_BATCH: &str = "local_batch";

const ENDOWMENT: Balance = 10_000_000 * UNIT;

const VALIDATORS: [(Sr25519Keyring, Ed25519Keyring); 5] = [
    (Sr25519Keyring::Alice, Ed25519Keyring::Alice),
    (Sr25519Keyring::Bob, Ed25519Keyring::Bob),
    (Sr25519Keyring::Charlie, Ed25519Keyring::Charlie),
    (Sr25519Keyring::Dave, Ed25519Keyring::Dave),
    (Sr25519Keyring::Eve, Ed25519Keyring::Eve),
];

pub(crate) fn names() -> Vec<PresetId> {
    vec![DEV.into(), LOCAL.into(), LOCAL_STOCK.into(), LOCAL_BATCH.into()]
}

pub(crate) fn get(name: &PresetId) -> Option<Vec<u8>> {
    let (validators, fair, rule) = match name.as_str() {
        DEV => (&VALIDATORS[..1], true, Policy::Median),
        LOCAL => (&VALIDATORS[..4], true, Policy::Median),
        LOCAL_STOCK => (&VALIDATORS[..4], false, Policy::Median),
        LOCAL_BATCH => (&VALIDATORS[..], true, Policy::Batch { gamma_percent: 100 }),
        _ => return None,
    };
    let aura: Vec<_> = validators.iter().map(|(key, _)| key.public()).collect();
    let lanes: Vec<_> = validators.iter().map(|(_, key)| key.public()).collect();
    let grandpa: Vec<_> = lanes.iter().map(|key| (key, 1)).collect();
    let balances: Vec<_> =
        Sr25519Keyring::well_known().map(|key| (key.to_account_id(), ENDOWMENT)).collect();
    let mut patch = json!({
        "aura": { "authorities": aura },
        "grandpa": { "authorities": grandpa },
        "microblocks": { "keys": lanes },
        "fairOrdering": { "enabled": fair, "horizon": 800 },
        "slotLength": { "millis": 300 },
        "balances": { "balances": balances },
        "sudo": { "key": Sr25519Keyring::Alice.to_account_id() },
    });
    add_market(&mut patch);
    if rule != Policy::Median {
        patch["fairOrdering"]["rule"] = json!(rule);
    }
    Some(patch.to_string().into_bytes())
}

/// Asset 1 is a dollar of six decimals, which Alice owns. A pool sells two of them for a token.
fn add_market(patch: &mut serde_json::Value) {
    use Sr25519Keyring::{Alice, Bob, FerdieStash};
    const DOLLAR: Balance = 1_000_000;
    let [owner, holder, provider] = [Alice, Bob, FerdieStash].map(Sr25519Keyring::to_account_id);
    patch["assets"] = json!({
        "assets": [(1, &owner, true, DOLLAR / 1000)],
        "metadata": [(1, b"Test Dollar", b"USD", 6)],
        "accounts": ([&owner, &holder, &provider].map(|who| (1, who, 1_000_000 * DOLLAR))),
    });
    let pool =
        (AssetKind::Native, AssetKind::WithId(1), provider, 100_000 * UNIT, 200_000 * DOLLAR);
    patch["assetConversion"] = json!({ "pools": [pool] });
}
