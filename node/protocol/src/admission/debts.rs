//! A transaction that is skipped pays no fee, so its entry counts it as a debt.
//!
//! An account with much debt sends one short transaction at a time. New accounts are cheap, so the
//! lane has a debt too. While that is high, an account may risk only as many skips as it has paid fees.

use super::tx::Tx;
use crate::{
    room::{Load, Room, BLOCK},
    BlockNumber, Bucket,
};
use fairlane_primitives::{api::Settings, Tempo};
use schnellru::{ByLength, LruMap};

/// The least that a skip takes of a block.
const SKIP: Room = BLOCK / 512;
/// An account's debt that is forgiven: a run of 1,024, which a runtime upgrade can invalidate.
const FORGIVEN: Room = 2 * BLOCK;
/// In so many seconds an account's debt falls by a block.
const DECAY_SECONDS: u64 = 120;
/// The most accounts whose debts are remembered.
const DEBTORS: u32 = 16384;

pub(super) struct Debts {
    block_bytes: u64,
    /// In how many blocks the debt of the lane, and of an account, falls by a block. All lanes
    /// together may waste an eighth of the chain.
    decay: (BlockNumber, BlockNumber),
    finalized: BlockNumber,
    lane: Bucket,
    accounts: LruMap<Vec<u8>, Bucket>,
}

impl Debts {
    pub fn new(settings: &Settings, tempo: Tempo) -> Self {
        Self {
            block_bytes: u64::from(settings.max_transaction_bytes).max(1),
            decay: (8 * settings.validators.keys.len() as u64, tempo.blocks(DECAY_SECONDS)),
            finalized: 0,
            lane: Bucket::default(),
            accounts: LruMap::new(ByLength::new(DEBTORS)),
        }
    }

    pub fn finalized(&mut self, number: BlockNumber) {
        self.finalized = number;
        self.lane.drain(number, (BLOCK, self.decay.0));
    }

    /// A finalized block has skipped, parked or dropped `tx`.
    pub fn charge(&mut self, tx: &Tx) {
        let (risk, account) = (self.risk(tx.load), tx.account());
        let debt = self.accounts.get_or_insert(account.to_vec(), Bucket::default);
        if let Some(debt) = debt.filter(|_| !account.is_empty()) {
            // It has also kept others from the room that it declared.
            let debt = debt.drain(self.finalized, (BLOCK, self.decay.1));
            debt.add(risk.max(tx.load.cost), 2 * FORGIVEN);
            self.lane.add(risk, 6 * FORGIVEN);
        }
    }

    /// Whether the account of `tx` may have `load` on its way.
    pub fn allow(&self, tx: &Tx, load: Load) -> bool {
        let (debt, risk) = (self.of(tx), self.risk(load));
        // A new account has a few skips to begin with.
        let has_paid = debt + risk <= tx.nonces().1.saturating_add(4).saturating_mul(SKIP);
        debt <= FORGIVEN && (self.lane.level() <= 2 * FORGIVEN || has_paid)
            || risk == SKIP && load.cost <= BLOCK / 16
            || tx.is_admin
            || tx.account().is_empty()
    }

    /// Whether `tx` must wait. Each entry learns by itself that an account does not pay, so a
    /// debtor's long transactions may take its debt to one block only.
    pub fn hold_back(&self, tx: &Tx, load: Load) -> bool {
        let (debt, is_long) = (self.of(tx), self.risk(tx.load) > SKIP && !tx.is_admin);
        !self.allow(tx, load) || is_long && debt > 0 && debt + self.risk(load) > BLOCK
    }

    fn of(&self, tx: &Tx) -> Room {
        let mut debt = self.accounts.peek(tx.account()).copied().unwrap_or_default();
        debt.drain(self.finalized, (BLOCK, self.decay.1)).level()
    }

    /// What `load` takes of a block if all of it is skipped. Its weight is not spent.
    fn risk(&self, load: Load) -> Room {
        (load.bytes * BLOCK / self.block_bytes).max(load.count * SKIP)
    }
}
