//! A receipt as the index stores it, in format 2.
//!
//! A receipt's blocks are close to each other, and so are its times. So each is written as its
//! distance from the one before. The hash of the turn's block is left out: that block is final.

use super::receipt::{GivenUp, Receipt, Released, Stamped, Taken};
use codec::{Compact, Decode, Encode, Error};

/// The last number of one kind.
#[derive(Default)]
struct Series(u64);

impl Series {
    /// The distance, with its sign in the lowest bit.
    fn pack(&mut self, number: u64) -> Compact<u64> {
        let step = number.wrapping_sub(std::mem::replace(&mut self.0, number)) as i64;
        Compact(((step << 1) ^ (step >> 63)) as u64)
    }

    fn unpack(&mut self, Compact(code): Compact<u64>) -> u64 {
        self.0 = self.0.wrapping_add((code >> 1) ^ (code & 1).wrapping_neg());
        self.0
    }
}

type Short = Compact<u64>;

#[derive(Encode, Decode)]
struct Packed {
    touched: Short,
    /// The block, the set, the lane and the number.
    stamps: Vec<(Short, Short, Compact<u16>, Short)>,
    release: Option<PackedRelease>,
    turn: Option<(Short, Option<Compact<u32>>, super::record::Outcome)>,
    given_up: GivenUp,
}

#[derive(Encode, Decode)]
struct PackedRelease {
    block: Short,
    set: Short,
    median: Short,
    watermark: Short,
    position: Short,
    batch: Option<(u64, u32)>,
    overdue: bool,
}

pub(super) fn pack(receipt: &Receipt) -> Vec<u8> {
    let [mut blocks, mut sets, mut times] = <[Series; 3]>::default();
    let touched = blocks.pack(receipt.touched);
    let stamps = receipt.stamps.iter().map(|it| {
        (blocks.pack(it.block), sets.pack(it.set), Compact(it.lane), times.pack(it.number))
    });
    let stamps = stamps.collect();
    let release = receipt.release.as_ref().map(|it| PackedRelease {
        block: blocks.pack(it.block),
        set: sets.pack(it.set),
        median: times.pack(it.median),
        watermark: times.pack(it.watermark),
        position: Compact(it.position),
        batch: it.batch,
        overdue: it.overdue,
    });
    let turn = receipt.turn.as_ref();
    let turn = turn.map(|it| (blocks.pack(it.block), it.index.map(Compact), it.outcome.clone()));
    Packed { touched, stamps, release, turn, given_up: receipt.given_up }.encode()
}

/// The turn's hash is zero.
pub(super) fn unpack(mut bytes: &[u8]) -> Result<Receipt, Error> {
    let Packed { touched, stamps, release, turn, given_up } =
        codec::DecodeAll::decode_all(&mut bytes)?;
    let [mut blocks, mut sets, mut times] = <[Series; 3]>::default();
    let touched = blocks.unpack(touched);
    let stamps = stamps.into_iter().map(|(block, set, lane, number)| Stamped {
        block: blocks.unpack(block),
        set: sets.unpack(set),
        lane: lane.0,
        number: times.unpack(number),
    });
    let stamps = stamps.collect();
    let release = release.map(|it| Released {
        block: blocks.unpack(it.block),
        set: sets.unpack(it.set),
        median: times.unpack(it.median),
        watermark: times.unpack(it.watermark),
        position: it.position.0,
        batch: it.batch,
        overdue: it.overdue,
    });
    let turn = turn.map(|(block, index, outcome)| Taken {
        block: blocks.unpack(block),
        hash: Default::default(),
        index: index.map(|index| index.0),
        outcome,
    });
    Ok(Receipt { touched, stamps, release, turn, given_up })
}
