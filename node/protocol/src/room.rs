//! A lane's share of the room in blocks, which is weight of both kinds and bytes.
//!
//! An entry keeps its clients to the share, and the other validators keep the lane's seals to it.

use crate::{
    limits::{PARKED_BLOCKS, QUEUE_BLOCKS},
    BlockNumber,
};
use fairlane_primitives::{api::Settings, Footprint};

/// In parts of [`BLOCK`].
pub(crate) type Room = u64;

pub(crate) const BLOCK: Room = Footprint::BLOCK as Room;

/// About how long any transaction holds its room, until its block is final.
const FINALITY_BLOCKS: BlockNumber = 4;

/// If `k` of its kind fit a block, it takes a `k`-th, since the rest of the block may stay empty.
pub(crate) fn room_of(footprint: &Footprint) -> Room {
    BLOCK / (BLOCK / Room::from(footprint.room).clamp(1, BLOCK))
}

/// Some transactions, as an amount or as a limit. Sums and differences saturate.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Load {
    pub count: u64,
    pub bytes: u64,
    /// For each, the largest of its room and of [`Share::cost`].
    pub cost: Room,
}

impl Load {
    pub fn of(body: &[u8]) -> Self {
        Self { count: 1, bytes: body.len() as u64, cost: 0 }
    }

    pub fn is_within(self, limit: Self) -> bool {
        self.count <= limit.count && self.bytes <= limit.bytes && self.cost <= limit.cost
    }

    pub fn scaled(self, times: u64, over: u64) -> Self {
        self.zip(self, |whole, _| whole.saturating_mul(times) / over)
    }

    fn zip(self, other: Self, join: impl Fn(u64, u64) -> u64) -> Self {
        Self {
            count: join(self.count, other.count),
            bytes: join(self.bytes, other.bytes),
            cost: join(self.cost, other.cost),
        }
    }
}

impl std::ops::Add for Load {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        self.zip(other, u64::saturating_add)
    }
}

impl std::ops::Sub for Load {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.zip(other, u64::saturating_sub)
    }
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
    /// The transactions that all lanes together may have, and the bytes that fill a block.
    capacity: u64,
    block_bytes: u64,
}

impl Share {
    pub fn new(settings: &Settings) -> Self {
        Self {
            lanes: settings.validators.keys.len().max(1) as u64,
            capacity: settings.capacity.max(1).into(),
            block_bytes: settings.max_transaction_bytes.max(1).into(),
        }
    }

    /// The least that `load` takes of the shares, by its count and by its bytes.
    pub fn cost(self, Load { count, bytes, .. }: Load) -> Room {
        (count * QUEUE_BLOCKS * BLOCK / self.capacity).max(bytes * BLOCK / self.block_bytes)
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

    /// What counts against the share. The last heavy transaction may overdraw the part for heavy
    /// ones, or the largest would never fit. The light ones do not pay for that.
    pub fn taken(self, used: Used) -> Room {
        // One nonce can set all that is parked going, so only so much of it is free.
        let parked = used.parked.saturating_sub(PARKED_BLOCKS * BLOCK);
        used.light + used.heavy.min(self.for_heavy()) + parked
    }

    /// Whether a lane that has `used` so much stays within its share if it takes `more`.
    pub fn fits(self, used: Used, more: Used) -> bool {
        (more.heavy == 0 || used.heavy < self.for_heavy()) && self.taken(used + more) <= self.size()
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
