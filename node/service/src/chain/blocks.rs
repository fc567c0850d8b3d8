//! What the driver is told of a best or a finalized block.

use super::{
    runtime::{Client, FairBlock},
    slot::aura_slot,
};
use codec::{Decode, Encode};
use fairlane_primitives::{
    api::{Progress, Sealing, Settings},
    LaneHead, TxHash,
};
use sp_core::H256;
use sp_runtime::SaturatedConversion;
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
    /// The hash of block 1, if it is finalized and this node has it.
    pub first_block: Option<H256>,
    pub set_start: SetStart,
    pub tips: Tips,
    /// By lane, whether its validator may ask for a new set.
    pub may_renew: Vec<bool>,
    /// The encoded accounts for which the runtime wants room kept.
    pub admins: Vec<Vec<u8>>,
    /// By lane, its validator's encoded account, where the chain knows one.
    pub accounts: Vec<Option<Vec<u8>>>,
}

/// When the validator set began. Nobody signed in it before that.
#[derive(Clone, Copy, Default)]
pub(crate) enum SetStart {
    /// Its first block is not final yet.
    #[default]
    Pending,
    /// In this Aura slot.
    Slot(u64),
    /// In a block that this node does not have.
    Unknown,
    /// The chain cannot say, and cannot renew a set either.
    Untracked,
}

/// A block. Its slot is zero if it has none. The journal stores this encoding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Encode, Decode)]
pub(crate) struct Anchor {
    pub number: u64,
    pub hash: H256,
    pub slot: u64,
}

/// Finds the hash of the finalized block with a number, if this node has it.
pub(crate) type Ancestry = Arc<dyn Fn(u64) -> Option<H256> + Send + Sync>;

/// Where the chain stands.
#[derive(Default)]
pub(crate) struct Tips {
    pub finalized: Anchor,
    pub best: Anchor,
    pub ancestry: Option<Ancestry>,
}

impl Tips {
    pub fn read<B: FairBlock, C: Client<B>>(
        client: &Arc<C>,
        finalized: H256,
    ) -> sp_blockchain::Result<Self> {
        let anchor = |hash| -> sp_blockchain::Result<Anchor> {
            let number = client.header_metadata(hash)?.number.saturated_into();
            let slot = client.header(hash)?.as_ref().and_then(aura_slot).unwrap_or(0);
            Ok(Anchor { number, hash, slot })
        };
        let (finalized, client) = (anchor(finalized)?, client.clone());
        // Finality may prune the best block at any moment.
        let best = anchor(client.info().best_hash).unwrap_or(finalized);
        let ancestry = move |number: u64| client.hash(number.saturated_into()).ok().flatten();
        Ok(Self { finalized, best, ancestry: Some(Arc::new(ancestry)) })
    }
}
