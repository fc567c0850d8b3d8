//! Tells a validator's operator when its keystore lacks a key. The SDK would just stay idle.

use super::Client;
use fairlane_primitives::{api::FairOrderingApi, KEY_TYPE};
use sp_api::ProvideRuntimeApi;
use sp_consensus_aura::{sr25519::AuthorityId, AuraApi};
use sp_consensus_grandpa::GrandpaApi;
use sp_core::crypto::{key_types, ByteArray, KeyTypeId};
use sp_keystore::KeystorePtr;
use std::{sync::Arc, time::Duration};

const INTERVAL: Duration = Duration::from_secs(5);

pub async fn watch(client: Arc<Client>, keystore: KeystorePtr) {
    let mut said = None;
    loop {
        let news = authorities(&client).map(|authorities| verdict(&authorities, &keystore));
        if let Some((level, message)) = news.as_ref().filter(|_| news != said) {
            log::log!(target: "fairlane", *level, "{message}");
            said = news;
        }
        tokio::time::sleep(INTERVAL).await;
    }
}

/// The best block's public keys of each type. Only their bytes matter here, not their scheme.
fn authorities(client: &Client) -> Option<Vec<(KeyTypeId, Vec<Vec<u8>>)>> {
    let (api, at) = (client.runtime_api(), client.chain_info().best_hash);
    let aura: Vec<AuthorityId> = api.authorities(at).ok()?;
    let grandpa = api.grandpa_authorities(at).ok()?;
    let lanes = api.settings(at).ok().flatten().map(|settings| settings.validators.keys);
    let mut all = vec![
        (key_types::AURA, aura.iter().map(ByteArray::to_raw_vec).collect()),
        (key_types::GRANDPA, grandpa.iter().map(|(key, _)| key.to_raw_vec()).collect()),
    ];
    all.extend(lanes.map(|keys| (KEY_TYPE, keys.iter().map(ByteArray::to_raw_vec).collect())));
    Some(all)
}

fn verdict(
    authorities: &[(KeyTypeId, Vec<Vec<u8>>)],
    keystore: &KeystorePtr,
) -> (log::Level, String) {
    let (mut absent, mut unused) = (Vec::new(), Vec::new());
    for (kind, wanted) in authorities {
        let (held, name) =
            (keystore.keys(*kind).unwrap_or_default(), String::from_utf8_lossy(&kind.0));
        absent.extend(held.is_empty().then(|| format!("`{name}`")));
        unused.extend((!held.iter().any(|key| wanted.contains(key))).then(|| format!("`{name}`")));
    }
    let is_member = unused.len() < authorities.len();
    match if is_member { unused } else { absent }.join(" or ") {
        missing if !missing.is_empty() => (
            log::Level::Warn,
            format!("This validator's keystore has no {missing} key of the current set. Restore or insert it: no restart is needed."),
        ),
        _ if is_member => (log::Level::Info, "This node has all its keys, and is a validator".into()),
        _ => (log::Level::Info, "This node's keys are not in the current validator set".into()),
    }
}
