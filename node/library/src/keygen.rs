//! `fairlane keygen`: all of a node's keys at once.

use crate::{
    account::{self, Account},
    host::Host,
    quote,
};
use sc_keystore::LocalKeystore;
use sc_network::{
    config::{NodeKeyConfig, Secret},
    PeerId,
};
use sc_service::{config::KeystoreConfig, BasePath};
use sp_core::{
    bytes::to_hex,
    crypto::{key_types, KeyTypeId},
    ed25519,
    proof_of_possession::statement_of_ownership,
    sr25519,
};
use sp_keystore::Keystore;
use std::{
    error::Error,
    fs,
    io::Write,
    os::unix::fs::DirBuilderExt,
    path::{Path, PathBuf},
};

#[derive(Debug, clap::Args)]
pub struct KeygenCmd {
    /// The `id` of the chain, as in its TOML file or chain spec.
    #[arg(long, value_parser = account::chain_id)]
    chain_id: String,
    /// The validator's account, which signs its changes of keys. `fairlane key generate` makes one.
    #[arg(long, value_parser = account::parse, required_unless_present = "rpc_node")]
    account: Option<Account>,
    /// The node's base path.
    #[arg(long, short = 'd')]
    base_path: Option<PathBuf>,
    /// Make new session keys, beside those that are there.
    #[arg(long)]
    rotate: bool,
    /// Make only a lane key, for a chain that has adopted fair ordering.
    #[arg(long)]
    lane_only: bool,
    /// The node's name, for the explorer and for `new-chain --deploy`.
    #[arg(long, value_parser = account::node_name, conflicts_with = "lane_only")]
    name: Option<String>,
    /// Where the other nodes reach this one, for `new-chain --deploy`. The default port is 30333.
    #[arg(long, value_name = "HOST[:PORT]", value_parser = Host::parse, conflicts_with = "lane_only")]
    host: Option<Host>,
    /// Make only a node key, for a node that serves clients and does not validate.
    #[arg(long, requires_all = ["name", "host", "trusted_validator"])]
    #[arg(conflicts_with_all = ["account", "rotate", "lane_only"])]
    rpc_node: bool,
    /// The name of a validator that the RPC node gives its transactions to. May be repeated.
    #[arg(long, value_name = "NAME", value_parser = account::node_name)]
    #[arg(requires = "rpc_node", conflicts_with = "account")]
    trusted_validator: Vec<String>,
    #[command(flatten)]
    keystore: sc_cli::KeystoreParams,
}

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

struct Keys<'a> {
    command: &'a KeygenCmd,
    account: &'a Account,
    store: LocalKeystore,
    directory: PathBuf,
}

impl KeygenCmd {
    /// `authoring` is the type of the block authors' keys, which are made for sr25519.
    pub fn run(&self, executable: &str, authoring: KeyTypeId) -> Result<()> {
        let default = || BasePath::from_project("", "", executable);
        let base = self.base_path.clone().map_or_else(default, BasePath::new);
        let chain = base.config_dir(&self.chain_id);
        if self.lane_only {
            self.expect_node(&chain)?;
        }
        let (public, secrets) = match &self.account {
            Some(account) => self.make_validator(&chain, account, authoring)?,
            None => self.make_rpc_node(&chain)?,
        };
        writeln!(std::io::stdout(), "{public}\n")?;
        eprintln!(
            "The secrets are in {}. Back that up. What is printed is public.",
            secrets.display()
        );
        Ok(())
    }

    /// A lane key is for a node that runs already. In any other folder, no node would ever find it.
    fn expect_node(&self, chain: &Path) -> Result<()> {
        let names = |folder: &Path| {
            let entries = fs::read_dir(folder).into_iter().flatten().flatten();
            Vec::from_iter(entries.map(|entry| entry.file_name().to_string_lossy().into_owned()))
        };
        let has_run = |chain: &Path| names(chain).iter().any(|name| name != "keystore");
        let chains = chain.parent().unwrap_or(chain);
        let mut known = names(chains);
        known.retain(|id| has_run(&chains.join(id)));
        known.sort();
        let advice = match &self.keystore.keystore_path {
            Some(path) if path.is_dir() => return Ok(()),
            Some(path) => {
                format!("{} is no keystore. Give the node's --keystore-path", path.display())
            }
            None if has_run(chain) => return Ok(()),
            None if known.is_empty() => {
                format!("no node has run in {}. Give the node's --base-path", chains.display())
            }
            None => format!(
                "no node has run in {}. --chain-id is one of: {}",
                chain.display(),
                known.join(", ")
            ),
        };
        Err(advice.into())
    }

    /// Returns what is public, and the directory of what is not.
    fn make_rpc_node(&self, chain: &Path) -> Result<(String, PathBuf)> {
        let network = chain.join("network");
        let fields = self.node_fields(&node_key(&network)?);
        let trusted: Vec<String> =
            self.trusted_validator.iter().map(|name| quote::string(name)).collect();
        let trusted = trusted.join(", ");
        Ok((format!("[[rpc_nodes]]\n{fields}trusted_validators = [{trusted}]"), network))
    }

    /// Returns what is public, and the directory of the session keys.
    fn make_validator(
        &self,
        chain: &Path,
        account: &Account,
        authoring: KeyTypeId,
    ) -> Result<(String, PathBuf)> {
        let KeystoreConfig::Path { path, password } = self.keystore.keystore_config(chain)? else {
            return Err("the keystore must be a directory".into());
        };
        create_private(&path)?;
        let store =
            LocalKeystore::open(&path, password).map_err(|e| format!("{}: {e}", path.display()))?;
        let keys = Keys { command: self, account, store, directory: path };
        let hex = |bytes: &[u8]| to_hex(bytes, false);

        let (lane, lane_proof) = keys.get(fairlane_primitives::KEY_TYPE)?;
        let public = if self.lane_only {
            format!(
                "# For microblocks.registerKey, signed by {}\nkey = \"{}\"\nproof = \"{}\"",
                account,
                hex(&lane),
                hex(&lane_proof)
            )
        } else {
            let (author, author_proof) = keys.get(authoring)?;
            let engine = String::from_utf8_lossy(&authoring.0);
            let (grandpa, grandpa_proof) = keys.get(key_types::GRANDPA)?;
            let peer_id = node_key(&chain.join("network"))?;
            let fields = [
                ("account", account.to_string()),
                (&*engine, hex(&author)),
                ("grandpa", hex(&grandpa)),
                ("lane", hex(&lane)),
                ("proof", hex(&[author_proof, grandpa_proof, lane_proof].concat())),
            ];
            format!(
                "[[validators]]\n{}{}# peer id: {}\n# keys for session.setKeys: {}",
                self.node_fields(&peer_id),
                fields.map(|(name, value)| format!("{name} = \"{value}\"\n")).concat(),
                peer_id,
                hex(&[author, grandpa, lane].concat()),
            )
        };
        Ok((public, keys.directory))
    }

    /// The entry's lines about the node, if it has a name or a host.
    fn node_fields(&self, peer_id: &PeerId) -> String {
        let mut fields = String::new();
        fields.extend(self.name.as_ref().map(|name| format!("name = {}\n", quote::string(name))));
        fields.extend(self.host.as_ref().map(|host| format!("host = \"{host}\"\n")));
        if !fields.is_empty() {
            fields.push_str(&format!("peer_id = \"{peer_id}\"\n"));
        }
        fields
    }
}

/// The peer id of the node's key in `directory`, which is made if there is none.
fn node_key(directory: &Path) -> Result<PeerId> {
    create_private(directory)?;
    let key = NodeKeyConfig::Ed25519(Secret::File(directory.join("secret_ed25519")));
    Ok(key.into_keypair()?.public().to_peer_id())
}

/// Makes a directory that only its owner can enter, unless it exists. The keystore restricts a file
/// only after it has created it, and whoever opened the file in between could read the secret.
fn create_private(directory: &Path) -> Result<()> {
    let created = fs::DirBuilder::new().recursive(true).mode(0o700).create(directory);
    created.map_err(|error| format!("cannot create {}: {error}", directory.display()).into())
}

impl Keys<'_> {
    /// The newest key of a type, or a new one, with its proof that the account owns it.
    fn get(&self, kind: KeyTypeId) -> Result<([u8; 32], [u8; 64])> {
        let made_at = |key: &[u8; 32]| {
            let name = to_hex(&[&kind.0[..], key].concat(), false);
            fs::metadata(self.directory.join(&name[2..])).and_then(|file| file.modified()).ok()
        };
        let is_sr25519 = ![key_types::GRANDPA, fairlane_primitives::KEY_TYPE].contains(&kind);
        let known = self.store.keys(kind)?.into_iter().filter_map(|key| key.try_into().ok());
        let key = match known.max_by_key(made_at).filter(|_| !self.command.rotate) {
            Some(key) => key,
            None if is_sr25519 => self.store.sr25519_generate_new(kind, None)?.0,
            None => self.store.ed25519_generate_new(kind, None)?.0,
        };
        let statement = statement_of_ownership(&self.account.0);
        let proof = match is_sr25519 {
            true => self
                .store
                .sr25519_sign(kind, &sr25519::Public::from_raw(key), &statement)
                .map(|s| s.map(|s| s.0)),
            false => self
                .store
                .ed25519_sign(kind, &ed25519::Public::from_raw(key), &statement)
                .map(|s| s.map(|s| s.0)),
        };
        let name = String::from_utf8_lossy(&kind.0);
        let unusable = || {
            format!("the keystore's `{name}` key has another scheme or password. --rotate makes new keys")
        };
        Ok((key, proof.ok().flatten().ok_or_else(unusable)?))
    }
}
