//! Which number a stamp gets, and which stamps and bodies may leave in the next microblock.
//!
//! Most stamps get the next number. A body with a reservation goes back to the gap that was kept
//! for it, so nothing needs to wait in line behind a microblock that is still hidden.

use super::{journal, Load, Pool, Stamped, State, Tx};
use crate::{
    handover::Unsealed,
    limits::{BUNDLE_BYTES, MICROBLOCK_BODIES},
    payload::BodyRef,
    Action, Body,
};
use fairlane_primitives::{LaneIndex, TxHash};
use std::collections::{BTreeSet, VecDeque};

/// The lowest number that an arrival may get.
#[derive(Clone, Copy)]
pub(super) struct Earliest {
    /// From the time at which this node could read it.
    pub time: u64,
    /// The lane that brought it and the number that was kept for it, which it gets instead.
    pub reserved: Option<(LaneIndex, u64)>,
}

impl Earliest {
    pub fn at(time: u64) -> Self {
        Self { time, reserved: None }
    }
}

impl Pool {
    /// The lowest number for a reservation that is made at `time`: none that came before is higher.
    pub fn next_number(&self, time: u64) -> u64 {
        time.max(self.counter).max(self.intake.latest().unwrap_or(0))
    }

    /// Makes every later stamp at least `next`.
    pub fn publish(&mut self, next: u64) {
        self.published = self.published.max(next);
        self.counter = self.counter.max(next);
    }

    /// The clients' bodies for the next microblock. They need not wait for their stamps.
    pub fn unspread(&self) -> Vec<Body> {
        let (mut load, limit) =
            (Load::default(), Load { count: MICROBLOCK_BODIES as usize, bytes: BUNDLE_BYTES });
        let fits = |body: &&Body| {
            let fits = load.count == 0 || load.fits(body, limit);
            load.add(body);
            fits
        };
        let txs = self.unspread.range(self.published..).filter_map(|(_, tx)| self.txs.get(tx));
        txs.map(|tx| &tx.body).take_while(fits).cloned().collect()
    }

    pub fn has_unspread(&self) -> bool {
        self.unspread.range(self.published..).next().is_some()
    }

    pub fn last_unspread(&self) -> Option<TxHash> {
        self.unspread.range(self.published..).next_back().map(|(_, hash)| *hash)
    }

    /// The first `count` of those have left, in this microblock.
    pub fn spread(&mut self, count: usize, lane: LaneIndex, position: u64) {
        for index in 0..count as u16 {
            let Some((&number, &hash)) = self.unspread.range(self.published..).next() else {
                break;
            };
            self.unspread.remove(&number);
            if let Some(tx) = self.txs.get_mut(&hash) {
                tx.spread_at = Some(BodyRef { lane, position, index });
            }
        }
    }

    /// A body, unless only this node's clients and this node may know it yet.
    pub fn disclosed_body(&self, hash: &TxHash) -> Option<&Body> {
        let tx = self.txs.get(hash)?;
        let has_left = match &tx.state {
            State::Waiting(_) => tx.spread_at.is_some(),
            State::Stamped(Stamped { number, .. }) => {
                *number < self.published || !self.unspread.contains_key(number)
            }
            State::Settled => true,
        };
        has_left.then_some(&tx.body)
    }

    /// The stamps from `from` on that fit a microblock, and the counter to publish after them. That
    /// passes no reserved number, of which `below` is the lowest outside the pool, and no stamp whose
    /// body has yet to leave. `time` is the lowest number for a transaction that arrived now.
    pub fn unsealed(
        &self,
        from: u64,
        below: Option<u64>,
        limit: usize,
        time: u64,
    ) -> (Vec<Unsealed>, u64) {
        // A transaction that is still being checked keeps the number of its arrival.
        let open = self.intake.earliest().map_or(time, |earliest| earliest.min(time));
        let unspread = self.unspread.range(from..).next().map(|(number, _)| *number);
        let stops = [below, self.intake.lowest_reserved(), unspread].into_iter().flatten();
        let next = stops.fold(open.max(self.counter), u64::min).max(from);

        let mut stamps = Vec::new();
        for (&number, &tx) in self.stamps.range(from..next) {
            if stamps.len() == limit {
                return (stamps, number);
            }
            let spread_at = self.txs.get(&tx).and_then(|tx| tx.spread_at);
            stamps.push(Unsealed { tx, number, spread_at });
        }
        (stamps, next)
    }

    /// Stamps `tx`, which is not in the pool, and then all that waited for it, as far as their
    /// lanes have room.
    pub(super) fn stamp(
        &mut self,
        hash: TxHash,
        tx: Tx,
        earliest: Earliest,
        out: &mut Vec<Action>,
    ) {
        let mut next = VecDeque::from([(hash, tx, earliest)]);
        while let Some((hash, mut tx, earliest)) = next.pop_front() {
            let is_crowded_out = self.is_crowded_out(&tx);
            if let (State::Waiting(wait), true) = (&mut tx.state, is_crowded_out) {
                wait.crowd();
                self.insert(hash, tx);
                continue;
            }
            let number = match earliest.reserved {
                Some((lane, reserved)) => self.free_number(lane, reserved),
                None => self.counter.max(earliest.time),
            };
            self.lane_numbers.extend(earliest.reserved.map(|(lane, _)| (lane, number)));
            let spread = tx.spread_at.is_none();
            let run = match &tx.state {
                State::Waiting(wait) => self.provided.run_of(wait.requires()),
                State::Stamped(stamped) => Some(stamped.run),
                State::Settled => None,
            };
            let run = run.unwrap_or(number);
            tx.state = State::Stamped(Stamped::new(number, run, spread));
            if !self.is_observer() {
                out.push(Action::Store(journal::stamp_record(&tx, number, spread)));
            }
            let woken: BTreeSet<_> =
                tx.provides.iter().flat_map(|tag| self.waiting.blocked_on(tag)).collect();
            self.insert(hash, tx);
            for hash in woken {
                if let Some((tx, arrival)) = self.take_if_unblocked(&hash) {
                    out.extend(tx.promised.then_some(Action::Ready(hash)));
                    // It inherits no reservation, or a guess could make room for a reaction.
                    next.push_back((hash, tx, Earliest::at(earliest.time.max(arrival))));
                }
            }
        }
    }

    /// Gives a stamped transaction its reserved number, if it has a later one. Otherwise whoever read
    /// it first could send it here after a rival.
    pub(super) fn move_up(&mut self, hash: TxHash, earliest: Earliest, out: &mut Vec<Action>) {
        let (Some(Tx { state: State::Stamped(stamped), .. }), Some((lane, reserved))) =
            (self.txs.get(&hash), earliest.reserved)
        else {
            return;
        };
        let old = stamped.number;
        let number = self.free_number(lane, reserved).min(old);
        let last = self.lane_numbers.entry(lane).or_default();
        *last = number.max(*last);
        let Some(mut tx) = (number < old).then(|| self.remove(&hash)).flatten() else { return };
        if let State::Stamped(stamped) = &mut tx.state {
            stamped.number = number;
            let spread = stamped.spread;
            out.push(Action::Store(journal::stamp_record(&tx, number, spread)));
        }
        self.insert(hash, tx);
    }

    /// The first from `reserved` on that keeps the lane's order, and that no stamp has.
    fn free_number(&self, lane: LaneIndex, reserved: u64) -> u64 {
        let in_order = self.lane_numbers.get(&lane).map_or(0, |last| last.saturating_add(1));
        let first = reserved.max(in_order).max(self.published);
        let taken = self.stamps.range(first..).zip(first..=u64::MAX);
        first.saturating_add(taken.take_while(|((at, _), next)| *at == next).count() as u64)
    }
}
