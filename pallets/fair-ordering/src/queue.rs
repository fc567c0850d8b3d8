//! Released transactions, in the order of execution.
//!
//! Each has an index that only grows. A block touches the pages at the two ends, so its cost does
//! not depend on the queue's length. A hash that validators give up on leaves a hole.

use crate::{Config, ForgetAt, Horizon, Passed, Placings, QueueEnds, QueueHoles, QueuePages};
use alloc::vec::Vec;
use fairlane_primitives::TxHash;
use frame_support::pallet_prelude::*;
use frame_system::pallet_prelude::BlockNumberFor;
use sp_runtime::{SaturatedConversion, Saturating};

/// The bits of an entry of `QueueHoles`.
pub(crate) const PAGE_LEN: u64 = u128::BITS as u64;

pub(crate) type Page = BoundedVec<TxHash, ConstU32<{ PAGE_LEN as u32 }>>;

#[derive(Clone, Default, PartialEq, Encode, Decode, MaxEncodedLen, TypeInfo)]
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
    /// The last page that was read, with its number and its holes.
    page: Option<(u64, Page, u128)>,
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

    /// With the holes, which take room until the head passes them.
    pub fn len(&self) -> u64 {
        self.ends.tail.saturating_sub(self.ends.head)
    }

    /// Whether `tx`, released at `index` if that is remembered, is still to have its turn.
    pub fn holds(&self, tx: &TxHash, index: Option<u64>) -> bool {
        index >= Some(self.ends.head) || self.ends.unparked.as_ref() == Some(tx)
    }

    pub fn pop(&mut self) -> Option<TxHash> {
        self.pop_turn().map(|(tx, _)| tx)
    }

    /// Takes the first in line, with its index unless it is the unparked one.
    pub fn pop_turn(&mut self) -> Option<(TxHash, Option<u64>)> {
        self.trim();
        self.ends.unparked.take().map(|tx| (tx, None)).or_else(|| {
            let index = self.ends.head;
            let tx = self.at(index)?;
            self.ends.head += 1;
            Some((tx, Some(index)))
        })
    }

    /// Takes holes, and what has gone past the queue, off its front.
    fn trim(&mut self) {
        self.ends.unparked.take_if(|tx| self.passed.contains(tx));
        while self.len() > 0 && self.at(self.ends.head).is_none_or(|tx| self.passed.contains(&tx)) {
            self.ends.head += 1;
        }
    }

    /// Leaves holes in the place of `txs`, which come by ascending index.
    pub fn strike(&mut self, txs: &[(Option<u64>, TxHash)]) {
        self.ends.unparked.take_if(|unparked| txs.iter().any(|(_, tx)| tx == unparked));
        let indices: Vec<_> = txs.iter().filter_map(|(index, _)| *index).collect();
        for in_page in indices.chunk_by(|a, b| a / PAGE_LEN == b / PAGE_LEN) {
            let number = in_page.first().map_or(0, |index| index / PAGE_LEN);
            let new = in_page.iter().fold(0, |holes, index| holes | bit(*index));
            QueueHoles::<T>::mutate(number, |holes| *holes |= new);
        }
        self.page = None;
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

    /// `None` for a hole.
    pub fn at(&mut self, index: u64) -> Option<TxHash> {
        if index >= self.ends.tail {
            return None;
        }
        let number = index / PAGE_LEN;
        self.page.take_if(|(loaded, ..)| *loaded != number);
        let load = || (number, QueuePages::<T>::get(number), QueueHoles::<T>::get(number));
        let (_, page, holes) = self.page.get_or_insert_with(load);
        page.get((index % PAGE_LEN) as usize).copied().filter(|_| *holes & bit(index) == 0)
    }
}

fn bit(index: u64) -> u128 {
    1 << (index % PAGE_LEN)
}

/// Moves the head past what gets no turn, and returns whether there was any.
pub(crate) fn trim<T: Config>() -> bool {
    let mut line = Line::<T>::load();
    let before = line.ends.clone();
    line.trim();
    let has_changed = line.ends != before;
    if has_changed {
        line.save();
    }
    has_changed
}

/// Appends `txs`, which the index must have already.
pub(crate) fn extend<T: Config>(mut txs: &[TxHash]) {
    let mut ends = QueueEnds::<T>::get();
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

/// Forgets what is due, which is mostly one block's worth. Returns how many that was, and the weight of
/// `tidy`, which can still read the hashes that are forgotten.
pub(crate) fn forget<T: Config>(
    now: BlockNumberFor<T>,
    tidy: fn(u64, &mut Line<T>, u64) -> Weight,
) -> (u32, Weight) {
    let mut line = Line::<T>::load();
    let from = line.ends.forgotten;
    let due = ForgetAt::<T>::take(now).map_or(from, |due| due.max(from));
    // After root has lowered the horizon, many blocks' worth is due at once.
    let until = due.min(from.saturating_add(2 * u64::from(T::Capacity::get())));
    if until < due {
        let next = now.saturating_add(1u32.into());
        ForgetAt::<T>::mutate(next, |later| *later = Some(due).max(*later));
    }
    line.ends.forgotten = until;
    let weight = tidy(now.saturated_into(), &mut line, from);
    for page in from / PAGE_LEN..until / PAGE_LEN {
        QueuePages::<T>::remove(page);
        QueueHoles::<T>::remove(page);
        Placings::<T>::remove(page);
    }
    if until > from {
        line.save();
    }
    ((until - from).saturated_into(), weight)
}
