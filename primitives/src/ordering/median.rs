//! The rule of fair separability.

use super::{Rule, Table};
use crate::TxHash;
use alloc::{vec, vec::Vec};

/// Releases each transaction whose median is below the watermark, by median and then by hash.
///
/// B's median is no lower than some correct validator's stamp for B. Once it is below the
/// watermark, `f + 1` correct lanes are complete up to it. If all correct validators stamped A
/// lower than any stamped B, those lanes hold A, so A's median is known and lower.
#[derive(Clone, Copy, Debug, Default)]
pub struct Median;

impl Rule for Median {
    fn max_faulty(&self, n: usize) -> usize {
        crate::max_faulty(n)
    }

    fn release(&self, table: &mut Table) -> Vec<Vec<TxHash>> {
        let watermark = table.watermark();
        let mut ready: Vec<_> = table.medians().filter(|(median, _)| *median < watermark).collect();
        ready.sort_unstable();
        ready.iter().for_each(|(_, tx)| table.remove(tx));
        ready.into_iter().map(|(_, tx)| vec![tx]).collect()
    }
}
