//! The journal: what this node has promised clients and signed for peers.

mod file;
#[cfg(test)]
mod tests;

pub use file::JournalError;

use crate::LOG;
use codec::{Decode, Encode};
use fairlane_protocol::Record;
use file::JournalFile;
use sp_core::H256;
use std::path::PathBuf;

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
}

/// The records in a journal's bytes.
pub(crate) fn read(bytes: &[u8], chain: H256) -> Result<Vec<Record>, JournalError> {
    let (entries, _) = file::parse(bytes, "journal".as_ref(), chain)?;
    Ok(split(entries).0)
}

/// The records, and the hash of block 1.
fn split(entries: Vec<Entry>) -> (Vec<Record>, Option<H256>) {
    let (mut records, mut first_block) = (Vec::new(), None);
    for entry in entries {
        match entry {
            Entry::Record(record) => records.push(record),
            Entry::FirstBlock(hash) => first_block = Some(hash),
        }
    }
    (records, first_block)
}

/// Keeps the protocol's records. The file is opened when fair ordering is first seen to be on.
pub(crate) struct Store {
    directory: PathBuf,
    chain: H256,
    file: Option<JournalFile>,
    unflushed: Vec<Entry>,
    is_urgent: bool,
    first_block: Option<H256>,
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
            self.open()?;
        }
        if self.first_block.is_some() && finalized == 0 {
            return Ok(None);
        }
        let mut records = self.held_back.take();
        if let Some(hash) = first_block.filter(|hash| Some(*hash) != self.first_block) {
            if self.first_block.replace(hash).is_some() {
                log::info!(target: LOG, "The chain was started again from its genesis: so is the journal");
                records = Some(Vec::new());
                self.rewrite_at = 0;
            } else {
                self.unflushed.push(Entry::FirstBlock(hash));
                self.is_urgent = true;
            }
        }
        Ok(records)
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
            file.replace(anchor.into_iter().chain(records.into_iter().map(Entry::Record)))?;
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

    fn open(&mut self) -> Result<(), JournalError> {
        let (file, entries) = JournalFile::open(&self.directory, self.chain)?;
        let (records, first_block) = split(entries);
        (self.file, self.held_back, self.first_block) = (Some(file), Some(records), first_block);
        Ok(())
    }
}
