//! What a node must remember across a crash. The journal's header carries the format's version.

use crate::{BlockNumber, Body, CertifiedHeader, Chunk, Origin, Payload, Proof, Seal};
use codec::{Decode, Encode};
use fairlane_primitives::{Certificate, Footprint, Header, LaneHead, LaneIndex, LaneKey, TxHash};
use sp_runtime::transaction_validity::TransactionTag;
use std::sync::Arc;

/// One entry of the journal. Replaying them in order restores a node.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[non_exhaustive]
pub enum Record {
    /// A client's transaction that this node answers for, and knows nothing else of.
    #[codec(index = 0)]
    Accepted(Body),
    /// A stamp, in a journal of format 8 or less.
    #[codec(index = 1)]
    StampedWithTags {
        /// The transaction.
        body: Body,
        /// Its number.
        number: u64,
        /// The lane of a peer's transaction, or `None` for a client's.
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
        /// The open part. Its listing is in a [`Record::Listed`] before it.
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
    /// The piece of a parcel that a vote promises to keep.
    #[codec(index = 9)]
    Kept {
        /// The parcel's microblock.
        at: Origin,
        /// The size of that microblock's validator set.
        validators: LaneIndex,
        /// The parcel's seal.
        seal: Seal,
        /// This validator's lane in that set.
        index: LaneIndex,
        /// The piece.
        piece: Chunk,
    },
    /// The transactions of a microblock, and this validator's stamps for them.
    #[codec(index = 10)]
    Listed {
        /// The microblock.
        at: Origin,
        /// The size of its validator set.
        validators: LaneIndex,
        /// The key of its lane.
        owner: Option<LaneKey>,
        /// `None` if its bodies are not sealed.
        seal: Option<Seal>,
        /// Their hashes.
        hashes: Vec<TxHash>,
        /// For each hash, its number if it has one. A client's is in a [`Record::Stamped`].
        numbers: Vec<Option<u64>>,
        /// Empty while they are sealed, except at their entry.
        bodies: Vec<Body>,
        /// For a peer's sealed parcel.
        proof: Option<Box<Proof>>,
    },
    /// New numbers for listed hashes.
    #[codec(index = 11)]
    Restamped(Vec<(TxHash, u64)>),
    /// Nothing in these microblocks waits for a turn any more.
    #[codec(index = 12)]
    Spent(Vec<Origin>),
    /// A microblock is void, and nothing that its lane lists from there on counts.
    #[codec(index = 13)]
    Condemned {
        /// The microblock.
        at: Origin,
        /// The key of its lane, unless the chain has closed that lane for it.
        owner: Option<LaneKey>,
    },
    /// Up to these positions, the records before this one list every microblock.
    #[codec(index = 14)]
    Complete {
        /// The validator set's id.
        set: u64,
        /// Each lane with its position.
        lanes: Vec<(LaneIndex, u64)>,
    },
    /// The keys of a validator set, with which its certificates can be checked after it has ended.
    #[codec(index = 15)]
    Members {
        /// The set's id.
        set: u64,
        /// By lane.
        keys: Vec<LaneKey>,
    },
    /// A crash came between the records of this validator's parcel and its microblock's.
    #[codec(index = 16)]
    Abandoned(Origin),
    /// The stamp of a client's transaction. It replaces an earlier one for the same body.
    #[codec(index = 17)]
    Stamped {
        /// The transaction.
        body: Body,
        /// Its number.
        number: u64,
        /// What the runtime said of it.
        footprint: Arc<Footprint>,
    },
    /// A client's transaction that this node answers for, and has not stamped.
    #[codec(index = 18)]
    Waiting {
        /// The transaction.
        body: Body,
        /// What the runtime said of it.
        footprint: Arc<Footprint>,
    },
    /// This validator's newest certificate, in a snapshot that may lack its microblock.
    #[codec(index = 19)]
    LastCertified(Box<CertifiedHeader>),
    /// A validator set whose parcels are still held is over.
    #[codec(index = 20)]
    Ended {
        /// The set's id.
        set: u64,
        /// The first finalized block that this node saw after it.
        block: BlockNumber,
    },
    /// It is too late to stamp this microblock's parcel, unless the queue waits for it.
    #[codec(index = 21)]
    Late(Origin),
}

impl Record {
    /// Says only that the sets before `set` are over.
    pub(crate) fn reached(set: u64) -> Self {
        Self::Pruned { set, heads: Vec::new() }
    }

    /// The client's transaction that it keeps, if it keeps one.
    pub fn promise(&self) -> Option<&Body> {
        match self {
            Self::Accepted(body) | Self::Waiting { body, .. } | Self::Stamped { body, .. } => {
                Some(body)
            }
            Self::StampedWithTags { body, from: None, .. } => Some(body),
            _ => None,
        }
    }

    /// The validator set whose lanes it is about, if it is about lanes.
    pub fn set(&self) -> Option<u64> {
        match self {
            Self::Sealed { header, .. } | Self::Voted { header, .. } => Some(header.set),
            Self::Certified { set, .. } | Self::Pruned { set, .. } | Self::Void { set, .. } => {
                Some(*set)
            }
            Self::Complete { set, .. } | Self::Members { set, .. } => Some(*set),
            Self::Ended { set, .. } => Some(*set),
            Self::Abandoned(at) | Self::Late(at) => Some(at.set),
            Self::LastCertified(certified) => Some(certified.header.set),
            Self::Kept { at, .. } | Self::Listed { at, .. } | Self::Condemned { at, .. } => {
                Some(at.set)
            }
            Self::Accepted(_) | Self::Stamped { .. } | Self::Forgotten(_) => None,
            Self::StampedWithTags { .. } | Self::Waiting { .. } => None,
            Self::Entrusted(_) | Self::Restamped(_) | Self::Spent(_) => None,
        }
    }

    /// Whether an answer or a signature depends on it. The others may wait for the next that does:
    /// a node that loses them learns it all again from its peers and the chain.
    pub fn is_urgent(&self) -> bool {
        match self {
            Self::Accepted(_) | Self::Waiting { .. } | Self::Stamped { .. } => true,
            Self::Sealed { .. } | Self::Certified { .. } | Self::LastCertified(_) => true,
            Self::Voted { .. } | Self::Void { .. } | Self::Condemned { .. } => true,
            Self::Forgotten(_) | Self::Pruned { .. } => false,
            Self::Restamped(_) | Self::Spent(_) | Self::Complete { .. } => false,
            // No peer could tell it again. It is written once for each set.
            Self::Ended { .. } => true,
            // Each comes before the urgent record that needs it, if there is one.
            Self::Entrusted(_) | Self::Kept { .. } | Self::Listed { .. } => false,
            Self::Members { .. } | Self::Abandoned(_) | Self::StampedWithTags { .. } => false,
            Self::Late(_) => false,
        }
    }
}
