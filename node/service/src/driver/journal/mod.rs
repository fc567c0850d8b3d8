//! The journal: what this node has promised clients and signed for peers.

mod custody;
mod entry;
mod file;
mod history;
mod moment;
mod recovery;
#[cfg(test)]
mod restore_tests;
#[cfg(test)]
mod tests;

pub(crate) use custody::{Knowledge, Trust};
pub use file::JournalError;
pub(crate) use moment::Present;

use custody::Custody;
use entry::{Content, Entry, Notes};
use fairlane_primitives::LaneKey;
use fairlane_protocol::{Body, Now, Record};
use file::JournalFile;
use history::{History, HEARTBEAT_MICROS};
use sp_core::H256;
use std::path::PathBuf;

/// The journal is rewritten when it is this much longer than twice what it last had to keep.
const SLACK_BYTES: u64 = 4 * 1024 * 1024;
/// The most entries that wait for an urgent one.
const LAZY_ENTRIES: usize = 1024;

/// The records in a journal's bytes.
pub(crate) fn read(bytes: &[u8], chain: H256) -> Result<Vec<Record>, JournalError> {
    let (entries, _) = file::parse(bytes, "journal".as_ref(), chain)?;
    Ok(Content::of(entries).records)
}

/// Keeps the protocol's records. The file is opened when the node has a lane key, or fair ordering
/// is on.
#[derive(Default)]
pub(crate) struct Store {
    directory: PathBuf,
    chain: H256,
    file: Option<JournalFile>,
    unflushed: Vec<Entry>,
    is_urgent: bool,
    history: History,
    custody: Custody,
    /// What the file has of those two.
    written: Notes,
    /// As of the last finalized block.
    present: Present,
    /// What was in the file, until it is known to be of this chain's history.
    held_back: Option<Vec<Record>>,
    /// Whether that is because the chain is shorter, and the last block at which it was.
    is_ahead: bool,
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

    /// Notes which lane keys the keystore has.
    pub fn note_keys(&mut self, keys: &[LaneKey], present: Present) -> Result<(), JournalError> {
        self.present = present;
        if self.file.is_none() && !keys.is_empty() {
            self.open(keys)?;
        }
        self.custody.note_keys(keys, present);
        Ok(())
    }

    pub fn trust(&self, key: &LaneKey) -> Option<Trust> {
        self.custody.trusts.get(key).copied()
    }

    /// The uptime before which `key` may have signed what this journal does not know.
    pub fn holds_since(&self, key: &LaneKey) -> Option<u64> {
        self.custody.since(key)
    }

    /// The clock, or the finalized block's time if that is later.
    pub fn time(&self, now: Now) -> u64 {
        now.clock.max(self.present.finalized.saturating_mul(self.present.slot_micros))
    }

    /// Makes the next flush replace the whole journal.
    pub fn rewrite_soon(&mut self) {
        self.rewrite_at = 0;
    }

    /// Whether the node has the records of earlier runs.
    pub fn is_recovered(&self) -> bool {
        self.file.is_some() && self.held_back.is_none()
    }

    /// The transactions in the records that it has not got yet.
    pub fn held_bodies(&self) -> impl Iterator<Item = &Body> {
        self.held_back.iter().flatten().flat_map(|record| match record {
            Record::Accepted(body) | Record::Stamped { body, .. } => std::slice::from_ref(body),
            Record::Listed { bodies, .. } => bodies,
            _ => &[],
        })
    }

    /// Whether it lacks them because they stand on blocks that the chain does not have yet.
    pub fn is_ahead(&self) -> bool {
        self.is_ahead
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
        } else if self.is_urgent || self.unflushed.len() >= LAZY_ENTRIES || self.has_news() {
            let notes = self.notes();
            self.unflushed.extend(notes.since(&self.written));
            self.file.iter_mut().try_for_each(|file| file.append(&self.unflushed))?;
            self.written = notes;
        } else {
            return Ok(());
        }
        self.unflushed.clear();
        self.is_urgent = false;
        Ok(())
    }

    fn notes(&self) -> Notes {
        let History { first_block, anchor, .. } = self.history;
        Notes { first_block, anchor, trusts: self.custody.trusts.clone() }
    }

    /// Whether the notes cannot wait for the next record.
    fn has_news(&self) -> bool {
        let [new, old] =
            [self.history.anchor, self.written.anchor].map(|a| a.map_or(0, |a| a.slot));
        self.custody.trusts != self.written.trusts
            || self.history.first_block != self.written.first_block
            || !self.custody.trusts.is_empty()
                && new.saturating_sub(old) > self.present.slots(HEARTBEAT_MICROS)
    }

    fn rewrite(&mut self, records: Vec<Record>) -> Result<(), JournalError> {
        let notes = self.notes();
        let Some(file) = &mut self.file else { return Ok(()) };
        let records = self.held_back.iter().flatten().cloned().chain(records).map(Entry::Record);
        let head = notes.since(&Notes::default());
        file.replace(|id| [Entry::File(id)].into_iter().chain(head).chain(records))?;
        (self.rewrite_at, self.written) = (2 * file.len() + SLACK_BYTES, notes);
        Ok(())
    }
}
