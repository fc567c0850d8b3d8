//! The receipts of finalized blocks, in the chain's database. They outlive the blocks' state.
//!
//! Each block is one atomic write with the index's progress, so a crash can only set it back.
//!
//! Receipts of format 1 stay under their own keys until they change or are pruned.

use super::{
    packed::{pack, unpack},
    receipt::{changes, Change, Receipt},
    record::{BlockRecord, Outcome},
};
use codec::{Decode, DecodeAll, Encode};
use fairlane_primitives::TxHash;
use sc_client_api::AuxStore;
use sp_blockchain::{Error, Result};
use std::collections::{hash_map::Entry, BTreeMap, HashMap};

const PREFIX: &[u8; 19] = b"fairlane/receipts/1";

#[derive(Encode)]
enum Key {
    #[codec(index = 0)]
    Extent,
    #[codec(index = 1)]
    FirstReceipt(TxHash),
    /// The transactions whose receipts of format 1 a block changed.
    #[codec(index = 2)]
    FirstBlock(u64),
    #[codec(index = 3)]
    Receipt(Name),
    /// The receipts that began in a block, and those of pruned blocks that it has changed last.
    #[codec(index = 4)]
    Block(u64),
}

/// A short hash of a transaction's hash. A faulty lane could stamp a hash with any given start.
type Name = [u8; 16];

fn name(tx: TxHash) -> Name {
    let hash = *blake3::hash(tx.as_bytes()).as_bytes();
    std::array::from_fn(|index| hash[index])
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

    /// Its turn may lack the block's hash.
    pub fn receipt(&self, tx: TxHash) -> Result<Receipt> {
        self.packed(name(tx))?.map_or_else(|| self.first(tx), Ok)
    }

    fn packed(&self, name: Name) -> Result<Option<Receipt>> {
        self.read(Key::Receipt(name), unpack)
    }

    fn first(&self, tx: TxHash) -> Result<Receipt> {
        self.get(Key::FirstReceipt(tx)).map(Option::unwrap_or_default)
    }

    /// Adds the block after the last, and returns the medians of what executed in it.
    pub fn add(&self, record: &BlockRecord) -> Result<Vec<u64>> {
        let mut all = Vec::new();
        changes(record, |tx, change| all.push((tx, change)));
        let (mut receipts, mut medians) = (HashMap::new(), Vec::new());
        let mut begun = Vec::new();
        for (tx, change) in all {
            let receipt = match receipts.entry(tx) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => {
                    let known = self.packed(name(tx))?;
                    begun.extend(known.is_none().then(|| name(tx)));
                    entry.insert(known.map_or_else(|| self.first(tx), Ok)?)
                }
            };
            if matches!(&change, Change::Taken(turn) if turn.outcome == Outcome::Executed) {
                medians.extend(receipt.release.as_ref().map(|release| release.median));
            }
            receipt.apply(record.number, change);
        }
        let mut writes: Vec<_> =
            receipts.iter().map(|(tx, r)| (Key::Receipt(name(*tx)), pack(r))).collect();
        writes.extend((!begun.is_empty()).then(|| (Key::Block(record.number), begun.encode())));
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
        let mut gone = vec![Key::Block(pruned), Key::FirstBlock(pruned)];
        for tx in self.get::<Vec<TxHash>>(Key::FirstBlock(pruned))?.unwrap_or_default() {
            gone.extend((self.first(tx)?.touched <= pruned).then_some(Key::FirstReceipt(tx)));
        }
        let mut later = BTreeMap::<u64, Vec<Name>>::new();
        for name in self.names(pruned)? {
            match self.packed(name)?.map(|receipt| receipt.touched).filter(|last| *last > pruned) {
                Some(last) => later.entry(last).or_default().push(name),
                None => gone.push(Key::Receipt(name)),
            }
        }
        let moved =
            |(last, names)| Ok((Key::Block(last), [self.names(last)?, names].concat().encode()));
        let writes = later.into_iter().map(moved).collect::<Result<_>>()?;
        self.write(Extent { pruned, after: old.after.max(pruned), ..old }, writes, gone)
    }

    fn names(&self, block: u64) -> Result<Vec<Name>> {
        self.get(Key::Block(block)).map(Option::unwrap_or_default)
    }

    fn get<V: Decode>(&self, key: Key) -> Result<Option<V>> {
        self.read(key, |mut bytes| V::decode_all(&mut bytes))
    }

    fn read<V>(
        &self,
        key: Key,
        decode: impl Fn(&[u8]) -> std::result::Result<V, codec::Error>,
    ) -> Result<Option<V>> {
        let value = self.0.get_aux(&(PREFIX, key).encode())?;
        let decoded = value.map(|bytes| decode(&bytes)).transpose();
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
