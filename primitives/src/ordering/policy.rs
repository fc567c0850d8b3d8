//! A chain's choice between the two rules.

use super::{Aequitas, Median, Outcome, Rule, Table};
use codec::{Decode, DecodeWithMemTracking, Encode, MaxEncodedLen};
use scale_info::TypeInfo;
use serde::{Deserialize, Serialize};

/// Every so many blocks, the batch rule gives up on what the watermark had passed the time before.
pub const PATIENCE_BLOCKS: u32 = 8;

/// The rule by which a chain orders.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
// In storage, calls and events.
#[derive(Encode, Decode, DecodeWithMemTracking, MaxEncodedLen, TypeInfo)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
#[non_exhaustive]
pub enum Policy {
    /// [`Median`].
    #[default]
    Median,
    /// [`Aequitas`].
    Batch {
        /// The share of the validators whose order binds, from 51 to 100.
        gamma_percent: u8,
    },
}

impl Policy {
    /// Whether its parameters are possible.
    pub fn is_valid(self) -> bool {
        match self {
            Self::Median => true,
            Self::Batch { gamma_percent } => Aequitas::new(gamma_percent).is_some(),
        }
    }

    /// How many faulty validators it tolerates among `n`.
    pub fn max_faulty(self, n: usize) -> usize {
        self.aequitas().map_or(Median.max_faulty(n), |rule| rule.max_faulty(n))
    }

    /// Runs the rule. The batch rule first gives up on each [`Table::safe_median`] below `overdue`.
    pub fn release(self, table: &mut Table, overdue: Option<u64>) -> Outcome {
        match self.aequitas() {
            Some(rule) => rule.run(table, overdue),
            None => Median.release(table).into(),
        }
    }

    fn aequitas(self) -> Option<Aequitas> {
        match self {
            Self::Median => None,
            Self::Batch { gamma_percent } => Aequitas::new(gamma_percent),
        }
    }
}
