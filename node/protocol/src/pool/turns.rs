//! Stamped transactions that have had their turn in the best chain, and wait only for finality.
//!
//! An account can need such a transaction's nonce again: it was skipped, or the account was emptied
//! and began anew at 0.
//!
//! The turns here follow the best block with a delay. The answer to `system_accountNextIndex` may not
//! lag, so the service asks the runtime for the turns of `stamped_of`.

use super::{Pool, State, Tag, Tx};
use crate::{room::footprint, BlockNumber};
use fairlane_primitives::{Nonce, TxHash};

impl Pool {
    /// Comes before `set_best` for the last of `blocks`.
    pub fn enacted(&mut self, since: BlockNumber, blocks: &[Vec<TxHash>]) {
        if since <= self.best {
            for hash in self.stamps.values() {
                if let Some(Tx { state: State::Stamped(stamped), .. }) = self.txs.get_mut(hash) {
                    stamped.turn_in.take_if(|number| *number >= since);
                }
            }
        }
        for (hashes, number) in blocks.iter().zip(since..=BlockNumber::MAX) {
            for hash in hashes {
                if let Some(Tx { state: State::Stamped(stamped), .. }) = self.txs.get_mut(hash) {
                    stamped.turn_in = Some(number);
                }
            }
        }
    }

    pub fn stamped_of(&self, account: &[u8], first: u64) -> Vec<(u64, TxHash)> {
        let mut found = Vec::from_iter(self.accounts.stamped_from(account, first));
        found.sort_by_cached_key(|(_, hash)| match self.txs.get(hash) {
            Some(Tx { state: State::Stamped(stamped), .. }) => stamped.number,
            _ => u64::MAX,
        });
        found
    }

    /// Whether a transaction that is valid in the block `at` has a nonce that is free again.
    pub(super) fn reuses_nonce(&self, provides: &[Tag], at: BlockNumber) -> bool {
        nonce(provides).is_some_and(|nonce| self.is_vacant(&nonce.account, nonce.own, at))
    }

    /// Whether it waits for such a nonce.
    pub(super) fn follows_gap(&self, provides: &[Tag], at: BlockNumber) -> bool {
        nonce(provides).is_some_and(|Nonce { account, own, next }| {
            own > next && self.is_vacant(&account, own - 1, at)
        })
    }

    /// Whether stamped transactions have this nonce, and all have had their turn by the block `at`.
    fn is_vacant(&self, account: &[u8], nonce: u64, at: BlockNumber) -> bool {
        let had_turn = |(_, hash): (u64, TxHash)| match self.txs.get(&hash) {
            Some(Tx { state: State::Stamped(stamped), .. }) => {
                stamped.turn_in.is_some_and(|number| number <= at)
            }
            _ => false,
        };
        let stamped = self.accounts.stamped_from(account, nonce);
        let mut holders = stamped.take_while(|(own, _)| *own == nonce).peekable();
        holders.peek().is_some() && holders.all(had_turn)
    }
}

fn nonce(provides: &[Tag]) -> Option<Nonce> {
    footprint(provides)?.nonce
}
