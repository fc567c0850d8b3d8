//! How a client replaces or takes back a transaction that has no stamp yet.
//!
//! Of two with one nonce the later stays, since a tip buys nothing. The other is refused for the
//! horizon, or whoever sends it again would undo the correction. Neither step costs a fee, and each
//! costs a write to the journal, so their number is bounded.

use super::{
    accounts::{account_of, Account},
    Load, Pool, State, Tag, Tx,
};
use crate::{
    limits::{WITHDRAWALS, WITHDRAWAL_BYTES, WITHDRAWAL_PARTS},
    Action, BlockNumber, Ending, Refusal,
};
use fairlane_primitives::TxHash;
use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};

const ALL: Load = Load { count: WITHDRAWALS, bytes: WITHDRAWAL_BYTES };
const EACH: Load =
    Load { count: ALL.count / WITHDRAWAL_PARTS, bytes: ALL.bytes / WITHDRAWAL_PARTS };

/// What was replaced or taken back within the horizon.
#[derive(Default)]
pub(super) struct Withdrawn {
    hashes: HashSet<TxHash>,
    load: Load,
    /// None is empty.
    by_account: HashMap<Account, Load>,
    /// With the block that ends each, oldest first.
    expiries: VecDeque<(BlockNumber, TxHash, Account, Load)>,
}

impl Withdrawn {
    pub fn contains(&self, hash: &TxHash) -> bool {
        self.hashes.contains(hash)
    }

    pub fn expire(&mut self, now: BlockNumber) {
        while let Some((_, hash, account, load)) = self.expiries.pop_front_if(|old| old.0 <= now) {
            self.hashes.remove(&hash);
            self.load = self.load.without(load);
            let rest = self.by_account.remove(&account).unwrap_or_default().without(load);
            self.by_account.extend((rest.count > 0).then_some((account, rest)));
        }
    }

    fn allows(&self, account: &[u8]) -> bool {
        self.load.is_below(ALL) && self.by_account.get(account).is_none_or(|own| own.is_below(EACH))
    }

    fn note(&mut self, hash: TxHash, tx: &Tx, until: BlockNumber) {
        let account = account_of(&tx.provides);
        self.hashes.insert(hash);
        self.load.add(&tx.body);
        self.by_account.entry(account.clone()).or_default().add(&tx.body);
        self.expiries.push_back((until, hash, account, Load { count: 1, bytes: tx.body.len() }));
    }
}

impl Pool {
    /// A node without a lane has passed it on, and cannot call it back.
    pub fn withdraw(&mut self, hash: TxHash, out: &mut Vec<Action>) -> Result<(), Refusal> {
        let is_allowed =
            !self.is_observer() && self.txs.get(&hash).is_some_and(|tx| self.is_revocable(tx));
        let tx = is_allowed.then(|| self.remove(&hash)).flatten().ok_or(Refusal::Irrevocable)?;
        self.revoke(hash, &tx, Ending::Withdrawn, out);
        Ok(())
    }

    /// Takes those out of the pool that a client's transaction would replace. It was checked in the
    /// block `at`. The caller must `revoke` or `insert` each.
    pub(super) fn take_rivals(
        &mut self,
        provides: &[Tag],
        at: BlockNumber,
    ) -> Result<Vec<(TxHash, Tx)>, Refusal> {
        let is_stamped = provides.iter().any(|tag| self.provided.contains(tag))
            && !self.reuses_nonce(provides, at);
        let rivals: BTreeSet<_> =
            provides.iter().flat_map(|tag| self.waiting.promising(tag)).collect();
        let gives_way =
            |tx: &Tx| self.is_revocable(tx) && account_of(&tx.provides) == account_of(provides);
        if is_stamped || !rivals.iter().filter_map(|hash| self.txs.get(hash)).all(gives_way) {
            return Err(Refusal::NonceTaken);
        }
        Ok(rivals.into_iter().filter_map(|hash| Some((hash, self.remove(&hash)?))).collect())
    }

    pub(super) fn revoke(&mut self, hash: TxHash, tx: &Tx, ending: Ending, out: &mut Vec<Action>) {
        self.withdrawn.note(hash, tx, self.best + self.horizon);
        self.forget(hash, out);
        out.push(Action::Ended(hash, ending));
    }

    fn is_revocable(&self, tx: &Tx) -> bool {
        matches!(tx.state, State::Waiting(_))
            && !tx.is_stamped_elsewhere
            && !tx.route.is_corrected
            && self.withdrawn.allows(&account_of(&tx.provides))
    }
}
