//! Each account's stamped transactions, and those that wait on a client's behalf.

use super::{State, Tag, Tx};
use crate::{
    room::{footprint, room_of, Room},
    BlockNumber,
};
use fairlane_primitives::{Footprint, Nonce, TxHash};
use std::collections::{BTreeMap, HashMap};

/// Encoded. All transactions that have no account share the empty one.
pub(super) type Account = Vec<u8>;

/// It has an entry for a transaction of the pool at most.
#[derive(Default)]
pub(super) struct Accounts(HashMap<Account, Pending>);

#[derive(Default)]
struct Pending {
    entries: BTreeMap<(u64, TxHash), Entry>,
    /// The finalized block when a stamped entry last came or went.
    changed_in: BlockNumber,
}

#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub nonce: u64,
    pub room: Room,
    pub bytes: usize,
    pub is_stamped: bool,
    pub fate: Fate,
}

/// What the best block says of a transaction that is not settled for good.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fate {
    Open,
    /// An earlier nonce is lost, so its turn will be a skip or a parking.
    Stranded,
    /// It had its turn, and did not execute.
    Lost,
}

/// A transaction's account and nonce.
pub(super) fn sender(footprint: &Footprint) -> (&[u8], u64) {
    footprint.nonce.as_ref().map_or((&[], 0), |nonce| (&nonce.account, nonce.own))
}

/// The account of a transaction that provides these tags.
pub(super) fn account_of(provides: &[Tag]) -> Account {
    footprint(provides).and_then(|found| found.nonce).map(|nonce| nonce.account).unwrap_or_default()
}

impl Accounts {
    pub fn insert(&mut self, hash: TxHash, tx: &Tx, finalized: BlockNumber) {
        let Some(footprint) = footprint(&tx.provides) else { return };
        let (account, nonce) = sender(&footprint);
        let entry = Entry {
            nonce,
            room: room_of(&footprint),
            bytes: tx.body.len(),
            is_stamped: matches!(tx.state, State::Stamped(_)),
            fate: tx.fate,
        };
        let pending = self.0.entry(account.to_vec()).or_default();
        pending.entries.insert((nonce, hash), entry);
        if entry.is_stamped {
            pending.changed_in = finalized;
        }
    }

    pub fn remove(&mut self, hash: &TxHash, tx: &Tx, finalized: BlockNumber) {
        let Some(footprint) = footprint(&tx.provides) else { return };
        let (account, nonce) = sender(&footprint);
        let Some(pending) = self.0.get_mut(account) else { return };
        if pending.entries.remove(&(nonce, *hash)).is_some_and(|entry| entry.is_stamped) {
            pending.changed_in = finalized;
        }
        if pending.entries.is_empty() {
            self.0.remove(account);
        }
    }

    /// A new pool does not know what had settled up to the first finalized block that it hears of.
    pub fn begin_in(&mut self, finalized: BlockNumber) {
        self.0.values_mut().for_each(|pending| pending.changed_in = finalized);
    }

    /// By nonce.
    pub fn entries(&self, account: &[u8]) -> impl Iterator<Item = (TxHash, &Entry)> {
        let entries = self.0.get(account).into_iter().flat_map(|pending| &pending.entries);
        entries.map(|((_, hash), entry)| (*hash, entry))
    }

    /// The stamped ones from `first` on, each with its nonce, in that order.
    pub fn stamped_from(
        &self,
        account: &[u8],
        first: u64,
    ) -> impl Iterator<Item = (u64, TxHash)> + '_ {
        self.stamped(account, first).map(|(key, _)| *key)
    }

    /// Whether an earlier nonce is stamped, and cannot execute because one before that is missing.
    /// `next` was read in the block `at`.
    pub fn has_lost_root(&self, Nonce { account, own, next }: &Nonce, at: BlockNumber) -> bool {
        // What seems to be missing may have executed in a later block, and settled.
        if self.0.get(account).is_some_and(|pending| pending.changed_in > at) {
            return false;
        }
        let (mut needed, mut last) = (*next, None);
        for (_, entry) in self.stamped(account, *next).take_while(|(_, entry)| entry.nonce < *own) {
            if entry.nonce > needed {
                return true;
            }
            if entry.fate != Fate::Lost {
                needed = entry.nonce + 1;
            }
            last = Some(entry.nonce);
        }
        // A lost one that nothing follows yet.
        last == Some(needed)
    }

    fn stamped(
        &self,
        account: &[u8],
        first: u64,
    ) -> impl Iterator<Item = (&(u64, TxHash), &Entry)> {
        let entries = self.0.get(account).into_iter().map(|pending| &pending.entries);
        let entries = entries.flat_map(move |entries| entries.range((first, TxHash::zero())..));
        entries.filter(|(_, entry)| entry.is_stamped)
    }
}
