//! What validators send each other. The version is in the name of the network protocol.

use crate::{
    limits::{MICROBLOCK_BODIES, REPAIR_BODIES, REPAIR_POSITIONS},
    Body, Chunk, Listing, Origin, Seal,
};
use codec::{Decode, Encode};
use fairlane_primitives::{Certificate, Header, LaneIndex, LaneSignature, TxHash, Word};
use sp_core::{bounded::BoundedVec, ConstU32, H256};

/// A header with its certificate.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct CertifiedHeader {
    /// The header.
    pub header: Header,
    /// A quorum's votes for it.
    pub certificate: Certificate,
    /// The owner's signature on [`Header::as_certified`], which a block has in place of the votes.
    pub countersignature: LaneSignature,
}

/// Shows that a quorum has voted for a seal.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Proof {
    /// The microblock's header.
    pub certified: CertifiedHeader,
    /// The Merkle root of the open part's chunks, which makes the header's root with the seal.
    pub tree: H256,
}

/// A message from one validator to another.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[non_exhaustive]
pub enum Message {
    /// Asks for a vote on the sender's new microblock.
    #[codec(index = 0)]
    Disperse {
        /// Its header.
        header: Header,
        /// The sender's own vote. Two for one position prove that it equivocated.
        signature: LaneSignature,
        /// The microblock before it, in case the receiver has missed its certificate.
        parent: Option<Box<CertifiedHeader>>,
        /// The receiver's chunk of the open part.
        chunk: Chunk,
        /// The seal of its parcel, and the receiver's piece.
        parcel: Option<Box<(Seal, Chunk)>>,
    },
    /// A vote for the receiver's microblock.
    #[codec(index = 1)]
    Vote {
        /// Its position.
        position: u64,
        /// The signature on its header.
        signature: LaneSignature,
    },
    /// A microblock is certified. From its owner, or in answer to [`Message::WantChunks`].
    #[codec(index = 2)]
    Certified {
        /// The proof.
        certified: CertifiedHeader,
        /// The sender's chunk.
        chunk: Option<Chunk>,
    },
    /// The sender's chunk of a certified microblock.
    #[codec(index = 3)]
    Chunk {
        /// The microblock's lane.
        lane: LaneIndex,
        /// Its position.
        position: u64,
        /// The chunk.
        chunk: Chunk,
    },
    /// Asks for the certificates and the receiver's chunks of microblocks that the sender missed.
    #[codec(index = 4)]
    WantChunks {
        /// Their lane.
        lane: LaneIndex,
        /// Their positions.
        positions: BoundedVec<u64, ConstU32<REPAIR_POSITIONS>>,
    },
    /// Asks for the bodies of queued transactions, or else for pieces of their parcels.
    #[codec(index = 5)]
    WantBodies(BoundedVec<TxHash, ConstU32<REPAIR_BODIES>>),
    /// The answer to [`Message::WantBodies`].
    #[codec(index = 6)]
    Bodies(BoundedVec<Body, ConstU32<REPAIR_BODIES>>),
    /// Asks the receiver to reserve numbers for transactions, each by its [`name`](crate::name).
    #[codec(index = 7)]
    Reserve(BoundedVec<H256, ConstU32<MICROBLOCK_BODIES>>),
    /// The sender's piece of a parcel whose place is final.
    #[codec(index = 8)]
    Piece {
        /// The parcel's microblock.
        at: Origin,
        /// The sender's lane in that microblock's validator set.
        index: LaneIndex,
        /// The piece.
        chunk: Chunk,
    },
    /// What the sender has given up on. It replaces the sender's last word.
    #[codec(index = 9)]
    Word(Word),
    /// What a microblock has listed, for those who can no longer rebuild it.
    #[codec(index = 10)]
    Carried(Box<(Listing, Proof)>),
    /// Asks what the receiver holds of the sender's lane.
    #[codec(index = 11)]
    WantTestimony,
    /// The answer to [`Message::WantTestimony`].
    #[codec(index = 12)]
    Testimony {
        /// The highest position of the receiver's lane that the sender knows of.
        position: u64,
        /// The highest header for which the sender has the receiver's signature.
        proof: Option<Box<(Header, LaneSignature)>>,
        /// Whether the sender may sign.
        is_signing: bool,
    },
}

impl Message {
    /// Whether it carries only chunks or bodies. On a busy link, these wait for dispersal.
    pub fn is_bulk(&self) -> bool {
        matches!(self, Self::Chunk { .. } | Self::Piece { .. } | Self::Bodies(_))
    }

    /// [`Self::is_bulk`], or a repair of a lane that is not `sender`'s. If those went first, they
    /// would delay the chunks behind them until these had to be repaired too.
    pub fn is_bulk_from(&self, sender: LaneIndex) -> bool {
        match self {
            Self::Certified { certified, .. } => certified.header.lane != sender,
            _ => self.is_bulk(),
        }
    }
}
