//! Watches a run from outside. It knows when each transaction truly arrived, and shares no code
//! with the ordering rule.

mod abuse;
mod batches;
mod conduct;
mod delays;
mod hunt;
mod order;
mod report;
mod secrecy;
mod withholding;

pub use report::{Report, Violation};

use crate::{
    chain::BlockData,
    crypto,
    hunt::secret_of,
    workload::{Expect, Submission},
    Load, NodeId, Scenario, Time,
};
use fairlane_primitives::{api::Note, LaneIndex, TxHash};
use fairlane_protocol::{name, Record};
use sp_core::H256;
use std::collections::{BTreeMap, BTreeSet, HashMap};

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
    /// Whether a finalized block has given it a place, and none has given that up.
    is_placed: bool,
    /// Whether Sealed order covers it: it went to correct validators alone, on a chain that seals.
    /// `None` until a node has it.
    is_secret: Option<bool>,
    /// Whether `f` validators could read it.
    is_read: bool,
    /// Whether a faulty validator has listed it.
    is_forged: bool,
    /// Whether it has lost a place: given up, or parked as a faulty validator's nonce.
    has_lost_place: bool,
    /// Whether the block in hand gives it up while more than `f` validators were faulty or down.
    is_excused: bool,
    /// What a hunt is after.
    secret: Option<u8>,
    /// Whether a correct validator has put it in a microblock.
    is_spread: bool,
    /// The place of its first turn among all turns.
    first_turn: Option<u64>,
    /// By correct validator: by when it had arrived, and could be stamped.
    stampable_by: BTreeMap<NodeId, Time>,
    /// The correct validators that have had its body.
    learned_by: BTreeSet<NodeId>,
    /// By correct validator: its lowest and highest number.
    numbers: BTreeMap<NodeId, (u64, u64)>,
    /// The correct validators that told a client yes, and have not told it the end.
    promised_by: BTreeSet<NodeId>,
    was_accepted: bool,
    /// Whether a finalized block has executed or discarded it.
    is_settled: bool,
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
    /// Each transaction by what a reservation calls it.
    names: HashMap<H256, TxHash>,
    counters: delays::Counters,
    secrecy: secrecy::Secrecy,
    /// Faulty validators' sound parcels, each until all of it has had its turn.
    bound: Vec<Vec<TxHash>>,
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
            names: HashMap::new(),
            counters: Default::default(),
            secrecy: Default::default(),
            bound: Vec::new(),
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
        history.sent_to.insert(submission.to);
        self.unsettled.entry(submission.to).or_default().insert(tx);
        if history.expect.is_none() {
            (history.expect, history.planned_at) = (Some(submission.expect), submission.at);
            history.secret = self.scenario.hunt.and_then(|_| secret_of(&submission.body));
            self.secrecy.watch(tx, &submission.body);
            self.names.insert(name(&tx), tx);
        }
    }

    /// A faulty validator names or lists `tx`.
    pub fn forged(&mut self, tx: TxHash) {
        self.txs.entry(tx).or_default().is_forged = true;
        self.names.insert(name(&tx), tx);
    }

    /// A transaction arrives with its name, though the receiver cannot read it.
    pub fn named(&mut self, node: NodeId, names: &[H256], now: Time) {
        for name in names {
            self.arrived(node, self.names[name], now);
        }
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

    /// A node of a set of so many `validators` has made a record, which a crash may still lose.
    pub fn recorded(&mut self, node: NodeId, validators: usize, record: &Record, now: Time) {
        if let Record::Listed { hashes, .. } = record {
            hashes.iter().for_each(|tx| self.arrived(node, *tx, now));
        }
        if self.correct.contains(&node) {
            self.note_spread(node, validators, record);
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
        if !self.correct.contains(&node) {
            return;
        }
        self.note_counter(node, record, now);
        let stamps = match record {
            Record::Stamped { body, number, .. } => vec![(crypto::hash(body), *number)],
            Record::Listed { hashes, numbers, .. } => {
                hashes.iter().zip(numbers).filter_map(|(tx, it)| Some((*tx, (*it)?))).collect()
            }
            Record::Restamped(stamps) => stamps.clone(),
            _ => return,
        };
        for (tx, number) in stamps {
            let history = self.txs.entry(tx).or_default();
            history.stampable_by.entry(node).or_insert(now);
            let (low, high) = history.numbers.entry(node).or_insert((number, number));
            (*low, *high) = (number.min(*low), number.max(*high));
        }
    }

    /// Whether `node` has accepted transactions, and has put them all in microblocks.
    pub fn has_spread_all(&self, node: NodeId) -> bool {
        let mut promised = self.txs.values().filter(|it| it.promised_by.contains(&node)).peekable();
        promised.peek().is_some() && promised.all(|history| history.is_spread)
    }

    /// What `node` has promised must still execute. The other checks count the node as faulty.
    pub fn died(&mut self, node: NodeId) {
        self.correct.remove(&node);
        self.report.deaths += 1;
    }

    pub fn refused(&mut self, submission: &Submission) {
        self.report.honest_refusals += u64::from(submission.expect == Expect::Executes);
        // If it is sent again, it counts from then.
        if let (Load::Overload(_), Some(history)) =
            (self.scenario.load, self.txs.get_mut(&crypto::hash(&submission.body)))
        {
            (history.expect, history.first_arrival) = (None, None);
        }
    }

    /// A node without a lane has sent a client away, or has given its transaction up.
    pub fn turned_away(&mut self, was_accepted: bool) {
        self.report.sent_elsewhere += 1;
        self.report.stranded += u64::from(was_accepted);
    }

    /// A node that waited for its validator has answered. The chain may have been faster.
    pub fn decided(&mut self, node: NodeId, tx: TxHash) {
        if self.txs.get(&tx).is_some_and(|history| history.is_settled) {
            self.ended(node, tx);
        }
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
        self.report.split_at_changes += u64::from(self.has_split_parcel());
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
        self.note_places(block);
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
            if history.turn_in.is_none() && history.expect == Some(Expect::Executes) {
                self.report.waits.insert(*tx, (history.planned_at, now - history.planned_at));
            }
            history.turn_in.get_or_insert(block.number);
            history.has_lost_place |= !executed && history.is_forged;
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
            let history = self.txs.entry(tx).or_default();
            history.promised_by.clear();
            history.is_settled = true;
            self.unsettled.values_mut().for_each(|txs| _ = txs.remove(&tx));
        }
        if let Some(tx) = block.unrunnable.first() {
            self.fail("inclusion", format!("{tx} was dropped, though it could run"));
        }
        self.check_withholding(block);
        self.report.blocks += 1;
        self.report.unpaid_bytes += block.unpaid.0;
        self.report.unpaid_weight += block.unpaid.1;
    }

    /// Whether every client has been told its transaction's end.
    pub fn has_settled(&self) -> bool {
        self.txs.values().all(|history| history.promised_by.is_empty())
            && self.begun_parcel().is_none()
    }

    pub fn verdict(&mut self) -> Result<(), Violation> {
        self.violation.take().map_or(Ok(()), Err)
    }

    pub fn finish(mut self, last: &BlockData, orphaned_blocks: u64) -> Result<Report, Violation> {
        self.check_reactions();
        self.check_bound_parcels();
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
