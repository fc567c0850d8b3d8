//! What a validator tells the chain about the lanes themselves, in a block that it authors.

use crate::{Header, LaneIndex, LaneKey, LaneSignature, TxHash, Word};
use alloc::{boxed::Box, vec::Vec};
use codec::{Decode, DecodeWithMemTracking, Encode};
use scale_info::TypeInfo;
use sp_application_crypto::RuntimeAppPublic;
use sp_core::H256;

/// The key of a [`Notice`] in a block's inherent data. Its last character is the format's version.
pub const NOTICE_IDENTIFIER: sp_inherents::InherentIdentifier = *b"fairnot1";

const RENEWAL_DOMAIN: &[u8; 18] = b"fairlane/renewal/1";
const READINESS_DOMAIN: &[u8; 20] = b"fairlane/readiness/1";

/// A block that carries one records no stamps.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[non_exhaustive]
pub enum Notice {
    /// A lane's owner has signed twice.
    Equivocation(Box<Equivocation>),
    /// A lane's owner asks for new lanes.
    Renewal(Renewal),
    /// Validators have given up on bodies or lanes. One word for each at most, by ascending lane.
    GiveUp(Vec<Word>),
    /// The author has the body of the first in line, and cannot run it.
    CannotRun(TxHash),
    /// Fair ordering is to begin, and the author's node can run its lane.
    Ready(Readiness),
}

/// Two headers for one position, each with the signature of the lane's owner.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Equivocation {
    /// One header.
    pub first: (Header, LaneSignature),
    /// The other.
    pub second: (Header, LaneSignature),
}

impl Equivocation {
    /// Whether the headers differ, claim the same place, and are both signed by `key`.
    pub fn convicts(&self, key: &LaneKey) -> bool {
        let Self { first: (a, a_signature), second: (b, b_signature) } = self;
        let place = |header: &Header| (header.chain, header.set, header.lane, header.position);
        a != b
            && place(a) == place(b)
            && a.is_signed_by(key, a_signature)
            && b.is_signed_by(key, b_signature)
    }
}

/// Asks for a new validator set with the same members. A validator that cannot know what it has
/// signed in this set signs nothing until the next.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Renewal {
    /// The lane of the validator that asks.
    pub lane: LaneIndex,
    /// Its signature on [`Renewal::message`].
    pub signature: LaneSignature,
}

impl Renewal {
    /// What a validator signs to end the set `set` of the chain with the genesis hash `chain`.
    pub fn message(chain: H256, set: u64) -> Vec<u8> {
        (RENEWAL_DOMAIN, chain, set).encode()
    }

    /// Whether `key` has asked to end that set.
    pub fn is_signed_by(&self, key: &LaneKey, chain: H256, set: u64) -> bool {
        key.verify(&Self::message(chain, set), &self.signature)
    }
}

/// Shows that a running node has a lane's key. Fair ordering begins with those of a quorum.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Readiness {
    /// The lane.
    pub lane: LaneIndex,
    /// Its owner's signature on [`Readiness::message`].
    pub signature: LaneSignature,
}

impl Readiness {
    /// What a validator signs in the set `set` of the chain with the genesis hash `chain`.
    pub fn message(chain: H256, set: u64) -> Vec<u8> {
        (READINESS_DOMAIN, chain, set).encode()
    }

    /// Whether `key` has signed it for that set.
    pub fn is_signed_by(&self, key: &LaneKey, chain: H256, set: u64) -> bool {
        key.verify(&Self::message(chain, set), &self.signature)
    }
}
