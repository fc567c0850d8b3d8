//! What the journal's frames hold.

use super::{custody::Trusts, file::FileId};
use crate::chain::blocks::Anchor;
use codec::{Decode, Encode};
use fairlane_primitives::LaneKey;
use fairlane_protocol::Record;
use sp_core::H256;
use std::collections::BTreeMap;

/// Each but a record replaces the last of its kind.
#[derive(Debug, PartialEq, Encode, Decode)]
// Nearly every entry is a record.
#[allow(clippy::large_enum_variant)]
pub(super) enum Entry {
    #[codec(index = 0)]
    Record(Record),
    /// The hash of finalized block 1.
    #[codec(index = 1)]
    FirstBlock(H256),
    /// Up to format 4: each key, with the time from which the journal has all that it signed.
    #[codec(index = 2)]
    KeyTimes(BTreeMap<LaneKey, u64>),
    #[codec(index = 3)]
    Keys(Trusts),
    /// The finalized block at the time of writing.
    #[codec(index = 4)]
    Anchor(Anchor),
    /// The file that this was written to.
    #[codec(index = 5)]
    File(FileId),
}

/// What the journal says of its records.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Notes {
    pub first_block: Option<H256>,
    pub trusts: Trusts,
    pub anchor: Option<Anchor>,
}

impl Notes {
    /// The entries that make these of `old`.
    pub fn since(&self, old: &Self) -> Vec<Entry> {
        let entries = [
            self.first_block.filter(|_| self.first_block != old.first_block).map(Entry::FirstBlock),
            (self.trusts != old.trusts).then(|| Entry::Keys(self.trusts.clone())),
            self.anchor.filter(|_| self.anchor != old.anchor).map(Entry::Anchor),
        ];
        entries.into_iter().flatten().collect()
    }
}

#[derive(Default)]
pub(super) struct Content {
    pub records: Vec<Record>,
    pub notes: Notes,
    pub key_times: BTreeMap<LaneKey, u64>,
    pub file: Option<FileId>,
}

impl Content {
    pub fn of(entries: Vec<Entry>) -> Self {
        let mut content = Self::default();
        for entry in entries {
            match entry {
                Entry::Record(record) => content.records.push(record),
                Entry::FirstBlock(hash) => content.notes.first_block = Some(hash),
                Entry::KeyTimes(times) => content.key_times = times,
                Entry::Keys(trusts) => content.notes.trusts = trusts,
                Entry::Anchor(anchor) => content.notes.anchor = Some(anchor),
                Entry::File(id) => content.file = Some(id),
            }
        }
        content
    }
}
