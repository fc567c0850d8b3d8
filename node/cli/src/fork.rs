//! `fairlane fork`: a test network with a live chain's state and validators of its own.
//!
//! An exported state is no genesis. It has its block's number, deadlines by that number, lanes that
//! have begun, and a queue whose bodies nobody has. And the live validators' keys must not sign for
//! two networks, since a block's seal and a GRANDPA vote do not name their chain.

use crate::{chain_spec, service::Client};
use codec::{Decode, Encode};
use fairlane_runtime::Balance;
use sc_client_api::StorageProvider;
use sc_service::{ChainSpec, GenericChainSpec};
use sp_core::storage::{Storage, StorageKey};
use sp_io::hashing::twox_128;
use sp_runtime::BuildStorage;
use std::io::Write;

/// The pallets that start afresh, with the test network's genesis.
const REPLACED: [&str; 11] = [
    "System",
    "Timestamp",
    "SlotLength",
    "Sudo",
    "ValidatorSet",
    "Session",
    "Aura",
    "Grandpa",
    "RollCall",
    "Microblocks",
    "FairOrdering",
];

#[derive(Debug, clap::Args)]
pub struct ForkCmd {
    /// What `fairlane export-state` printed.
    state: String,
    /// The chain whose validators, admin, rule and boot nodes the fork gets: dev, local, local-stock,
    /// local-batch or a chain spec's path. Its keys must not be those of the live chain.
    #[arg(long, value_name = "CHAIN", default_value = "local")]
    onto: String,
}

impl ForkCmd {
    pub fn run(&self) -> Result<(), String> {
        let mut spec = chain_spec::load(&self.onto)?;
        let (live, test) = (chain_spec::load(&self.state)?.build_storage()?, spec.build_storage()?);
        if exported_at(test.top.get(&key("System", "Number"))).is_some() {
            return Err(format!("--onto takes a genesis, and {} is an exported state", self.onto));
        }
        spec.set_storage(merge(live, test)?);
        let json = rename(&spec).map_err(|error| format!("cannot write the spec: {error}"))?;
        writeln!(std::io::stdout(), "{json}").map_err(|error| format!("cannot print: {error}"))
    }
}

/// Refuses a genesis on which no block can be built.
pub fn refuse_export(client: &Client) -> Result<(), sc_service::Error> {
    let info = client.chain_info();
    if info.best_number > 0 {
        return Ok(());
    }
    // A node that has stopped during warp sync may have no state.
    let number = client.storage(info.genesis_hash, &StorageKey(key("System", "Number")));
    match exported_at(number.ok().flatten().as_ref().map(|number| &number.0)) {
        None => Ok(()),
        Some(number) => Err(sc_service::Error::Other(format!(
            "this chain spec is the exported state of block {number}, and no chain can begin with \
             it. Run `fairlane fork THIS_SPEC --onto local > fork.json`, and start the test \
             network from fork.json."
        ))),
    }
}

fn exported_at(number: Option<&Vec<u8>>) -> Option<u32> {
    u32::decode(&mut &number?[..]).ok().filter(|number| *number > 0)
}

fn key(pallet: &str, item: &str) -> Vec<u8> {
    [twox_128(pallet.as_bytes()), twox_128(item.as_bytes())].concat()
}

/// Another id gives it another folder, beside the chains that it was made from.
fn rename(spec: &GenericChainSpec) -> Result<String, Box<dyn std::error::Error>> {
    let mut json: serde_json::Map<_, _> = serde_json::from_str(&spec.as_json(true)?)?;
    json.insert("id".into(), format!("{}-fork", spec.id()).into());
    json.insert("name".into(), format!("{} Fork", spec.name()).into());
    Ok(serde_json::to_string_pretty(&json)?)
}

/// The test network's accounts are added with their funds, unless the live chain has them.
fn merge(mut live: Storage, test: Storage) -> Result<Storage, String> {
    let (accounts, version) = (key("System", "Account"), key("System", "LastRuntimeUpgrade"));
    let prefixes = REPLACED.map(|pallet| twox_128(pallet.as_bytes()));
    let is_replaced = |key: &Vec<u8>| {
        prefixes.iter().any(|prefix| key.starts_with(prefix))
            && !key.starts_with(&accounts)
            && *key != version
    };
    let issuance = key("Balances", "TotalIssuance");
    let total = live.top.get(&issuance).and_then(|bytes| Balance::decode(&mut &bytes[..]).ok());
    let mut total = total.ok_or("the state has no balances, so it is not a Fairlane chain's")?;

    live.top.retain(|key, _| !is_replaced(key));
    for (key, value) in test.top {
        let is_new_account = key.starts_with(&accounts) && !live.top.contains_key(&key);
        if is_new_account {
            // The nonce and three counts of references come first.
            let (_, free, reserved) = <([u32; 4], Balance, Balance)>::decode(&mut &value[..])
                .map_err(|_| "the accounts of --onto are not a Fairlane chain's")?;
            total = total.saturating_add(free).saturating_add(reserved);
        }
        if is_new_account || is_replaced(&key) {
            live.top.insert(key, value);
        }
    }
    live.top.insert(issuance, total.encode());
    Ok(live)
}
