//! What goes into a node, and what comes out.

use crate::{BlockNumber, Body, Message, Record};
use codec::{Decode, Encode};
use fairlane_primitives::{
    api::{Place, Progress, Sealing, Verdict},
    LaneHead, LaneIndex, TxHash,
};
use sp_runtime::transaction_validity::{TransactionSource, TransactionValidityError};

/// When an event reached the node, in microseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Now {
    /// Since 1970. It only makes stamps comparable, and may jump either way.
    pub clock: u64,
    /// Since any fixed moment. It drives the timers, and never goes back.
    pub uptime: u64,
}

/// The driver's name for one submission.
pub type Ticket = u64;

/// The `peer` of a transaction that came by the SDK's gossip, which does not tell its sender.
pub const GOSSIP: u64 = 0;

/// Something that happened to a node.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// A client sent a transaction. It gets exactly one [`Action::Answer`].
    Submitted {
        /// Repeated in the answer.
        ticket: Ticket,
        /// The transaction.
        body: Body,
        /// Who sent it, for the runtime.
        source: TransactionSource,
    },
    /// The same from a node without a lane. It gets only a part of the pool.
    Forwarded {
        /// Repeated in the answer.
        ticket: Ticket,
        /// The transaction.
        body: Body,
        /// The driver's name for that node, or [`GOSSIP`].
        peer: u64,
    },
    /// A client takes a transaction back. It gets exactly one [`Action::Answer`], before which the
    /// driver should have all records on disk.
    Withdrawn {
        /// Repeated in the answer.
        ticket: Ticket,
        /// The transaction.
        tx: TxHash,
    },
    /// The answer to [`Action::Check`].
    Checked {
        /// The transaction.
        tx: TxHash,
        /// The block whose state it was checked in.
        at: BlockNumber,
        /// What the runtime said.
        verdict: Verdict,
    },
    /// The answer to [`Action::Review`], in the same order.
    Reviewed(Vec<(TxHash, Standing)>),
    /// The answer to [`Action::Locate`], in the same order.
    Located(Vec<(TxHash, Place)>),
    /// A message came from a peer that has proved to own a lane.
    Received {
        /// That lane.
        from: LaneIndex,
        /// The message.
        message: Message,
    },
    /// A message came where the sender or this node has no lane. Only those that prove themselves
    /// count: a piece, bodies, or a parcel's listing.
    FromOutside(Message),
    /// A link to a lane's owner opened.
    Connected(LaneIndex),
    /// The link to a lane's owner closed.
    Disconnected(LaneIndex),
    /// A validator has answered an [`Action::Forward`].
    Answered {
        /// Its lane.
        by: LaneIndex,
        /// The transaction.
        tx: TxHash,
        /// The validator's best block when the transaction came.
        best: BlockNumber,
        /// Whether it took the transaction.
        result: Result<(), Refusal>,
    },
    /// The best chain has new blocks. Without this, a nonce stays taken until its block is final.
    Enacted {
        /// The first one's number. They replace all blocks from there on.
        since: BlockNumber,
        /// What each executed, skipped or dropped.
        blocks: Vec<Vec<TxHash>>,
    },
    /// The best block changed.
    Best {
        /// Its number.
        number: BlockNumber,
        /// Where ordering stands after it. The default if it has another validator set.
        progress: Progress,
        /// The first in line after it.
        upcoming: Vec<TxHash>,
    },
    /// Blocks were finalized.
    Finalized {
        /// The newest one's number.
        number: BlockNumber,
        /// The lanes' heads after it. Empty if it has another validator set.
        heads: Vec<LaneHead>,
        /// What they executed.
        executed: Vec<TxHash>,
        /// What they skipped or dropped for good.
        discarded: Vec<TxHash>,
        /// [`Progress::sealing`] after the newest. Its queue decides which bodies may be read, so it
        /// must never come from a block that is not final.
        sealing: Option<Sealing>,
    },
    /// From now on, a full pool keeps room for these encoded accounts.
    Admins(Vec<Vec<u8>>),
    /// Time to seal and to retry. Due after each run of other events, and at
    /// [`Node::next_tick`](crate::Node::next_tick).
    Tick,
}

/// A stamped transaction, as the finalized block sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Standing {
    /// Its place.
    pub place: Place,
    /// Whether it is valid. Read only if it is short of stamps or unknown.
    pub valid: bool,
}

/// Something that a node's driver must do.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// Append to the journal.
    Store(Record),
    /// Send to some validators. A message may be lost. From a node without a lane, it arrives as
    /// [`Event::FromOutside`].
    Send {
        /// Their lanes.
        to: Vec<LaneIndex>,
        /// The message.
        message: Message,
    },
    /// Send to every peer that has no lane, where it arrives as [`Event::FromOutside`].
    SendOutside(Message),
    /// Pass a client's transaction on to validators. Only a node without a lane does.
    Forward {
        /// Their lanes.
        to: Vec<LaneIndex>,
        /// The transaction.
        body: Body,
    },
    /// Validate at the best block, and answer with [`Event::Checked`] without fail.
    Check {
        /// The transaction's hash.
        tx: TxHash,
        /// Its body.
        body: Body,
        /// Who sent it, for the runtime.
        source: TransactionSource,
    },
    /// Look these up at the finalized block, and answer with [`Event::Reviewed`].
    Review(Vec<(TxHash, Body)>),
    /// Find their places at the finalized block, and answer with [`Event::Located`].
    Locate(Vec<TxHash>),
    /// Answer a client.
    Answer {
        /// From [`Event::Submitted`].
        ticket: Ticket,
        /// The hash, and whether it is on its way. Otherwise it waits for an earlier nonce or its turn.
        result: Result<(TxHash, bool), Refusal>,
    },
    /// Keep back the [`Action::Answer`] that follows for this transaction, since the validator that
    /// got it may yet refuse it. [`Action::Decided`] or [`Action::Ended`] comes within seconds.
    Undecided(TxHash),
    /// The answer that was kept back stands.
    Decided(TxHash),
    /// A client's transaction has waited, and is now on its way.
    Ready(TxHash),
    /// A client's transaction will not execute.
    Ended(TxHash, Ending),
    /// A peer broke the protocol.
    Blame(LaneIndex, Fault),
}

/// Why a client's transaction was not taken. Validators send it, so the order is part of the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The runtime says no.
    #[error("the transaction is invalid: {0:?}")]
    Invalid(TransactionValidityError),
    /// A client sent this node the same one before.
    #[error("the transaction was submitted before")]
    Duplicate,
    /// It had its turn within the horizon, or was replaced or withdrawn.
    #[error("the transaction had its turn")]
    Settled,
    /// Another with the same account and nonce is on its way.
    #[error("another transaction has this nonce")]
    NonceTaken,
    /// This node has no room for it. It took no check to find that out.
    #[error("the pool is full")]
    Full,
    /// The pool has no room for this account or for a transaction of this size, or the account has
    /// had too many skipped. It took a check to find that out.
    #[error("the pool has no room for this sender")]
    OverQuota,
    /// It cannot be withdrawn: it has a stamp, has left this node, or is unknown.
    #[error("the transaction cannot be withdrawn")]
    Irrevocable,
    /// This node has no lane, and its operator has named nobody who may read the transaction.
    #[error("this node has no validator to pass it on to")]
    NoEntry,
}

/// Why an accepted transaction will not execute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// It became invalid.
    Invalid,
    /// The validator that it was forwarded to would not take it.
    Refused(Refusal),
    /// Within the horizon its predecessor did not come, or no validator gave it a place.
    Dropped,
    /// Its predecessor was slow to come, and another account needed the room.
    Displaced,
    /// Its account sent this one with the same nonce.
    Replaced(TxHash),
    /// A client took it back.
    Withdrawn,
}

/// How a peer broke the protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// No correct validator sends this.
    #[error("sent a message that is malformed or falsely signed")]
    Malformed,
    /// A correct validator may seem to, to a node that lags.
    #[error("went beyond its lane's window")]
    OutOfWindow,
    /// A correct validator may, while it catches up.
    #[error("asked for more repair than its budget")]
    Greedy,
    /// It owns the lane.
    #[error("signed two headers for position {0}")]
    Equivocated(u64),
    /// It owns the lane, which ends there.
    #[error("had a void microblock certified at position {0}")]
    Void(u64),
}
