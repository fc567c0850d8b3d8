//! What the audit found.

use crate::{
    conduct::Validator,
    order::{Derived, Fault, Kind},
};
use fairlane_primitives::TxHash;
use serde::Serialize;
use std::fmt;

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
    /// Of two or more.
    pub batches: usize,
    pub largest_batch: usize,
    pub overdue: usize,
    /// Each use of the way past the queue: one for every other block at most.
    pub passed: Vec<Passed>,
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

impl Report {
    pub fn add(&mut self, block: u32, derived: &Derived) {
        self.passed.extend(derived.passed.map(|(index, hash)| Passed { block, index, hash }));
        self.certificates += derived.logs.len();
        self.executed += derived.executed;
        self.skipped += derived.skipped;
        self.dropped += derived.dropped;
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
