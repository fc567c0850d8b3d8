//! The rule of batch-order fairness.
//!
//! B *waits for* A unless so many lanes have B first that `⌈γn⌉` validators cannot have received A
//! first. B is *settled* once `n - f` lanes have stamped it, and is released when all that it waits
//! for, directly or not, is settled. Transactions that wait for each other form a batch.
//!
//! B cannot wait for A if A's median is above a certain one of B's stamps, B's *reach*. So the rule
//! goes through the transactions by median, in windows that end where no reach crosses, and
//! compares only within a window.

mod bits;
mod graph;

use super::{Outcome, Rule, Table};
use crate::{LaneIndex, TxHash};
use alloc::{vec, vec::Vec};

/// A smaller window would save nothing: this many pairs are compared at once.
const MIN_WINDOW: usize = 64;
/// No window is started after this much work in one run.
const MAX_WORK: u32 = 1 << 22;

/// Batch-order fairness: if `γn` validators received A before B, A is in no later batch. Inside a
/// batch the median decides, so it gives fair separability too.
///
/// ```
/// use fairlane_primitives::{ordering::{Aequitas, Rule, Table}, Stamp, TxHash};
///
/// // Three validators receive three transactions, each in another rotation.
/// let rule = Aequitas::new(66).ok_or("γ is out of range")?;
/// let mut table = Table::new(3, rule.max_faulty(3));
/// for lane in 0..3u8 {
///     let stamp = |i: u8| Stamp { tx: TxHash::repeat_byte((lane + i) % 3), number: i.into() };
///     table.extend(lane.into(), &[0, 1, 2].map(stamp), 3, 0, |_| false)?;
/// }
/// assert_eq!(rule.release(&mut table), [[0, 1, 2].map(TxHash::repeat_byte)]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Aequitas {
    gamma_percent: usize,
}

/// A transaction that has a median. None that is settled can wait for one that has not.
#[derive(Clone, Copy)]
struct Candidate<'a> {
    median: u64,
    tx: TxHash,
    stamps: &'a [(u64, LaneIndex)],
    /// `None` unless it is settled.
    reach: Option<u64>,
}

impl Aequitas {
    /// The most transactions that are compared with each other.
    pub const WINDOW: usize = 2048;

    /// `None` unless γ is from 51% to 100%.
    pub fn new(gamma_percent: u8) -> Option<Self> {
        (51..=100).contains(&gamma_percent).then_some(Self { gamma_percent: gamma_percent.into() })
    }

    /// What a window of `len` transactions costs. A unit is a few operations on 64 pairs.
    pub fn work(len: usize, lanes: usize) -> u32 {
        (len * (len.div_ceil(64) + 8) * (lanes + 4)).try_into().unwrap_or(u32::MAX)
    }

    pub(super) fn run(&self, table: &mut Table, overdue: Option<u64>) -> Outcome {
        let outcome = self.plan(table, overdue);
        outcome.transactions().for_each(|tx| table.remove(&tx));
        outcome
    }

    fn plan(&self, table: &Table, overdue: Option<u64>) -> Outcome {
        let (n, watermark) = (table.counters().len(), table.safe_watermark());
        // The most lanes that may have B first while B still waits for A.
        let doubt = n - (self.gamma_percent * n).div_ceil(100) + table.max_faulty();
        let mut line = candidates(table, doubt);
        let (mut outcome, rank) = (Outcome::default(), table.safe_rank());
        outcome
            .push(give_up(&mut line, rank, usize::MAX, overdue.unwrap_or(0).min(watermark)), true);

        let mut rest = line.into_iter().peekable();
        let mut window: Vec<Candidate> = Vec::new();
        while rest.peek().is_some() && outcome.work < MAX_WORK {
            let least = window.len() + window.len().max(MIN_WINDOW);
            let mut reach = window.iter().filter_map(|candidate| candidate.reach).max();
            while let Some(next) = rest.next_if(|next| {
                window.len() < Self::WINDOW && (window.len() < least || reach >= Some(next.median))
            }) {
                reach = reach.max(next.reach);
                window.push(next);
            }
            outcome.work = outcome.work.saturating_add(Self::work(window.len(), n));

            let solved = graph::solve(&window, n, doubt, rest.peek().map(|next| next.median));
            if solved.batches.is_empty() && window.len() == Self::WINDOW {
                // With nothing undecided they all wait for stamps, and so would the rest.
                let limit = if solved.has_undecided { Self::WINDOW / 2 } else { 0 };
                let mut line = window.drain(..).chain(rest).collect();
                let oldest = give_up(&mut line, rank, limit, watermark);
                if oldest.is_empty() {
                    break;
                }
                rest = line.into_iter().peekable();
                outcome.push(oldest, true);
                continue;
            }
            let mut stays = vec![true; window.len()];
            solved.batches.iter().flatten().for_each(|index| stays[*index] = false);
            let hashes = |batch: &Vec<usize>| batch.iter().map(|index| window[*index].tx).collect();
            outcome.push(solved.batches.iter().map(hashes).collect(), false);
            let mut stays = stays.into_iter();
            window.retain(|_| stays.next() == Some(true));
        }
        outcome
    }
}

impl Rule for Aequitas {
    fn max_faulty(&self, n: usize) -> usize {
        (n * (2 * self.gamma_percent - 100)).saturating_sub(1) / 400
    }

    fn release(&self, table: &mut Table) -> Vec<Vec<TxHash>> {
        self.run(table, None).releases.into_iter().flat_map(|release| release.batches).collect()
    }
}

/// By median, then hash.
///
/// A has at most `f` stamps below its median. So if `doubt + f + 1` of B's stamps are below it,
/// more than `doubt` lanes have B first. A settled B has `f` more stamps than that, so liars cannot
/// stretch its reach.
fn candidates(table: &Table, doubt: usize) -> Vec<Candidate<'_>> {
    let (n, f) = (table.counters().len(), table.max_faulty());
    let candidates = table.entries().filter_map(|(tx, stamps)| {
        let reach = stamps.get(doubt + f).filter(|_| stamps.len() + f >= n);
        Some(Candidate { median: stamps.get(f)?.0, tx, stamps, reach: reach.map(|stamp| stamp.0) })
    });
    let mut candidates: Vec<_> = candidates.collect();
    candidates.sort_unstable_by_key(|candidate| (candidate.median, candidate.tx));
    candidates
}

/// Takes up to `limit` of those that the median rule would release first, with `rank` as its `f` and
/// `below` at most its watermark. So fair separability holds, and nothing goes on the word of a
/// third of the lanes, however few faults this rule tolerates.
fn give_up(line: &mut Vec<Candidate>, rank: usize, limit: usize, below: u64) -> Vec<Vec<TxHash>> {
    let key = |candidate: &Candidate| Some((candidate.stamps.get(rank)?.0, candidate.tx));
    let mut oldest: Vec<_> =
        line.iter().filter_map(key).filter(|(median, _)| *median < below).collect();
    oldest.sort_unstable();
    oldest.truncate(limit);
    if let Some(last) = oldest.last() {
        line.retain(|candidate| key(candidate).is_none_or(|key| key > *last));
    }
    oldest.into_iter().map(|(_, tx)| vec![tx]).collect()
}
