//! Watches a run from outside. It knows when each transaction truly arrived, and shares no code
//! with the ordering rule.

mod abuse;
mod batches;
mod conduct;
mod order;
mod reaction;
mod report;

pub use report::{Report, Violation};

use crate::{
    chain::BlockData,
    crypto,
    workload::{spot, Expect, Submission},
    NodeId, Scenario, Time,
};
use fairlane_primitives::{api::Note, LaneIndex, TxHash};
use fairlane_protocol::Record;
use std::collections::{BTreeMap, BTreeSet};

/// All that is known of one transaction.
#[derive(Default)]
struct History {
    expect: Option<Expect>,
    /// When a client first meant to send it.
    planned_at: Time,
    /// The nodes that a client planned to send it to.
    sent_to: BTreeSet<NodeId>,
    /// When it first reached any correct validator.
    first_arrival: Option<Time>,
    /// By node, faulty ones too: when it first arrived.
    arrived_at: BTreeMap<NodeId, Time>,
    release: Option<Release>,
    /// The place of its first turn among all turns.
    first_turn: Option<u64>,
    /// By correct validator: by when it had arrived, and could be stamped.
    stampable_by: BTreeMap<NodeId, Time>,
    /// The correct validators that learned of it at all.
    learned_by: BTreeSet<NodeId>,
    /// By correct validator: its lowest and highest number.
    numbers: BTreeMap<NodeId, (u64, u64)>,
    /// The correct validators that told a client yes, and have not told it the end.
    promised_by: BTreeSet<NodeId>,
    was_accepted: bool,
    /// Its lanes on the finalized chain, and the first block with one.
    recorded_by: BTreeSet<(u64, LaneIndex)>,
    recorded_in: Option<u64>,
    /// The block of its first turn.
    turn_in: Option<u64>,
    /// Its place among all that executed.
    executed: Option<usize>,
    /// It was never certified, so it must not execute.
    forbidden: bool,
}

/// What the chain says of a transaction's first release.
struct Release {
    /// The validators at that time.
    members: Vec<NodeId>,
    batch: u64,
    overdue: bool,
}

pub struct Checker {
    scenario: Scenario,
    correct: BTreeSet<NodeId>,
    txs: BTreeMap<TxHash, History>,
    /// By correct validator, what it accepted as ready, in that order.
    accepted: BTreeMap<NodeId, Vec<TxHash>>,
    /// By node, what clients have for it that is not settled.
    unsettled: BTreeMap<NodeId, BTreeSet<TxHash>>,
    /// What has executed, with each correct node that had not learned of it by then.
    unlearned: Vec<(NodeId, TxHash)>,
    /// The lowest and highest offset that any correct clock has had.
    offsets: Option<(i64, i64)>,
    conduct: conduct::Conduct,
    reactions: reaction::Reactions,
    report: Report,
    violation: Option<Violation>,
}

impl Checker {
    pub fn new(scenario: &Scenario, correct: &[NodeId]) -> Self {
        Self {
            scenario: scenario.clone(),
            correct: correct.iter().copied().collect(),
            txs: BTreeMap::new(),
            accepted: BTreeMap::new(),
            unsettled: BTreeMap::new(),
            unlearned: Vec::new(),
            offsets: None,
            conduct: Default::default(),
            reactions: Default::default(),
            report: Report::default(),
            violation: None,
        }
    }

    pub fn clock_set(&mut self, node: NodeId, offset: i64) {
        if self.correct.contains(&node) {
            let (low, high) = self.offsets.unwrap_or((offset, offset));
            self.offsets = Some((low.min(offset), high.max(offset)));
        }
    }

    pub fn planned(&mut self, submission: &Submission) {
        let tx = crypto::hash(&submission.body);
        let history = self.txs.entry(tx).or_default();
        if history.expect.is_none() {
            (history.expect, history.planned_at) = (Some(submission.expect), submission.at);
        }
        history.sent_to.insert(submission.to);
        self.reactions.senders.extend(spot(&submission.body).next().map(|sender| (sender, tx)));
        self.unsettled.entry(submission.to).or_default().insert(tx);
    }

    pub fn unsettled_at(&self, node: NodeId) -> usize {
        self.unsettled.get(&node).map_or(0, BTreeSet::len)
    }

    pub fn arrived(&mut self, node: NodeId, tx: TxHash, now: Time) {
        let history = self.txs.entry(tx).or_default();
        history.arrived_at.entry(node).or_insert(now);
        if self.correct.contains(&node) {
            history.first_arrival.get_or_insert(now);
        }
    }

    pub fn learned(&mut self, node: NodeId, tx: TxHash, now: Time) {
        self.arrived(node, tx, now);
        if self.correct.contains(&node) {
            self.txs.entry(tx).or_default().learned_by.insert(node);
        }
    }

    pub fn accepted(&mut self, submission: &Submission, ready: bool) {
        let tx = crypto::hash(&submission.body);
        let history = self.txs.entry(tx).or_default();
        history.was_accepted = true;
        if history.executed.is_none() {
            history.promised_by.insert(submission.to);
        }
        if ready {
            let by = history.stampable_by.entry(submission.to).or_insert(submission.at);
            *by = submission.at.min(*by);
            self.accepted.entry(submission.to).or_default().push(tx);
        }
    }

    pub fn stored(&mut self, node: NodeId, record: &Record, now: Time) {
        self.note_lane(node, record, now);
        if let (Record::Stamped { body, number, .. }, true) = (record, self.correct.contains(&node))
        {
            let history = self.txs.entry(crypto::hash(body)).or_default();
            history.stampable_by.entry(node).or_insert(now);
            let (low, high) = history.numbers.entry(node).or_insert((*number, *number));
            (*low, *high) = (*number.min(low), *number.max(high));
        }
    }

    pub fn refused(&mut self, submission: &Submission) {
        self.report.honest_refusals += u64::from(submission.expect == Expect::Executes);
    }

    /// A node without a lane has sent a client away, or has given its transaction up.
    pub fn turned_away(&mut self, was_accepted: bool) {
        self.report.sent_elsewhere += 1;
        self.report.stranded += u64::from(was_accepted);
    }

    pub fn ended(&mut self, node: NodeId, tx: TxHash) {
        self.txs.entry(tx).or_default().promised_by.remove(&node);
    }

    pub fn forbid(&mut self, txs: Vec<TxHash>) {
        txs.into_iter().for_each(|tx| self.txs.entry(tx).or_default().forbidden = true);
    }

    pub fn set_changed(&mut self, was_contested: bool) {
        self.report.set_changes += 1;
        self.report.forked_changes += u64::from(was_contested);
    }

    /// `set` and `members` are those of the block's parent.
    pub fn finalized(&mut self, block: &BlockData, set: u64, members: &[NodeId], now: Time) {
        for note in &block.notes {
            let Note::Released { position, overdue, batches, .. } = note else { continue };
            for (batch, txs) in (*position..).zip(batches) {
                self.report.cycles += u64::from(txs.len() > 1);
                self.report.overdue += u64::from(*overdue);
                for (tx, _) in txs {
                    let release =
                        || Release { members: members.to_vec(), batch, overdue: *overdue };
                    self.txs.entry(*tx).or_default().release.get_or_insert_with(release);
                }
            }
        }
        let reported = members.iter().zip(&block.status.lanes).filter(|(_, lane)| lane.reported);
        for (node, _) in reported {
            self.report.equivocators = 1;
            if self.correct.contains(node) {
                self.fail(
                    "agreement",
                    format!("correct node {node} is convicted of signing twice"),
                );
            }
        }
        for log in &block.logs {
            for stamp in &log.stamps {
                let history = self.txs.entry(stamp.tx).or_default();
                history.recorded_by.insert((set, log.lane));
                history.recorded_in.get_or_insert(block.number);
            }
        }
        for (tx, executed) in &block.turns {
            let history = self.txs.entry(*tx).or_default();
            history.turn_in.get_or_insert(block.number);
            history.first_turn.get_or_insert(self.report.executed + self.report.skipped_or_parked);
            match executed {
                true => self.executed(
                    *tx,
                    self.scenario.policy.max_faulty(self.scenario.validators),
                    now,
                ),
                false => self.report.skipped_or_parked += 1,
            }
        }
        for tx in block.settled() {
            self.txs.entry(tx).or_default().promised_by.clear();
            self.unsettled.values_mut().for_each(|txs| _ = txs.remove(&tx));
        }
        if let Some(tx) = block.unrunnable.first() {
            self.fail("inclusion", format!("{tx} was dropped, though it could run"));
        }
        self.report.blocks += 1;
        self.report.unpaid_bytes += block.unpaid.0;
        self.report.unpaid_weight += block.unpaid.1;
    }

    /// Whether every client has been told its transaction's end.
    pub fn has_settled(&self) -> bool {
        self.txs.values().all(|history| history.promised_by.is_empty())
    }

    pub fn verdict(&mut self) -> Result<(), Violation> {
        self.violation.take().map_or(Ok(()), Err)
    }

    pub fn finish(mut self, last: &BlockData, orphaned_blocks: u64) -> Result<Report, Violation> {
        self.check_reactions();
        self.check_abuse(last.settings.max_transaction_bytes.into());
        self.measure_delays();
        self.check_inclusion();
        self.check_separability();
        self.check_batch_order();
        self.check_order_keeping();
        self.check_totality();
        self.verdict()?;
        Ok(Report { unfinalized_blocks: orphaned_blocks, ..self.report })
    }

    fn executed(&mut self, tx: TxHash, max_faulty: usize, now: Time) {
        let history = self.txs.entry(tx).or_default();
        if self.scenario.is_lossless() {
            self.unlearned.extend(self.correct.difference(&history.learned_by).map(|id| (*id, tx)));
        }
        let is_repeat = history.executed.replace(self.report.executed as usize).is_some();
        let is_backed = history.recorded_by.len() > max_faulty
            && !history.numbers.is_empty()
            && !history.forbidden;
        // From when every share has been used once, until the clients stop.
        if (self.scenario.calm_at / 3..self.scenario.calm_at).contains(&now) {
            self.report.steady += 1;
            self.report.steady_for_clients += u64::from(history.was_accepted);
        }
        self.report.executed += 1;
        self.report.note(tx);
        if is_repeat {
            self.fail("exactly once", format!("{tx} executed twice"));
        }
        if !is_backed {
            self.fail("chain quality", format!("{tx} executed without f + 1 certified stamps"));
        }
    }

    fn fail(&mut self, guarantee: &'static str, detail: String) {
        self.violation.get_or_insert(Violation::new(guarantee, detail));
    }
}
