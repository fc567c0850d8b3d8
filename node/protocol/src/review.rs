//! Looks in the finalized block for a transaction that is on its way and has not settled.

use crate::{admission::Admission, limits::REVIEW_BLOCKS, Action, BlockNumber, Ending, Standing};
use fairlane_primitives::{api::Place, Tempo, TxHash};

/// Where the chain stands.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tips {
    pub best: BlockNumber,
    pub finalized: BlockNumber,
    pub tempo: Tempo,
}

impl Tips {
    /// The next block. It is later than any that a transaction was checked in, so "invalid" there
    /// does not mean "not valid yet".
    pub fn next(self) -> BlockNumber {
        self.best.max(self.finalized) + 1
    }

    /// The block for a look that is in no hurry.
    pub fn later(self) -> BlockNumber {
        self.best.max(self.finalized) + self.tempo.blocks(REVIEW_BLOCKS)
    }
}

/// One transaction's next look.
#[derive(Default)]
pub(crate) struct Review {
    at: Option<BlockNumber>,
    was_parked: bool,
}

impl Review {
    pub fn is_planned(&self) -> bool {
        self.at.is_some()
    }

    /// Plans the look for the block `first`, unless it has a block. Returns whether that has come.
    pub fn is_due(&mut self, first: BlockNumber, tips: Tips) -> bool {
        let is_due = *self.at.get_or_insert(first) <= tips.finalized;
        if is_due {
            self.at = Some(tips.later());
        }
        is_due
    }

    /// Takes what the look has found. Returns whether the transaction must be offered again: too few
    /// validators have stamped it, or its place was given up.
    pub fn lacks_stamps(
        &mut self,
        (tx, Standing { place, valid }): (TxHash, Standing),
        (admission, tips): (&mut Admission, Tips),
        out: &mut Vec<Action>,
    ) -> bool {
        if place == Place::Parked && !std::mem::replace(&mut self.was_parked, true) {
            admission.park(tx);
        }
        match place {
            // It will settle by itself. Another look matters only if this node misses that block.
            Place::InLine | Place::Parked => {
                self.at = self.at.map(|at| at + tips.tempo.blocks(3 * REVIEW_BLOCKS))
            }
            Place::Short | Place::Unknown if valid => return true,
            _ => admission.end(tx, Ending::Invalid, out),
        }
        false
    }
}
