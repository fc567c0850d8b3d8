//! What an operator chooses.

use fairlane_primitives::{AuraOrBabe, FindSlot};
use fairlane_protocol::{limits, Timing};
use sc_keystore::LocalKeystore;
use sp_runtime::Digest;
use std::{path::PathBuf, sync::Arc};

/// A node's own settings.
#[non_exhaustive]
pub struct Options {
    /// Where the journal is kept. It must outlive the chain's database: see `docs/architecture.md`.
    pub directory: PathBuf,
    /// Where a validator's lane key is. `None` for a node that does not validate.
    pub keystore: Option<Arc<LocalKeystore>>,
    /// The most unsettled transactions to take from clients.
    pub pool_limit: usize,
    /// The most bytes of those.
    pub pool_bytes: usize,
    /// Encoded accounts for which a full pool keeps room, beside those that the runtime names.
    pub admins: Vec<Vec<u8>>,
    /// The delays and clocks that fair races assume. All validators of a chain should have the same.
    pub timing: Timing,
    /// The encoded accounts or lane keys of the validators that may read the clients' transactions
    /// while this node has no lane. With none, a node outside the validator set refuses clients.
    pub trusted: Vec<Vec<u8>>,
    /// Gives them to all validators instead, so that a dishonest one can front-run.
    pub forwards_to_all: bool,
    /// What this node's link can upload, in Mbit/s. The budget for repair is a share of it.
    pub upload_megabits: u32,
    /// For how many finalized blocks receipts are kept.
    pub receipt_history: u64,
    /// Reads a block's slot: a [`FindSlot::find_slot`]. The default knows Aura and BABE.
    pub find_slot: fn(&Digest) -> Option<u64>,
    /// The length of the chain's encoded accounts: 32, or 20 for Ethereum's.
    pub account_bytes: usize,
    /// Where the metrics go.
    pub registry: Option<substrate_prometheus_endpoint::Registry>,
}

impl Options {
    /// Options with the stock pool's default limits.
    pub fn new(directory: PathBuf, keystore: Option<Arc<LocalKeystore>>) -> Self {
        Self {
            directory,
            keystore,
            pool_limit: limits::POOL_TRANSACTIONS,
            pool_bytes: limits::POOL_BYTES,
            admins: Vec::new(),
            timing: Timing::default(),
            trusted: Vec::new(),
            forwards_to_all: false,
            upload_megabits: limits::UPLOAD_MEGABITS,
            receipt_history: 100_000,
            find_slot: AuraOrBabe::find_slot,
            account_bytes: 32,
            registry: None,
        }
    }
}
