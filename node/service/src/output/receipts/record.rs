//! What ordering did in one block, from the runtime's notes and the block's body.

use crate::chain::{
    runtime::{self, Client, FairBlock},
    slot::Slots,
};
use codec::{Compact, Decode, Encode};
use fairlane_primitives::{api::Note, Batch, LaneIndex, Stamp, TxHash};
use sp_blockchain::{Error, Result};
use sp_core::H256;
use sp_runtime::SaturatedConversion;
use std::{collections::BTreeMap, sync::OnceLock};

#[derive(Default)]
pub(crate) struct BlockRecord {
    pub number: u64,
    pub hash: H256,
    pub slot: Option<u64>,
    /// Each with its validator set and lane.
    pub stamps: Vec<(u64, LaneIndex, Stamp)>,
    pub releases: Vec<Release>,
    pub turns: Vec<Turn>,
    /// The validator set after it, once a client has asked.
    pub set_after: OnceLock<u64>,
}

pub(crate) struct Release {
    pub set: u64,
    pub position: u64,
    pub watermark: u64,
    pub overdue: bool,
    pub batches: Vec<Vec<(TxHash, u64)>>,
}

pub(crate) struct Turn {
    pub tx: TxHash,
    /// Its extrinsic's. One that was dropped has none.
    pub index: Option<u32>,
    pub outcome: Outcome,
}

#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub(crate) enum Outcome {
    #[codec(index = 0)]
    Executed,
    #[codec(index = 1)]
    Parked,
    #[codec(index = 2)]
    Skipped(String),
    #[codec(index = 3)]
    Dropped(String),
}

impl Outcome {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Executed => "executed",
            Self::Parked => "parked",
            Self::Skipped(_) => "skipped",
            Self::Dropped(_) => "dropped",
        }
    }

    pub fn reason(&self) -> Option<&str> {
        match self {
            Self::Skipped(reason) | Self::Dropped(reason) => Some(reason),
            Self::Executed | Self::Parked => None,
        }
    }

    /// Whether the validators gave up waiting for its body. It can then get another place.
    pub fn is_given_up(&self) -> bool {
        matches!(self, Self::Dropped(reason) if reason == "Withheld")
    }

    /// Why it did not execute.
    pub fn label(&self) -> Option<&str> {
        self.reason().or((*self == Self::Parked).then_some("Parked"))
    }
}

impl BlockRecord {
    /// `None` if the block's runtime keeps no notes. An error if its state or body is gone.
    pub fn read<B: FairBlock>(
        client: &impl Client<B>,
        slots: &Slots,
        number: u64,
    ) -> Result<Option<Self>> {
        let missing = || Error::UnknownBlock(format!("#{number}"));
        let hash = client.hash(number.saturated_into())?.ok_or_else(missing)?;
        let Some(notes) = runtime::notes(client, hash)? else { return Ok(None) };
        let slot = client.header(hash)?.and_then(|header| slots.of(&header));
        let mut record = Self { number, hash, slot, ..Self::default() };
        if !notes.is_empty() {
            let body = client.block_body(hash)?.ok_or_else(missing)?;
            let body: Vec<_> = body.iter().map(Encode::encode).collect();
            record.take(notes, &body, runtime::hash::<B>);
        }
        Ok(Some(record))
    }

    fn take(&mut self, notes: Vec<Note>, body: &[Vec<u8>], hash: fn(&[u8]) -> TxHash) {
        let mut stand_ins = BTreeMap::new();
        for note in notes {
            match note {
                Note::Recorded { index, set, counters } => {
                    let batch = body.get(index as usize).and_then(|bytes| batch_in(bytes));
                    let Batch { hashes, lanes } = batch.unwrap_or_default();
                    for update in lanes {
                        let next = counters.get(usize::from(update.lane));
                        let stamps = next.and_then(|next| update.unpack(&hashes, *next));
                        self.stamps
                            .extend(stamps.into_iter().flatten().map(|s| (set, update.lane, s)));
                    }
                }
                Note::Released { set, position, watermark, overdue, batches } => {
                    self.releases.push(Release { set, position, watermark, overdue, batches })
                }
                Note::Skipped { index, tx, reason } => {
                    stand_ins.insert(index, (tx, Outcome::Skipped(reason)));
                }
                Note::Parked { index, tx } => {
                    stand_ins.insert(index, (tx, Outcome::Parked));
                }
                Note::Dropped { tx, reason } => {
                    self.turns.push(Turn { tx, index: None, outcome: Outcome::Dropped(reason) })
                }
                Note::Turns(first) => {
                    for (index, bytes) in (0..).zip(body).skip(first as usize) {
                        let (tx, outcome) = stand_ins
                            .remove(&index)
                            .unwrap_or_else(|| (hash(bytes), Outcome::Executed));
                        self.turns.push(Turn { tx, index: Some(index), outcome });
                    }
                }
                _ => {}
            }
        }
    }
}

/// The argument of an inherent: after its length, its version and the call's two indices.
fn batch_in(mut extrinsic: &[u8]) -> Option<Batch> {
    <(Compact<u32>, [u8; 3], Batch)>::decode(&mut extrinsic).ok().map(|(.., batch)| batch)
}
