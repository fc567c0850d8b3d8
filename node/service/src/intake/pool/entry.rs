//! The pool's listings, which hold stock and stamped transactions.

use sc_transaction_pool_api::{InPoolTransaction, ReadyTransactions, TransactionTag};
use std::sync::Arc;

/// A transaction that a [`Pool`](super::Pool) lists.
pub struct PoolEntry<T: InPoolTransaction>(pub(super) Entry<T>);

pub(super) enum Entry<T: InPoolTransaction> {
    Stock(Arc<T>),
    Stamped { hash: T::Hash, data: T::Transaction, provides: Vec<TransactionTag> },
}

pub(super) type Ready<T> = Box<dyn ReadyTransactions<Item = Arc<T>> + Send>;

pub(super) struct Listing<T: InPoolTransaction> {
    pub stamped: std::vec::IntoIter<Entry<T>>,
    pub stock: Ready<T>,
}

impl<T: InPoolTransaction> Iterator for Listing<T> {
    type Item = Arc<PoolEntry<T>>;

    fn next(&mut self) -> Option<Self::Item> {
        let entry = self.stamped.next().or_else(|| self.stock.next().map(Entry::Stock))?;
        Some(Arc::new(PoolEntry(entry)))
    }
}

impl<T: InPoolTransaction> ReadyTransactions for Listing<T> {
    fn report_invalid(&mut self, entry: &Self::Item) {
        if let Some(tx) = entry.stock() {
            self.stock.report_invalid(tx);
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
            Entry::Stamped { .. } => None,
        }
    }
}

impl<T: InPoolTransaction> InPoolTransaction for PoolEntry<T> {
    type Transaction = T::Transaction;
    type Hash = T::Hash;

    fn data(&self) -> &Self::Transaction {
        match &self.0 {
            Entry::Stock(tx) => tx.data(),
            Entry::Stamped { data, .. } => data,
        }
    }

    fn hash(&self) -> &Self::Hash {
        match &self.0 {
            Entry::Stock(tx) => tx.hash(),
            Entry::Stamped { hash, .. } => hash,
        }
    }

    fn provides(&self) -> &[TransactionTag] {
        match &self.0 {
            Entry::Stock(tx) => tx.provides(),
            Entry::Stamped { provides, .. } => provides,
        }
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
