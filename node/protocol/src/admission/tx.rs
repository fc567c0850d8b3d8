//! One client's transaction.

use crate::{
    room::{Load, Room},
    BlockNumber, Body,
};
use fairlane_primitives::Footprint;
use sp_runtime::transaction_validity::TransactionTag;
use std::sync::Arc;

/// The driver's name for a node that forwards its clients' transactions.
pub(crate) type Peer = u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    /// It is a future nonce, or this node finds it invalid and may only be behind. Only the first
    /// of a run needs frequent checks, since the others wait for that one.
    Future { is_first: bool },
    /// It follows a transaction that is ready or behind.
    Behind,
    /// It waits only for its turn.
    Ready,
    /// It has had its turn at this node, and counts against the limits until it is settled.
    Stamped { is_express: bool },
    /// It is stamped, but a transaction before it was skipped. It is in nobody's way.
    Parked,
    /// A correction of it is on its way to the entry, which decides between the two.
    Superseded,
    /// A finalized block has executed or discarded it.
    Settled,
}

impl State {
    pub fn is_stamped(self) -> bool {
        matches!(self, Self::Stamped { .. } | Self::Parked)
    }

    pub fn is_waiting(self) -> bool {
        matches!(self, Self::Future { .. } | Self::Behind | Self::Ready)
    }
}

#[derive(Clone)]
pub(super) struct Tx {
    pub body: Body,
    /// From its last check that found it valid.
    pub footprint: Arc<Footprint>,
    pub load: Load,
    pub checked_in: BlockNumber,
    /// The required tags that no finalized block has provided since. `None` unless it was valid.
    pub needs: Option<Vec<TransactionTag>>,
    pub peer: Option<Peer>,
    /// Whether a node without a lane gave it to this validator. It then goes to no other.
    pub is_entrusted: bool,
    pub is_admin: bool,
    pub state: State,
    /// These two count up with each arrival, and with each change of state.
    pub arrival: u64,
    pub ticket: u64,
    /// For a future nonce, about the room that must pass before it has executed.
    pub reach: Room,
    /// The block of the best chain in which it executed, or was skipped or dropped.
    pub turn_in: Option<BlockNumber>,
    pub patience: Patience,
}

/// How long a future nonce has waited.
#[derive(Clone, Default)]
pub(super) struct Patience {
    /// The pool's age when it came, or when its account's nonce last moved.
    pub since: BlockNumber,
    /// The blocks until its next check, and all such pauses since then.
    pub pause: BlockNumber,
    pub waited: BlockNumber,
    pub times_invalid: u32,
    pub is_checking: bool,
}

impl Tx {
    /// It has not been checked.
    pub fn new(body: Body) -> Self {
        Self {
            load: Load::of(&body),
            body,
            footprint: Arc::default(),
            checked_in: 0,
            needs: None,
            peer: None,
            is_entrusted: false,
            is_admin: false,
            state: State::Future { is_first: true },
            arrival: 0,
            ticket: 0,
            reach: 0,
            turn_in: None,
            patience: Patience::default(),
        }
    }

    pub fn account(&self) -> &[u8] {
        self.footprint.account()
    }

    /// Its own nonce, and its account's at the last check.
    pub fn nonces(&self) -> (u64, u64) {
        self.footprint.nonce.as_ref().map_or((0, 0), |nonce| (nonce.own, nonce.next))
    }

    /// The last block that can give it a place.
    pub fn last_block(&self) -> BlockNumber {
        self.checked_in + BlockNumber::from(self.footprint.longevity)
    }

    /// Whether it is from the journal, and the runtime has yet to say what it waits for.
    pub fn is_unchecked(&self) -> bool {
        self.needs.is_none() && self.patience.pause == 0
    }

    /// Whether it still holds its tags in the block `at`. After its turn its account can need the
    /// nonce again: the transaction was skipped, or the account was emptied and began anew.
    pub fn holds_at(&self, at: BlockNumber) -> bool {
        self.turn_in.is_none_or(|turn| turn > at)
    }
}
