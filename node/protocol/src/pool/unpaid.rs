//! The room that transactions took without executing, for which the chain charges nothing.
//!
//! An account that has had much of it loses its quota. New accounts are cheap, so a node also turns
//! *wary* once its own clients, or more lanes than can be faulty, have had much: it then trusts an
//! account only as far as that has paid before.

use super::{
    accounts::{sender, Account, Fate},
    room::{footprint, Room, BLOCK},
    Payer, Pool, Tx,
};
use crate::{
    limits::{
        DEBTORS, DEBT_BLOCKS, FORGIVEN_BLOCKS, FREE_SKIPS, SKIPS_PER_BLOCK, WARY_BLOCKS,
        WARY_LONGEVITY,
    },
    BlockNumber,
};
use fairlane_primitives::{api::Settings, max_faulty, Nonce, Tempo, TxHash};
use std::collections::{BTreeMap, HashMap, VecDeque};

/// The least that a skip takes.
pub(super) const SKIP: Room = BLOCK / SKIPS_PER_BLOCK;

pub(super) struct Unpaid {
    block_bytes: u64,
    max_faulty: usize,
    /// What each payer's part loses with a block. All together may have an eighth of the chain.
    leak: Room,
    by_payer: BTreeMap<Payer, Part>,
    is_wary: bool,
    debts: HashMap<Account, Room>,
    /// When each debt is forgotten, oldest first.
    expiries: VecDeque<(BlockNumber, Account)>,
    debt_blocks: BlockNumber,
}

#[derive(Default)]
struct Part {
    all: Room,
    /// With a limit for each account, so that one cannot make a node wary of the others.
    by_many: Room,
}

impl Unpaid {
    pub fn new(settings: &Settings, tempo: Tempo) -> Self {
        let lanes = settings.validators.keys.len().max(1);
        Self {
            block_bytes: u64::from(settings.max_transaction_bytes).max(1),
            max_faulty: max_faulty(lanes),
            leak: BLOCK / 8 / lanes as u64,
            by_payer: BTreeMap::new(),
            is_wary: false,
            debts: HashMap::new(),
            expiries: VecDeque::new(),
            debt_blocks: tempo.blocks(DEBT_BLOCKS),
        }
    }

    /// What a body takes if it is skipped. Its weight is not spent.
    pub fn risk(&self, bytes: usize) -> Room {
        (bytes as u64 * BLOCK / self.block_bytes).max(SKIP)
    }

    /// Whether an account may have transactions on their way that risk this much. One that soon expires
    /// can be made to fail without any fee.
    pub fn trusts(&self, Nonce { account, next, .. }: &Nonce, risk: Room, longevity: u8) -> bool {
        let debt = self.debts.get(account).copied().unwrap_or(0);
        match self.is_wary {
            true if longevity < WARY_LONGEVITY => false,
            true => debt + risk <= next.saturating_add(FREE_SKIPS).saturating_mul(SKIP),
            false => debt <= FORGIVEN_BLOCKS * BLOCK,
        }
    }

    /// The least room that `payer` is charged. Skips fill a block sooner than light transactions, so
    /// a lane with many would get more than its share. Its owner must notice that first.
    pub fn least_room(&self, payer: Payer) -> Room {
        let most = WARY_BLOCKS + payer.map_or(0, |_| FORGIVEN_BLOCKS);
        match self.by_payer.get(&payer).is_some_and(|part| part.all > most * BLOCK) {
            true => SKIP,
            false => 0,
        }
    }

    pub fn pass_time(&mut self, from: BlockNumber, to: BlockNumber) {
        let leaked = self.leak.saturating_mul(to.saturating_sub(from));
        for Part { all, by_many } in self.by_payer.values_mut() {
            (*all, *by_many) = (all.saturating_sub(leaked), by_many.saturating_sub(leaked));
        }
        self.take_stock();
        while let Some((_, account)) = self.expiries.pop_front_if(|(at, _)| *at <= to) {
            self.debts.remove(&account);
        }
    }

    fn take_stock(&mut self) {
        let mut parts = Vec::from_iter(self.by_payer.values().map(|part| part.by_many));
        parts.sort_unstable();
        let beyond_the_faulty = parts.iter().rev().skip(self.max_faulty).sum::<Room>();
        let own = self.by_payer.get(&None).map_or(0, |part| part.by_many);
        self.is_wary = own.max(beyond_the_faulty) > WARY_BLOCKS * BLOCK;
    }

    fn note(&mut self, account: &[u8], tx: &Tx, now: BlockNumber) {
        let risk = self.risk(tx.body.len());
        if !self.debts.contains_key(account) {
            if self.debts.len() == DEBTORS {
                self.expiries.pop_front().and_then(|(_, oldest)| self.debts.remove(&oldest));
            }
            self.expiries.push_back((now + self.debt_blocks, account.to_vec()));
        }
        let debt = self.debts.entry(account.to_vec()).or_default();
        // It has also kept others from the room that it declared.
        *debt = debt.saturating_add(risk.max(tx.room));
        let part = self.by_payer.entry(tx.payer).or_default();
        let add = |room: &mut Room| *room = (*room + risk).min(2 * WARY_BLOCKS * BLOCK);
        add(&mut part.all);
        // Its debt may be forgotten between two such amounts.
        if *debt <= WARY_BLOCKS / 2 * BLOCK {
            add(&mut part.by_many);
        }
    }
}

impl Pool {
    /// Notes what left the line in the best block without executing.
    pub fn discarded(&mut self, hashes: &[TxHash]) {
        let mut lost = BTreeMap::<Account, Vec<u64>>::new();
        for hash in hashes {
            let Some(footprint) = self.txs.get(hash).and_then(|tx| footprint(&tx.provides)) else {
                continue;
            };
            if let (account @ [_, ..], nonce) = sender(&footprint) {
                self.doom(*hash, account, Fate::Lost);
                lost.entry(account.to_vec()).or_default().push(nonce);
            }
        }
        for (account, nonces) in lost {
            let entries = self.accounts.entries(&account);
            let open = entries.filter(|(_, entry)| entry.is_stamped && entry.fate == Fate::Open);
            let open: Vec<_> = open.map(|(hash, entry)| (entry.nonce, hash)).collect();
            // One that only lost to another with its nonce leaves no gap.
            let is_gap = |nonce: &u64| open.binary_search_by_key(nonce, |(at, _)| *at).is_err();
            let Some(gap) = nonces.into_iter().filter(is_gap).min() else { continue };
            for (_, hash) in open.iter().filter(|(nonce, _)| *nonce > gap) {
                self.doom(*hash, &account, Fate::Stranded);
            }
        }
        self.unpaid.take_stock();
    }

    fn doom(&mut self, hash: TxHash, account: &[u8], fate: Fate) {
        let Some(tx) = self.remove(&hash) else { return };
        if tx.fate == Fate::Open {
            self.unpaid.note(account, &tx, self.best);
        }
        self.insert(hash, Tx { fate, ..tx });
    }
}
