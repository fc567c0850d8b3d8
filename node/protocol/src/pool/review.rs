//! The end of a transaction's life: it settles in a finalized block, or a review finds that it
//! never will as things stand.

use super::{backlog::Claim, Pool, State, Tx};
use crate::{
    limits::{RETAINED_BLOCKS, REVIEW_BLOCKS, ROOM_BLOCKS},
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
        let retained = self.tempo.blocks(RETAINED_BLOCKS);
        self.unpaid.pass_time(self.finalized, number);
        let blocks = number.saturating_sub(self.finalized);
        if self.finalized == 0 {
            self.accounts.begin_in(number);
        }
        self.finalized = number;
        if self.is_observer() {
            settled.iter().for_each(|hash| self.taken(*hash, out));
        }
        settled.iter().for_each(|hash| self.settle(*hash));
        self.note_pace(now.uptime, (blocks, settled.len()));
        let is_old = |(at, _): &mut (BlockNumber, _)| *at + retained <= number;
        while let Some((_, hash)) = self.settled.pop_front_if(is_old) {
            self.forget(hash, out);
        }

        self.forward_after_setbacks(now, out);

        // The first review is at a block later than the one that the transaction was checked in,
        // so "invalid" there does not mean "not valid yet".
        let later = self.best.max(number) + self.tempo.blocks(REVIEW_BLOCKS);
        let mut due = Vec::new();
        let is_observer = self.is_observer();
        for (number_here, hash) in self.stamps.range(..recorded) {
            if !is_observer && self.unspread.contains_key(number_here) && !self.is_restored(hash) {
                continue;
            }
            let Some(tx) = self.txs.get_mut(hash) else { continue };
            let age = number.saturating_sub(*tx.recorded_in.get_or_insert(number));
            if !tx.is_aged && age >= self.tempo.blocks(ROOM_BLOCKS) {
                self.rooms.refund(tx);
                self.backlog.refund(tx);
                tx.is_aged = true;
                self.rooms.charge(tx);
                self.backlog.charge(tx);
            }
            let Tx { state: State::Stamped(stamped), body, route, .. } = tx else { continue };
            let first = match route.has_had_its_time(blocks, self.horizon, now) {
                Some(true) => self.best.max(number) + 1,
                Some(false) => {
                    stamped.review_at = None;
                    continue;
                }
                None => later,
            };
            let is_new = stamped.review_at.is_none();
            if *stamped.review_at.get_or_insert(first) <= number {
                (stamped.review_at, stamped.is_restored) = (Some(later), false);
                due.push((*hash, body.clone()));
            } else if is_new && stamped.is_restored {
                due.push((*hash, body.clone()));
            }
        }
        if !due.is_empty() {
            out.push(Action::Review(due));
        }
    }

    pub fn reviewed(&mut self, hash: TxHash, standing: Standing, time: u64, out: &mut Vec<Action>) {
        let Some(Tx { state: State::Stamped(stamped), .. }) = self.txs.get_mut(&hash) else {
            return;
        };
        let Some(review_at) = &mut stamped.review_at else { return };
        // This look is too early to tell anything else.
        if std::mem::take(&mut stamped.is_restored) {
            if standing.place == Place::Settled {
                self.settle(hash);
            }
            return;
        }
        if matches!(standing.place, Place::InLine | Place::Parked) {
            // It will settle by itself. Another look matters only if this node misses that block.
            *review_at += self.tempo.blocks(3 * REVIEW_BLOCKS);
            return;
        }
        if standing.valid && standing.place != Place::Settled {
            return self.offer_again(hash, time, out);
        }
        out.push(Action::Ended(hash, Ending::Invalid));
        self.forget(hash, out);
    }

    fn is_restored(&self, hash: &TxHash) -> bool {
        matches!(self.txs.get(hash), Some(Tx { state: State::Stamped(it), .. }) if it.is_restored)
    }

    fn settle(&mut self, hash: TxHash) {
        let Some(tx) = self.remove(&hash) else { return };
        if !matches!(tx.state, State::Settled) {
            self.rooms.settled(tx.room, self.finalized, self.tempo);
        }
        self.insert(hash, Tx { state: State::Settled, ..tx });
        self.settled.push_back((self.finalized, hash));
    }

    /// Too few validators have stamped it: they were down, or its place was given up.
    fn offer_again(&mut self, hash: TxHash, time: u64, out: &mut Vec<Action>) {
        if let (Some(forwarding), Some(tx)) = (&self.forwarding, self.txs.get(&hash)) {
            if tx.route.age >= self.horizon {
                self.forget(hash, out);
                return out.push(Action::Ended(hash, Ending::Dropped));
            }
            if forwarding.is_stranded(tx) {
                return;
            }
        }
        if let Some(mut tx) = self.remove(&hash) {
            if let Some(forwarding) = &mut self.forwarding {
                forwarding.fail(&mut tx.route);
            }
            self.forward(&mut tx, out);
            (tx.recorded_in, tx.is_aged, tx.claim) = (None, false, Claim::Stuck);
            let earliest = self.intake.earliest().unwrap_or_else(|| self.numbers.take(time, 1));
            self.stamp(hash, Tx { spread_at: None, ..tx }, earliest, out);
        }
    }
}
