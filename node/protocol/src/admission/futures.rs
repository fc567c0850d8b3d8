//! Checks future nonces again, since their predecessors may execute without passing this node.

use super::{
    tx::{Patience, State},
    Admission,
};
use crate::{
    limits::{MAX_RECHECK_BLOCKS, REVIEW_BLOCKS},
    Action, BlockNumber, Ending,
};
use fairlane_primitives::{api::Verdict, TxHash};
use sp_runtime::transaction_validity::TransactionSource;

/// How often a transaction without a stamp may be found invalid before it is dropped. This node may
/// be on a fork, or the transaction may have run in a block that is not final.
const INVALID_CHECKS: u32 = 4;
/// A nonce that is fewer than so many ahead is checked in every block at first. Its predecessor may
/// be sealed at another entry, and shows only when it has executed.
const NEAR_NONCES: u64 = 16;

impl Admission {
    /// Starts the checks that are due.
    pub fn recheck_due(&mut self, out: &mut Vec<Action>) {
        while let Some(((due, _), &hash)) = self.book.ledger().by_check.first_key_value() {
            let Some(tx) = self.book.get(&hash).filter(|_| *due <= self.best) else { break };
            // An off-chain worker's transaction is valid only in a block or from its own node.
            let source = TransactionSource::InBlock;
            out.push(Action::Check { tx: hash, body: tx.body.clone(), source });
            self.book.update(hash, |tx| tx.patience.is_checking = true);
        }
    }

    pub fn is_rechecking(&self, hash: &TxHash) -> bool {
        self.book.get(hash).is_some_and(|tx| tx.patience.is_checking)
    }

    /// Takes the result of such a check.
    pub fn rechecked(
        &mut self,
        hash: TxHash,
        (at, verdict): (BlockNumber, Verdict),
        out: &mut Vec<Action>,
    ) {
        let Some(old) = self.book.get(&hash) else { return };
        if !matches!(old.state, State::Future { .. }) {
            return self.book.update(hash, |tx| tx.patience.is_checking = false);
        }
        let mut tx = old.clone();
        let (_, next) = tx.nonces();
        match verdict {
            Verdict::Valid(footprint) => self.appraise(&mut tx, footprint.into(), at),
            Verdict::Invalid(_) | Verdict::Settled => {
                (tx.needs, tx.checked_in) = (None, at);
                tx.patience.times_invalid += 1;
            }
        }
        let ((own, new_next), patience) = (tx.nonces(), &mut tx.patience);
        if new_next > next {
            *patience = Patience { since: self.age, ..Patience::default() };
        }
        let is_near = tx.needs.is_some() && own.saturating_sub(new_next) < NEAR_NONCES;
        patience.pause = match is_near && patience.waited < self.tempo.blocks(REVIEW_BLOCKS) {
            true => 1,
            false => patience.waited.clamp(1, self.tempo.blocks(MAX_RECHECK_BLOCKS)),
        };
        (patience.waited, patience.is_checking) = (patience.waited + patience.pause, false);

        // The pauses double, so slots of half the length take one more check.
        let is_invalid = patience.times_invalid > INVALID_CHECKS + self.tempo.blocks(1).ilog2();
        let is_late = self.age - patience.since >= self.horizon;
        match self.book.state_for(&tx) {
            _ if is_invalid => self.end(hash, Ending::Invalid, out),
            State::Future { .. } if is_late && tx.needs.is_some() => {
                self.end(hash, Ending::Dropped, out)
            }
            _ => self.book.update(hash, |old| *old = tx),
        }
    }
}
