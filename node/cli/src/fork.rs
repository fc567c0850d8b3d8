//! `fairlane fork`: a test network with a live chain's state and validators of its own.
//!
//! An exported state is no genesis. It has its block's number, deadlines by that number, lanes that
//! have begun, and a queue whose bodies nobody has. And the live validators' keys must not sign for
//! two networks, since a block's seal and a GRANDPA vote do not name their chain.

use crate::chain_spec;
use codec::{Decode, Encode};
use fairlane_runtime::{token::Prices, Balance, OpaqueBlock as Block};
use sc_client_api::{Backend, HeaderBackend, StorageProvider};
use sc_service::{ChainSpec, GenericChainSpec};
use sp_core::storage::{Storage, StorageKey};
use sp_io::hashing::{blake2_128, twox_128};
use sp_runtime::BuildStorage;
use std::io::Write;

/// The pallets that start afresh, with the test network's genesis.
const REPLACED: [&str; 12] = [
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
    "Placed",
];

#[derive(Debug, clap::Args)]
pub struct ForkCmd {
    /// What `fairlane export-state` printed. At most 1 GiB.
    state: String,
    /// The chain whose validators, admin, rule and boot nodes the fork gets: dev, local, local-stock,
    /// local-batch or a chain spec's path. Its keys must not be those of the live chain.
    #[arg(long, value_name = "CHAIN", default_value = "local")]
    onto: String,
}

impl ForkCmd {
    pub fn run(&self) -> Result<(), String> {
        let mut spec = chain_spec::load(&self.onto)?;
        let exported = chain_spec::load(&self.state)?;
        let (live, test) = (exported.build_storage()?, spec.build_storage()?);
        if exported_at(test.top.get(&key("System", "Number"))).is_some() {
            return Err(format!("--onto takes a genesis, and {} is an exported state", self.onto));
        }
        if shares_keys(&live, &test) {
            let warning = format!("Warning: {} has a key of the live chain's validators. What it signs for the fork is valid on the live chain too.", self.onto);
            // The spec is what counts, and it goes elsewhere.
            let _ = writeln!(std::io::stderr(), "{warning}");
        }
        // Renaming goes through JSON, and would copy the state several times.
        spec.set_storage(Storage::default());
        let mut fork =
            rename(&spec, &exported).map_err(|error| format!("cannot write the spec: {error}"))?;
        drop(exported);
        fork.set_storage(merge(live, test)?);
        let json = fork.as_json(true)?;
        writeln!(std::io::stdout(), "{json}").map_err(|error| format!("cannot print: {error}"))
    }
}

/// Refuses a genesis on which no block can be built.
pub fn refuse_export<B: Backend<Block>>(
    client: &(impl StorageProvider<Block, B> + HeaderBackend<Block>),
) -> Result<(), sc_service::Error> {
    let info = client.info();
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

fn shares_keys(live: &Storage, test: &Storage) -> bool {
    let live = authorities(live);
    authorities(test).iter().any(|key| live.contains(key))
}

/// The keys that seal blocks, and those that vote.
fn authorities(state: &Storage) -> Vec<[u8; 32]> {
    let stored = |pallet| state.top.get(&key(pallet, "Authorities")).map_or(&[][..], Vec::as_slice);
    let aura = Vec::<[u8; 32]>::decode(&mut stored("Aura")).unwrap_or_default();
    let grandpa = Vec::<([u8; 32], u64)>::decode(&mut stored("Grandpa")).unwrap_or_default();
    aura.into_iter().chain(grandpa.into_iter().map(|(key, _)| key)).collect()
}

/// Another id gives it another folder, beside the chains that it was made from. The token
/// stays the live chain's, as in the state.
fn rename(
    spec: &GenericChainSpec,
    live: &GenericChainSpec,
) -> Result<GenericChainSpec, Box<dyn std::error::Error>> {
    let mut json: serde_json::Map<_, _> = serde_json::from_str(&spec.as_json(true)?)?;
    json.insert("id".into(), format!("{}-fork", spec.id()).into());
    json.insert("name".into(), format!("{} Fork", spec.name()).into());
    let mut properties = spec.properties();
    properties.extend(live.properties().into_iter().filter(|(name, _)| name.starts_with("token")));
    json.insert("properties".into(), properties.into());
    let bytes = serde_json::to_vec(&json)?;
    Ok(<GenericChainSpec>::from_json_bytes(bytes)?)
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

    let scale = price_ratio(&live, &test);
    // The test network's assets stay behind, and so do its pools, which own their shares' assets.
    let pools: Vec<_> = under(&test, key("PoolAssets", "Asset")).map(|(_, asset)| asset).collect();
    let (old, new) = (key_holders(&live), key_holders(&test));

    live.top.retain(|key, _| !is_replaced(key));
    for (key, value) in under(&test, accounts.clone()) {
        // The prefix alone has 32 bytes.
        let who = &key[key.len() - 32..];
        if live.top.contains_key(key) || pools.iter().any(|asset| asset.starts_with(who)) {
            continue;
        }
        let ([nonce, _, providers, _], [free, reserved, frozen, flags]): Account =
            Decode::decode(&mut &value[..])
                .map_err(|_| "the accounts of --onto are not a Fairlane chain's")?;
        let free = free.saturating_add(reserved).saturating_mul(scale);
        total = total.checked_add(free).ok_or("the balances of the two add up to too much")?;
        let account: Account = ([nonce, 0, providers, 0], [free, 0, frozen, flags]);
        if providers > 0 {
            live.top.insert(key.clone(), account.encode());
        }
    }
    // Session keys are a consumer of their account. The live ones' stay counted, since an account
    // that had no funds at genesis never counted them.
    for who in new.iter().filter(|who| !old.contains(who)) {
        add_consumer(&mut live, who);
    }
    live.top.extend(test.top.into_iter().filter(|(key, _)| is_replaced(key)));
    live.top.insert(issuance, total.encode());
    Ok(live)
}

/// The nonce and the consumers, providers and sufficients; the free, reserved and frozen, and flags.
type Account = ([u32; 4], [Balance; 4]);

/// The accounts that have session keys.
fn key_holders(state: &Storage) -> Vec<[u8; 32]> {
    let keys = under(state, key("Session", "NextKeys"));
    keys.filter_map(|(key, _)| key.last_chunk().copied()).collect()
}

fn add_consumer(state: &mut Storage, who: &[u8; 32]) {
    let key = [&key("System", "Account")[..], &blake2_128(who), who].concat();
    let Some(value) = state.top.get_mut(&key) else { return };
    let Ok(mut account) = Account::decode(&mut &value[..]) else { return };
    let ([_, consumers, ..], _) = &mut account;
    *consumers = consumers.saturating_add(1);
    *value = account.encode();
}

fn under(state: &Storage, prefix: Vec<u8>) -> impl Iterator<Item = (&Vec<u8>, &Vec<u8>)> {
    state.top.range(prefix.clone()..).take_while(move |(key, _)| key.starts_with(&prefix))
}

/// How many times its funds a test account needs, to buy as much at the live chain's prices.
fn price_ratio(live: &Storage, test: &Storage) -> Balance {
    let [live, test] = [live, test].map(|state| {
        let stored = state.top.get(&key("Token", "CurrentPrices"));
        let prices = stored.and_then(|bytes| Prices::decode(&mut &bytes[..]).ok());
        let prices = prices.unwrap_or_default();
        [prices.weight_fee, prices.length_fee, prices.existential_deposit, prices.storage_deposit]
    });
    live.into_iter().zip(test).map(|(live, test)| live.div_ceil(test.max(1))).fold(1, Ord::max)
}

#[cfg(test)]
mod tests {
    use super::*;
    use fairlane_runtime::{
        AccountId, AssetConversion, AssetKind, Assets, Balances, RuntimeGenesisConfig, SessionKeys,
        System, UNIT,
    };

    fn who(byte: u8) -> AccountId {
        AccountId::new([byte; 32])
    }

    /// One account has 1,000 tokens, and has put some of them in a pool with its asset.
    fn state(holder: u8, decimals: u8, asset: u32) -> Storage {
        let (mut config, unit) = (RuntimeGenesisConfig::default(), 10u128.pow(decimals.into()));
        config.token.decimals = decimals;
        config.balances.balances = vec![(who(holder), 1000 * unit)];
        config.assets.assets = vec![(asset, who(holder), true, 1)];
        config.assets.accounts = vec![(asset, who(holder), 9000)];
        config.asset_conversion.pools =
            vec![(AssetKind::Native, AssetKind::WithId(asset), who(holder), 100 * unit, 5000)];
        config.build_storage().unwrap()
    }

    /// Three accounts have funds. Each validator is an account and its keys.
    fn chain(validators: &[(u8, u8)]) -> Storage {
        let mut config = RuntimeGenesisConfig::default();
        config.balances.balances = (1..=3).map(|byte| (who(byte), UNIT)).collect();
        for (account, key) in validators {
            let keys = SessionKeys::decode(&mut &[*key; 96][..]).unwrap();
            config.session.keys.push((who(*account), who(*account), keys));
        }
        config.build_storage().unwrap()
    }

    #[test]
    fn a_forks_validator_counts_its_keys_once_whether_or_not_the_live_chain_knows_it() {
        let fork = merge(chain(&[(1, 11), (2, 12)]), chain(&[(2, 22), (3, 23), (4, 24)])).unwrap();
        sp_state_machine::BasicExternalities::new(fork).execute_with(|| {
            assert_eq!([2, 3, 4].map(|byte| System::consumers(&who(byte))), [1; 3]);
        });
    }

    #[test]
    fn a_live_key_is_noticed_whoever_has_it() {
        let live = chain(&[(1, 11), (2, 12)]);
        assert!(shares_keys(&live, &chain(&[(3, 12)])));
        assert!(!shares_keys(&live, &chain(&[(1, 21), (2, 22)])));
    }

    #[test]
    fn a_fork_has_the_live_market_alone_and_test_accounts_that_can_pay_its_prices() {
        for (decimals, scale) in [(6, 1), (24, UNIT)] {
            let fork = merge(state(1, decimals, 7), state(2, 12, 8)).unwrap();
            assert_eq!(under(&fork, key("System", "Account")).count(), 3);
            sp_state_machine::BasicExternalities::new(fork).execute_with(|| {
                let unit = 10u128.pow(decimals.into());
                let pool =
                    |id| AssetConversion::get_reserves(AssetKind::Native, AssetKind::WithId(id));
                assert_eq!([pool(7).ok(), pool(8).ok()], [Some((100 * unit, 5000)), None]);
                assert_eq!(Assets::balance(7, who(1)), 4000);
                let added = System::account(who(2));
                assert_eq!((added.consumers, added.sufficients, added.data.reserved), (0, 0, 0));
                assert_eq!(added.data.free, 900 * UNIT * scale);
                assert_eq!(Balances::total_issuance(), 1000 * unit + added.data.free);
            });
        }
    }
}
