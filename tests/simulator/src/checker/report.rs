//! The outcome of a run.

use crate::{hunt::Tally, Time};
use fairlane_primitives::TxHash;
use std::{collections::BTreeMap, fmt};

/// A guarantee that did not hold.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    pub guarantee: &'static str,
    pub detail: String,
}

impl Violation {
    pub(crate) fn new(guarantee: &'static str, detail: impl Into<String>) -> Self {
        Self { guarantee, detail: detail.into() }
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} is violated: {}", self.guarantee, self.detail)
    }
}

/// What a run did. It shows that the checks had something to check.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Report {
    pub blocks: u64,
    /// Orphaned, or the last few.
    pub unfinalized_blocks: u64,
    pub executed: u64,
    pub skipped_or_parked: u64,
    /// Pairs whose order fair separability fixes.
    pub ordered_pairs: u64,
    /// Transactions that it does not cover, because their stamps outlasted the horizon.
    pub past_horizon: u64,
    /// Pairs whose order batch-order fairness fixes.
    pub batch_pairs: u64,
    /// Batches of two or more.
    pub cycles: u64,
    /// Transactions that the batch rule left to the median.
    pub overdue: u64,
    /// Transactions that Sealed order covers, and that became readable once their place was final.
    pub sealed: u64,
    /// Nonces that a finalized block placed while their predecessor had no place.
    pub placed_early: u64,
    /// Places that validators gave up, and of those, the places of what Sealed order covers.
    pub withheld: u64,
    pub withheld_secrets: u64,
    /// The most lanes that were closed at once. A sum of runs adds them.
    pub closed_lanes: u64,
    /// Finalized blocks after which only a part of a faulty validator's parcel had a place.
    pub split_blocks: u64,
    /// Those that ended a validator set.
    pub split_at_changes: u64,
    pub hunt: Tally,
    /// By transaction that must execute: when it came, and how long until its turn was final.
    pub waits: BTreeMap<TxHash, (Time, Time)>,
    /// Pairs of a victim and a rival that was sent in reaction to it, and executed.
    pub reactions: u64,
    /// By client's transaction: when it came, and how long it took until its place was fixed.
    pub delays: BTreeMap<TxHash, (Time, Time)>,
    /// With a hostile client: the longest that another's transaction waited for its block.
    pub longest_delay: Time,
    /// How often a node had no room for a transaction that must execute.
    pub honest_refusals: u64,
    /// How often a node without a lane made a client go to another node.
    pub sent_elsewhere: u64,
    /// Of those, how often it had accepted the transaction, and dropped it after the horizon.
    pub stranded: u64,
    /// Of the turns that did not execute.
    pub unpaid_bytes: u64,
    pub unpaid_weight: u64,
    /// The most bytes of microblocks that a node held.
    pub most_held: usize,
    /// The most transactions that a node held for its clients, and the most of those without a stamp.
    pub most_pooled: usize,
    pub most_waiting: usize,
    /// How often a node started, and how many stopped for good.
    pub starts: u64,
    pub deaths: u64,
    pub set_changes: u64,
    /// Those that another fork had made too.
    pub forked_changes: u64,
    /// Runs in which the chain convicted a validator of signing twice.
    pub equivocators: u64,
    /// Executed in the last two thirds of the load, and of those, for correct validators' clients.
    pub steady: u64,
    pub steady_for_clients: u64,
    /// Sent by correct validators.
    pub messages: u64,
    pub faults_noticed: u64,
    /// A digest of the order of execution.
    pub order: TxHash,
}

impl Report {
    pub(crate) fn note(&mut self, tx: TxHash) {
        self.order = crate::crypto::hash(&[self.order.0, tx.0].concat());
    }

    pub fn add(&mut self, other: &Self) {
        self.blocks += other.blocks;
        self.unfinalized_blocks += other.unfinalized_blocks;
        self.executed += other.executed;
        self.skipped_or_parked += other.skipped_or_parked;
        self.ordered_pairs += other.ordered_pairs;
        self.past_horizon += other.past_horizon;
        self.batch_pairs += other.batch_pairs;
        self.cycles += other.cycles;
        self.overdue += other.overdue;
        self.sealed += other.sealed;
        self.placed_early += other.placed_early;
        self.withheld += other.withheld;
        self.withheld_secrets += other.withheld_secrets;
        self.closed_lanes += other.closed_lanes;
        self.split_blocks += other.split_blocks;
        self.split_at_changes += other.split_at_changes;
        self.reactions += other.reactions;
        self.starts += other.starts;
        self.deaths += other.deaths;
        self.longest_delay = self.longest_delay.max(other.longest_delay);
        self.most_held = self.most_held.max(other.most_held);
        self.most_pooled = self.most_pooled.max(other.most_pooled);
        self.most_waiting = self.most_waiting.max(other.most_waiting);
        self.honest_refusals += other.honest_refusals;
        self.sent_elsewhere += other.sent_elsewhere;
        self.stranded += other.stranded;
        self.unpaid_bytes += other.unpaid_bytes;
        self.unpaid_weight += other.unpaid_weight;
        self.set_changes += other.set_changes;
        self.forked_changes += other.forked_changes;
        self.equivocators += other.equivocators;
        self.messages += other.messages;
        self.faults_noticed += other.faults_noticed;
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Blocks: {} finalized, {} not", self.blocks, self.unfinalized_blocks)?;
        writeln!(
            f,
            "Turns: {} executed, {} skipped or parked",
            self.executed, self.skipped_or_parked
        )?;
        writeln!(
            f,
            "Fair separability: {} pairs checked, {} transactions past the horizon",
            self.ordered_pairs, self.past_horizon
        )?;
        writeln!(
            f,
            "Batch order: {} pairs checked, {} batches of two or more, {} overdue",
            self.batch_pairs, self.cycles, self.overdue
        )?;
        writeln!(
            f,
            "Changes of set: {}, {} of them across a fork",
            self.set_changes, self.forked_changes
        )?;
        writeln!(
            f,
            "Clients of nodes without a lane who went elsewhere: {}, {} of them after `Dropped`",
            self.sent_elsewhere, self.stranded
        )?;
        writeln!(
            f,
            "Sealed order: {} transactions checked, {} nonces placed early, {} reactions too late",
            self.sealed, self.placed_early, self.reactions
        )?;
        writeln!(
            f,
            "Given up: {} places, {} of them a client's; {} lanes closed",
            self.withheld, self.withheld_secrets, self.closed_lanes
        )?;
        writeln!(
            f,
            "Blocks with a part of a parcel placed: {}, {} of them at a change of set",
            self.split_blocks, self.split_at_changes
        )?;
        writeln!(
            f,
            "Hostile clients: others waited {} ms at most; {} bytes were unpaid",
            self.longest_delay / crate::MILLISECOND,
            self.unpaid_bytes
        )?;
        writeln!(f, "Runs with a conviction for signing twice: {}", self.equivocators)?;
        write!(f, "Messages: {}, faults noticed: {}", self.messages, self.faults_noticed)
    }
}
