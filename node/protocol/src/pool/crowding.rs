//! A peer's bodies that are valid, but beyond its lane's share of the room.
//!
//! Only the check tells a body's weight, so they are in the pool already. They count against the
//! lane's transactions and bytes, which bounds them. A correct lane has some only while this node
//! is behind it in finality.

use super::{numbering::Earliest, Pool, State, Tx};
use crate::Action;
use fairlane_primitives::{LaneIndex, TxHash};

impl Pool {
    /// Whether `tx` must wait for room before its first stamp. Admins never do.
    pub(super) fn is_crowded_out(&self, tx: &Tx) -> bool {
        let is_new = matches!(tx.state, State::Waiting(_)) && !tx.promised && tx.room > 0;
        is_new
            && !self.rooms.fits(tx.payer, tx.room, self.rooms.share(), self.finalized)
            && !self.admins.sent(&tx.body)
    }

    /// Lets `lane` pay for a body that it has spread too, if the first to spread it cannot.
    /// Otherwise a faulty lane could hold back what it has read.
    pub(super) fn adopt(&mut self, hash: TxHash, lane: LaneIndex) {
        let Some(tx) = self.txs.get(&hash).filter(|tx| self.is_crowded_out(tx)) else { return };
        if self.rooms.fits(Some(lane), tx.room, self.rooms.share(), self.finalized) {
            if let Some(tx) = self.remove(&hash) {
                self.insert(hash, Tx { payer: Some(lane), ..tx });
            }
        }
    }

    /// Stamps what fits now, in each lane's order.
    pub fn uncrowd(&mut self, time: u64, out: &mut Vec<Action>) {
        let earliest = Earliest::at(self.intake.earliest().unwrap_or(time));
        for payer in Vec::from_iter(self.loads.keys().copied()) {
            while let Some(hash) = self.waiting.first_crowded(payer) {
                let fits = self.txs.get(&hash).is_some_and(|tx| !self.is_crowded_out(tx));
                let Some(tx) = fits.then(|| self.remove(&hash)).flatten() else { break };
                out.extend(tx.promised.then_some(Action::Ready(hash)));
                self.stamp(hash, tx, earliest, out);
                // It has lost its number, so its successors must not get a lower one from theirs.
                if let Some(lane) = payer.filter(|lane| !self.intake.is_held_by(*lane, &hash)) {
                    self.lane_numbers.insert(lane, self.counter.saturating_sub(1));
                }
            }
        }
    }
}
