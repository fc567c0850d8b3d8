//! Follows each listed hash through the finalized chain, and stamps it again if it gets no place.
//!
//! The queue comes whole with each finalized block, so a restart or a leap loses nothing. Where a
//! hash is neither queued nor known to have settled, the runtime is asked.

use super::{lane_id, Fate, Held, Parcels};
use crate::{
    limits::{RETAINED_BLOCKS, REVIEW_BLOCKS},
    Action, BlockNumber, Origin, Record,
};
use fairlane_primitives::{
    api::{Place, Sealing},
    LaneIndex, TxHash,
};
use std::collections::{BTreeSet, HashMap};

impl Parcels {
    /// `settled` is what the newly finalized blocks have executed or discarded.
    pub fn finalized(&mut self, number: BlockNumber, settled: &[TxHash], sealing: &Sealing) {
        (self.finalized, self.is_draining) = (number, sealing.draining);
        let mut waited: HashMap<_, _> = self.queue.drain(..).collect();
        let wait = |tx: &TxHash| (*tx, waited.remove(tx).map_or(0, |it| it.saturating_add(1)));
        self.queue = sealing.queue.iter().map(wait).collect();
        for tx in waited.keys() {
            if let Some(known) = self.known.get_mut(tx) {
                // It may have been given up, which voids its stamps.
                (known.fate, known.number) = (Fate::Unplaced, None);
            }
        }
        for (txs, fate) in [(settled, Fate::Settled), (&sealing.queue, Fate::Queued)] {
            txs.iter().for_each(|tx| self.set_fate(tx, fate));
        }
        for void in self.voids.values_mut() {
            let lane = void.owner.as_ref().and_then(|key| self.set.lane_of(key));
            void.is_reported |= lane.is_some_and(|lane| sealing.closed.contains(&lane));
        }
    }

    /// Asks for the places that the queue does not show, where they are needed. Call it once for
    /// each finalized block.
    pub fn locate(&mut self, out: &mut Vec<Action>) {
        let is_waited_for =
            |held: &Held| !held.is_open() && self.fates(held).any(|fate| fate == Fate::Queued);
        let holding = self.live().filter(|(_, held)| is_waited_for(held));
        let holding = BTreeSet::from_iter(holding.map(|(at, _)| lane_id(at)));
        let mut txs = Vec::new();
        for (at, held) in self.live() {
            let is_due = held.age.is_multiple_of(self.tempo.blocks(REVIEW_BLOCKS));
            let holds_up = !held.is_open() && holding.contains(&lane_id(at));
            txs.extend(held.hashes.iter().filter(|tx| {
                self.known.get(*tx).is_some_and(|known| match known.fate {
                    Fate::Unplaced if known.number.is_none() && !self.is_from_here(at) => true,
                    Fate::Unplaced | Fate::Stamped => is_due || holds_up || held.is_open(),
                    Fate::Parked => is_due,
                    Fate::Queued | Fate::Settled => false,
                })
            }));
        }
        self.held.values_mut().for_each(|held| held.age += 1);
        out.extend((!txs.is_empty()).then_some(Action::Locate(txs)));
    }

    /// Takes the answer to that. `recorded` is this validator's counter in the finalized block, and
    /// `stamp` gives a hash a new number.
    pub fn located(
        &mut self,
        places: Vec<(TxHash, Place)>,
        recorded: u64,
        mut stamp: impl FnMut(TxHash) -> u64,
        out: &mut Vec<Action>,
    ) {
        let mut stamps = Vec::new();
        for (tx, place) in places {
            let is_wanted = |at: &Origin| !self.is_void(*at) && !self.is_from_here(*at);
            let is_wanted = self.known.get(&tx).is_some_and(|it| it.origins.iter().any(is_wanted));
            let Some(known) = self.known.get_mut(&tx) else { continue };
            known.fate = match (known.fate, place) {
                (Fate::Queued | Fate::Settled, _) => continue,
                (_, Place::Settled) => Fate::Settled,
                (_, Place::Parked) | (Fate::Parked, Place::InLine) => Fate::Parked,
                (_, Place::InLine) => Fate::Stamped,
                (_, Place::Short | Place::Unknown) => Fate::Unplaced,
            };
            let has_had_its_time =
                known.stamped_in + self.tempo.blocks(REVIEW_BLOCKS) <= self.finalized;
            let is_lost = known.number.is_none_or(|number| number < recorded && has_had_its_time);
            if known.fate == Fate::Unplaced && is_wanted && is_lost {
                let number = stamp(tx);
                (known.number, known.stamped_in) = (Some(number), self.finalized);
                stamps.push((tx, number));
            }
        }
        out.extend((!stamps.is_empty()).then_some(Action::Store(Record::Restamped(stamps))));
    }

    /// Marks the parcels of which nothing waits any more.
    pub fn spend(&mut self, out: &mut Vec<Action>) {
        let unspent = self.held.iter().filter(|(_, held)| held.spent_in.is_none());
        let spent = unspent.filter(|(at, held)| self.is_spent(**at, held));
        let spent = Vec::from_iter(spent.map(|(at, _)| *at));
        for at in &spent {
            self.rest(*at);
        }
        if !spent.is_empty() {
            let record = Record::Spent(spent);
            self.replay(&record);
            out.push(Action::Store(record));
        }
    }

    /// Drops what has been spent for a while, once its lane is `pruned` up to there.
    pub fn prune(&mut self, pruned: impl Fn(LaneIndex) -> u64) {
        let retained = self.tempo.blocks(RETAINED_BLOCKS);
        let is_gone = |at: &Origin| at.set != self.set.id || at.position <= pruned(at.lane);
        let old = self.held.iter().filter(|(at, held)| {
            let is_over = held.spent_in.is_some_and(|number| number + retained <= self.finalized);
            is_gone(at) && (is_over || held.hashes.is_empty())
        });
        for at in Vec::from_iter(old.map(|(at, _)| *at)) {
            self.remove(at);
        }
        let sets = BTreeSet::from_iter(self.held.keys().map(|at| at.set).chain([self.set.id]));
        self.complete.retain(|(set, _), _| sets.contains(set));
        self.voids.retain(|(set, _), _| sets.contains(set));
    }

    /// Those of `lacking` for which asking the peers may help. It does not while a parcel has yet to
    /// open, or its pieces have been on their way only since the uptime `recent`.
    pub fn overdue(&self, lacking: impl Iterator<Item = TxHash>, recent: u64) -> Vec<TxHash> {
        let queue: HashMap<_, _> = self.queue.iter().copied().collect();
        let is_overdue = |tx: &TxHash| {
            let Some(known) = self.known.get(tx) else { return true };
            let has_waited = queue.get(tx).is_some_and(|waited| *waited >= 2);
            let mut parcels = known.origins.iter().filter_map(|at| self.held.get(at));
            parcels.any(|held| held.opened_at.map_or(has_waited, |at| at <= recent))
        };
        lacking.filter(is_overdue).collect()
    }

    /// Whether this validator is its entry, in this set or an earlier one. The pool stamps those.
    fn is_from_here(&self, at: Origin) -> bool {
        self.held.get(&at).is_some_and(|held| held.owner.as_ref() == self.set.key(self.me))
    }

    fn set_fate(&mut self, tx: &TxHash, fate: Fate) {
        if let Some(known) = self.known.get_mut(tx) {
            known.fate = fate;
        }
    }

    /// One that gets no place for long is left to its entry, which spreads it again.
    fn is_spent(&self, at: Origin, held: &Held) -> bool {
        let is_given_up = self.is_void(at) || held.age > self.horizon / 2;
        let is_over = |fate| fate == Fate::Settled || fate == Fate::Unplaced && is_given_up;
        !held.hashes.is_empty() && (held.is_open() || is_given_up) && self.fates(held).all(is_over)
    }
}
