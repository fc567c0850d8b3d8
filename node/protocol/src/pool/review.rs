//! The end of a transaction's life: it settles in a finalized block, or a review finds that it
//! never will as things stand.

use super::{numbering::Earliest, room, Pool, State, Tx};
use crate::{
    limits::{RETAINED_BLOCKS, REVIEW_BLOCKS},
    Action, BlockNumber, Ending, Now, Standing,
};
use fairlane_primitives::{api::Place, TxHash};

impl Pool {
    /// `recorded` is this node's counter in the finalized block: its stamps below are on chain.
    pub fn finalized(
        &mut self,
        number: BlockNumber,
        recorded: u64,
        settled: &[TxHash],
        now: Now,
        out: &mut Vec<Action>,
    ) {
        self.unpaid.pass_time(self.finalized, number);
        self.finalized = number;
        for hash in settled {
            if let Some(tx) = self.remove(hash) {
                if tx.holds_room() {
                    self.rooms.settled(tx.payer, tx.room, number);
                }
                self.insert(*hash, Tx { state: State::Settled, ..tx });
                self.settled.push_back((number, *hash));
            }
        }
        let is_old = |(at, _): &mut (BlockNumber, _)| *at + RETAINED_BLOCKS <= number;
        while let Some((_, hash)) = self.settled.pop_front_if(is_old) {
            self.forget(hash, out);
        }

        self.forward_refused(out);

        // The first review is at a block later than the one that the transaction was checked in,
        // so "invalid" there does not mean "not valid yet".
        let later = self.best.max(number) + REVIEW_BLOCKS;
        let mut due = Vec::new();
        for hash in self.stamps.range(..recorded).map(|(_, hash)| hash) {
            let Some(Tx { state: State::Stamped(stamped), body, route, payer, room, .. }) =
                self.txs.get_mut(hash)
            else {
                continue;
            };
            if *stamped.recorded_in.get_or_insert(number) + room::lifetime(*payer) <= number {
                self.rooms.refund(*payer, std::mem::take(room));
            }
            let first = match &self.forwarding {
                Some(forwarding) if forwarding.is_private(route) => {
                    if !route.has_had_its_time(now) {
                        stamped.review_at = None;
                        continue;
                    }
                    self.best.max(number) + 1
                }
                _ => later,
            };
            if *stamped.review_at.get_or_insert(first) <= number {
                stamped.review_at = Some(later);
                due.push((*hash, body.clone()));
            }
        }
        if !due.is_empty() {
            out.push(Action::Review(due));
        }
    }

    pub fn reviewed(&mut self, hash: TxHash, standing: Standing, time: u64, out: &mut Vec<Action>) {
        let Some(Tx { state: State::Stamped(stamped), promised, .. }) = self.txs.get_mut(&hash)
        else {
            return;
        };
        let Some(review_at) = &mut stamped.review_at else { return };
        if standing.place == Place::InLine {
            // It will settle by itself. Another look matters only if this node misses that block.
            *review_at += 3 * REVIEW_BLOCKS;
            return;
        }
        if *promised && standing.valid && standing.place != Place::Settled {
            return self.offer_again(hash, time, out);
        }
        if *promised {
            out.push(Action::Ended(hash, Ending::Invalid));
        }
        // While the chain holds this node's stamp, more may come, and then it needs the body.
        if standing.place != Place::Short {
            self.forget(hash, out);
        } else if !standing.valid {
            if let Some(tx) = self.remove(&hash) {
                self.insert(hash, Tx { promised: false, provides: Vec::new(), room: 0, ..tx });
            }
        }
    }

    /// Too few validators have stamped it: they were down, or found it invalid for a while.
    fn offer_again(&mut self, hash: TxHash, time: u64, out: &mut Vec<Action>) {
        if let Some(mut tx) = self.remove(&hash) {
            if let Some(forwarding) = &mut self.forwarding {
                forwarding.fail(&mut tx.route);
            }
            self.forward(&mut tx, out);
            tx.claim_room();
            let earliest = Earliest::at(self.intake.earliest().unwrap_or(time));
            self.stamp(hash, Tx { spread_at: None, ..tx }, earliest, out);
        }
    }
}
