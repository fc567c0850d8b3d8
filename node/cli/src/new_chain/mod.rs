//! `fairlane new-chain`: from a short TOML file to a raw chain spec.

mod deploy;
mod file;
mod genesis;
mod keys;
mod market;
mod members;
mod money;
mod names;

use crate::chain_spec;
use deploy::Deployment;
use fairlane_node::{account, text, timing};
use fairlane_primitives::{max_faulty, ordering::Policy};
use fairlane_runtime::{
    token::{MAX_DECIMALS, MAX_SYMBOL_BYTES},
    Header, DECIMALS, VERSION,
};
use fairlane_service::{Timing, TimingError};
use file::{ChainFile, Source, MAX_ENCODED_BYTES};
use money::Currency;
use sc_network::config::MultiaddrWithPeerId;
use sc_service::{ChainType, GenericChainSpec as ChainSpec};
use sp_core::{
    storage::{well_known_keys::CODE, Storage},
    H256,
};
use sp_runtime::traits::{BlakeTwo256, Hash, Header as _};
use std::{
    fs,
    io::Write,
    path::{Path, PathBuf},
};

#[derive(Debug, clap::Args)]
pub struct NewChainCmd {
    /// The chain's description: see chain-spec/example.toml. At most 32 MiB.
    file: PathBuf,
    /// Where the chain spec goes.
    #[arg(long, short)]
    output: PathBuf,
    /// Also write each node's configuration, for systemd and Compose, into a folder in this one.
    #[arg(long, value_name = "DIRECTORY")]
    deploy: Option<PathBuf>,
    /// Replace the output even if it differs.
    #[arg(long)]
    force: bool,
}

impl NewChainCmd {
    pub fn run(&self) -> Result<(), String> {
        let source = Source::new(&text::read_chain_file(&self.file)?);
        let in_file = |error: String| format!("{}: {error}", self.file.display());
        let file = source.parse().map_err(in_file)?;
        let deployment = match &self.deploy {
            Some(directory) => Some(Deployment::read(&source, &file, directory).map_err(in_file)?),
            None => None,
        };
        let (json, mut summary) = build(&source, file).map_err(in_file)?;

        let mut specs = vec![self.output.clone()];
        specs.extend(deployment.iter().flat_map(Deployment::specs));
        if let Some(other) = specs.iter().find(|path| !self.force && holds_other_than(path, &json))
        {
            let other = other.display();
            return Err(format!("{other} exists and differs. A running chain needs its own spec: use --force only before the launch"));
        }
        let output = self.output.display();
        fs::write(&self.output, &json)
            .map_err(|error| format!("cannot write {output}: {error}"))?;
        if let Some(deployment) = &deployment {
            summary.push_str(&deployment.write(&json)?);
        }
        writeln!(std::io::stdout(), "{summary}").map_err(|error| format!("cannot print: {error}"))
    }
}

/// Whether `path` is a file that is neither empty nor the same as `json`.
fn holds_other_than(path: &Path, json: &str) -> bool {
    match fs::metadata(path).ok().filter(fs::Metadata::is_file).map(|file| file.len()) {
        None | Some(0) => false,
        Some(size) if size != json.len() as u64 => true,
        Some(_) => fs::read(path).is_ok_and(|old| old != json.as_bytes()),
    }
}

/// The raw spec, and what to tell the user about it.
fn build(source: &Source, mut file: ChainFile) -> Result<(String, String), String> {
    let validator_names = names::of_validators(source, &file)?;
    file.validators.retain(|entry| !entry.joins_later);
    let name = source.label("name", &file.name, u32::MAX)?;
    let symbol = source.label("symbol", &file.token.symbol, MAX_SYMBOL_BYTES)?;
    let id = account::chain_id(file.id.get_ref()).map_err(|error| source.error(&file.id, error))?;
    let kind = match file.kind.as_ref().map(|kind| (kind, kind.get_ref().trim().to_lowercase())) {
        Some((_, name)) if name == "local" => ChainType::Local,
        Some((kind, name)) if name != "live" => {
            return Err(source.error(kind, "kind must be \"live\" or \"local\""))
        }
        _ => ChainType::Live,
    };
    let bootnodes = file.bootnodes.iter().map(|text| {
        let form = "a bootnode has the form /dns/HOST/tcp/30333/p2p/PEER_ID";
        source.label("a bootnode", text, MAX_ENCODED_BYTES).and_then(|address| {
            let parsed = address.parse::<MultiaddrWithPeerId>();
            parsed.map_err(|error| source.error(text, format!("{form}: {error}")))
        })
    });
    let bootnodes = bootnodes.collect::<Result<_, _>>()?;
    let decimals = source.within("decimals", &file.token.decimals, 0..=MAX_DECIMALS.into())?;
    let decimals = decimals.unwrap_or(DECIMALS);
    let mut token = Currency::new(symbol, decimals as u8);
    let genesis = genesis::build(source, &file, kind == ChainType::Live, &mut token)?;
    let timing = read_timing(source, &file.ordering)?;
    let mut properties = chain_spec::token(&token.symbol, decimals);
    // A file that leaves them out keeps giving the same spec.
    if file.ordering.delay_bound_millis.is_some() || file.ordering.clock_allowance_millis.is_some()
    {
        timing::write(timing, &mut properties);
    }
    if !validator_names.is_empty() {
        properties.insert("validatorNames".into(), validator_names.into());
    }

    let mut storage = genesis.storage;
    storage.top.insert(CODE.to_vec(), chain_spec::code()?.to_vec());
    let hash = genesis_hash(&storage);
    let mut spec: ChainSpec = ChainSpec::builder(&[], None)
        .with_name(&name)
        .with_id(&id)
        .with_protocol_id(&id)
        .with_chain_type(kind)
        .with_boot_nodes(bootnodes)
        .with_properties(properties)
        .build();
    sc_service::ChainSpec::set_storage(&mut spec, storage);
    let json = spec.as_json(true)?;

    let n = file.validators.len();
    let faults = |count| match count {
        0 => "no faulty validator".into(),
        1 => "1 faulty validator".into(),
        count => format!("{count} faulty validators"),
    };
    let rule = match genesis.policy {
        Policy::Batch { gamma_percent } => format!("batch rule with gamma {gamma_percent}%"),
        _ => "median rule".into(),
    };
    let mut summary = format!(
        "Genesis hash: {hash:?}\nAdmin: {}\nValidators: {n}\nThe {rule} tolerates {}.\nFinality tolerates {}.\nAssets: {}\nPools: {}\nA transfer costs {}, and an account needs {}.",
        genesis.admin,
        faults(genesis.policy.max_faulty(n)),
        faults(max_faulty(n)),
        file.assets.len(),
        file.pools.len(),
        token.show(genesis.fee),
        token.show(token.least),
    );
    summary.extend(genesis.members.map(|count| format!("\nOnly members may send: {count}")));
    summary.extend(genesis.warning.map(|warning| format!("\nWarning: {warning}")));
    Ok((json, summary))
}

fn read_timing(source: &Source, ordering: &file::Ordering) -> Result<Timing, String> {
    let [bound, allowance] = [&ordering.delay_bound_millis, &ordering.clock_allowance_millis];
    let value = |given: &Option<toml::Spanned<u32>>| given.as_ref().map(|value| *value.get_ref());
    timing::new(value(bound), value(allowance)).map_err(|error| {
        let culprit = if error == TimingError::DelayBound { bound } else { allowance };
        culprit.as_ref().map_or(error.to_string(), |at| source.error(at, error))
    })
}

fn genesis_hash(storage: &Storage) -> H256 {
    let version = VERSION.state_version();
    let state = BlakeTwo256::trie_root(storage.top.clone().into_iter().collect(), version);
    let extrinsics = BlakeTwo256::trie_root(Vec::new(), version);
    Header::new(0, extrinsics, state, H256::zero(), Default::default()).hash()
}
