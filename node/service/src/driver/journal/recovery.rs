//! What becomes of the records of earlier runs.

use super::{
    entry::content,
    file::{JournalError, JournalFile},
    Store, SLACK_BYTES,
};
use crate::{chain::blocks::Finalized, LOG};
use fairlane_primitives::Tempo;
use fairlane_protocol::{limits::RETAINED_BLOCKS, signing::History, Record};

impl Store {
    /// Call it for each finalized block that orders fairly. It returns the records of earlier runs,
    /// once: as soon as it can tell whether they belong to this history.
    pub fn recover(
        &mut self,
        chain: &Finalized,
        tempo: Tempo,
    ) -> Result<Option<Vec<Record>>, JournalError> {
        if self.file.is_none() {
            self.open()?;
        }
        let recovered = match self.held_back.as_ref().map(|held| self.history(held, chain)) {
            Some(History::Shorter) => {
                self.reached = chain.number;
                return Ok(None);
            }
            Some(History::Other) => Some(self.abandon(chain, tempo)),
            Some(History::Same) | None => self.held_back.take(),
        };
        self.notes.anchor = Some(chain.tip).filter(|tip| tip.number > 0);
        Ok(recovered)
    }

    fn history(&self, held: &[Record], chain: &Finalized) -> History {
        let set = chain.settings.as_ref().map(|settings| settings.validators.id);
        // A journal of format 4 or less does not name the block that it was written on.
        let is_ahead = |record: &Record| match record {
            Record::Pruned { heads, .. } if record.set() == set => {
                heads.iter().zip(&chain.heads).any(|(ours, its)| ours.position > its.position)
            }
            _ => set.is_some() && record.set() > set,
        };
        let hash_of = |number| chain.ancestry.as_ref().and_then(|hash_of| hash_of(number));
        match self.notes.anchor.map(|anchor| anchor.compare(chain.tip, hash_of(anchor.number))) {
            Some(History::Same) | None if held.iter().any(is_ahead) => History::Shorter,
            history => history.unwrap_or(History::Same),
        }
    }

    /// Gives up the lanes of a history that the chain has left, and never signs in their sets again.
    /// Returns the clients' transactions if only the last blocks are gone.
    fn abandon(&mut self, chain: &Finalized, tempo: Tempo) -> Vec<Record> {
        log::info!(target: LOG, "The chain has gone back and continued anew: so does the journal");
        self.rewrite_soon();
        let records = self.held_back.take().unwrap_or_default();
        let unused =
            records.iter().filter_map(Record::set).max().map_or(0, |s| s.saturating_add(1));
        // A runtime that grants no renewal has no other set to offer, and takes no report.
        if !chain.may_renew.is_empty() {
            self.notes.first_set = self.notes.first_set.max(unused);
        }
        let lost = self.notes.anchor.map_or(0, |anchor| anchor.number.saturating_sub(self.reached));
        let is_recent = self.reached > 0 && lost <= tempo.blocks(RETAINED_BLOCKS);
        let promise = |record| match record {
            Record::Forgotten(_) | Record::Entrusted(_) => Some(record),
            record => record.promise().cloned().map(Record::Accepted),
        };
        records.into_iter().filter(|_| is_recent).filter_map(promise).collect()
    }

    /// Rewrites the file, which converts an older format.
    fn open(&mut self) -> Result<(), JournalError> {
        let (file, entries) = JournalFile::open(&self.directory, self.chain)?;
        let (records, notes) = content(entries);
        (self.file, self.held_back, self.notes) = (Some(file), Some(records), notes);
        self.rewrite(Vec::new())?;
        // Those records are no snapshot, and most of them may be spent.
        self.rewrite_at = SLACK_BYTES;
        Ok(())
    }
}
