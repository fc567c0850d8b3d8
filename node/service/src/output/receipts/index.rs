//! The receipts of finalized blocks, in the chain's database. They outlive the blocks' state.
//!
//! Each block is one atomic write with the index's progress, so a crash can only set it back. The
//! keys' prefix ends in the format's version.

use super::{
    receipt::{changes, Change, Receipt},
    record::{BlockRecord, Outcome},
};
use codec::{Decode, DecodeAll, Encode};
use fairlane_primitives::TxHash;
use sc_client_api::AuxStore;
use sp_blockchain::{Error, Result};
use std::collections::{hash_map::Entry, HashMap};

const PREFIX: &[u8; 19] = b"fairlane/receipts/1";

#[derive(Encode)]
enum Key {
    #[codec(index = 0)]
    Extent,
    #[codec(index = 1)]
    Receipt(TxHash),
    /// The transactions whose receipts a block changed.
    #[codec(index = 2)]
    Block(u64),
}

/// Which blocks the index covers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Encode, Decode)]
pub(super) struct Extent {
    /// Nothing is left of the blocks up to this one.
    pub pruned: u64,
    /// It has every block after this one,
    pub after: u64,
    /// up to this one.
    pub last: u64,
}

pub(super) struct Index<'a, S>(pub &'a S);

impl<S: AuxStore> Index<'_, S> {
    pub fn extent(&self) -> Result<Extent> {
        self.get(Key::Extent).map(Option::unwrap_or_default)
    }

    pub fn receipt(&self, tx: TxHash) -> Result<Receipt> {
        self.get(Key::Receipt(tx)).map(Option::unwrap_or_default)
    }

    /// Adds the block after the last, and returns the medians of what executed in it.
    pub fn add(&self, record: &BlockRecord) -> Result<Vec<u64>> {
        let mut all = Vec::new();
        changes(record, |tx, change| all.push((tx, change)));
        let (mut receipts, mut medians) = (HashMap::new(), Vec::new());
        for (tx, change) in all {
            let receipt = match receipts.entry(tx) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => entry.insert(self.receipt(tx)?),
            };
            if matches!(&change, Change::Taken(turn) if turn.outcome == Outcome::Executed) {
                medians.extend(receipt.release.as_ref().map(|release| release.median));
            }
            receipt.apply(record.number, change);
        }
        let mut writes: Vec<_> =
            receipts.iter().map(|(tx, r)| (Key::Receipt(*tx), r.encode())).collect();
        if !receipts.is_empty() {
            writes.push((Key::Block(record.number), receipts.keys().collect::<Vec<_>>().encode()));
        }
        self.write(Extent { last: record.number, ..self.extent()? }, writes, Vec::new())?;
        Ok(medians)
    }

    /// Leaves out the blocks up to `last`.
    pub fn skip_to(&self, last: u64) -> Result<()> {
        let old = self.extent()?;
        // With nothing stored, there is nothing to prune in between.
        let pruned = if old.last == old.pruned { last } else { old.pruned };
        self.write(Extent { pruned, after: last, last }, Vec::new(), Vec::new())
    }

    /// Forgets the oldest block, with the receipts that no later block has changed.
    pub fn prune_one(&self) -> Result<()> {
        let old = self.extent()?;
        let pruned = old.pruned + 1;
        let mut gone = vec![Key::Block(pruned)];
        for tx in self.get::<Vec<TxHash>>(Key::Block(pruned))?.unwrap_or_default() {
            gone.extend((self.receipt(tx)?.touched <= pruned).then_some(Key::Receipt(tx)));
        }
        self.write(Extent { pruned, after: old.after.max(pruned), ..old }, Vec::new(), gone)
    }

    fn get<V: Decode>(&self, key: Key) -> Result<Option<V>> {
        let value = self.0.get_aux(&(PREFIX, key).encode())?;
        let decoded = value.map(|bytes| V::decode_all(&mut &bytes[..])).transpose();
        decoded.map_err(|error| Error::Backend(format!("a receipt is damaged: {error}")))
    }

    fn write(
        &self,
        extent: Extent,
        mut writes: Vec<(Key, Vec<u8>)>,
        deletes: Vec<Key>,
    ) -> Result<()> {
        writes.push((Key::Extent, extent.encode()));
        let writes: Vec<_> =
            writes.into_iter().map(|(key, value)| ((PREFIX, key).encode(), value)).collect();
        let deletes: Vec<_> = deletes.into_iter().map(|key| (PREFIX, key).encode()).collect();
        let writes: Vec<_> = writes.iter().map(|(key, value)| (&key[..], &value[..])).collect();
        self.0.insert_aux(&writes, &deletes.iter().map(|key| &key[..]).collect::<Vec<_>>())
    }
}
