//! The journal: what this node has promised clients and signed for peers.

mod file;
#[cfg(test)]
mod tests;

pub use file::JournalError;

use crate::LOG;
use codec::{Decode, Encode};
use fairlane_primitives::LaneKey;
use fairlane_protocol::Record;
use file::JournalFile;
use sp_core::H256;
use std::{collections::BTreeMap, path::PathBuf};

/// The journal is rewritten when it is this much longer than twice what it last had to keep.
const SLACK_BYTES: u64 = 4 * 1024 * 1024;
/// The most entries that wait for an urgent one.
const LAZY_ENTRIES: usize = 1024;

#[derive(Debug, PartialEq, Encode, Decode)]
// Nearly every entry is a record.
#[allow(clippy::large_enum_variant)]
enum Entry {
    #[codec(index = 0)]
    Record(Record),
    /// The hash of finalized block 1. A network that is wiped and started again from the same
    /// genesis has another, and must not inherit the old one's lanes.
    #[codec(index = 1)]
    FirstBlock(H256),
    /// Replaces the last such entry.
    #[codec(index = 2)]
    Keys(Custody),
}

/// The lane keys in the keystore, each with the time from which this journal has all that it signed.
type Custody = BTreeMap<LaneKey, u64>;

/// The records in a journal's bytes.
pub(crate) fn read(bytes: &[u8], chain: H256) -> Result<Vec<Record>, JournalError> {
    let (entries, _) = file::parse(bytes, "journal".as_ref(), chain)?;
    Ok(split(entries).0)
}

/// The records, the hash of block 1, and the keys.
fn split(entries: Vec<Entry>) -> (Vec<Record>, Option<H256>, Custody) {
    let (mut records, mut first_block, mut custody) = (Vec::new(), None, Custody::new());
    for entry in entries {
        match entry {
            Entry::Record(record) => records.push(record),
            Entry::FirstBlock(hash) => first_block = Some(hash),
            Entry::Keys(keys) => custody = keys,
        }
    }
    (records, first_block, custody)
}

/// Keeps the protocol's records. The file is opened when the node has a lane key, or fair ordering
/// is on.
pub(crate) struct Store {
    directory: PathBuf,
    chain: H256,
    file: Option<JournalFile>,
    unflushed: Vec<Entry>,
    is_urgent: bool,
    first_block: Option<H256>,
    custody: Custody,
    /// What was in the file, until it is known to be of this chain's history.
    held_back: Option<Vec<Record>>,
    rewrite_at: u64,
}

impl Store {
    pub fn new(directory: PathBuf, chain: H256) -> Self {
        Self {
            directory,
            chain,
            file: None,
            unflushed: Vec::new(),
            is_urgent: false,
            first_block: None,
            custody: Custody::new(),
            held_back: None,
            rewrite_at: SLACK_BYTES,
        }
    }

    /// Call it for each finalized block. It returns the records of earlier runs, once: as soon as
    /// it can tell whether they belong to this history.
    pub fn recover(
        &mut self,
        finalized: u64,
        first_block: Option<H256>,
    ) -> Result<Option<Vec<Record>>, JournalError> {
        if self.file.is_none() {
            self.open(&[])?;
        }
        if self.first_block.is_some() && finalized == 0 {
            return Ok(None);
        }
        let mut records = self.held_back.take();
        if let Some(hash) = first_block.filter(|hash| Some(*hash) != self.first_block) {
            if self.first_block.replace(hash).is_some() {
                log::info!(target: LOG, "The chain was started again from its genesis: so is the journal");
                records = Some(Vec::new());
                self.rewrite_soon();
            } else {
                self.unflushed.push(Entry::FirstBlock(hash));
                self.is_urgent = true;
            }
        }
        Ok(records)
    }

    /// Notes which lane keys the keystore has at `now`, in microseconds since 1970.
    pub fn note_keys(&mut self, keys: &[LaneKey], now: u64) -> Result<(), JournalError> {
        if self.file.is_none() && !keys.is_empty() {
            self.open(keys)?;
        }
        let since = |key: &LaneKey| (key.clone(), self.holds_since(key).unwrap_or(now));
        let custody: Custody = keys.iter().map(since).collect();
        if custody != self.custody {
            self.unflushed.push(Entry::Keys(custody.clone()));
            (self.custody, self.is_urgent) = (custody, true);
        }
        Ok(())
    }

    /// Before this time, `key` may have signed what this journal does not know.
    pub fn holds_since(&self, key: &LaneKey) -> Option<u64> {
        self.custody.get(key).copied()
    }

    /// Makes the next flush replace the whole journal.
    pub fn rewrite_soon(&mut self) {
        self.rewrite_at = 0;
    }

    /// Whether the node knows all that it has signed.
    pub fn is_recovered(&self) -> bool {
        self.file.is_some() && self.held_back.is_none()
    }

    pub fn append(&mut self, record: Record) {
        self.is_urgent |= record.is_urgent();
        self.unflushed.push(Entry::Record(record));
    }

    /// The node holds nothing, so a long journal need not wait until it has doubled.
    pub fn note_idle(&mut self) {
        self.rewrite_at = self.rewrite_at.min(SLACK_BYTES);
    }

    /// Returns when each urgent record, and all before it, is on disk. `snapshot` may give records
    /// that replace the whole journal.
    pub fn flush(
        &mut self,
        snapshot: impl FnOnce() -> Option<Vec<Record>>,
    ) -> Result<(), JournalError> {
        let Some(file) = &mut self.file else { return Ok(()) };
        let is_due = self.held_back.is_none() && file.len() >= self.rewrite_at;
        if let Some(records) = is_due.then(snapshot).flatten() {
            let anchor = self.first_block.map(Entry::FirstBlock);
            let head = anchor.into_iter().chain([Entry::Keys(self.custody.clone())]);
            file.replace(head.chain(records.into_iter().map(Entry::Record)))?;
            self.rewrite_at = 2 * file.len() + SLACK_BYTES;
        } else if self.is_urgent || self.unflushed.len() >= LAZY_ENTRIES {
            file.append(&self.unflushed)?;
        } else {
            return Ok(());
        }
        self.unflushed.clear();
        self.is_urgent = false;
        Ok(())
    }

    /// A journal of format 1 answers for all that its node's `keys` have ever signed.
    fn open(&mut self, keys: &[LaneKey]) -> Result<(), JournalError> {
        let (mut file, mut entries) = JournalFile::open(&self.directory, self.chain)?;
        if file.found_version == 1 {
            entries.push(Entry::Keys(keys.iter().map(|key| (key.clone(), 0)).collect()));
        }
        if file.found_version < file::VERSION {
            file.replace(entries.iter())?;
        }
        let (records, first_block, custody) = split(entries);
        self.custody = custody;
        (self.file, self.held_back, self.first_block) = (Some(file), Some(records), first_block);
        Ok(())
    }
}
