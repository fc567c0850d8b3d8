//! `fairlane keygen`: all of a validator's keys at once.

use crate::account;
use codec::Encode;
use sc_keystore::LocalKeystore;
use sc_network::config::{NodeKeyConfig, Secret};
use sc_service::{config::KeystoreConfig, BasePath};
use sp_core::{
    bytes::to_hex,
    crypto::{key_types, AccountId32, KeyTypeId},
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
    #[arg(long, value_parser = account::parse)]
    account: AccountId32,
    /// The node's base path.
    #[arg(long, short = 'd')]
    base_path: Option<PathBuf>,
    /// Make new session keys, beside those that are there.
    #[arg(long)]
    rotate: bool,
    /// Make only a lane key, for a chain that has adopted fair ordering.
    #[arg(long)]
    lane_only: bool,
    #[command(flatten)]
    keystore: sc_cli::KeystoreParams,
}

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

struct Keys<'a> {
    command: &'a KeygenCmd,
    store: LocalKeystore,
    directory: PathBuf,
}

impl KeygenCmd {
    pub fn run(&self, executable: &str) -> Result<()> {
        let default = || BasePath::from_project("", "", executable);
        let base = self.base_path.clone().map_or_else(default, BasePath::new);
        let chain = base.config_dir(&self.chain_id);
        let KeystoreConfig::Path { path, password } = self.keystore.keystore_config(&chain)? else {
            return Err("the keystore must be a directory".into());
        };
        create_private(&path)?;
        let store =
            LocalKeystore::open(&path, password).map_err(|e| format!("{}: {e}", path.display()))?;
        let keys = Keys { command: self, store, directory: path };
        let hex = |bytes: &[u8]| to_hex(bytes, false);

        let (lane, lane_proof) = keys.get(fairlane_primitives::KEY_TYPE)?;
        let public = if self.lane_only {
            format!(
                "# For microblocks.registerKey, signed by {}\nkey = \"{}\"\nproof = \"{}\"",
                self.account,
                hex(&lane),
                hex(&lane_proof)
            )
        } else {
            let (aura, aura_proof) = keys.get(key_types::AURA)?;
            let (grandpa, grandpa_proof) = keys.get(key_types::GRANDPA)?;
            let network = chain.join("network");
            create_private(&network)?;
            let node = NodeKeyConfig::Ed25519(Secret::File(network.join("secret_ed25519")))
                .into_keypair()?;
            let fields = [
                ("account", self.account.to_string()),
                ("aura", hex(&aura)),
                ("grandpa", hex(&grandpa)),
                ("lane", hex(&lane)),
                ("proof", hex(&[aura_proof, grandpa_proof, lane_proof].concat())),
            ];
            format!(
                "[[validators]]\n{}# peer id: {}\n# keys for session.setKeys: {}",
                fields.map(|(name, value)| format!("{name} = \"{value}\"\n")).concat(),
                node.public().to_peer_id(),
                hex(&[aura, grandpa, lane].concat()),
            )
        };
        writeln!(std::io::stdout(), "{public}\n")?;
        eprintln!(
            "The secrets are in {}. Back that up. What is printed is public.",
            keys.directory.display()
        );
        Ok(())
    }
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
        let known = self.store.keys(kind)?.into_iter().filter_map(|key| key.try_into().ok());
        let key = match known.max_by_key(made_at).filter(|_| !self.command.rotate) {
            Some(key) => key,
            None if kind == key_types::AURA => self.store.sr25519_generate_new(kind, None)?.0,
            None => self.store.ed25519_generate_new(kind, None)?.0,
        };
        let statement = statement_of_ownership(&self.command.account.encode());
        let proof = match kind == key_types::AURA {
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
