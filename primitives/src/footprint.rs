//! What a node must know of a transaction that it cannot read by itself.

use alloc::vec::Vec;
use codec::{Decode, Encode};
use scale_info::TypeInfo;
use sp_runtime::transaction_validity::TransactionTag;

/// What a valid transaction needs, and what it takes of the things that all share.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct Footprint {
    /// The tags of what must come first, such as the account's previous nonce.
    pub requires: Vec<TransactionTag>,
    /// Its own tags. Of two transactions that share one, only one can execute.
    pub provides: Vec<TransactionTag>,
    /// Its part of [`Self::BLOCK`], by time, proof size or length: whichever is the largest.
    pub room: u32,
    /// For how many more blocks it is valid.
    pub longevity: u32,
    /// `None` if it has no account.
    pub nonce: Option<Nonce>,
    /// The encoded account that it acts for beside its signer's, such as a multisig.
    pub acts_for: Option<Vec<u8>>,
    /// Whether it may be a [`Rescue`](crate::api::Rescue).
    pub may_pass: bool,
}

/// Where a transaction stands among those of its account.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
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

/// Who a transaction claims to be from. Its signature may be false.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct Sender {
    /// The encoded account of its signer. Empty if it has none.
    pub account: Vec<u8>,
    /// As in a [`Footprint`].
    pub acts_for: Option<Vec<u8>>,
    /// As in a [`Footprint`].
    pub may_pass: bool,
}

impl Footprint {
    /// The room that a block has for ordinary transactions.
    pub const BLOCK: u32 = 1 << 24;

    /// The encoded account. All transactions without an account share the empty one.
    pub fn account(&self) -> &[u8] {
        self.nonce.as_ref().map_or(&[], |nonce| &nonce.account)
    }
}

/// Of a transaction that has no account, takes no room and never expires.
impl Default for Footprint {
    fn default() -> Self {
        Self {
            requires: Vec::new(),
            provides: Vec::new(),
            room: 0,
            longevity: u32::MAX,
            nonce: None,
            acts_for: None,
            may_pass: false,
        }
    }
}
