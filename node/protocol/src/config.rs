//! A node's settings.

use crate::{
    coding::Verify,
    envelope::Rebuild,
    limits::{POOL_BYTES, POOL_TRANSACTIONS, UPLOAD_MEGABITS},
    Code, Timing,
};
use fairlane_primitives::{
    api::Settings, Header, LaneIndex, LaneKey, LanePair, LaneSignature, Tempo, TxHash,
};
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
    /// The most unsettled transactions to take from clients, if that is below the lane's share.
    pub pool_limit: usize,
    /// The same in bytes.
    pub pool_bytes: usize,
    /// Whether it also refuses what the chain would not finalize within about two seconds.
    pub admits_by_time: bool,
    /// It decides how long a reservation lasts.
    pub timing: Timing,
    /// Only a node without a lane uses it.
    pub entries: Entries,
    /// With slots under a second, limits that count blocks to measure time grow by this.
    pub tempo: Tempo,
    /// What this validator's link can upload, in Mbit/s. The budget for repair is a share of it.
    pub upload_megabits: u32,
    /// [`Header::is_signed_by`]. A driver may remember its results.
    pub is_vote: fn(&Header, &LaneKey, &LaneSignature) -> bool,
    /// The same for decoding, in a simulation alone.
    #[doc(hidden)]
    pub rebuild: Rebuild,
    /// For a simulation alone, in which nobody forges a chunk.
    #[doc(hidden)]
    pub is_chunk: Verify,
    /// For a simulation alone, in which nobody forges a vote.
    #[doc(hidden)]
    pub sign: fn(&Header, &LanePair) -> LaneSignature,
}

impl Config {
    /// A node with default flags, on a chain with the built-in ones' slots of 500 ms.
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
            admits_by_time: true,
            timing: Timing::default(),
            entries: Entries::Nobody,
            upload_megabits: UPLOAD_MEGABITS,
            tempo: Tempo::new(500),
            is_chunk: Code::verify,
            sign: Header::sign,
            is_vote: Header::is_signed_by,
            rebuild: Code::rebuild,
        }
    }
}
