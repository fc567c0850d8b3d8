//! Whether a checked transaction is taken, and how a client replaces or withdraws one.

use super::{
    space::Space,
    turns::Window,
    tx::{Patience, Peer, State, Tx},
    Admission,
};
use crate::{room::Load, Action, BlockNumber, Body, Ending, Refusal};
use fairlane_primitives::{
    api::{Sender, Verdict},
    TxHash,
};
use sp_runtime::transaction_validity::InvalidTransaction;

impl Admission {
    /// Why a second copy of `hash` is refused, if it is one.
    pub fn knows(&self, hash: &TxHash) -> Option<Refusal> {
        match self.book.get(hash) {
            Some(tx) if tx.state != State::Settled => Some(Refusal::Duplicate),
            Some(_) => Some(Refusal::Settled),
            None => self.withdrawn.contains(hash).then_some(Refusal::Settled),
        }
    }

    /// Takes a transaction that was checked in the block `at`. Returns those with its nonce that it
    /// supersedes: the later one stays, since a tip buys nothing. The caller must
    /// [`end`](Self::end) or [`reinstate`](Self::reinstate) each of those.
    pub fn admit(
        &mut self,
        (hash, body): (TxHash, Body),
        (peer, is_entrusted): (Option<Peer>, bool),
        (at, verdict): (BlockNumber, Verdict),
        window: &impl Window,
        out: &mut Vec<Action>,
    ) -> Result<Vec<TxHash>, Refusal> {
        let footprint = match verdict {
            Verdict::Valid(footprint) => footprint,
            Verdict::Invalid(error) => return Err(Refusal::Invalid(error)),
            Verdict::Settled => return Err(Refusal::Settled),
        };
        self.knows(&hash).map_or(Ok(()), Err)?;
        let patience = Patience { since: self.age, pause: 1, ..Patience::default() };
        let mut tx = Tx { peer, is_entrusted, patience, ..Tx::new(body) };
        self.appraise(&mut tx, footprint.into(), at);

        let (mut rivals, mut replaced) = (Vec::new(), Load::default());
        for (old, rival) in self.book.holders(&tx.footprint.provides, at) {
            if rival.account() != tx.account() || !self.is_revocable(&old, window) {
                return Err(Refusal::NonceTaken);
            } else if !rivals.contains(&old) {
                rivals.push(old);
                replaced = replaced + rival.load;
            }
        }
        if self.has_lost_root(&tx) {
            return Err(Refusal::Invalid(InvalidTransaction::Future.into()));
        }
        self.find_space(&tx, (&rivals, replaced), window, out)?;
        // A run behind a plain correction then never lacks its nonce, and need not be walked.
        let is_plain = |old| self.book.get(old).is_some_and(|old| old.needs == tx.needs);
        let (later, first): (Vec<_>, _) = rivals.iter().partition(|old| is_plain(old));
        first.into_iter().for_each(|old| self.book.update(old, |tx| tx.state = State::Superseded));
        self.book.insert(hash, tx);
        later.into_iter().for_each(|old| self.book.update(old, |tx| tx.state = State::Superseded));
        Ok(rivals)
    }

    /// The correction of a superseded transaction has failed.
    pub fn reinstate(&mut self, hash: TxHash) {
        if self.book.get(&hash).is_some_and(|tx| tx.state == State::Superseded) {
            self.book.update(hash, |tx| tx.state = State::Behind);
        }
    }

    /// Whether its client may replace or withdraw it.
    pub fn is_revocable(&self, hash: &TxHash, window: &impl Window) -> bool {
        let is_waiting = |tx: &Tx| tx.state.is_waiting() && self.withdrawn.allows(tx.account());
        self.book.get(hash).is_some_and(is_waiting) && !window.is_listed(hash)
    }

    /// Whether the pool may refuse a transaction for want of space, once those that are being
    /// `checked` are in it.
    pub fn is_crowded(&self, checked: Load, window: &impl Window) -> bool {
        self.space(window).is_crowded(self.at_least(checked))
    }

    /// Whether the check of a transaction with the load `new` is worth while, behind those that are
    /// being `checked`. Without them, one free place would let a whole flood have its checks.
    pub fn may_take(
        &self,
        (sender, peer): (&Sender, Option<Peer>),
        (new, checked): (Load, Load),
        window: &impl Window,
    ) -> bool {
        let new = Load { cost: self.share.cost(new), ..new };
        let ahead = self.at_least(checked);
        sender.may_pass
            || self.is_admin(&sender.account, &sender.acts_for)
            || self.has_space((&sender.account, peer), (new, Load::default()), ahead, window)
    }

    /// With the least cost that so many transactions have.
    fn at_least(&self, checked: Load) -> Load {
        Load { cost: self.share.cost(Load { bytes: 0, ..checked }), ..checked }
    }

    fn space(&self, window: &impl Window) -> Space<'_> {
        Space::new(self.book.ledger(), self.pool, self.limit(window))
    }

    fn has_space(
        &self,
        (account, peer): (&[u8], Option<Peer>),
        loads: (Load, Load),
        ahead: Load,
        window: &impl Window,
    ) -> bool {
        let turns = self.turns(self.limit(window));
        // Another's burst must not cost an account with nothing pending its way in.
        let is_new = self.book.ledger().of(account).0.count == 0;
        let rivals = if is_new { 0 } else { ahead.cost / 4 };
        let is_express = turns.is_express(account, loads.0.cost + rivals, peer.is_some());
        self.space(window).less(ahead).takes((account, peer), loads, is_express)
    }

    /// The future nonces that are farthest from their turn give way. Nothing else ever does.
    fn find_space(
        &mut self,
        tx: &Tx,
        (rivals, replaced): (&[TxHash], Load),
        window: &impl Window,
        out: &mut Vec<Action>,
    ) -> Result<(), Refusal> {
        if tx.is_admin {
            return self.space(window).takes_from_admin(tx.load).then_some(()).ok_or(Refusal::Full);
        }
        // What waits for the account's next nonce must not keep that nonce out.
        let ((all, stamped), (nonce, next)) = (self.book.ledger().of(tx.account()), tx.nonces());
        let own = if nonce == next { stamped } else { all - replaced };
        if !self.has_space((tx.account(), tx.peer), (tx.load, replaced), Load::default(), window)
            || !self.debts.allow(tx, own + tx.load)
        {
            return Err(Refusal::OverQuota);
        }
        let is_future = matches!(self.book.state_for(tx), State::Future { .. });
        let reach = if is_future { self.book.ledger().reach_of(tx) } else { 0 };
        while self.space(window).is_short((tx.load, replaced), is_future) {
            let mut futures = self.book.ledger().by_reach.iter().rev();
            let farthest = futures.find(|(_, hash)| !rivals.contains(hash));
            let (_, hash) =
                farthest.filter(|((it, _), _)| *it > reach).ok_or(Refusal::OverQuota)?;
            self.end(*hash, Ending::Displaced, out);
        }
        Ok(())
    }

    /// Whether an earlier nonce is stamped, and cannot execute because the account's next is missing.
    /// A check cannot tell that if one of the account's transactions has been settled since.
    fn has_lost_root(&self, tx: &Tx) -> bool {
        let (own, next) = tx.nonces();
        let account = self.book.ledger().accounts.get(tx.account());
        let Some(account) = account.filter(|it| it.parked.count > 0) else { return false };
        let first = account.nonces.range((next, TxHash::zero())..).next();
        let is_parked = |hash| self.book.get(hash).is_some_and(|it| it.state == State::Parked);
        first.is_some_and(|(nonce, hash)| (next + 1..own).contains(nonce) && is_parked(hash))
            && self
                .settled_since(tx.checked_in)
                .all(|(settled, _)| settled.account() != tx.account())
    }
}
