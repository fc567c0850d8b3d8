//! What the clients' transactions take of this lane's share of the room in blocks.

use super::Tx;
use crate::{
    room::{Room, Share, Used},
    BlockNumber,
};
use fairlane_primitives::Tempo;

pub(super) struct Rooms {
    pub share: Share,
    used: Used,
    /// The finalized block from which the lane may have a heavy transaction again.
    rests_until: BlockNumber,
}

impl Rooms {
    pub fn new(lanes: usize) -> Self {
        Self { share: Share::new(lanes), used: Used::default(), rests_until: 0 }
    }

    /// Whether the clients would stay within `limit` with `room` more.
    pub fn fits(&self, room: Room, limit: Room, finalized: BlockNumber) -> bool {
        (!self.share.is_heavy(room) || self.rests_until <= finalized)
            && self.share.fits(self.used, self.share.sort(room), limit)
    }

    pub fn charge(&mut self, tx: &Tx) {
        *self.part_of(tx) += tx.room;
    }

    pub fn refund(&mut self, tx: &Tx) {
        let part = self.part_of(tx);
        *part = part.saturating_sub(tx.room);
    }

    /// A skipped transaction counts in full, since the peers see only what its seal declared.
    pub fn settled(&mut self, room: Room, number: BlockNumber, tempo: Tempo) {
        self.rests_until = self.rests_until.max(number + tempo.blocks(self.share.rest_after(room)));
    }

    fn part_of(&mut self, tx: &Tx) -> &mut Room {
        match (tx.is_aged, self.share.is_heavy(tx.room)) {
            (true, _) => &mut self.used.parked,
            (false, true) => &mut self.used.heavy,
            (false, false) => &mut self.used.light,
        }
    }
}
