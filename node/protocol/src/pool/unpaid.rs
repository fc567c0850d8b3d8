//! The room that transactions took without executing, for which the chain charges nothing.
//!
//! An account that has had much of it loses its quota. New accounts are cheap, so a node also turns
//! *wary* once its clients have had much: it then trusts an account only
//! as far as that has paid before.

use super::{
    accounts::{sender, Account, Fate},
    Pool, Tx,
};
use crate::{
    limits::{
        DEBTORS, DEBT_BLOCKS, FORGIVEN_BLOCKS, FREE_SKIPS, SKIPS_PER_BLOCK, WARY_BLOCKS,
        WARY_LONGEVITY,
    },
    room::{footprint, Room, BLOCK},
    BlockNumber,
};
use fairlane_primitives::{api::Settings, Nonce, Tempo, TxHash};
use std::collections::{BTreeMap, HashMap, VecDeque};

/// The least that a skip takes.
pub(super) const SKIP: Room = BLOCK / SKIPS_PER_BLOCK;

pub(super) struct Unpaid {
    block_bytes: u64,
    /// What this lane's amounts lose with a block. All lanes together may have an eighth of the chain.
    leak: Room,
    all: Room,
    /// With a limit for each account, so that one cannot make a node wary of the others.
    by_many: Room,
    debts: HashMap<Account, Room>,
    /// When each debt is forgotten, oldest first.
    expiries: VecDeque<(BlockNumber, Account)>,
    debt_blocks: BlockNumber,
}

impl Unpaid {
    pub fn new(settings: &Settings, tempo: Tempo) -> Self {
        let lanes = settings.validators.keys.len().max(1);
        Self {
            block_bytes: u64::from(settings.max_transaction_bytes).max(1),
            leak: BLOCK / 8 / lanes as u64,
            all: 0,
            by_many: 0,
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
        match self.by_many > WARY_BLOCKS * BLOCK {
            true if longevity < WARY_LONGEVITY => false,
            true => debt + risk <= next.saturating_add(FREE_SKIPS).saturating_mul(SKIP),
            false => debt <= FORGIVEN_BLOCKS * BLOCK,
        }
    }

    /// The least room that a transaction is charged. A lane with many skips takes fewer.
    pub fn least_room(&self) -> Room {
        match self.all > WARY_BLOCKS * BLOCK {
            true => SKIP,
            false => 0,
        }
    }

    pub fn pass_time(&mut self, from: BlockNumber, to: BlockNumber) {
        let leaked = self.leak.saturating_mul(to.saturating_sub(from));
        (self.all, self.by_many) =
            (self.all.saturating_sub(leaked), self.by_many.saturating_sub(leaked));
        while let Some((_, account)) = self.expiries.pop_front_if(|(at, _)| *at <= to) {
            self.debts.remove(&account);
        }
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
        let add = |room: &mut Room| *room = (*room + risk).min(2 * WARY_BLOCKS * BLOCK);
        add(&mut self.all);
        // Its debt may be forgotten between two such amounts.
        if *debt <= WARY_BLOCKS / 2 * BLOCK {
            add(&mut self.by_many);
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
    }

    fn doom(&mut self, hash: TxHash, account: &[u8], fate: Fate) {
        let Some(tx) = self.remove(&hash) else { return };
        if tx.fate == Fate::Open {
            self.unpaid.note(account, &tx, self.best);
        }
        self.insert(hash, Tx { fate, ..tx });
    }
}
