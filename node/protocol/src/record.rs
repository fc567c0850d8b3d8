//! What a node must remember across a crash. The journal's header carries the format's version.

use crate::{Body, Chunk, Payload};
use codec::{Decode, Encode};
use fairlane_primitives::{Certificate, Header, LaneHead, LaneIndex, TxHash};
use sp_runtime::transaction_validity::TransactionTag;

/// One entry of the journal. Replaying them in order restores a node.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[non_exhaustive]
pub enum Record {
    /// A client's transaction that this node answers for, and has not just stamped.
    #[codec(index = 0)]
    Accepted(Body),
    /// A stamp. It replaces an earlier one for the same body.
    #[codec(index = 1)]
    Stamped {
        /// The transaction.
        body: Body,
        /// Its number.
        number: u64,
        /// The lane that brought the body, or `None` if this node spreads it for a client.
        from: Option<LaneIndex>,
        /// The tags that it provides.
        provides: Vec<TransactionTag>,
    },
    /// Transactions that need no more care.
    #[codec(index = 2)]
    Forgotten(Vec<TxHash>),
    /// This validator's own microblock, and so its vote for it.
    #[codec(index = 3)]
    Sealed {
        /// The header.
        header: Header,
        /// The content.
        payload: Payload,
        /// The stamped transactions, which the payload only points at.
        stamped: Vec<TxHash>,
    },
    /// The certificate of this validator's own microblock.
    #[codec(index = 4)]
    Certified {
        /// The validator set's id.
        set: u64,
        /// The microblock's position.
        position: u64,
        /// The certificate.
        certificate: Certificate,
    },
    /// A vote for a peer's microblock, with the chunk that the vote promises to keep.
    #[codec(index = 5)]
    Voted {
        /// The header.
        header: Header,
        /// This validator's chunk.
        chunk: Chunk,
    },
    /// Everything up to these heads is finalized and gone. None of it is ever signed again.
    #[codec(index = 6)]
    Pruned {
        /// The validator set's id.
        set: u64,
        /// By lane.
        heads: Vec<LaneHead>,
    },
    /// A lane has ended.
    #[codec(index = 7)]
    Void {
        /// The validator set's id.
        set: u64,
        /// The lane.
        lane: LaneIndex,
        /// Its microblock that did not decode.
        position: u64,
    },
    /// A node without a lane gave this transaction to this validator, and to no other.
    #[codec(index = 8)]
    Entrusted(TxHash),
}

impl Record {
    /// Says only that the sets before `set` are over.
    pub(crate) fn reached(set: u64) -> Self {
        Self::Pruned { set, heads: Vec::new() }
    }

    /// The validator set whose lanes it is about, if it is about lanes.
    pub fn set(&self) -> Option<u64> {
        match self {
            Self::Sealed { header, .. } | Self::Voted { header, .. } => Some(header.set),
            Self::Certified { set, .. } | Self::Pruned { set, .. } | Self::Void { set, .. } => {
                Some(*set)
            }
            Self::Accepted(_) | Self::Stamped { .. } | Self::Forgotten(_) | Self::Entrusted(_) => {
                None
            }
        }
    }

    /// Whether an answer or a signature depends on it. The others may wait for the next that does:
    /// a node that loses them learns it all again from its peers and the chain.
    pub fn is_urgent(&self) -> bool {
        match self {
            Self::Accepted(_) | Self::Sealed { .. } | Self::Voted { .. } | Self::Void { .. } => {
                true
            }
            Self::Stamped { from, .. } => from.is_none(),
            Self::Forgotten(_) | Self::Certified { .. } | Self::Pruned { .. } => false,
            // It comes before the record that has the body.
            Self::Entrusted(_) => false,
        }
    }
}
