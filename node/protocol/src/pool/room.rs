//! Each lane's share of the room in blocks, which is weight of both kinds and bytes.
//!
//! An entry keeps its clients to the share, and every other validator keeps the lane to it. Whatever
//! a correct entry takes must fit at its peers too, or it would lose its reserved number there. So
//! each rule is as strict at the entry as at a peer, or stricter.

use super::{Payer, Tag, Tx};
use crate::{
    limits::{PARKED_BLOCKS, QUEUE_BLOCKS, ROOM_BLOCKS, SKEW_BLOCKS},
    BlockNumber,
};
use fairlane_primitives::{Footprint, Tempo};
use std::collections::BTreeMap;

/// In parts of [`BLOCK`].
pub(super) type Room = u64;

pub(super) const BLOCK: Room = Footprint::BLOCK as Room;

/// About how long any transaction holds its room, until its block is final.
const FINALITY_BLOCKS: BlockNumber = 4;

/// An older runtime gives none. Its transactions take no room, and have no account.
pub(super) fn footprint(provides: &[Tag]) -> Option<Footprint> {
    Footprint::from_tag(provides.last()?)
}

/// If `k` of its kind fit a block, it takes a `k`-th, since the rest of the block may stay empty.
pub(super) fn room_of(footprint: &Footprint) -> Room {
    BLOCK / (BLOCK / Room::from(footprint.room).clamp(1, BLOCK))
}

pub(super) struct Rooms {
    lanes: u64,
    used: BTreeMap<Payer, Used>,
}

#[derive(Clone, Copy, Default)]
struct Used {
    light: Room,
    heavy: Room,
    /// Of those past their [`lifetime`].
    aged: Room,
    /// The finalized block from which it may have a heavy one again.
    rests_until: BlockNumber,
}

impl Rooms {
    pub fn new(lanes: usize) -> Self {
        Self { lanes: lanes.max(1) as u64, used: BTreeMap::new() }
    }

    pub fn share(&self) -> Room {
        QUEUE_BLOCKS * BLOCK / self.lanes
    }

    pub fn is_heavy(&self, room: Room) -> bool {
        room > self.share() / 8
    }

    /// Whether `payer` would stay within `limit`.
    ///
    /// Heavy ones have a quarter of the share. The last may overdraw that, or the largest would
    /// never fit, and the light ones do not pay for it.
    pub fn fits(&self, payer: Payer, room: Room, limit: Room, finalized: BlockNumber) -> bool {
        let quarter = self.share() / 4;
        let mut used = self.used.get(&payer).copied().unwrap_or_default();
        if self.is_heavy(room) && (used.heavy >= quarter || finalized < used.rests_until) {
            return false;
        }
        *used.part(self.is_heavy(room), false) += room;
        // One nonce can set all that is parked going, so only so much of it is free.
        let parked = used.aged.saturating_sub(PARKED_BLOCKS * BLOCK);
        used.light + used.heavy.min(quarter) + parked <= limit
    }

    pub fn charge(&mut self, tx: &Tx) {
        *self.part_of(tx) += tx.room;
    }

    pub fn refund(&mut self, tx: &Tx) {
        let part = self.part_of(tx);
        *part = part.saturating_sub(tx.room);
    }

    fn part_of(&mut self, tx: &Tx) -> &mut Room {
        let is_heavy = self.is_heavy(tx.room);
        self.used.entry(tx.payer).or_default().part(is_heavy, tx.is_aged)
    }

    /// A lane earns an `n`-th of a block's room in each slot, or in each second if slots are shorter.
    /// After a transaction that took more than it has earned
    /// meanwhile, it gets no heavy one until it has earned the rest.
    pub fn settled(&mut self, payer: Payer, room: Room, number: BlockNumber, tempo: Tempo) {
        let blocks = (room * self.lanes / BLOCK).saturating_sub(FINALITY_BLOCKS + leeway(payer));
        let used = self.used.entry(payer).or_default();
        used.rests_until = used.rests_until.max(number + tempo.blocks(blocks));
    }
}

/// For how many finalized blocks a stamp on chain holds its room. By then the queue has passed it,
/// so it is parked or short of stamps, and delays nobody for now.
pub(super) fn lifetime(payer: Payer) -> BlockNumber {
    ROOM_BLOCKS - leeway(payer)
}

fn leeway(payer: Payer) -> BlockNumber {
    payer.map_or(0, |_| SKEW_BLOCKS)
}

impl Used {
    fn part(&mut self, is_heavy: bool, is_aged: bool) -> &mut Room {
        match (is_aged, is_heavy) {
            (true, _) => &mut self.aged,
            (false, true) => &mut self.heavy,
            (false, false) => &mut self.light,
        }
    }
}
