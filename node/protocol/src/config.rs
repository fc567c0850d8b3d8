//! A node's settings.

use crate::{
    coding::{Rebuild, Verify},
    limits::UPLOAD_MEGABITS,
    Code, Step, Timing,
};
use fairlane_primitives::{
    api::Settings, Header, LaneIndex, LaneKey, LanePair, LaneSignature, Tempo, TxHash,
};
use sp_core::H256;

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
    /// Turns No reaction on. The driver must then report each link that opens or closes.
    pub timing: Option<Timing>,
    /// The validators that a node without a lane gives a transaction to first, one at a time and in
    /// this order. With none, it gives it to all at once.
    pub trusted: Vec<LaneIndex>,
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
    /// For a simulation alone.
    #[doc(hidden)]
    pub skipped: Option<Step>,
}

impl Config {
    /// A node whose clients may use the whole share of its lane.
    pub fn new(
        chain: H256,
        settings: Settings,
        key: Option<LanePair>,
        hash: fn(&[u8]) -> TxHash,
    ) -> Self {
        let (pool_limit, pool_bytes) = (usize::MAX, usize::MAX);
        Self {
            chain,
            settings,
            key,
            hash,
            pool_limit,
            pool_bytes,
            admits_by_time: false,
            timing: None,
            trusted: Vec::new(),
            upload_megabits: UPLOAD_MEGABITS,
            skipped: None,
            tempo: Default::default(),
            is_chunk: Code::verify,
            sign: Header::sign,
            is_vote: Header::is_signed_by,
            rebuild: Code::rebuild,
        }
    }
}
