//! What the journal's frames hold.

use codec::{Decode, Encode};
use fairlane_primitives::LaneKey;
use fairlane_protocol::{signing::Anchor, Record};
use sp_core::H256;

/// Each but a record replaces the last of its kind.
#[derive(Debug, PartialEq, Encode, Decode)]
// Nearly every entry is a record.
#[allow(clippy::large_enum_variant)]
pub(super) enum Entry {
    #[codec(index = 0)]
    Record(Record),
    /// Up to format 8: the hash of finalized block 1.
    #[codec(index = 1)]
    FirstBlock(H256),
    /// Up to format 4: a time for each key, which nothing needs.
    #[codec(index = 2)]
    KeyTimes(Vec<(LaneKey, u64)>),
    /// In formats 7 and 8: for each key, a byte that nothing needs, and its first set.
    #[codec(index = 3)]
    Keys(Vec<(LaneKey, u8, u64)>),
    /// The finalized block at the time of writing.
    #[codec(index = 4)]
    Anchor(Anchor),
    /// In formats 7 and 8: the file's identity, which nothing needs.
    #[codec(index = 5)]
    File(u64, Option<u128>),
    /// This validator signs in no earlier set.
    #[codec(index = 6)]
    FirstSet(u64),
}

/// What the journal says of its records.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Notes {
    pub anchor: Option<Anchor>,
    pub first_set: u64,
}

impl Notes {
    /// The entries that make these of `old`.
    pub fn since(self, old: Self) -> impl Iterator<Item = Entry> {
        let anchor = self.anchor.filter(|_| self.anchor != old.anchor).map(Entry::Anchor);
        anchor
            .into_iter()
            .chain((self.first_set != old.first_set).then_some(Entry::FirstSet(self.first_set)))
    }
}

pub(super) fn content(entries: Vec<Entry>) -> (Vec<Record>, Notes) {
    let (mut records, mut notes) = (Vec::new(), Notes::default());
    for entry in entries {
        match entry {
            Entry::Record(record) => records.push(record),
            Entry::FirstBlock(hash) => {
                _ = notes.anchor.get_or_insert(Anchor { number: 1, hash, slot: 0 })
            }
            Entry::Keys(keys) => notes.first_set = keys.iter().map(|key| key.2).max().unwrap_or(0),
            Entry::Anchor(anchor) => notes.anchor = Some(anchor),
            Entry::FirstSet(set) => notes.first_set = set,
            Entry::KeyTimes(_) | Entry::File(..) => {}
        }
    }
    (records, notes)
}
