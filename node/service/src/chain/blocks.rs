//! What the driver is told of a best or a finalized block.

use fairlane_primitives::{
    api::{Progress, Sealing, Settings},
    LaneHead, TxHash,
};
use fairlane_protocol::signing::Anchor;
use sp_core::H256;
use std::sync::Arc;

/// For how many blocks after fair ordering has ended its clients' watches go on.
pub(crate) const LINGER_BLOCKS: u64 = 256;

pub(crate) struct BlockContent {
    pub hash: H256,
    pub extrinsics: Vec<TxHash>,
    /// Only read for finalized blocks.
    pub discarded: Vec<TxHash>,
}

pub(crate) struct Best {
    pub number: u64,
    /// The id of its validator set, if it orders fairly.
    pub set: Option<u64>,
    pub progress: Progress,
    pub upcoming: Vec<TxHash>,
    pub retracted: Vec<H256>,
    pub enacted: Vec<BlockContent>,
}

#[derive(Default)]
pub(crate) struct Finalized {
    pub number: u64,
    pub settings: Option<Settings>,
    /// If the block's state is pruned, they are those of the oldest that is not, which this node can
    /// no longer leave. The journal's would be too old: it may lack what was finalized after them.
    pub heads: Vec<LaneHead>,
    /// If the block's state is pruned, this has no queue.
    pub sealing: Option<Sealing>,
    pub blocks: Vec<BlockContent>,
    /// Whether `blocks` leaves some out.
    pub leapt: bool,
    pub tip: Anchor,
    pub ancestry: Option<Ancestry>,
    /// By lane, whether its validator may ask for a new set. Empty if the runtime grants none.
    pub may_renew: Vec<bool>,
    /// The encoded accounts for which the runtime wants room kept.
    pub admins: Vec<Vec<u8>>,
    /// By lane, its validator's encoded account, where the chain knows one.
    pub accounts: Vec<Option<Vec<u8>>>,
}

/// Finds the hash of the finalized block with a number, if this node has it.
pub(crate) type Ancestry = Arc<dyn Fn(u64) -> Option<H256> + Send + Sync>;
