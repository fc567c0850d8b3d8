//! A lane's share of the room in blocks, which is weight of both kinds and bytes.
//!
//! An entry keeps its clients to the share, and the other validators keep the lane's seals to it.

use crate::{
    limits::{PARKED_BLOCKS, QUEUE_BLOCKS},
    BlockNumber,
};
use fairlane_primitives::Footprint;
use sp_runtime::transaction_validity::TransactionTag;

/// In parts of [`BLOCK`].
pub(crate) type Room = u64;

pub(crate) const BLOCK: Room = Footprint::BLOCK as Room;

/// About how long any transaction holds its room, until its block is final.
const FINALITY_BLOCKS: BlockNumber = 4;

/// An older runtime gives none. Its transactions take no room, and have no account.
pub(crate) fn footprint(provides: &[TransactionTag]) -> Option<Footprint> {
    Footprint::from_tag(provides.last()?)
}

/// If `k` of its kind fit a block, it takes a `k`-th, since the rest of the block may stay empty.
pub(crate) fn room_of(footprint: &Footprint) -> Room {
    BLOCK / (BLOCK / Room::from(footprint.room).clamp(1, BLOCK))
}

/// The room of some transactions.
#[derive(Clone, Copy, Default)]
pub(crate) struct Used {
    pub light: Room,
    pub heavy: Room,
    /// Of those that wait for a predecessor or for stamps, and so delay nobody for now.
    pub parked: Room,
}

/// The share of each lane.
#[derive(Clone, Copy)]
pub(crate) struct Share {
    lanes: u64,
}

impl Share {
    pub fn new(lanes: usize) -> Self {
        Self { lanes: lanes.max(1) as u64 }
    }

    pub fn size(self) -> Room {
        QUEUE_BLOCKS * BLOCK / self.lanes
    }

    /// The part of the share that is for heavy transactions.
    pub fn for_heavy(self) -> Room {
        self.size() / 4
    }

    pub fn is_heavy(self, room: Room) -> bool {
        room > self.size() / 8
    }

    /// One transaction's room, under its kind.
    pub fn sort(self, room: Room) -> Used {
        match self.is_heavy(room) {
            true => Used { heavy: room, ..Used::default() },
            false => Used { light: room, ..Used::default() },
        }
    }

    /// Whether a lane that has `used` so much stays within `limit` if it takes `more`.
    ///
    /// The last heavy transaction may overdraw the part for heavy ones, or the largest would never
    /// fit. The light ones do not pay for that.
    pub fn fits(self, used: Used, more: Used, limit: Room) -> bool {
        let all = used + more;
        // One nonce can set all that is parked going, so only so much of it is free.
        let parked = all.parked.saturating_sub(PARKED_BLOCKS * BLOCK);
        (more.heavy == 0 || used.heavy < self.for_heavy())
            && all.light + all.heavy.min(self.for_heavy()) + parked <= limit
    }

    /// A lane earns an `n`-th of a block's room in each second, or in each slot if slots are longer.
    /// After `room` has settled, the lane gets no heavy transaction for so many of those.
    pub fn rest_after(self, room: Room) -> BlockNumber {
        (room * self.lanes / BLOCK).saturating_sub(FINALITY_BLOCKS)
    }
}

impl std::ops::Add for Used {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            light: self.light + other.light,
            heavy: self.heavy + other.heavy,
            parked: self.parked + other.parked,
        }
    }
}
