//! A microblock's header: the part that validators sign and the runtime rebuilds.

use crate::{LaneIndex, LaneKey, LaneSignature, TxHash};
use codec::{Decode, DecodeWithMemTracking, Encode, MaxEncodedLen};
use scale_info::TypeInfo;
use sp_application_crypto::RuntimeAppPublic;
use sp_core::H256;
use sp_io::hashing::blake2_256;

// Each kind of hashed data has its own prefix, which ends in the format's version.
const HEADER_DOMAIN: &[u8; 17] = b"fairlane/header/1";
const STAMPS_DOMAIN: &[u8; 17] = b"fairlane/stamps/1";
const CERTIFIED_DOMAIN: &[u8; 20] = b"fairlane/certified/1";

/// One validator's sequence number for a transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Stamp {
    /// The transaction.
    pub tx: TxHash,
    /// Microseconds since 1970 on arrival, or the validator's counter if that was higher.
    pub number: u64,
}

/// Commits to a microblock's stamps and to the counter that follows them.
pub fn stamps_digest(stamps: &[Stamp], next: u64) -> H256 {
    (STAMPS_DOMAIN, stamps, next).using_encoded(blake2_256).into()
}

/// Identifies one microblock and, through `parent`, all of its lane before it.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Header {
    /// The chain's genesis hash.
    pub chain: H256,
    /// The validator set's id.
    pub set: u64,
    /// The lane.
    pub lane: LaneIndex,
    /// The place in the lane, from 1.
    pub position: u64,
    /// The previous header's hash, or zero at position 1.
    pub parent: H256,
    /// See [`stamps_digest`].
    pub stamps: H256,
    /// The Merkle root of the coded chunks.
    pub root: H256,
}

impl Header {
    /// The hash that validators sign.
    pub fn hash(&self) -> H256 {
        (HEADER_DOMAIN, self).using_encoded(blake2_256).into()
    }

    /// What the lane's owner countersigns once it has this header's certificate. It is a header of
    /// no chain, so a countersignature never counts as a vote.
    pub fn as_certified(&self) -> Self {
        let chain = (CERTIFIED_DOMAIN, self.chain).using_encoded(blake2_256).into();
        Self { chain, ..self.clone() }
    }

    /// Whether `signature` is `key`'s vote for this header.
    pub fn is_signed_by(&self, key: &LaneKey, signature: &LaneSignature) -> bool {
        key.verify(&self.hash(), signature)
    }

    /// Votes for this header.
    #[cfg(feature = "std")]
    pub fn sign(&self, pair: &crate::LanePair) -> LaneSignature {
        sp_core::Pair::sign(pair, self.hash().as_bytes())
    }
}

/// How far a lane has come. The default is a lane with no microblock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub struct LaneHead {
    /// The newest microblock's position.
    pub position: u64,
    /// The hash of its header.
    pub header: H256,
    /// Its counter: the lane's later stamps are at least this.
    pub next: u64,
}
