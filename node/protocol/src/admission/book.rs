//! The pool's transactions, and which waits for which.
//!
//! A transaction's state follows from the states of those that provide what it requires. So only
//! the next nonce of an account is ever ready, and a run that loses its root stops by itself.

use super::{
    ledger::Ledger,
    tx::{State, Tx},
};
use crate::BlockNumber;
use fairlane_primitives::TxHash;
use sp_runtime::transaction_validity::TransactionTag as Tag;
use std::collections::{HashMap, VecDeque};

pub(super) struct Book {
    txs: HashMap<TxHash, Tx>,
    /// By tag, the unsettled transactions that provide it, and those that require it.
    providers: Tags,
    dependents: Tags,
    ledger: Ledger,
    tickets: u64,
    /// Those that have become ready since somebody last looked.
    fresh: VecDeque<TxHash>,
}

#[derive(Default)]
struct Tags(HashMap<Tag, Vec<TxHash>>);

impl Tags {
    fn list(&mut self, tags: &[Tag], hash: TxHash, is_in: bool) {
        for tag in tags {
            let hashes = self.0.entry(tag.clone()).or_default();
            hashes.retain(|other| *other != hash);
            hashes.extend(is_in.then_some(hash));
            if hashes.is_empty() {
                self.0.remove(tag);
            }
        }
    }

    fn of<'a>(&'a self, tags: &'a [Tag]) -> impl Iterator<Item = TxHash> + 'a {
        tags.iter().filter_map(|tag| self.0.get(tag)).flatten().copied()
    }
}

impl Book {
    pub fn new(ledger: Ledger) -> Self {
        let (txs, providers, dependents, tickets, fresh) = Default::default();
        Self { txs, providers, dependents, ledger, tickets, fresh }
    }

    pub fn get(&self, hash: &TxHash) -> Option<&Tx> {
        self.txs.get(hash)
    }

    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    /// The stamped by their turns, and then the others by arrival. None is settled.
    pub fn in_order(&self) -> Vec<(TxHash, &Tx)> {
        let txs = self.txs.iter().filter(|(_, tx)| tx.state != State::Settled);
        let mut txs = Vec::from_iter(txs.map(|(hash, tx)| (*hash, tx)));
        txs.sort_unstable_by_key(|(_, tx)| match tx.state.is_stamped() {
            true => (0, tx.ticket),
            false => (1, tx.arrival),
        });
        txs
    }

    /// Those that hold any of `tags` in the block `at`.
    pub fn holders<'a>(
        &'a self,
        tags: &'a [Tag],
        at: BlockNumber,
    ) -> impl Iterator<Item = (TxHash, &'a Tx)> + 'a {
        let txs = self.providers.of(tags).filter_map(|hash| Some((hash, self.txs.get(&hash)?)));
        txs.filter(move |(_, tx)| tx.holds_at(at))
    }

    /// The state that `tx` has by what it requires.
    pub fn state_for(&self, tx: &Tx) -> State {
        let rank = |state: State| match state {
            State::Stamped { .. } => 3,
            State::Ready | State::Behind => 2,
            State::Future { .. } | State::Parked => 1,
            State::Superseded | State::Settled => 0,
        };
        let best = |tag: &Tag| {
            let holders = self.holders(std::slice::from_ref(tag), tx.checked_in);
            holders.map(|(_, holder)| rank(holder.state)).max().unwrap_or(0)
        };
        let worst = tx.needs.as_ref().map_or(0, |tags| tags.iter().map(best).min().unwrap_or(3));
        match (tx.state, worst) {
            (State::Superseded | State::Settled, _) | (State::Stamped { .. }, 3) => tx.state,
            (State::Parked, 3) => State::Stamped { is_express: false },
            (State::Parked | State::Stamped { .. }, _) => State::Parked,
            (_, 3) => State::Ready,
            (_, 2) => State::Behind,
            (_, worst) => State::Future { is_first: worst == 0 },
        }
    }

    /// `tx` must not be in the book.
    pub fn insert(&mut self, hash: TxHash, mut tx: Tx) {
        self.tickets += 1;
        tx.arrival = self.tickets;
        self.put(hash, tx);
        self.follow(hash);
    }

    /// Every change to a transaction goes through here. One that waits then gets the state that
    /// follows from the change.
    pub fn update(&mut self, hash: TxHash, change: impl FnOnce(&mut Tx)) {
        if let Some(mut tx) = self.take(&hash) {
            change(&mut tx);
            self.put(hash, tx);
            self.follow(hash);
        }
    }

    /// Those that required it must look elsewhere.
    pub fn remove(&mut self, hash: &TxHash) -> Option<Tx> {
        let tx = self.take(hash)?;
        if tx.state != State::Settled {
            self.refresh(self.dependents.of(&tx.footprint.provides).collect());
        }
        Some(tx)
    }

    /// If it has executed, those that required it have what they need for good.
    pub fn settle(&mut self, hash: TxHash, has_executed: bool) {
        let Some(tx) = self.txs.get(&hash).filter(|_| has_executed) else {
            return self.update(hash, |tx| tx.state = State::Settled);
        };
        let (footprint, turn_in) = (tx.footprint.clone(), tx.turn_in);
        for dependent in self.dependents.of(&footprint.provides) {
            let is_before = |tx: &&mut Tx| turn_in.is_none_or(|turn| turn > tx.checked_in);
            let needs = self.txs.get_mut(&dependent).filter(is_before).map(|tx| &mut tx.needs);
            if let Some(Some(needs)) = needs {
                needs.retain(|tag| !footprint.provides.contains(tag));
            }
        }
        self.update(hash, |tx| tx.state = State::Settled);
    }

    /// The best chain has `blocks` from the number `since` on. `is_fork` says whether it had others.
    pub fn enact(&mut self, since: BlockNumber, blocks: &[Vec<TxHash>], is_fork: bool) {
        if is_fork {
            self.txs.values_mut().for_each(|tx| _ = tx.turn_in.take_if(|turn| *turn >= since));
        }
        for (hashes, number) in blocks.iter().zip(since..=BlockNumber::MAX) {
            for hash in hashes {
                self.txs.entry(*hash).and_modify(|tx| tx.turn_in = Some(number));
            }
        }
    }

    /// Takes the first in line out of it, until [`Self::reopen_line`].
    pub fn pass_over(&mut self) {
        self.ledger.passed_over.extend(self.ledger.line.pop_first());
    }

    /// Each one that was passed over gets its old place again.
    pub fn reopen_line(&mut self) {
        self.fresh.extend(self.ledger.passed_over.values());
        self.ledger.line.append(&mut self.ledger.passed_over);
    }

    pub fn pop_fresh(&mut self) -> Option<TxHash> {
        self.fresh.pop_front()
    }

    fn take(&mut self, hash: &TxHash) -> Option<Tx> {
        let tx = self.txs.remove(hash)?;
        self.index(*hash, &tx, false);
        Some(tx)
    }

    fn put(&mut self, hash: TxHash, mut tx: Tx) {
        if tx.state.is_waiting() {
            tx.state = self.state_for(&tx);
        }
        self.tickets += 1;
        (tx.ticket, tx.reach) = (self.tickets, self.ledger.reach_of(&tx));
        self.fresh.extend((tx.state == State::Ready).then_some(hash));
        self.index(hash, &tx, true);
        self.txs.insert(hash, tx);
    }

    fn index(&mut self, hash: TxHash, tx: &Tx, is_in: bool) {
        if tx.state != State::Settled {
            self.ledger.count(hash, tx, is_in);
            self.providers.list(&tx.footprint.provides, hash, is_in);
            self.dependents.list(&tx.footprint.requires, hash, is_in);
        }
    }

    fn dependents_of(&self, hash: &TxHash) -> impl Iterator<Item = TxHash> + '_ {
        self.txs.get(hash).into_iter().flat_map(|tx| self.dependents.of(&tx.footprint.provides))
    }

    fn follow(&mut self, hash: TxHash) {
        self.refresh(self.dependents_of(&hash).collect());
    }

    /// Brings the states of `hashes` up to date, and then those of all that depend on them.
    fn refresh(&mut self, mut hashes: VecDeque<TxHash>) {
        while let Some(hash) = hashes.pop_front() {
            let state = self.txs.get(&hash).map(|tx| (tx.state, self.state_for(tx)));
            let Some((_, state)) = state.filter(|(old, new)| old != new) else { continue };
            if let Some(tx) = self.take(&hash) {
                self.put(hash, Tx { state, ..tx });
                hashes.extend(self.dependents_of(&hash));
            }
        }
    }
}
