//! Finds the queue index of a released transaction, so that late stamps cannot release it again.
//!
//! A key of its own for each hash would rewrite a path of the trie twice per transaction. Here new
//! entries gather in one sorted list. Each block files a slice of that list into the slice's buckets,
//! and takes out what the queue has forgotten. So a block writes 33 items at most, whatever it holds.
//!
//! An entry has only the start of its hash. The queue's page has the rest, so answers are exact.

use crate::{queue::Line, weights, Buckets, Config, ReleasedKeys, Unfiled};
use alloc::{collections::BTreeMap, vec::Vec};
use fairlane_primitives::TxHash;
use frame_support::pallet_prelude::*;

const BUCKET_BITS: u32 = 10;
/// Every bucket has its turn in so many blocks.
pub(crate) const SLICES: u64 = 32;
pub(crate) const BUCKETS_PER_SLICE: u16 = (1 << BUCKET_BITS) / SLICES as u16;
/// An account can choose hashes that fill one bucket. A call reads a longer one only once.
const LONG_BUCKET: usize = 256;

/// The first eight bytes of a hash, then its queue index.
pub(crate) type Entry = u128;

fn entry(tx: &TxHash, index: u64) -> Entry {
    let [a, b, c, d, e, f, g, h, ..] = tx.0;
    Entry::from(u64::from_be_bytes([a, b, c, d, e, f, g, h])) << 64 | Entry::from(index)
}

fn bucket_of(entry: Entry) -> u16 {
    (entry >> (Entry::BITS - BUCKET_BITS)) as u16
}

fn index_of(entry: Entry) -> u64 {
    entry as u64
}

#[derive(Clone, Encode, Decode, TypeInfo)]
pub(crate) struct List {
    /// Lower queue indices are in `ReleasedKeys`.
    from: u64,
    /// How many entries the buckets hold.
    filed: u64,
    /// In order.
    entries: Vec<Entry>,
}

fn list<T: Config>(tail: u64) -> List {
    Unfiled::<T>::get().unwrap_or(List { from: tail, filed: 0, entries: Vec::new() })
}

/// One call's view of the index. It reads nothing until it is asked, and sees no later change.
pub(crate) struct Index<T> {
    loaded: Option<(Line<T>, List)>,
    long: BTreeMap<u16, Vec<Entry>>,
    /// The length of each bucket that was read.
    lengths: BTreeMap<u16, usize>,
}

impl<T: Config> Index<T> {
    pub fn new() -> Self {
        Self { loaded: None, long: BTreeMap::new(), lengths: BTreeMap::new() }
    }

    pub fn contains(&mut self, tx: &TxHash) -> bool {
        self.get(tx).is_some()
    }

    /// Where `tx` is or was in the queue, unless that is forgotten.
    pub fn get(&mut self, tx: &TxHash) -> Option<u64> {
        let (line, list) = self.loaded.get_or_insert_with(|| {
            let line = Line::load();
            let list = list::<T>(line.tail());
            (line, list)
        });
        let has_keys = line.forgotten() < list.from;
        let range = entry(tx, line.forgotten())..=entry(tx, u64::MAX);
        let mut find = |entries: &[Entry]| {
            let first = entries.partition_point(|entry| entry < range.start());
            let alike = entries[first..].iter().take_while(|entry| range.contains(entry));
            alike.map(|entry| index_of(*entry)).find(|index| line.at(*index) == Some(*tx))
        };
        let bucket = bucket_of(*range.start());
        let in_entries = find(&list.entries).or_else(|| {
            if let Some(entries) = self.long.get(&bucket) {
                return find(entries);
            }
            let entries = Buckets::<T>::get(bucket).unwrap_or_default();
            let found = find(&entries);
            self.lengths.insert(bucket, entries.len());
            if entries.len() > LONG_BUCKET {
                self.long.insert(bucket, entries);
            }
            found
        });
        in_entries.or_else(|| has_keys.then(|| ReleasedKeys::<T>::get(tx)).flatten())
    }

    /// Of the entries that were read. `WeightInfo` counts the lookups themselves.
    pub fn weight(&self) -> Weight {
        let unfiled = self.loaded.as_ref().map_or(0, |(_, list)| list.entries.len());
        weights::index(0, unfiled.saturating_add(self.lengths.values().sum()))
    }
}

/// Enters `txs`, which join the queue at `tail`.
pub(crate) fn extend<T: Config>(tail: u64, txs: &[TxHash]) {
    let mut list = list::<T>(tail);
    list.entries.extend(txs.iter().zip(tail..).map(|(tx, index)| entry(tx, index)));
    // The stable sort merges runs, and most of this is one.
    list.entries.sort();
    Unfiled::<T>::put(list);
}

/// Brings the buckets of block `now`'s slice up to date, and returns the weight of that. `line` was
/// forgotten up to `before` at the end of the last block.
pub(crate) fn tidy<T: Config>(now: u64, line: &mut Line<T>, before: u64) -> Weight {
    let (mut list, forgotten) = (list::<T>(line.tail()), line.forgotten());
    for tx in (before..forgotten.min(list.from)).filter_map(|index| line.at(index)) {
        ReleasedKeys::<T>::remove(tx);
    }
    let live = line.tail().saturating_sub(forgotten.max(list.from));
    let has_stale = list.filed.saturating_add(list.entries.len() as u64) > live;
    let (mut touched, mut entries, mut has_changed) = (0, list.entries.len(), false);

    let first = (now % SLICES) as u16 * BUCKETS_PER_SLICE;
    for bucket in first..first + BUCKETS_PER_SLICE {
        let start = list.entries.partition_point(|entry| bucket_of(*entry) < bucket);
        let end = list.entries.partition_point(|entry| bucket_of(*entry) <= bucket);
        if start == end && !has_stale {
            continue;
        }
        let mut filed = Buckets::<T>::get(bucket).unwrap_or_default();
        let was = filed.len();
        (touched, entries) = (touched + 1, entries.saturating_add(was));
        filed.extend(list.entries.drain(start..end));
        filed.retain(|entry| index_of(*entry) >= forgotten);
        if start == end && filed.len() == was {
            continue;
        }
        filed.sort();
        list.filed = list.filed.saturating_add(filed.len() as u64).saturating_sub(was as u64);
        Buckets::<T>::set(bucket, Some(filed).filter(|filed| !filed.is_empty()));
        has_changed = true;
    }
    if has_changed {
        Unfiled::<T>::put(list);
    }
    weights::index(touched, entries)
}

/// Whether the lists are in order and in their places, and counted.
#[cfg(any(feature = "std", feature = "try-runtime"))]
pub(crate) fn is_sound<T: Config>() -> bool {
    let (list, mut filed) = (list::<T>(0), 0);
    let is_bucket = |(bucket, entries): (u16, Vec<Entry>)| {
        filed += entries.len() as u64;
        entries.is_sorted() && entries.iter().all(|entry| bucket_of(*entry) == bucket)
    };
    Buckets::<T>::iter().all(is_bucket) && filed == list.filed && list.entries.is_sorted()
}
