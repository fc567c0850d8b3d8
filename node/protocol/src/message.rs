//! What validators send each other. The version is in the name of the network protocol.

use crate::{
    limits::{REPAIR_BODIES, REPAIR_POSITIONS},
    Body, Chunk, Timing,
};
use codec::{Decode, Encode};
use fairlane_primitives::{Certificate, Header, LaneIndex, LaneSignature, TxHash};
use sp_core::{bounded::BoundedVec, ConstU32};

/// A header with its certificate.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct CertifiedHeader {
    /// The header.
    pub header: Header,
    /// A quorum's votes for it.
    pub certificate: Certificate,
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
        /// The receiver's chunk.
        chunk: Chunk,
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
    /// Asks for the bodies of queued transactions.
    #[codec(index = 5)]
    WantBodies(BoundedVec<TxHash, ConstU32<REPAIR_BODIES>>),
    /// The answer to [`Message::WantBodies`].
    #[codec(index = 6)]
    Bodies(BoundedVec<Body, ConstU32<REPAIR_BODIES>>),
    /// [`Message::Disperse`], for hidden bodies: it also asks the receiver to reserve their numbers.
    #[codec(index = 7)]
    Reserve {
        /// The header.
        header: Header,
        /// The sender's own vote.
        signature: LaneSignature,
        /// The microblock before it.
        parent: Option<Box<CertifiedHeader>>,
        /// The receiver's chunk.
        chunk: Chunk,
    },
    /// Some of the receiver's bodies did not get reserved numbers.
    #[codec(index = 8)]
    Lapsed,
    /// The sender has reached this validator set.
    #[codec(index = 9)]
    Greeting {
        /// What it assumes.
        timing: Timing,
        /// Whether it answers the receiver's.
        is_answer: bool,
    },
    /// In place of a vote, for the position of a microblock whose certificate came first. Without
    /// it, whoever passes certificates on quickly could make the sender seem to be down.
    #[codec(index = 10)]
    Seen(u64),
}

impl Message {
    /// Whether it carries only chunks or bodies. On a busy link, these wait for dispersal.
    pub fn is_bulk(&self) -> bool {
        matches!(self, Self::Chunk { .. } | Self::Bodies(_))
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
