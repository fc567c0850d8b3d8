//! What clients have replaced or taken back within the horizon.
//!
//! Such a transaction is refused for that long, or whoever sends it again would undo the correction.
//! Neither step costs a fee, and each costs a write to the journal, so their number is bounded.

use super::tx::Tx;
use crate::{room::Load, BlockNumber};
use fairlane_primitives::TxHash;
use std::collections::{HashMap, HashSet, VecDeque};

/// The most that all clients may withdraw. One account has a 64th of that.
const LIMIT: Load = Load { count: 16384, bytes: 64 << 20, cost: u64::MAX };

#[derive(Default)]
pub(super) struct Withdrawn {
    hashes: HashSet<TxHash>,
    load: Load,
    by_account: HashMap<Vec<u8>, Load>,
    /// With the block that ends each, oldest first.
    expiries: VecDeque<(BlockNumber, TxHash, Vec<u8>, Load)>,
}

impl Withdrawn {
    pub fn contains(&self, hash: &TxHash) -> bool {
        self.hashes.contains(hash)
    }

    pub fn allows(&self, account: &[u8]) -> bool {
        let is_below =
            |load: Load, limit| (load + Load { count: 1, bytes: 1, cost: 0 }).is_within(limit);
        is_below(self.load, LIMIT)
            && self.by_account.get(account).is_none_or(|own| is_below(*own, LIMIT.scaled(1, 64)))
    }

    pub fn note(&mut self, hash: TxHash, tx: &Tx, until: BlockNumber) {
        let own = self.by_account.entry(tx.account().to_vec()).or_default();
        (*own, self.load) = (*own + tx.load, self.load + tx.load);
        self.hashes.insert(hash);
        self.expiries.push_back((until, hash, tx.account().to_vec(), tx.load));
    }

    pub fn expire(&mut self, now: BlockNumber) {
        while let Some((_, hash, account, load)) = self.expiries.pop_front_if(|old| old.0 <= now) {
            self.hashes.remove(&hash);
            self.load = self.load - load;
            let rest = self.by_account.remove(&account).unwrap_or_default() - load;
            self.by_account.extend((rest.count > 0).then_some((account, rest)));
        }
    }
}
