//! Finds the queue index of a released transaction, so that late stamps cannot release it again.
//!
//! A key of its own for each hash would rewrite a path of the trie twice per transaction. Here new
//! entries gather in 32 lists, one for each slice of the hashes. Each block files one list into its
//! slice's buckets, and takes out what the queue has forgotten. So it writes 65 items at most.
//!
//! An entry has only the start of its hash. The queue's page has the rest, so answers are exact.
//!
//! An account can choose hashes that fill one list or bucket. Those that do not fit get keys.

use crate::{
    queue::{Line, PAGE_LEN},
    weights, Buckets, Config, IndexMarks, ReleasedKeys, Unfiled,
};
use alloc::{
    collections::{BTreeMap, BTreeSet},
    vec::Vec,
};
use fairlane_primitives::TxHash;
use frame_support::pallet_prelude::*;

const BUCKET_BITS: u32 = 10;
/// Every bucket has its turn in so many blocks.
pub(crate) const SLICES: u64 = u32::BITS as u64;
pub(crate) const BUCKETS_PER_SLICE: u16 = (1 << BUCKET_BITS) / SLICES as u16;
pub(crate) const LIST_LEN: u32 = 2048;
pub(crate) const BUCKET_LEN: u32 = 1024;
/// A page of the queue is as long as so many entries.
const PAGE_ENTRIES: usize = 2 * PAGE_LEN as usize;

/// The first eight bytes of a hash, then its queue index.
type Entry = u128;
/// In order.
pub(crate) type Entries<const N: u32> = BoundedVec<Entry, ConstU32<N>>;

fn entry(tx: &TxHash, index: u64) -> Entry {
    let [a, b, c, d, e, f, g, h, ..] = tx.0;
    Entry::from(u64::from_be_bytes([a, b, c, d, e, f, g, h])) << 64 | Entry::from(index)
}

fn bucket_of(entry: Entry) -> u16 {
    (entry >> (Entry::BITS - BUCKET_BITS)) as u16
}

fn slice_of(entry: Entry) -> u16 {
    bucket_of(entry) / BUCKETS_PER_SLICE
}

fn index_of(entry: Entry) -> u64 {
    entry as u64
}

#[derive(Clone, Copy, PartialEq, Encode, Decode, MaxEncodedLen, TypeInfo)]
pub(crate) struct Marks {
    /// Only lower queue indices can be in `ReleasedKeys`.
    keyed_below: u64,
    /// A bit for each slice whose buckets may hold what is forgotten.
    stale: u32,
}

impl Marks {
    /// A runtime without buckets has left a key for all before `tail`.
    fn load<T: Config>(tail: u64) -> Self {
        IndexMarks::<T>::get().unwrap_or(Self { keyed_below: tail, stale: 0 })
    }

    /// Sorts `entries`, and gives keys to those that do not fit.
    fn fit<T: Config, const N: u32>(
        &mut self,
        mut entries: Vec<Entry>,
        mut hash_at: impl FnMut(u64) -> Option<TxHash>,
    ) -> Option<Entries<N>> {
        for index in entries.iter().skip(N as usize).map(|entry| index_of(*entry)) {
            hash_at(index).into_iter().for_each(|tx| ReleasedKeys::<T>::insert(tx, index));
            self.keyed_below = self.keyed_below.max(index.saturating_add(1));
        }
        entries.truncate(N as usize);
        // The stable sort merges runs, and most of this is one.
        entries.sort();
        (!entries.is_empty()).then(|| Entries::<N>::truncate_from(entries))
    }
}

/// One call's view of the index. It reads nothing until it is asked, and must not outlive a change.
pub(crate) struct Index<T> {
    loaded: Option<(Line<T>, Marks)>,
    lists: BTreeMap<u16, Entries<LIST_LEN>>,
    /// The length of each bucket that was read. One that is read again is kept.
    lengths: BTreeMap<u16, usize>,
    buckets: BTreeMap<u16, Entries<BUCKET_LEN>>,
    /// The queue's pages that were read.
    pages: BTreeSet<u64>,
    /// All reads of buckets and pages, in entries.
    read: usize,
}

impl<T: Config> Index<T> {
    pub fn new() -> Self {
        let (lists, lengths, buckets, pages) = Default::default();
        Self { loaded: None, lists, lengths, buckets, pages, read: 0 }
    }

    pub fn contains(&mut self, tx: &TxHash) -> bool {
        self.get(tx).is_some()
    }

    /// Where `tx` is or was in the queue, unless that is forgotten.
    pub fn get(&mut self, tx: &TxHash) -> Option<u64> {
        let (line, marks) = self.loaded.get_or_insert_with(|| {
            let line = Line::load();
            let marks = Marks::load::<T>(line.tail());
            (line, marks)
        });
        let has_keys = line.forgotten() < marks.keyed_below;
        let range = entry(tx, line.forgotten())..=entry(tx, u64::MAX);
        let mut candidates = 0;
        let mut find = |entries: &[Entry]| {
            let first = entries.partition_point(|entry| entry < range.start());
            let alike = entries[first..].iter().take_while(|entry| range.contains(entry));
            alike.map(|entry| index_of(*entry)).find(|index| {
                candidates += 1;
                self.pages.insert(index / PAGE_LEN);
                line.at(*index) == Some(*tx)
            })
        };
        let (slice, bucket) = (slice_of(*range.start()), bucket_of(*range.start()));
        let list =
            self.lists.entry(slice).or_insert_with(|| Unfiled::<T>::get(slice).unwrap_or_default());
        let in_entries = find(list).or_else(|| {
            if let Some(entries) = self.buckets.get(&bucket) {
                return find(entries);
            }
            let entries = Buckets::<T>::get(bucket).unwrap_or_default();
            let found = find(&entries);
            self.read = self.read.saturating_add(entries.len());
            if self.lengths.insert(bucket, entries.len()).is_some() {
                self.buckets.insert(bucket, entries);
            }
            found
        });
        self.read = self.read.saturating_add(candidates * PAGE_ENTRIES);
        in_entries.or_else(|| has_keys.then(|| ReleasedKeys::<T>::get(tx)).flatten())
    }

    /// Of the entries that were read, and of rewriting their lists. `WeightInfo` counts the lookups
    /// themselves.
    pub fn weight(&self) -> Weight {
        let unfiled = self.lists.values().map(|list| list.len()).sum();
        let distinct = self.lengths.values().sum::<usize>() + self.pages.len() * PAGE_ENTRIES;
        weights::rewrite_index(self.lists.len() as u32, unfiled)
            .saturating_add(weights::read_index(self.read, distinct))
    }
}

/// The most time that so many lookups spend on buckets.
pub(crate) fn reading_time(lookups: u32) -> Weight {
    weights::read_index(lookups.min(2 << BUCKET_BITS) as usize * BUCKET_LEN as usize, 0)
}

/// Appends `txs` to the queue, and remembers them as released.
pub(crate) fn release<T: Config>(txs: &[TxHash]) {
    extend::<T>(Line::<T>::load().tail(), txs);
    crate::queue::extend::<T>(txs);
}

/// Enters `txs`, which join the queue at `tail`.
fn extend<T: Config>(tail: u64, txs: &[TxHash]) {
    let mut marks = Marks::load::<T>(tail);
    let mut new: Vec<_> = txs.iter().zip(tail..).map(|(tx, index)| entry(tx, index)).collect();
    new.sort();
    for new in new.chunk_by(|a, b| slice_of(*a) == slice_of(*b)) {
        let slice = new.first().map_or(0, |entry| slice_of(*entry));
        let list = [&Unfiled::<T>::get(slice).unwrap_or_default()[..], new].concat();
        // The old ones fit, and come first.
        let hash_at = |index: u64| txs.get(index.checked_sub(tail)? as usize).copied();
        Unfiled::<T>::set(slice, marks.fit::<T, LIST_LEN>(list, hash_at));
    }
    if IndexMarks::<T>::get() != Some(marks) {
        IndexMarks::<T>::put(marks);
    }
}

/// Brings the buckets of block `now`'s slice up to date, and returns the weight of that. `line` was
/// forgotten up to `before` at the end of the last block.
pub(crate) fn tidy<T: Config>(now: u64, line: &mut Line<T>, before: u64) -> Weight {
    let (old_marks, forgotten) = (Marks::load::<T>(line.tail()), line.forgotten());
    for tx in (before..forgotten.min(old_marks.keyed_below)).filter_map(|index| line.at(index)) {
        ReleasedKeys::<T>::remove(tx);
    }
    let slice = (now % SLICES) as u16;
    let stale = if forgotten > before { u32::MAX } else { old_marks.stale };
    let mut marks = Marks { stale: stale & !(1 << slice), ..old_marks };

    let list = Unfiled::<T>::take(slice).unwrap_or_default();
    let (mut items, mut entries) = (u32::from(!list.is_empty()), list.len());
    for bucket in slice * BUCKETS_PER_SLICE..(slice + 1) * BUCKETS_PER_SLICE {
        let start = list.partition_point(|entry| bucket_of(*entry) < bucket);
        let new = &list[start..list.partition_point(|entry| bucket_of(*entry) <= bucket)];
        if new.is_empty() && marks.stale == stale {
            continue;
        }
        let old = Buckets::<T>::get(bucket).unwrap_or_default();
        let kept = old.iter().chain(new).copied().filter(|entry| index_of(*entry) >= forgotten);
        let kept: Vec<_> = kept.collect();
        let spilled = kept.len().saturating_sub(BUCKET_LEN as usize);
        (items, entries) = (items + 1 + spilled as u32, entries + old.len());
        if kept[..] != old[..] {
            Buckets::<T>::set(bucket, marks.fit::<T, BUCKET_LEN>(kept, |index| line.at(index)));
        }
    }
    if marks != old_marks {
        IndexMarks::<T>::put(marks);
    }
    weights::rewrite_index(items, entries)
}

/// Whether the lists and buckets are in order and in their places.
#[cfg(any(feature = "std", feature = "try-runtime"))]
pub(crate) fn is_sound<T: Config>() -> bool {
    let is_at = |key: u16, entries: &[Entry], key_of: fn(Entry) -> u16| {
        entries.is_sorted() && entries.iter().all(|entry| key_of(*entry) == key)
    };
    Unfiled::<T>::iter().all(|(slice, entries)| is_at(slice, &entries, slice_of))
        && Buckets::<T>::iter().all(|(bucket, entries)| is_at(bucket, &entries, bucket_of))
}
