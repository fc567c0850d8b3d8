//! What the pool's transactions add up to, and the lines that they stand in.

use super::tx::{Peer, State, Tx};
use crate::{
    room::{room_of, Load, Room, Share, Used},
    BlockNumber,
};
use fairlane_primitives::TxHash;
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// Every figure follows from the transactions' states. No table has more entries than the pool.
pub(super) struct Ledger {
    share: Share,
    /// The blocks between two checks of a future nonce that is not the first of its run.
    long_pause: BlockNumber,
    pub all: Load,
    pub waiting: Load,
    pub futures: Load,
    pub accounts: HashMap<Vec<u8>, Account>,
    pub peers: BTreeMap<Peer, Load>,
    /// The cost of what is stamped, and the part of its light ones that did not wait for a turn.
    pub used: Used,
    pub express: Room,
    /// Those that are ready, admins' first and then by ticket.
    pub line: BTreeMap<(bool, u64), TxHash>,
    /// Those that have stepped out of that line until the next finalized block.
    pub passed_over: BTreeMap<(bool, u64), TxHash>,
    /// By ticket.
    pub stamped: BTreeMap<u64, TxHash>,
    /// The future nonces by their reach, and by the block of their next check. Then by arrival.
    pub by_reach: BTreeMap<(Room, u64), TxHash>,
    pub by_check: BTreeMap<(BlockNumber, u64), TxHash>,
}

#[derive(Default)]
pub(super) struct Account {
    pub all: Load,
    /// Without the parked ones, which must not keep their missing nonce out.
    pub stamped: Load,
    pub parked: Load,
    /// Those that are not future nonces.
    pub nonces: BTreeSet<(u64, TxHash)>,
}

impl Ledger {
    pub fn new(share: Share, long_pause: BlockNumber) -> Self {
        let (all, waiting, futures, accounts, peers, used, express) = Default::default();
        let (line, passed_over, stamped, by_reach, by_check) = Default::default();
        Self {
            share,
            long_pause,
            all,
            waiting,
            futures,
            accounts,
            peers,
            used,
            express,
            line,
            passed_over,
            stamped,
            by_reach,
            by_check,
        }
    }

    /// All of an account's load, and the stamped part.
    pub fn of(&self, account: &[u8]) -> (Load, Load) {
        self.accounts.get(account).map(|it| (it.all, it.stamped)).unwrap_or_default()
    }

    /// Counts `tx` in, or out again. It must not have changed in between.
    pub fn count(&mut self, hash: TxHash, tx: &Tx, is_in: bool) {
        if tx.state == State::Settled {
            return;
        }
        let add = |sum: &mut Load| *sum = if is_in { *sum + tx.load } else { *sum - tx.load };
        let add_cost = |sum: &mut Room| {
            *sum = if is_in { *sum + tx.load.cost } else { sum.saturating_sub(tx.load.cost) }
        };
        let account = self.accounts.entry(tx.account().to_vec()).or_default();
        add(&mut self.all);
        add(&mut account.all);
        if !tx.state.is_stamped() {
            add(&mut self.waiting);
        }
        match tx.state {
            State::Future { is_first } => {
                let pause = if is_first { tx.patience.pause } else { self.long_pause };
                let is_due = is_in && !tx.patience.is_checking;
                add(&mut self.futures);
                list(&mut self.by_reach, (tx.reach, tx.arrival), hash, is_in);
                list(&mut self.by_check, (tx.checked_in + pause, tx.arrival), hash, is_due);
            }
            State::Ready => {
                list(&mut self.line, (!tx.is_admin, tx.ticket), hash, is_in);
                self.passed_over.remove(&(!tx.is_admin, tx.ticket));
            }
            State::Stamped { is_express } => {
                add(&mut account.stamped);
                let is_heavy = self.share.is_heavy(room_of(&tx.footprint));
                add_cost(if is_heavy { &mut self.used.heavy } else { &mut self.used.light });
                if is_express {
                    add_cost(&mut self.express);
                }
            }
            State::Parked => {
                add(&mut account.parked);
                add_cost(&mut self.used.parked);
            }
            State::Behind | State::Superseded | State::Settled => {}
        }
        if tx.state.is_stamped() {
            list(&mut self.stamped, tx.ticket, hash, is_in);
        }
        match is_in && !matches!(tx.state, State::Future { .. }) {
            true => account.nonces.insert((tx.nonces().0, hash)),
            false => account.nonces.remove(&(tx.nonces().0, hash)),
        };
        if account.all.count == 0 {
            self.accounts.remove(tx.account());
        }
        if let Some(peer) = tx.peer {
            add(self.peers.entry(peer).or_default());
            self.peers.retain(|_, load| load.count > 0);
        }
    }

    /// About the room that must pass before `tx` has executed, beside what is sure to come.
    pub fn reach_of(&self, tx: &Tx) -> Room {
        let (own, next) = tx.nonces();
        let account = self.accounts.get(tx.account());
        let last = account.and_then(|it| it.nonces.range(..(own, TxHash::zero())).next_back());
        let missing = own.saturating_sub(last.map_or(next, |(nonce, _)| next.max(*nonce))).max(1);
        missing.saturating_mul(if tx.is_unchecked() { 0 } else { tx.load.cost })
    }
}

fn list<K: Ord>(list: &mut BTreeMap<K, TxHash>, key: K, hash: TxHash, is_in: bool) {
    match is_in {
        true => list.insert(key, hash),
        false => list.remove(&key),
    };
}
