//! From stamps to an order.
//!
//! ```
//! use fairlane_primitives::{ordering::{Median, Rule, Table}, Stamp, TxHash};
//!
//! let (a, b) = (TxHash::repeat_byte(0xaa), TxHash::repeat_byte(0xbb));
//! let mut table = Table::new(4, Median.max_faulty(4));
//! // Validator 0 lies: it stamps `b` first, and `a` never.
//! table.extend(0, &[Stamp { tx: b, number: 1 }], 2, 0, |_| false)?;
//! for lane in 1..4 {
//!     let stamps = [Stamp { tx: a, number: 10 }, Stamp { tx: b, number: 20 }];
//!     table.extend(lane, &stamps, 21, 0, |_| false)?;
//! }
//! assert_eq!(Median.release(&mut table), [[a], [b]]);
//! # Ok::<(), fairlane_primitives::ordering::LogError>(())
//! ```

mod aequitas;
mod dormant;
mod median;
mod outcome;
mod policy;
mod table;

pub use aequitas::Aequitas;
pub use dormant::Dormant;
pub use median::Median;
pub use outcome::{Outcome, Release};
pub use policy::{Policy, PATIENCE_BLOCKS};
pub use table::{LogError, Table};

use crate::TxHash;
use alloc::vec::Vec;

/// Decides when a transaction's place is final, and what that place is.
pub trait Rule {
    /// How many faulty validators the rule tolerates among `n`.
    fn max_faulty(&self, n: usize) -> usize;

    /// Takes out of `table` all that no later stamp can precede, in the order of execution. Each
    /// inner list holds transactions that the rule counts as simultaneous.
    fn release(&self, table: &mut Table) -> Vec<Vec<TxHash>>;
}
