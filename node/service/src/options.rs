//! What an operator chooses.

use fairlane_protocol::Timing;
use sc_keystore::LocalKeystore;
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
    /// The same in bytes.
    pub pool_bytes: usize,
    /// Encoded accounts for which a full pool keeps room, beside those that the runtime names.
    pub admins: Vec<Vec<u8>>,
    /// What No reaction assumes. All validators of a chain should have the same.
    pub timing: Timing,
    /// The encoded accounts or lane keys of the validators that this node gives a transaction to
    /// first, while it has no lane itself. With none, it gives it to all at once.
    pub trusted: Vec<Vec<u8>>,
    /// What this node's link can upload, in Mbit/s. The budget for repair is a share of it.
    pub upload_megabits: u32,
    /// For how many finalized blocks receipts are kept.
    pub receipt_history: u64,
    /// Where the metrics go.
    pub registry: Option<substrate_prometheus_endpoint::Registry>,
}

impl Options {
    /// Options with the stock pool's default limits.
    pub fn new(directory: PathBuf, keystore: Option<Arc<LocalKeystore>>) -> Self {
        Self {
            directory,
            keystore,
            pool_limit: 8192,
            pool_bytes: 20 * 1024 * 1024,
            admins: Vec::new(),
            timing: Timing::default(),
            trusted: Vec::new(),
            upload_megabits: fairlane_protocol::limits::UPLOAD_MEGABITS,
            receipt_history: 100_000,
            registry: None,
        }
    }
}
