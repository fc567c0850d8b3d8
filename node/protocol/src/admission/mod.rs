//! A node's clients' transactions, from their check until they are settled: which the node takes,
//! and when each has its turn. `docs/admission.md` has the rule, with an example.

mod arrivals;
mod book;
mod debts;
mod futures;
mod journal;
mod ledger;
mod space;
mod turns;
mod tx;
mod withdrawn;

pub(crate) use turns::Window;
pub(crate) use tx::Peer;

use crate::{
    limits::{ADMIN_TRANSACTIONS, MAX_RECHECK_BLOCKS, RETAINED_BLOCKS, REVIEW_BLOCKS},
    room::{room_of, Load, Room, Share},
    Action, BlockNumber, Body, Config, Ending, Record,
};
use book::Book;
use fairlane_primitives::{Footprint, Tempo, TxHash};
use sp_runtime::transaction_validity::TransactionTag;
use std::{collections::VecDeque, sync::Arc};
use turns::Turns;
use tx::{State, Tx};

pub(crate) struct Admission {
    share: Share,
    tempo: Tempo,
    horizon: BlockNumber,
    /// The operator's limit.
    pool: Load,
    /// The encoded accounts for which a full pool keeps room.
    admins: Vec<Vec<u8>>,
    best: BlockNumber,
    finalized: BlockNumber,
    /// The finalized blocks that this node has seen. A leap counts as a few.
    age: BlockNumber,

    book: Book,
    pace: turns::Pace,
    debts: debts::Debts,
    withdrawn: withdrawn::Withdrawn,
    /// Settled transactions with their finalized block and whether they executed, oldest first.
    settled: VecDeque<(BlockNumber, TxHash, bool)>,
    /// Those that have settled or ended since [`Self::take_gone`].
    gone: Vec<TxHash>,
}

/// A transaction of the pool, for the stamper or the forwarder.
pub(crate) struct Taken {
    pub tx: TxHash,
    pub body: Body,
    pub footprint: Arc<Footprint>,
    pub is_entrusted: bool,
}

impl Taken {
    /// Its record while it has no stamp.
    pub fn into_record(self) -> Record {
        Record::Waiting { body: self.body, footprint: self.footprint }
    }

    fn of(hash: TxHash, tx: &Tx) -> Self {
        let (body, footprint) = (tx.body.clone(), tx.footprint.clone());
        Self { tx: hash, body, footprint, is_entrusted: tx.is_entrusted }
    }
}

impl Admission {
    pub fn new(config: &Config) -> Self {
        let (share, tempo) = (Share::new(&config.settings), config.tempo);
        Self {
            share,
            tempo,
            horizon: config.settings.horizon.into(),
            pool: Load {
                count: config.pool_limit as u64,
                bytes: config.pool_bytes as u64,
                cost: 0,
            },
            admins: Vec::new(),
            best: 0,
            finalized: 0,
            age: 0,
            book: Book::new(ledger::Ledger::new(share, tempo.blocks(MAX_RECHECK_BLOCKS))),
            pace: turns::Pace::new(tempo),
            debts: debts::Debts::new(&config.settings, tempo),
            withdrawn: Default::default(),
            settled: VecDeque::new(),
            gone: Vec::new(),
        }
    }

    pub fn set_admins(&mut self, admins: Vec<Vec<u8>>) {
        self.admins = admins;
    }

    pub fn set_best(&mut self, number: BlockNumber) {
        self.best = number;
        self.withdrawn.expire(number);
    }

    /// Comes before [`Self::set_best`] for the last of `blocks`.
    pub fn enacted(&mut self, since: BlockNumber, blocks: &[Vec<TxHash>]) {
        self.book.enact(since, blocks, since <= self.best);
    }

    /// Gives the next transaction its turn, if the rule lets one go.
    pub fn release(&mut self, window: &impl Window) -> Option<Taken> {
        let limit = self.limit(window);
        let in_line = self.next_in_line(limit, window);
        let (hash, is_express) =
            (in_line.or_else(|| self.next_express(limit, window))?, in_line.is_none());
        self.book.update(hash, |tx| tx.state = State::Stamped { is_express });
        self.book.get(&hash).map(|tx| Taken::of(hash, tx))
    }

    /// The newly finalized blocks, up to `number`, have `executed` and `discarded` these.
    pub fn finalized(
        &mut self,
        number: BlockNumber,
        (executed, discarded): (&[TxHash], &[TxHash]),
        out: &mut Vec<Action>,
    ) {
        // Finality leaps after an outage, and for a node that catches up. Neither is time to wait.
        self.age += number.saturating_sub(self.finalized).min(REVIEW_BLOCKS);
        self.finalized = number;
        self.debts.finalized(number);
        let stamped = |hash| self.book.get(hash).filter(|tx| tx.state.is_stamped());
        let cost = executed.iter().filter_map(stamped).map(|tx| tx.load.cost).sum();
        self.pace.finalized(number, self.best.saturating_sub(number), cost);
        discarded.iter().filter_map(stamped).for_each(|tx| self.debts.charge(tx));
        executed.iter().for_each(|hash| self.settle(*hash, true));
        discarded.iter().for_each(|hash| self.settle(*hash, false));
        let retained = self.tempo.blocks(RETAINED_BLOCKS);
        while let Some((_, hash, _)) =
            self.settled.pop_front_if(|(at, ..)| *at + retained <= number)
        {
            self.forget(hash, out);
        }
        self.book.reopen_line();
    }

    /// It stays for a while, so that a copy is refused without a check.
    pub fn settle(&mut self, hash: TxHash, has_executed: bool) {
        if self.book.get(&hash).is_some_and(|tx| tx.state != State::Settled) {
            self.book.settle(hash, has_executed);
            self.settled.push_back((self.finalized, hash, has_executed));
            self.gone.push(hash);
        }
    }

    /// A finalized block has it parked. That took its bytes, and paid nothing.
    pub fn park(&mut self, hash: TxHash) {
        if let Some(tx) = self.book.get(&hash).filter(|tx| tx.state.is_stamped()) {
            self.debts.charge(tx);
            self.book.update(hash, |tx| tx.state = State::Parked);
        }
    }

    /// Drops a transaction for good, and tells its client.
    pub fn end(&mut self, hash: TxHash, ending: Ending, out: &mut Vec<Action>) {
        let Some(tx) = self.book.get(&hash).filter(|tx| tx.state != State::Settled) else { return };
        if matches!(ending, Ending::Replaced(_) | Ending::Withdrawn) {
            self.withdrawn.note(hash, tx, self.best + self.horizon);
        }
        self.forget(hash, out);
        self.gone.push(hash);
        out.push(Action::Ended(hash, ending));
    }

    pub fn take_gone(&mut self) -> Vec<TxHash> {
        std::mem::take(&mut self.gone)
    }

    /// The finalized blocks that this node has seen.
    pub fn age(&self) -> BlockNumber {
        self.age
    }

    pub fn get(&self, hash: &TxHash) -> Option<Taken> {
        self.book.get(hash).map(|tx| Taken::of(*hash, tx))
    }

    pub fn is_stamped(&self, hash: &TxHash) -> bool {
        self.book.get(hash).is_some_and(|tx| tx.state.is_stamped())
    }

    /// In the order of their turns.
    pub fn stamped(&self) -> impl Iterator<Item = TxHash> + '_ {
        self.book.ledger().stamped.values().copied()
    }

    /// All that is not settled, in this node's order.
    pub fn promised(&self) -> Vec<Taken> {
        self.book.in_order().into_iter().map(|(hash, tx)| Taken::of(hash, tx)).collect()
    }

    /// What is not settled, and the part of it that has no stamp.
    pub fn load(&self) -> (Load, Load) {
        (self.book.ledger().all, self.book.ledger().waiting)
    }

    /// Whether a stamped transaction provides `tag`, or else one that only waits for its turn.
    pub fn provides(&self, tag: &TransactionTag, is_stamped: bool) -> bool {
        self.book.holders(std::slice::from_ref(tag), 0).any(|(_, tx)| match tx.state {
            State::Ready | State::Behind => !is_stamped,
            State::Future { .. } => !is_stamped && tx.is_unchecked(),
            state => is_stamped && state.is_stamped(),
        })
    }

    /// The stamped transactions of `account` from the nonce `first` on, in the order of their turns.
    pub fn stamped_of(&self, account: &[u8], first: u64) -> Vec<(u64, TxHash)> {
        let account = self.book.ledger().accounts.get(account).into_iter();
        let txs = account.flat_map(|account| account.nonces.range((first, TxHash::zero())..));
        let mut txs = Vec::from_iter(txs.copied().filter(|(_, hash)| self.is_stamped(hash)));
        txs.sort_by_cached_key(|(_, hash)| self.book.get(hash).map(|tx| tx.ticket));
        txs
    }

    fn limit(&self, window: &impl Window) -> Room {
        self.pace.limit(&window.others(), self.book.ledger().express)
    }

    fn turns(&self, limit: Room) -> Turns<'_> {
        Turns {
            ledger: self.book.ledger(),
            debts: &self.debts,
            share: self.share,
            best: self.best,
            limit,
        }
    }

    fn next_in_line(&mut self, limit: Room, window: &impl Window) -> Option<TxHash> {
        loop {
            let hash = *self.book.ledger().line.values().next()?;
            let (tx, turns) = (self.book.get(&hash)?, self.turns(limit));
            let is_doubtful = tx.last_block() <= self.best || self.debts.hold_back(tx, tx.load);
            if is_doubtful && tx.checked_in < self.best {
                // Its era has ended, or it waits so long that a rival may take its nonce.
                self.book.update(hash, |tx| tx.needs = None);
            } else if turns.must_step_aside(&hash, tx, window) {
                self.book.pass_over();
            } else {
                return turns.has_room(tx).then_some(hash);
            }
        }
    }

    fn next_express(&mut self, limit: Room, window: &impl Window) -> Option<TxHash> {
        loop {
            let (hash, turns) = (self.book.pop_fresh()?, self.turns(limit));
            let may_go = |tx: &Tx| {
                tx.state == State::Ready
                    && turns.is_express(tx.account(), tx.load.cost, tx.peer.is_some())
                    && !turns.must_step_aside(&hash, tx, window)
            };
            if self.book.get(&hash).is_some_and(may_go) {
                return Some(hash);
            }
        }
    }

    /// Those that have settled after the finalized block `at`, newest first, and whether they executed.
    fn settled_since(&self, at: BlockNumber) -> impl Iterator<Item = (&Tx, bool)> {
        let since = self.settled.iter().rev().take_while(move |(number, ..)| *number > at);
        since.filter_map(|(_, hash, has_executed)| Some((self.book.get(hash)?, *has_executed)))
    }

    /// Notes what a check in the block `at` has found. What it requires may have executed meanwhile.
    fn appraise(&self, tx: &mut Tx, footprint: Arc<Footprint>, at: BlockNumber) {
        tx.load.cost = self.share.cost(tx.load).max(room_of(&footprint));
        tx.is_admin = self.is_admin(footprint.account(), &footprint.acts_for);
        let is_needed = |tag: &&TransactionTag| {
            let has_provided = |(old, has_executed): (&Tx, bool)| {
                has_executed && old.holds_at(at) && old.footprint.provides.contains(tag)
            };
            self.book.holders(std::slice::from_ref(tag), at).next().is_some()
                || !self.settled_since(at).any(has_provided)
        };
        let needs = footprint.requires.iter().filter(is_needed).cloned().collect();
        (tx.needs, tx.checked_in) = (Some(needs), at);
        tx.footprint = footprint;
    }

    fn is_admin(&self, account: &[u8], acts_for: &Option<Vec<u8>>) -> bool {
        // One signatory is not the admin, and must leave the reserve to the others.
        let is_modest = || self.book.ledger().of(account).0.count < ADMIN_TRANSACTIONS / 4;
        let is_sender =
            |admin: &Vec<u8>| admin == account || Some(admin) == acts_for.as_ref() && is_modest();
        !account.is_empty() && self.admins.iter().any(is_sender)
    }

    fn forget(&mut self, hash: TxHash, out: &mut Vec<Action>) {
        self.book.remove(&hash);
        match out.last_mut() {
            Some(Action::Store(Record::Forgotten(hashes))) => hashes.push(hash),
            _ => out.push(Action::Store(Record::Forgotten(vec![hash]))),
        }
    }
}
