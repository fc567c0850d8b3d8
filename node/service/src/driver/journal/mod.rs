//! The journal: what this node has promised clients and signed for peers.

mod entry;
mod file;
mod recovery;
#[cfg(test)]
mod restore_tests;
#[cfg(test)]
mod tests;

pub use file::JournalError;

use entry::{Entry, Notes};
use fairlane_protocol::{Body, Record};
use file::JournalFile;
use sp_core::H256;
use std::path::PathBuf;

/// The journal is rewritten when it is this much longer than twice what it last had to keep.
const SLACK_BYTES: u64 = 4 * 1024 * 1024;
/// The most entries that wait for an urgent one.
const LAZY_ENTRIES: usize = 1024;

/// The records in a journal's bytes.
pub(crate) fn read(bytes: &[u8], chain: H256) -> Result<Vec<Record>, JournalError> {
    let (entries, _) = file::parse(bytes, "journal".as_ref(), chain)?;
    Ok(entry::content(entries).0)
}

/// Keeps the protocol's records. The file is opened when fair ordering is on.
#[derive(Default)]
pub(crate) struct Store {
    directory: PathBuf,
    chain: H256,
    file: Option<JournalFile>,
    unflushed: Vec<Entry>,
    is_urgent: bool,
    notes: Notes,
    /// What the file has of those.
    written: Notes,
    /// What was in the file, while the chain is shorter than the one that it was written on.
    held_back: Option<Vec<Record>>,
    /// The last block at which it was.
    reached: u64,
    rewrite_at: u64,
}

impl Store {
    pub fn new(directory: PathBuf, chain: H256) -> Self {
        Self { directory, chain, ..Self::default() }
    }

    pub fn path(&self) -> PathBuf {
        self.directory.join(file::NAME)
    }

    /// This validator signs in no earlier set.
    pub fn first_set(&self) -> u64 {
        self.notes.first_set
    }

    /// Makes the next flush replace the whole journal.
    pub fn rewrite_soon(&mut self) {
        self.rewrite_at = 0;
    }

    /// The transactions in the records that it has not got yet.
    pub fn held_bodies(&self) -> impl Iterator<Item = &Body> {
        self.held_back.iter().flatten().flat_map(|record| match record {
            Record::Accepted(body)
            | Record::Waiting { body, .. }
            | Record::Stamped { body, .. }
            | Record::StampedWithTags { body, .. } => std::slice::from_ref(body),
            Record::Listed { bodies, .. } => bodies,
            _ => &[],
        })
    }

    /// Whether the node lacks those records, because they stand on blocks that the chain does not have yet.
    pub fn is_ahead(&self) -> bool {
        self.held_back.is_some()
    }

    pub fn append(&mut self, record: Record) {
        self.is_urgent |= record.is_urgent();
        self.unflushed.push(Entry::Record(record));
    }

    /// Makes all records so far urgent.
    pub fn hurry(&mut self) {
        self.is_urgent = true;
    }

    /// The node holds nothing, so a long journal need not wait until it has doubled.
    pub fn note_idle(&mut self) {
        if self.held_back.is_none() {
            self.rewrite_at = self.rewrite_at.min(SLACK_BYTES);
        }
    }

    /// Returns when each urgent record, and all before it, is on disk. `snapshot` may give records
    /// that replace all that the node has been given or has stored.
    pub fn flush(
        &mut self,
        snapshot: impl FnOnce() -> Option<Vec<Record>>,
    ) -> Result<(), JournalError> {
        let Some(len) = self.file.as_ref().map(JournalFile::len) else { return Ok(()) };
        if let Some(records) = (len >= self.rewrite_at).then(snapshot).flatten() {
            self.rewrite(records)?;
        } else if self.is_urgent || self.unflushed.len() >= LAZY_ENTRIES {
            self.unflushed.extend(self.notes.since(self.written));
            self.file.iter_mut().try_for_each(|file| file.append(&self.unflushed))?;
            self.written = self.notes;
        } else {
            return Ok(());
        }
        self.unflushed.clear();
        self.is_urgent = false;
        Ok(())
    }

    fn rewrite(&mut self, records: Vec<Record>) -> Result<(), JournalError> {
        let Some(file) = &mut self.file else { return Ok(()) };
        let records = self.held_back.iter().flatten().cloned().chain(records).map(Entry::Record);
        file.replace(self.notes.since(Notes::default()).chain(records))?;
        (self.rewrite_at, self.written) = (2 * file.len() + SLACK_BYTES, self.notes);
        Ok(())
    }
}
