//! What the audit found.

use crate::{
    conduct::{percentile, Validator},
    order::{Derived, Fault, Kind},
    storage::Terms,
};
use fairlane_primitives::{LaneIndex, TxHash};
use serde::{Serialize, Serializer};
use sp_core::bytes::to_hex;
use std::{collections::BTreeMap, fmt};

/// The most violations that are listed. All are counted.
const LISTED: usize = 100;

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Report {
    pub from: u32,
    pub to: u32,
    /// The blocks with fair ordering off, which may have any order.
    pub stock_blocks: u32,
    pub certificates: usize,
    pub executed: usize,
    pub skipped: usize,
    pub dropped: usize,
    /// Those of `dropped` whose bodies the validators gave up on.
    pub given_up: usize,
    pub blocks_to_turn: Waits,
    /// Of two or more.
    pub batches: usize,
    pub largest_batch: usize,
    pub overdue: usize,
    /// Each use of the way past the queue: one for every other block at most.
    pub passed: Vec<Passed>,
    /// Only root reopens a lane, so there are `f` at most for each time that it has.
    pub closed_lanes: Vec<ClosedLane>,
    pub validators: Vec<Validator>,
    pub violation_count: usize,
    pub violations: Vec<Violation>,
}

#[derive(Serialize)]
pub struct Violation {
    block: u32,
    kind: Kind,
    detail: String,
}

#[derive(Serialize)]
pub struct Passed {
    block: u32,
    index: usize,
    hash: TxHash,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ClosedLane {
    lane: LaneIndex,
    key: String,
    account: Option<String>,
    /// `None` if that was before the range.
    closed_in: Option<u32>,
    /// The block that reopened it or removed its validator.
    ended_in: Option<u32>,
}

impl ClosedLane {
    fn owner(&self) -> &str {
        self.account.as_deref().unwrap_or(&self.key)
    }
}

/// How many transactions had their turn so many blocks after they got their place.
#[derive(Default)]
pub struct Waits(BTreeMap<i64, u64>);

#[derive(Serialize)]
struct Spread {
    least: i64,
    median: i64,
    most: i64,
}

impl Waits {
    fn spread(&self) -> Option<Spread> {
        let at = |percent| percentile(&self.0, percent);
        Some(Spread { least: at(0)?, median: at(50)?, most: at(100)? })
    }
}

impl Serialize for Waits {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.spread().serialize(serializer)
    }
}

impl Report {
    /// Takes the terms after `block`.
    pub fn note_closed(&mut self, block: u32, terms: &Terms) {
        let closed = terms.closed.iter().filter_map(|lane| {
            Some(ClosedLane {
                lane: *lane,
                key: to_hex(terms.set.key(*lane)?.as_ref(), false),
                account: terms.owners.get(usize::from(*lane)).map(|owner| to_hex(owner, false)),
                closed_in: (block >= self.from).then_some(block),
                ended_in: None,
            })
        });
        let mut new: Vec<_> = closed.collect();
        for known in self.closed_lanes.iter_mut().filter(|known| known.ended_in.is_none()) {
            let before = new.len();
            new.retain(|lane| lane.owner() != known.owner());
            known.ended_in = (new.len() == before).then_some(block);
        }
        self.closed_lanes.extend(new);
    }

    pub fn add(&mut self, block: u32, derived: &Derived) {
        self.passed.extend(derived.passed.map(|(index, hash)| Passed { block, index, hash }));
        self.certificates += derived.logs.len();
        self.executed += derived.executed.len();
        self.skipped += derived.skipped;
        self.dropped += derived.dropped + derived.given_up.len();
        self.given_up += derived.given_up.len();
        for blocks in &derived.waits {
            *self.blocks_to_turn.0.entry(i64::from(*blocks)).or_default() += 1;
        }
        self.batches += derived.batches.len();
        self.largest_batch = derived.batches.iter().copied().fold(self.largest_batch, usize::max);
        self.overdue += derived.overdue;
    }

    pub fn violation(&mut self, block: u32, (kind, detail): Fault) {
        self.violation_count += 1;
        if self.violations.len() < LISTED {
            self.violations.push(Violation { block, kind, detail });
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { from, to, certificates, executed, skipped, dropped, .. } = self;
        writeln!(f, "Blocks {from} to {to}: {certificates} certificates, {executed} transactions executed, {skipped} skipped or parked, {dropped} dropped")?;
        if let Some(Spread { least, median, most }) = self.blocks_to_turn.spread() {
            writeln!(f, "From a place to its turn: {least} to {most} blocks, usually {median}")?;
        }
        if self.given_up > 0 {
            writeln!(f, "Dropped because no body came: {}", self.given_up)?;
        }
        if self.stock_blocks > 0 {
            writeln!(
                f,
                "Fair ordering was off in {} of them: their order is not checked",
                self.stock_blocks
            )?;
        }
        if self.batches + self.overdue > 0 {
            writeln!(f, "Batches of two or more: {}, the largest of {}. Overdue, and left to the median: {}", self.batches, self.largest_batch, self.overdue)?;
        }
        writeln!(
            f,
            "\nLane  Key         {:>17}  {:>10}  {:>10}",
            "Stamped", "Offset, ms", "Spread, ms"
        )?;
        for Validator { key, lane, released, stamped, offset_ms, spread_ms, flag } in
            &self.validators
        {
            let [offset, spread] =
                [offset_ms, spread_ms].map(|ms| ms.map_or("-".into(), |ms| ms.to_string()));
            let (share, flag) = (format!("{stamped} of {released}"), flag.unwrap_or_default());
            writeln!(
                f,
                "{}",
                format!("{lane:>4}  {key:.10}  {share:>17}  {offset:>10}  {spread:>10}  {flag}")
                    .trim_end()
            )?;
        }
        writeln!(f)?;
        for closed in &self.closed_lanes {
            let (lane, owner) = (closed.lane, closed.owner());
            let since = closed.closed_in.map_or("earlier".into(), |at| format!("in block {at}"));
            let sequel = match closed.ended_in {
                Some(at) => format!("That ended in block {at}"),
                None => format!("Root reopens it with microblocks.reopen({lane})"),
            };
            writeln!(f, "Lane {lane}, of validator {owner}, was closed {since} for a void microblock. {sequel}")?;
        }
        for Passed { block, index, hash } in &self.passed {
            writeln!(f, "Past the queue in block {block}: extrinsic {index}, {hash:?}")?;
        }
        for Violation { block, detail, .. } in &self.violations {
            writeln!(f, "VIOLATION in block {block}: {detail}")?;
        }
        match self.violation_count {
            0 => write!(f, "No violation."),
            count => write!(f, "Violations: {count}"),
        }
    }
}
