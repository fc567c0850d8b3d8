//! One transaction's history. Its encoding is the index's format 1.

use super::record::{BlockRecord, Outcome};
use codec::{Decode, Encode, Input, Output};
use fairlane_primitives::{LaneIndex, TxHash};
use sp_core::H256;

/// The most stamps that are kept. A lane has one, and more only if it stamps again.
const MAX_STAMPS_PER_LANE: usize = 8;

#[derive(Clone, Debug, Default, PartialEq, Encode, Decode)]
pub(super) struct Receipt {
    /// The last block that it takes into account.
    #[codec(compact)]
    pub touched: u64,
    pub stamps: Vec<Stamped>,
    pub release: Option<Released>,
    pub turn: Option<Taken>,
    pub given_up: GivenUp,
}

/// The last block that gave up a place of the transaction. Most receipts end before this field.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct GivenUp(pub Option<u64>);

impl Encode for GivenUp {
    fn encode_to<O: Output + ?Sized>(&self, output: &mut O) {
        if let Some(block) = self.0 {
            block.encode_to(output);
        }
    }
}

impl Decode for GivenUp {
    fn decode<I: Input>(input: &mut I) -> Result<Self, codec::Error> {
        let is_there = input.remaining_len()? != Some(0);
        is_there.then(|| u64::decode(input)).transpose().map(Self)
    }
}

#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub(super) struct Stamped {
    #[codec(compact)]
    pub set: u64,
    pub lane: LaneIndex,
    pub number: u64,
    #[codec(compact)]
    pub block: u64,
}

#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub(super) struct Released {
    #[codec(compact)]
    pub block: u64,
    #[codec(compact)]
    pub set: u64,
    pub median: u64,
    pub watermark: u64,
    pub position: u64,
    /// The first position and the size of its batch, unless it is alone in it.
    pub batch: Option<(u64, u32)>,
    pub overdue: bool,
}

#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub(super) struct Taken {
    #[codec(compact)]
    pub block: u64,
    pub hash: H256,
    pub index: Option<u32>,
    pub outcome: Outcome,
}

pub(super) enum Change {
    Stamped(Stamped),
    Released(Released),
    Taken(Taken),
}

/// All that a block adds to receipts, in the order in which it happened.
pub(super) fn changes(record: &BlockRecord, mut each: impl FnMut(TxHash, Change)) {
    let block = record.number;
    for &(set, lane, stamp) in &record.stamps {
        each(stamp.tx, Change::Stamped(Stamped { set, lane, number: stamp.number, block }));
    }
    for release in &record.releases {
        let (set, watermark, overdue) = (release.set, release.watermark, release.overdue);
        let mut first = release.position;
        for members in &release.batches {
            let batch = (members.len() > 1).then_some((first, members.len() as u32));
            for (position, &(tx, median)) in (first..).zip(members) {
                let released = Released { block, set, median, watermark, position, batch, overdue };
                each(tx, Change::Released(released));
            }
            first += members.len() as u64;
        }
    }
    for turn in &record.turns {
        let (hash, index, outcome) = (record.hash, turn.index, turn.outcome.clone());
        each(turn.tx, Change::Taken(Taken { block, hash, index, outcome }));
    }
}

impl Receipt {
    pub fn apply(&mut self, block: u64, change: Change) {
        self.touched = block;
        match change {
            Change::Stamped(stamp) => {
                let same_lane = |known: &Stamped| known.lane == stamp.lane;
                if self.stamps.iter().filter(|known| same_lane(known)).count()
                    >= MAX_STAMPS_PER_LANE
                {
                    self.stamps.iter().rposition(same_lane).map(|last| self.stamps.remove(last));
                }
                self.stamps.push(stamp);
            }
            // One that went past the queue can be released afterwards, and gets no second turn.
            Change::Released(_) if self.release.is_none() && self.has_executed() => {}
            // After the horizon, a transaction that was skipped can be released again.
            Change::Released(release) => {
                if let Some(drop) = self.turn.take().filter(|turn| turn.outcome.is_given_up()) {
                    // The chain forgot the earlier stamps with the place.
                    self.stamps.retain(|stamp| stamp.block > drop.block);
                }
                self.release = Some(release);
            }
            Change::Taken(turn) => {
                if turn.outcome.is_given_up() {
                    self.given_up = GivenUp(Some(block));
                }
                self.turn = Some(turn);
            }
        }
    }

    /// Whether no block within the horizon can change its state.
    pub fn has_ended(&self) -> bool {
        let outcome = self.turn.as_ref().map(|turn| &turn.outcome);
        outcome.is_some_and(|outcome| *outcome != Outcome::Parked && !outcome.is_given_up())
    }

    fn has_executed(&self) -> bool {
        self.turn.as_ref().is_some_and(|turn| turn.outcome == Outcome::Executed)
    }

    /// Its state's name, and the block that brought it there.
    pub fn state(&self) -> Option<(&'static str, u64)> {
        let turn = self.turn.as_ref().map(|turn| (turn.outcome.name(), turn.block));
        let release = self.release.as_ref().map(|release| ("queued", release.block));
        turn.or(release).or(self.stamps.first().map(|stamp| ("stamped", stamp.block)))
    }
}
