//! Tells a validator's operator when a key is missing or cannot sign. The SDK would just stay idle.

use super::authoring::{can_sign, Authoring};
use crate::types::{Client, Runtime};
use fairlane_primitives::{api::FairOrderingApi, LaneKey, LanePair, KEY_TYPE};
use log::Level;
use sc_keystore::LocalKeystore;
use sp_api::ProvideRuntimeApi;
use sp_consensus_grandpa::GrandpaApi;
use sp_core::{
    crypto::{key_types, ByteArray, KeyTypeId},
    H256,
};
use sp_keystore::Keystore;
use std::{sync::Arc, time::Duration};
use tokio::sync::watch;

const INTERVAL: Duration = Duration::from_secs(5);

/// What is wrong with this validator's keys now.
#[derive(Clone, Default)]
pub struct Report(watch::Sender<Option<String>>);

impl Report {
    /// The problem with its remedy. A node that does not validate has none.
    pub fn problem(&self) -> Option<String> {
        self.0.borrow().clone()
    }
}

pub(super) struct Watcher<R, A> {
    pub client: Arc<Client<R>>,
    pub keystore: Arc<LocalKeystore>,
    pub authoring: Arc<A>,
    pub has_offchain_worker: bool,
    pub report: Report,
}

/// What the keystore has of one type of key.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Holding {
    Nothing,
    Unused { can_sign: bool },
    Current { can_sign: bool },
}

impl<R: Runtime, A: Authoring<R>> Watcher<R, A> {
    pub async fn run(self) {
        let mut said = None;
        loop {
            let news = self.holdings().map(|held| verdict(&held, self.has_offchain_worker));
            if let Some((level, message)) = news.as_ref().filter(|_| news != said) {
                log::log!(target: "fairlane", *level, "{message}");
                self.report.0.send_replace((*level == Level::Warn).then(|| message.clone()));
                said = news;
            }
            tokio::time::sleep(INTERVAL).await;
        }
    }

    /// Of each type that the best block uses.
    fn holdings(&self) -> Option<Vec<(KeyTypeId, Holding)>> {
        let (api, at) = (self.client.runtime_api(), self.client.chain_info().best_hash);
        let (store, authors) = (&*self.keystore, A::authors(&self.client, at)?);
        let voters = api.grandpa_authorities(at).ok()?.into_iter().map(|(key, _)| key.to_raw_vec());
        let can_author = |key: &[u8]| self.authoring.can_sign(store, key);
        let can_vote = |key: &[u8]| can_sign::<sp_consensus_grandpa::AuthorityPair>(store, key);
        let mut all = vec![
            holding(store, A::KEY_TYPE, &authors, can_author),
            holding(store, key_types::GRANDPA, &Vec::from_iter(voters), can_vote),
        ];
        let lanes =
            self.lane_keys(at).map(|keys| Vec::from_iter(keys.iter().map(ByteArray::to_raw_vec)));
        let can_stamp = |key: &[u8]| can_sign::<LanePair>(store, key);
        all.extend(lanes.map(|keys| holding(store, KEY_TYPE, &keys, can_stamp)));
        Some(all)
    }

    /// Also with fair ordering off, from the first registered key on.
    fn lane_keys(&self, at: H256) -> Option<Vec<LaneKey>> {
        let settings = self.client.runtime_api().settings(at).ok().flatten();
        settings.map(|settings| settings.validators.keys).or_else(|| {
            let status = fairlane_service::status(&*self.client, at).ok()??;
            (status.setup?.keyless.len() < status.lanes.len()).then_some(status.validators.keys)
        })
    }
}

fn holding(
    keystore: &LocalKeystore,
    kind: KeyTypeId,
    set: &[Vec<u8>],
    can_sign: impl Fn(&[u8]) -> bool,
) -> (KeyTypeId, Holding) {
    let can_sign = |key: &Vec<u8>| can_sign(key);
    let (current, unused): (Vec<_>, Vec<_>) =
        keystore.keys(kind).unwrap_or_default().into_iter().partition(|key| set.contains(key));
    let holding = match (current.is_empty(), unused.is_empty()) {
        (false, _) => Holding::Current { can_sign: current.iter().all(can_sign) },
        (true, false) => Holding::Unused { can_sign: unused.iter().any(can_sign) },
        (true, true) => Holding::Nothing,
    };
    (kind, holding)
}

fn verdict(held: &[(KeyTypeId, Holding)], has_offchain_worker: bool) -> (Level, String) {
    use Holding::{Current, Nothing, Unused};
    let names = |is_meant: &dyn Fn(Holding) -> bool| {
        let kinds = held.iter().filter(|(_, holding)| is_meant(*holding));
        let names = kinds.map(|(kind, _)| format!("`{}`", String::from_utf8_lossy(&kind.0)));
        names.collect::<Vec<_>>().join(" or ")
    };
    let is_member = held.iter().any(|(_, holding)| matches!(holding, Current { .. }));
    let missing = names(&|key| key == Nothing || is_member && matches!(key, Unused { .. }));
    let locked = names(&|key| {
        key == Current { can_sign: false } || !is_member && key == Unused { can_sign: false }
    });
    let mut problems = Vec::new();
    if !locked.is_empty() {
        problems.push(format!(
            "This validator cannot sign with its {locked} key: the keystore's password is missing \
             or wrong, or the key's file is damaged or unreadable. Restart the node with the right \
             --password-filename, or after restoring the file."
        ));
    }
    if !missing.is_empty() {
        problems.push(format!(
            "This validator's keystore has no {missing} key of the current set. Restore or insert \
             it: no restart is needed."
        ));
    }
    const OUTSIDE: &str = "This node's keys are not in the current validator set";
    if !is_member && !has_offchain_worker {
        problems.push(format!(
            "{OUTSIDE}, and with --offchain-worker never it can neither join nor rotate its keys. \
             Restart it without that flag."
        ));
    }
    match (problems.is_empty(), is_member) {
        (false, _) => (Level::Warn, problems.join(" ")),
        (true, true) => (Level::Info, "This node has all its keys, and is a validator".into()),
        (true, false) => (Level::Info, OUTSIDE.into()),
    }
}
