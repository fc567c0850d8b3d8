//! The pool's listings, which hold only the stock pool's transactions.

use sc_transaction_pool_api::{InPoolTransaction, ReadyTransactions, TransactionTag};
use std::sync::Arc;

/// A transaction that a [`Pool`](super::Pool) lists.
pub struct PoolEntry<T: InPoolTransaction>(pub(super) Entry<T>);

pub(super) enum Entry<T: InPoolTransaction> {
    Stock(Arc<T>),
    /// One that a client has taken back from the lanes' pool.
    Withdrawn {
        hash: T::Hash,
        data: T::Transaction,
    },
}

pub(super) type Ready<T> = Box<dyn ReadyTransactions<Item = Arc<T>> + Send>;

pub(super) struct Listing<T: InPoolTransaction>(pub Ready<T>);

impl<T: InPoolTransaction> Iterator for Listing<T> {
    type Item = Arc<PoolEntry<T>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(PoolEntry::of_stock).map(Arc::new)
    }
}

impl<T: InPoolTransaction> ReadyTransactions for Listing<T> {
    fn report_invalid(&mut self, entry: &Self::Item) {
        if let Some(tx) = entry.stock() {
            self.0.report_invalid(tx);
        }
    }
}

impl<T: InPoolTransaction> PoolEntry<T> {
    pub(super) fn of_stock(tx: Arc<T>) -> Self {
        Self(Entry::Stock(tx))
    }

    fn stock(&self) -> Option<&Arc<T>> {
        match &self.0 {
            Entry::Stock(tx) => Some(tx),
            Entry::Withdrawn { .. } => None,
        }
    }
}

impl<T: InPoolTransaction> InPoolTransaction for PoolEntry<T> {
    type Transaction = T::Transaction;
    type Hash = T::Hash;

    fn data(&self) -> &Self::Transaction {
        match &self.0 {
            Entry::Stock(tx) => tx.data(),
            Entry::Withdrawn { data, .. } => data,
        }
    }

    fn hash(&self) -> &Self::Hash {
        match &self.0 {
            Entry::Stock(tx) => tx.hash(),
            Entry::Withdrawn { hash, .. } => hash,
        }
    }

    fn provides(&self) -> &[TransactionTag] {
        self.stock().map_or(&[], |tx| tx.provides())
    }

    fn requires(&self) -> &[TransactionTag] {
        self.stock().map_or(&[], |tx| tx.requires())
    }

    fn priority(&self) -> &u64 {
        self.stock().map_or(&0, |tx| tx.priority())
    }

    fn longevity(&self) -> &u64 {
        self.stock().map_or(&u64::MAX, |tx| tx.longevity())
    }

    fn is_propagable(&self) -> bool {
        self.stock().is_some_and(|tx| tx.is_propagable())
    }
}
