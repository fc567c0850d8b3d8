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
    LaneHead, LaneIndex, TxHash,
};
use std::collections::BTreeSet;

impl Parcels {
    /// `settled` is what the newly finalized blocks have executed or discarded.
    pub fn finalized(
        &mut self,
        (number, heads): (BlockNumber, Vec<LaneHead>),
        settled: &[TxHash],
        sealing: &Sealing,
    ) {
        (self.finalized, self.heads, self.is_draining) = (number, heads, sealing.draining);
        self.patience = sealing.patience;
        let mut left = std::mem::take(&mut self.waited);
        let wait = |tx: &TxHash| (*tx, left.remove(tx).map_or(0, |it| it.saturating_add(1)));
        self.waited = sealing.queue.iter().map(wait).collect();
        self.queue.clone_from(&sealing.queue);
        for tx in left.keys() {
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

    /// Counts a finalized block.
    pub fn age(&mut self) {
        let mut held = std::mem::take(&mut self.held);
        for (at, held) in &mut held {
            let is_listed = !held.hashes.is_empty();
            // A full queue keeps stamps off the chain, and they give a place however late they come.
            let has_stamps = held.is_open() || held.last_stamp < Some(self.counter());
            held.age += 1;
            held.chances += BlockNumber::from(is_listed && self.is_recorded(*at) && has_stamps);
            held.overtime += BlockNumber::from(is_listed && at.set < self.set.id);
        }
        self.held = held;
    }

    /// Asks for the places that the queue does not show, where they are needed.
    pub fn locate(&self, out: &mut Vec<Action>) {
        let is_waited_for =
            |held: &Held| !held.is_open() && self.fates(held).any(|fate| fate == Fate::Queued);
        let holding = self.unspent().filter(|(_, held)| is_waited_for(held));
        let holding = BTreeSet::from_iter(holding.map(|(at, _)| lane_id(at)));
        let mut txs = Vec::new();
        for (at, held) in self.unspent() {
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
        out.extend((!txs.is_empty()).then_some(Action::Locate(txs)));
    }

    /// Takes the answer to that. `stamp` gives a hash a new number, if this node has a lane.
    ///
    /// `stamp` also hears whether a peer has listed the hash. If not, the pool stamps it, for as long
    /// as it has it. But a parcel needs places also for what its entry has dropped.
    pub fn located(
        &mut self,
        places: Vec<(TxHash, Place)>,
        mut stamp: impl FnMut(TxHash, bool) -> Option<u64>,
        uptime: u64,
        out: &mut Vec<Action>,
    ) {
        let (mut stamps, worth_stamps) = (Vec::new(), self.worth_stamps());
        let counter = self.counter();
        for (tx, place) in places {
            let origins = self.known.get(&tx).into_iter().flat_map(|known| &known.origins);
            let wanted = origins.filter(|at| worth_stamps.contains(at));
            let is_from_peer = wanted.map(|at| !self.is_from_here(*at)).max();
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
            let is_lost = known.number.is_none_or(|number| number < counter && has_had_its_time);
            if known.fate == Fate::Unplaced && is_lost {
                let Some(number) = is_from_peer.and_then(|it| stamp(tx, it)) else { continue };
                (known.number, known.stamped_in) = (Some(number), self.finalized);
                stamps.push((tx, number));
            }
        }
        out.extend((!stamps.is_empty()).then_some(Action::Store(Record::Restamped(stamps))));
        self.open_due(uptime, out);
        self.spend(out);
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
            self.store(Record::Spent(spent), out);
        }
    }

    /// Drops what has been spent for a while. This validator's own parcels stay until their lane is
    /// `pruned` up to them, since a restart codes their microblocks again.
    pub fn prune(&mut self, pruned: impl Fn(LaneIndex) -> u64, out: &mut Vec<Action>) {
        let retained = self.tempo.blocks(RETAINED_BLOCKS);
        let (mut old, mut shrunk) = (Vec::new(), Vec::new());
        for (at, held) in &self.held {
            let is_pruned = at.set == self.set.id && at.position <= pruned(at.lane);
            let is_over = match held.spent_in {
                _ if self.is_own(*at) && !is_pruned => continue,
                Some(number) => number + retained <= self.finalized,
                None if at.set == self.set.id => held.hashes.is_empty() && is_pruned,
                None => held.hashes.is_empty() && held.age > self.horizon / 2,
            };
            match is_over {
                true => old.push(*at),
                false => shrunk.extend(self.parked_rest(*at, held).filter(|_| held.age > retained)),
            }
        }
        old.into_iter().for_each(|at| self.remove(at));
        shrunk.into_iter().for_each(|record| self.store(record, out));
        let sets = BTreeSet::from_iter(self.held.keys().map(|at| at.set).chain([self.set.id]));
        let is_over = |set: &&u64| !sets.contains(set) && self.has_long_ended(**set);
        for set in Vec::from_iter(self.members.keys().filter(is_over).copied()) {
            self.members.remove(&set);
            self.ended.remove(&set);
        }
        self.complete.retain(|(set, _), _| sets.contains(set) || self.members.contains_key(set));
        self.voids.retain(|(set, _), _| sets.contains(set));
    }

    /// Those of `lacking` for which asking the peers may help. It does not while a parcel has yet to
    /// open or is void, or its pieces have been on their way only since the uptime `recent`.
    pub fn overdue(&self, lacking: impl Iterator<Item = TxHash>, recent: u64) -> Vec<TxHash> {
        let is_overdue = |tx: &TxHash| {
            let Some(known) = self.known.get(tx) else { return true };
            let has_waited = self.waited.get(tx).is_some_and(|waited| *waited >= 2);
            let sound = known.origins.iter().filter(|at| !self.is_void(**at));
            let mut parcels = sound.filter_map(|at| self.held.get(at));
            // A 100 Mbit/s link takes about so long for its pieces, behind those of other lanes.
            let on_links = |held: &Held| held.seal.map_or(0, |seal| u64::from(seal.bytes) / 2);
            parcels
                .any(|held| held.opened_at.map_or(has_waited, |at| at + on_links(held) <= recent))
        };
        lacking.filter(is_overdue).collect()
    }

    /// If only parked transactions are left of a parcel, the record that keeps those alone. They may
    /// wait for a horizon.
    fn parked_rest(&self, at: Origin, held: &Held) -> Option<Record> {
        let is_left = held.spent_in.is_none() && held.seal.is_some() && !held.bodies.is_empty();
        if !is_left || !self.fates(held).all(|fate| matches!(fate, Fate::Parked | Fate::Settled)) {
            return None;
        }
        let is_parked = |tx| self.known.get(tx).is_some_and(|known| known.fate == Fate::Parked);
        let parked = held.hashes.iter().zip(&held.bodies).filter(|(tx, _)| is_parked(*tx));
        let (hashes, bodies): (Vec<_>, _) = parked.map(|(tx, body)| (*tx, body.clone())).unzip();
        let (validators, owner, numbers) =
            (held.validators, held.owner.clone(), vec![None; hashes.len()]);
        Some(Record::Listed {
            at,
            validators,
            owner,
            seal: None,
            hashes,
            numbers,
            bodies,
            proof: None,
        })
    }

    fn set_fate(&mut self, tx: &TxHash, fate: Fate) {
        if let Some(known) = self.known.get_mut(tx) {
            known.fate = fate;
        }
    }

    /// One that gets no place for long is left to its entry, which spreads it again.
    fn is_spent(&self, at: Origin, held: &Held) -> bool {
        let is_given_up = held.chances > self.horizon / 2 && !self.may_have_stamps(at.set)
            || self.is_void(at) && held.age > self.tempo.blocks(RETAINED_BLOCKS);
        let is_over = |fate| fate == Fate::Settled || fate == Fate::Unplaced && is_given_up;
        !held.hashes.is_empty() && (held.is_open() || is_given_up) && self.fates(held).all(is_over)
    }
}
