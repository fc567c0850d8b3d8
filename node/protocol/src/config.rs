//! A node's settings.

use crate::{
    limits::{POOL_BYTES, POOL_TRANSACTIONS, UPLOAD_MEGABITS},
    signing::Past,
    Timing,
};
use fairlane_primitives::{api::Settings, LaneIndex, LanePair, Tempo, TxHash};
use sp_core::H256;

/// Who gets the clients' transactions from a node without a lane, and so can read them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Entries {
    /// Nobody. The node refuses clients.
    Nobody,
    /// One of these at a time, by preference. While none is linked, transactions wait. With an
    /// empty list they wait for the node that follows this one, which may have a lane.
    Trusted(Vec<LaneIndex>),
    /// All validators at once, so that a dishonest one can front-run.
    All,
}

/// What stays the same for the life of a [`Node`](crate::Node).
#[derive(Clone)]
#[non_exhaustive]
pub struct Config {
    /// The chain's genesis hash.
    pub chain: H256,
    /// The runtime's terms.
    pub settings: Settings,
    /// This validator's lane key. A node whose key is not in the set forwards to those that are.
    pub key: Option<LanePair>,
    /// The chain's hash of an encoded extrinsic.
    pub hash: fn(&[u8]) -> TxHash,
    /// What the driver knows of this key's earlier signatures.
    pub past: Past,
    /// The most unsettled transactions to take from clients.
    pub pool_limit: usize,
    /// The most bytes of those transactions.
    pub pool_bytes: usize,
    /// It decides how long a reservation lasts.
    pub timing: Timing,
    /// Only a node without a lane uses it.
    pub entries: Entries,
    /// With slots under a second, limits that count blocks to measure time grow by this.
    pub tempo: Tempo,
    /// What this validator's link can upload, in Mbit/s. The budget for repair is a share of it.
    pub upload_megabits: u32,
}

impl Config {
    /// A node with default flags, on a chain with slots of 500 ms.
    pub fn new(
        chain: H256,
        settings: Settings,
        key: Option<LanePair>,
        hash: fn(&[u8]) -> TxHash,
    ) -> Self {
        Self {
            chain,
            settings,
            key,
            hash,
            pool_limit: POOL_TRANSACTIONS,
            pool_bytes: POOL_BYTES,
            past: Past::default(),
            timing: Timing::default(),
            entries: Entries::Nobody,
            upload_megabits: UPLOAD_MEGABITS,
            tempo: Tempo::new(500),
        }
    }
}
