//! What a transaction takes of the things that all share.

use crate::TxHash;
use alloc::vec::Vec;
use codec::{Decode, DecodeAll, Encode};
use sp_runtime::transaction_validity::TransactionTag;

/// It ends in the format's version.
const PREFIX: &[u8; 4] = b"flf1";

/// What a node needs to keep a transaction's sender to a quota.
///
/// It is the last tag that a [`Verdict`](crate::api::Verdict) provides. So a runtime has it with no
/// new API, the journal keeps it, and older nodes take it for a tag that nothing requires.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
#[non_exhaustive]
pub struct Footprint {
    /// Its part of [`Self::BLOCK`], by time, proof size or length: whichever is the largest.
    pub room: u32,
    /// For how many more blocks it is valid, if that is under 255.
    pub longevity: u8,
    /// `None` if it has no account.
    pub nonce: Option<Nonce>,
}

/// Where a transaction stands among those of its account.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Nonce {
    /// The encoded account.
    pub account: Vec<u8>,
    /// The transaction's nonce.
    #[codec(compact)]
    pub own: u64,
    /// The account's, in the state that it was checked in.
    #[codec(compact)]
    pub next: u64,
}

impl Footprint {
    /// The room that a block has for ordinary transactions.
    pub const BLOCK: u32 = 1 << 24;

    /// See the fields.
    pub fn new(room: u32, longevity: u8, nonce: Option<Nonce>) -> Self {
        Self { room, longevity, nonce }
    }

    /// The hash keeps two transactions from sharing the tag, which would make them rivals.
    pub fn to_tag(&self, tx: TxHash) -> TransactionTag {
        (PREFIX, tx, self).encode()
    }

    /// `None` for any other tag.
    pub fn from_tag(tag: &[u8]) -> Option<Self> {
        <(TxHash, Self)>::decode_all(&mut tag.strip_prefix(PREFIX)?).ok().map(|(_, this)| this)
    }
}
