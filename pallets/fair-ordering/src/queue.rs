//! Released transactions, in the order of execution.
//!
//! Each has an index that only grows. A block touches the pages at the two ends, so its cost does
//! not depend on the queue's length.

use crate::{index, Config, ForgetAt, Horizon, Passed, QueueEnds, QueuePages};
use alloc::vec::Vec;
use fairlane_primitives::TxHash;
use frame_support::pallet_prelude::*;
use frame_system::pallet_prelude::BlockNumberFor;
use sp_runtime::{SaturatedConversion, Saturating};

pub(crate) const PAGE_LEN: u64 = 128;

pub(crate) type Page = BoundedVec<TxHash, ConstU32<{ PAGE_LEN as u32 }>>;

#[derive(Clone, Default, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub(crate) struct Ends {
    /// Indices below this are forgotten.
    forgotten: u64,
    /// The index of the first in the queue.
    head: u64,
    /// The index that the next released transaction gets.
    tail: u64,
    /// A transaction whose predecessor just ran. It goes before the queue.
    unparked: Option<TxHash>,
}

/// A view of the line: the unparked transaction, then the queue. Changes need [`Line::save`].
pub(crate) struct Line<T> {
    ends: Ends,
    page: Option<(u64, Page)>,
    /// These have gone past the queue, and get no turn in it.
    passed: Vec<TxHash>,
    runtime: PhantomData<T>,
}

impl<T: Config> Line<T> {
    pub fn load() -> Self {
        let passed = Passed::<T>::get().into_iter().map(|(tx, _)| tx).collect();
        Self { ends: QueueEnds::<T>::get(), page: None, passed, runtime: PhantomData }
    }

    pub fn save(self) {
        QueueEnds::<T>::put(self.ends);
    }

    pub fn len(&self) -> u64 {
        self.ends.tail.saturating_sub(self.ends.head)
    }

    /// Whether `tx`, released at `index`, is still to have its turn.
    pub fn holds(&self, tx: &TxHash, index: u64) -> bool {
        index >= self.ends.head || self.ends.unparked.as_ref() == Some(tx)
    }

    pub fn pop(&mut self) -> Option<TxHash> {
        self.drop_passed();
        self.ends.unparked.take().or_else(|| {
            let tx = self.at(self.ends.head)?;
            self.ends.head += 1;
            Some(tx)
        })
    }

    /// Takes what has gone past the queue off its front.
    pub fn drop_passed(&mut self) {
        if self.passed.is_empty() {
            return;
        }
        self.ends.unparked.take_if(|tx| self.passed.contains(tx));
        while self.at(self.ends.head).is_some_and(|tx| self.passed.contains(&tx)) {
            self.ends.head += 1;
        }
    }

    pub fn has_unparked(&self) -> bool {
        self.ends.unparked.is_some()
    }

    pub fn has_passed(&self, tx: &TxHash) -> bool {
        self.passed.contains(tx)
    }

    pub fn clear(&mut self) {
        (self.ends.head, self.ends.unparked) = (self.ends.tail, None);
    }

    /// The index that the next released transaction gets.
    pub fn tail(&self) -> u64 {
        self.ends.tail
    }

    /// Puts `tx` first. Only a transaction that was just popped can unpark one, so there is room.
    pub fn unpark(&mut self, tx: TxHash) {
        self.ends.unparked = Some(tx);
    }

    /// The first `limit` in line.
    pub fn peek(mut self, limit: usize) -> Vec<TxHash> {
        core::iter::from_fn(|| self.pop()).take(limit).collect()
    }

    /// Indices below this are forgotten.
    pub fn forgotten(&self) -> u64 {
        self.ends.forgotten
    }

    pub fn at(&mut self, index: u64) -> Option<TxHash> {
        if index >= self.ends.tail {
            return None;
        }
        let number = index / PAGE_LEN;
        self.page.take_if(|(loaded, _)| *loaded != number);
        let (_, page) = self.page.get_or_insert_with(|| (number, QueuePages::<T>::get(number)));
        page.get((index % PAGE_LEN) as usize).copied()
    }
}

/// Appends `txs`, and remembers them as released.
pub(crate) fn extend<T: Config>(mut txs: &[TxHash]) {
    let mut ends = QueueEnds::<T>::get();
    index::extend::<T>(ends.tail, txs);
    while !txs.is_empty() {
        let free = (PAGE_LEN - ends.tail % PAGE_LEN) as usize;
        let (now, later) = txs.split_at(free.min(txs.len()));
        QueuePages::<T>::mutate(ends.tail / PAGE_LEN, |page| {
            *page = Page::truncate_from([page, now].concat());
        });
        ends.tail += now.len() as u64;
        txs = later;
    }
    QueueEnds::<T>::put(ends);
}

/// Arranges that what has left the queue by `now` is forgotten after the horizon.
pub(crate) fn forget_later<T: Config>(now: BlockNumberFor<T>) {
    let then = now.saturating_add(Horizon::<T>::get().into());
    ForgetAt::<T>::insert(then, QueueEnds::<T>::get().head);
}

/// Forgets what is due, which is one block's worth. Returns how many that was, and the weight of
/// tidying the index.
pub(crate) fn forget<T: Config>(now: BlockNumberFor<T>) -> (u32, Weight) {
    let mut line = Line::<T>::load();
    let from = line.ends.forgotten;
    let until = ForgetAt::<T>::take(now).map_or(from, |until| until.max(from));
    line.ends.forgotten = until;
    let weight = index::tidy(now.saturated_into(), &mut line, from);
    (from / PAGE_LEN..until / PAGE_LEN).for_each(QueuePages::<T>::remove);
    if until > from {
        line.save();
    }
    ((until - from).saturated_into(), weight)
}
