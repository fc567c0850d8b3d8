//! The blocks around the end of the index, which every receipt needs.

use super::BlockRecord;
use parking_lot::Mutex;
use sp_blockchain::Result;
use sp_core::H256;
use std::{collections::BTreeMap, sync::Arc};

/// The most blocks past the index that a receipt takes into account.
pub(super) const RECENT_BLOCKS: u64 = 64;
/// The last blocks of the index, which explorers ask for.
const INDEXED_BLOCKS: u64 = 16;

/// Whether block `number` stays in memory while the index ends at `indexed`. No request changes that.
pub(super) fn is_kept(number: u64, indexed: u64) -> bool {
    (indexed.saturating_sub(INDEXED_BLOCKS - 1)..=indexed + RECENT_BLOCKS).contains(&number)
}

/// A number, and its hash on the best chain.
type Id = (u64, Option<H256>);

/// One record at most for each number that [`is_kept`].
#[derive(Default)]
pub(super) struct Recent {
    records: Mutex<BTreeMap<u64, Arc<BlockRecord>>>,
    /// So that a new block is read once, however many clients ask for it.
    reading: Mutex<()>,
}

impl Recent {
    pub fn known(&self, (number, hash): Id) -> Option<Arc<BlockRecord>> {
        self.records.lock().get(&number).filter(|record| Some(record.hash) == hash).cloned()
    }

    pub fn get(
        &self,
        id @ (number, _): Id,
        indexed: u64,
        read: impl FnOnce() -> Result<Option<BlockRecord>>,
    ) -> Result<Option<Arc<BlockRecord>>> {
        if let Some(known) = self.known(id) {
            return Ok(Some(known));
        }
        if !is_kept(number, indexed) {
            return Ok(read()?.map(Arc::new));
        }
        let _reading = self.reading.lock();
        if let Some(known) = self.known(id) {
            return Ok(Some(known));
        }
        let Some(record) = read()?.map(Arc::new) else { return Ok(None) };
        let mut records = self.records.lock();
        records.retain(|number, _| is_kept(*number, indexed));
        records.insert(number, record.clone());
        Ok(Some(record))
    }
}
