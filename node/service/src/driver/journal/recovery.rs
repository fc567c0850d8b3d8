//! What becomes of the records of earlier runs.

use super::{
    custody::{Knowledge, Trust},
    entry::Content,
    file::{JournalError, JournalFile},
    history::Standing,
    Present, Store, SLACK_BYTES,
};
use crate::{
    chain::blocks::{Finalized, SetStart},
    LOG,
};
use fairlane_primitives::LaneKey;
use fairlane_protocol::{limits::RETAINED_BLOCKS, Record};

impl Store {
    /// Call it for each finalized block that orders fairly. It returns the records of earlier runs,
    /// once: as soon as it can tell whether they belong to this history.
    pub fn recover(
        &mut self,
        chain: &Finalized,
        present: Present,
    ) -> Result<Option<Vec<Record>>, JournalError> {
        if self.file.is_none() {
            self.open(&[])?;
        }
        self.present = present;
        if self.history.was_away(&chain.tips, present) {
            self.doubt("the node was away for long, and may have come back from a snapshot");
        }
        let recovered = self.release(chain);
        if self.held_back.is_none() {
            self.history.adopt(chain);
        }
        if let Some(set) = chain.settings.as_ref().map(|settings| &settings.validators) {
            let may_renew = |key: &_| chain.may_renew.get(usize::from(set.lane_of(key)?));
            let has_renewed = |key: &_| may_renew(key) == Some(&false);
            self.custody.note_set((set.id, chain.set_start), has_renewed, present);
        }
        Ok(recovered)
    }

    /// Keeps the keys from signing until a new set.
    pub fn doubt(&mut self, why: &str) {
        if self.custody.doubt() {
            log::info!(target: LOG, "The journal may lack some of its key's signatures: {why}");
            self.custody.note_keys(&self.keys(), self.present);
        }
    }

    fn keys(&self) -> Vec<LaneKey> {
        self.custody.trusts.keys().cloned().collect()
    }

    fn release(&mut self, chain: &Finalized) -> Option<Vec<Record>> {
        let standing = self.history.standing(chain, self.held_back.as_ref()?, self.present);
        self.is_ahead = standing == Standing::Shorter;
        match standing {
            Standing::Same => self.held_back.take(),
            Standing::Stale => None,
            Standing::Shorter => {
                self.reached = chain.number;
                None
            }
            Standing::Other | Standing::Wiped => {
                let records = self.held_back.take()?;
                Some(self.abandon(records, standing == Standing::Wiped, chain.set_start))
            }
        }
    }

    /// Gives up the lanes of a history that the chain has left, and never signs in their sets again.
    /// Returns the clients' transactions if only the last blocks are gone, as after a power cut.
    fn abandon(&mut self, records: Vec<Record>, is_wiped: bool, start: SetStart) -> Vec<Record> {
        log::info!(target: LOG, "The chain has gone back and continued anew: so does the journal");
        self.rewrite_soon();
        let unused =
            records.iter().filter_map(Record::set).max().map_or(0, |s| s.saturating_add(1));
        // Such a runtime has no other set to offer, and takes no report.
        let starts_over = is_wiped && matches!(start, SetStart::Untracked);
        for trust in self.custody.trusts.values_mut() {
            trust.first_set = if starts_over { 0 } else { trust.first_set.max(unused) };
        }
        let lost = self.history.anchor.map(|anchor| anchor.number.saturating_sub(self.reached));
        let retained = fairlane_primitives::Tempo::new(self.present.slot_micros / 1000)
            .blocks(RETAINED_BLOCKS);
        if is_wiped || lost.is_none_or(|lost| lost > retained) {
            return Vec::new();
        }
        let promise = |record| match record {
            Record::Stamped { body, from: None, .. } => Some(Record::Accepted(body)),
            Record::Accepted(_) | Record::Forgotten(_) | Record::Entrusted(_) => Some(record),
            _ => None,
        };
        records.into_iter().filter_map(promise).collect()
    }

    /// Every start makes a new file, so that a copy from before shows even if it is put back in place.
    /// A journal of format 1 answers for all that its node's `keys` have ever signed.
    pub(super) fn open(&mut self, keys: &[LaneKey]) -> Result<(), JournalError> {
        let (file, entries) = JournalFile::open(&self.directory, self.chain)?;
        let Content { records, notes, mut key_times, file: written_to } = Content::of(entries);
        if file.found_version == 1 {
            key_times = keys.iter().map(|key| (key.clone(), 0)).collect();
        }
        (self.history.first_block, self.history.anchor) = (notes.first_block, notes.anchor);
        self.custody.trusts = notes.trusts;
        for (key, _) in key_times.iter().filter(|(_, since)| **since == 0) {
            let trust = Trust { knowledge: Knowledge::Whole, first_set: 0 };
            self.custody.trusts.insert(key.clone(), trust);
        }
        self.custody.inherited = key_times;
        let id = file.id()?;
        if written_to.is_some_and(|written_to| written_to != id) {
            self.doubt("it is a copy");
        }
        (self.file, self.held_back) = (Some(file), Some(records));
        self.rewrite(Vec::new())?;
        // Those records are no snapshot, and most of them may be spent.
        self.rewrite_at = SLACK_BYTES;
        Ok(())
    }
}
