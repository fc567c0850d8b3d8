//! What a rule releases.

use crate::TxHash;
use alloc::vec::Vec;

/// Transactions that left a table together.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Release {
    /// In the order of execution. Those of one batch count as simultaneous.
    pub batches: Vec<Vec<TxHash>>,
    /// Whether the batch rule gave up on them, and left them to the median.
    pub overdue: bool,
}

/// What one run of a rule did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// In the order of execution. None is empty.
    pub releases: Vec<Release>,
    /// What the batch rule's comparisons cost, in the units of [`Aequitas::work`](super::Aequitas::work).
    pub work: u32,
}

impl From<Vec<Vec<TxHash>>> for Outcome {
    fn from(batches: Vec<Vec<TxHash>>) -> Self {
        let mut outcome = Self::default();
        outcome.push(batches, false);
        outcome
    }
}

impl Outcome {
    /// All that was released, in the order of execution.
    pub fn transactions(&self) -> impl Iterator<Item = TxHash> + '_ {
        self.releases.iter().flat_map(|release| release.batches.iter().flatten().copied())
    }

    pub(super) fn push(&mut self, batches: Vec<Vec<TxHash>>, overdue: bool) {
        match self.releases.last_mut() {
            _ if batches.is_empty() => {}
            Some(last) if last.overdue == overdue => last.batches.extend(batches),
            _ => self.releases.push(Release { batches, overdue }),
        }
    }
}
