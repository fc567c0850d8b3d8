//! What a node asks of its runtime.

use crate::{ordering::Policy, Footprint, LaneHead, LaneIndex, TxHash, ValidatorSet};
use alloc::{string::String, vec::Vec};
use codec::{Decode, Encode};
use scale_info::TypeInfo;
use sp_runtime::transaction_validity::{
    TransactionSource, TransactionTag, TransactionValidityError,
};

pub use crate::{footprint::Sender, setup::Setup};

/// No chain takes a longer transaction: it must fit one microblock.
pub const MAX_TRANSACTION_BYTES: u32 = 4 * 1024 * 1024;

/// No longer transaction goes past the queue.
pub const MAX_RESCUE_BYTES: usize = 2048;

/// The terms on which a chain orders fairly.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct Settings {
    /// The lanes' owners.
    pub validators: ValidatorSet,
    /// How many unsettled transactions a validator may have stamped. Each lane's clients get an
    /// equal share of it.
    pub capacity: u32,
    /// The most stamps that one lane may add in a block.
    pub lane_stamps_per_block: u32,
    /// The most microblocks that one lane may add in a block.
    pub lane_microblocks_per_block: u32,
    /// The longest transaction that fits a block.
    pub max_transaction_bytes: u32,
    /// The blocks for which the chain remembers a transaction.
    pub horizon: u32,
}

/// Where ordering stands after a block.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, TypeInfo)]
pub struct Progress {
    /// Each lane's head.
    pub heads: Vec<LaneHead>,
    /// How many stamps each lane may add in the next block. Empty while the queue is full.
    pub room: Vec<u32>,
    /// The highest median that waits only for the lanes' counters to pass it.
    pub awaited: Option<u64>,
    /// What left the line in this block without executing, and gets no second place.
    pub discarded: Vec<TxHash>,
    /// `None` from a runtime that cannot wait for sealed bodies. Its answer ends before this field.
    pub sealing: Option<Sealing>,
}

impl Decode for Progress {
    fn decode<I: codec::Input>(input: &mut I) -> Result<Self, codec::Error> {
        let (heads, room, awaited, discarded) = Decode::decode(input)?;
        let sealing = if input.remaining_len()? == Some(0) { None } else { Decode::decode(input)? };
        Ok(Self { heads, room, awaited, discarded, sealing })
    }
}

/// What validators need of a finalized block to open bodies, or to give up on them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct Sealing {
    /// All that has a place and has not had its turn, in order.
    pub queue: Vec<TxHash>,
    /// The lanes that are closed for a void microblock.
    pub closed: Vec<LaneIndex>,
    /// How often the chain has acted on validators' [words](crate::Word).
    pub round: u32,
    /// For how many finalized blocks a validator waits for a body of which it knows nothing.
    pub patience: u32,
    /// Whether fair ordering ends when the queue is empty.
    pub draining: bool,
}

/// What the chain knows of a transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub enum Place {
    /// Nothing, or nothing any more.
    Unknown,
    /// It needs more stamps.
    Short,
    /// It has its stamps, and waits for the watermark or its turn.
    InLine,
    /// It executed, or was skipped or dropped, within the horizon.
    Settled,
    /// It had its turn, and waits for its predecessor. A runtime without [`Sealing`] says `InLine`.
    Parked,
}

/// Whether a transaction deserves a stamp.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub enum Verdict {
    /// It does, once all that it requires is stamped.
    Valid(Footprint),
    /// It is invalid in this block's state.
    Invalid(TransactionValidityError),
    /// It had its turn within the horizon, and gets no second one until that has passed.
    Settled,
}

/// What [`FairOrderingApi::advance`] added to the block.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct Advance {
    /// For each body that it took, from the first: `None` if the body itself goes into the block,
    /// else the encoded extrinsic that stands in its place.
    pub taken: Vec<Option<Vec<u8>>>,
    /// Whether the next in line does not fit this block.
    pub full: bool,
    /// The next in line now.
    pub upcoming: Vec<TxHash>,
}

/// The lanes and the rule, whether fair ordering is on or not.
#[derive(Clone, Debug, PartialEq, Eq, Encode, TypeInfo)]
pub struct Status {
    /// The lanes' owners.
    pub validators: ValidatorSet,
    /// The block that began this validator set. The set of the genesis begins with block 1.
    pub set_since: u64,
    /// By lane.
    pub lanes: Vec<LaneStatus>,
    /// The rule.
    pub policy: Policy,
    /// Whether fair ordering ends when the queue is empty.
    pub draining: bool,
    /// The `(2f + 1)`-th highest counter.
    pub watermark: u64,
    /// How many transactions are queued.
    pub queue_length: u64,
    /// The encoded accounts for whose transactions a full node keeps room.
    pub admins: Vec<Vec<u8>>,
    /// `None` from a runtime whose answer ends before this field.
    pub setup: Option<Setup>,
}

impl Decode for Status {
    fn decode<I: codec::Input>(input: &mut I) -> Result<Self, codec::Error> {
        let (validators, set_since, lanes, policy) = Decode::decode(input)?;
        let (draining, watermark, queue_length, admins) = Decode::decode(input)?;
        let setup = if input.remaining_len()? == Some(0) { None } else { Decode::decode(input)? };
        Ok(Self {
            validators,
            set_since,
            lanes,
            policy,
            draining,
            watermark,
            queue_length,
            admins,
            setup,
        })
    }
}

/// One lane's part of a [`Status`].
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct LaneStatus {
    /// Its validator's encoded account, if the chain knows one.
    pub account: Option<Vec<u8>>,
    /// Its head.
    pub head: LaneHead,
    /// Its stamps for transactions that are not released.
    pub pending_stamps: u32,
    /// Whether the chain has a proof that its owner signed twice in this set.
    pub reported: bool,
    /// Whether its owner may ask for a renewal in the next block.
    pub may_renew: bool,
}

/// One thing that ordering did in a block.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
#[non_exhaustive]
pub enum Note {
    /// An extrinsic recorded a batch of microblocks.
    Recorded {
        /// Its index in the block.
        index: u32,
        /// The validator set's id.
        set: u64,
        /// The lanes' counters before it.
        counters: Vec<u64>,
    },
    /// Transactions joined the queue.
    Released {
        /// The validator set's id.
        set: u64,
        /// The first one's index in the queue, which only grows.
        position: u64,
        /// The watermark at that time.
        watermark: u64,
        /// Whether the batch rule gave up on them.
        overdue: bool,
        /// Each with its median.
        batches: Vec<Vec<(TxHash, u64)>>,
    },
    /// The extrinsics from this index on are turns, and executed unless a note says otherwise.
    Turns(u32),
    /// An extrinsic stands for a transaction that was invalid.
    Skipped {
        /// Its index in the block.
        index: u32,
        /// The transaction.
        tx: TxHash,
        /// The name of the reason.
        reason: String,
    },
    /// An extrinsic stands for a transaction that now waits for its predecessor.
    Parked {
        /// Its index in the block.
        index: u32,
        /// The transaction.
        tx: TxHash,
    },
    /// A transaction left the line without a turn.
    Dropped {
        /// The transaction.
        tx: TxHash,
        /// The name of the reason.
        reason: String,
    },
}

/// An admin's transaction that may go past the queue.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub struct Rescue {
    /// The encoded extrinsic that must come straight before it in its block.
    pub pass: Vec<u8>,
    /// Its signer's encoded address.
    pub sender: Vec<u8>,
    /// As in a [`Footprint`].
    pub provides: Vec<TransactionTag>,
    /// What an author should wait for.
    pub awaits: Awaits,
}

/// What must happen before a [`Rescue`] does what it is meant to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode, TypeInfo)]
pub enum Awaits {
    /// Nothing.
    Nothing,
    /// Its signer's earlier nonces must execute.
    Nonce,
    /// A change of the validators must take effect.
    Validators,
    /// The author must have finalized this block.
    Finalized(u64),
}

sp_api::decl_runtime_apis! {
    /// Fair ordering, as seen by a node. A runtime without it gets stock behaviour.
    #[api_version(2)]
    pub trait FairOrderingApi {
        /// The chain's terms, or `None` while fair ordering is off.
        fn settings() -> Option<Settings>;

        /// Where ordering stands.
        fn progress() -> Progress;

        /// Validates encoded extrinsics, each by itself, in the state of the block `at`.
        fn check(source: TransactionSource, bodies: Vec<Vec<u8>>, at: Block::Hash) -> Vec<Verdict>;

        /// The place of each of `txs`.
        fn places(txs: Vec<TxHash>) -> Vec<Place>;

        /// The first transactions in line.
        fn upcoming() -> Vec<TxHash>;

        /// For an author, after the inherents: executes or skips `bodies` for as long as each
        /// is the next in line. It may stop early, so that the caller can look at its clock.
        fn advance(bodies: Vec<Vec<u8>>) -> Advance;
    }

    /// What receipts, metrics and changes of the validator set need.
    pub trait FairStatusApi {
        /// The lanes and the rule.
        fn status() -> Status;

        /// What ordering did in this block.
        fn notes() -> Vec<Note>;
    }

    /// Lets a node whose pool is nearly full refuse a transaction without checking its signature.
    pub trait FairSendersApi {
        /// Who each of `bodies` claims to be from.
        fn senders(bodies: Vec<Vec<u8>>) -> Vec<Sender>;
    }

    /// The way past the queue, for the calls that get a stalled chain going again.
    #[api_version(2)]
    pub trait FairRescueApi {
        /// Which of `bodies` are such transactions, and valid in the state of the block `at`.
        fn rescues(bodies: Vec<Vec<u8>>, at: Block::Hash) -> Vec<Option<Rescue>>;
    }
}
