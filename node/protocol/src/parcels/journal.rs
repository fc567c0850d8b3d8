//! The parcels' part of the journal. A record changes them alike when it is made and when it is read.

use super::{lane_id, Fate, Held, Parcels, Void, NO_LANE};
use crate::{handover::Unsealed, Code, Origin, Record};
use fairlane_primitives::{LaneIndex, TxHash};
use std::collections::{btree_map::Entry, BTreeMap, BTreeSet, HashSet};

impl Parcels {
    /// Replays the records of this validator set and of earlier ones. Returns the stamps of the
    /// hashes that may still need them.
    pub fn restore<'a>(&mut self, records: impl Iterator<Item = &'a Record>) -> Vec<Unsealed> {
        let mut unsealed_bodies = BTreeMap::new();
        for record in records {
            match record {
                Record::StampedWithTags { body, number, from: Some(_), .. } => {
                    unsealed_bodies.insert((self.hash)(body), (body, *number));
                }
                Record::Forgotten(txs) => txs.iter().for_each(|tx| _ = unsealed_bodies.remove(tx)),
                record => self.replay(record),
            }
        }
        for (tx, (body, number)) in unsealed_bodies {
            self.replay(&Record::Listed {
                at: Origin { set: 0, lane: NO_LANE, position: number },
                validators: 1,
                owner: None,
                seal: None,
                hashes: vec![tx],
                numbers: vec![Some(number)],
                bodies: vec![body.clone()],
                proof: None,
            });
        }
        // The journal does not say what has a place, so the first finalized block must.
        self.held.values_mut().for_each(|held| held.age = 0);
        let kept = self.unspent().filter(|(at, _)| self.keeps_stamps(*at));
        let mut seen = HashSet::new();
        let hashes = kept.flat_map(|(_, held)| &held.hashes).filter(|tx| seen.insert(**tx));
        let stamp = |tx: &TxHash| {
            Some(Unsealed { tx: *tx, number: self.known.get(tx)?.number?, spread_at: None })
        };
        let stamps = hashes.filter_map(stamp).collect();
        for held in self.held.values_mut().filter(|held| held.is_late) {
            held.last_stamp = None;
            for tx in held.hashes.iter().filter(|tx| !seen.contains(tx)) {
                self.known.entry(*tx).and_modify(|known| known.number = None);
            }
        }
        stamps
    }

    pub fn snapshot(&self, records: &mut Vec<Record>) {
        let members = self.members.iter().map(|(set, keys)| (*set, keys.clone()));
        records.extend(members.map(|(set, keys)| Record::Members { set, keys }));
        records.extend(self.ended.iter().map(|(&set, &block)| Record::Ended { set, block }));
        for (&at, held) in &self.held {
            let Held { seal, validators, .. } = *held;
            if let Some((seal, (index, piece))) = seal.zip(held.piece.clone()) {
                records.push(Record::Kept { at, validators, seal, index, piece });
            }
            if !held.hashes.is_empty() {
                let number = |tx| self.known.get(tx).and_then(|known| known.number);
                records.push(Record::Listed {
                    at,
                    validators,
                    owner: held.owner.clone(),
                    seal,
                    hashes: held.hashes.clone(),
                    numbers: held.hashes.iter().map(number).collect(),
                    bodies: held.bodies.clone(),
                    proof: held.proof.clone(),
                });
            }
            records.extend(held.is_late.then_some(Record::Late(at)));
        }
        let spent = self.held.iter().filter(|(_, held)| held.spent_in.is_some());
        let spent = Vec::from_iter(spent.map(|(at, _)| *at));
        records.extend((!spent.is_empty()).then_some(Record::Spent(spent)));
        for (&(set, lane), Void { position, owner, is_reported }) in &self.voids {
            let at = Origin { set, lane, position: *position };
            // The admin may reopen the lane, which starts a new set.
            let owner = owner.clone().filter(|_| !is_reported);
            records.push(Record::Condemned { at, owner });
        }
        let sets = BTreeSet::from_iter(self.complete.keys().map(|(set, _)| *set));
        records.extend(sets.into_iter().map(|set| self.complete_record(set)));
    }

    /// How far each lane of the set `set` is known to have no parcel missing.
    pub fn complete_record(&self, set: u64) -> Record {
        let lanes = self.complete.range((set, 0)..=(set, LaneIndex::MAX));
        Record::Complete { set, lanes: lanes.map(|((_, lane), last)| (*lane, *last)).collect() }
    }

    pub(super) fn replay(&mut self, record: &Record) {
        match record {
            Record::Kept { at, validators, seal, index, piece } => {
                let held = self.entry(*at, *validators);
                if *held.seal.get_or_insert(*seal) == *seal {
                    held.piece = Some((*index, piece.clone()));
                }
            }
            Record::Listed { at, validators, owner, seal, hashes, numbers, bodies, proof } => {
                // It may replace another header that this validator voted for, or a parcel of which
                // only parked transactions are left.
                let before = self.held.get(at).filter(|held| held.seal != *seal);
                let before = before.map(|held| held.hashes.clone());
                let held = self.entry(*at, *validators);
                if before.is_some() {
                    let Held { validators, age, is_late, .. } = *held;
                    *held = Held { validators, age, is_late, ..Held::default() };
                }
                (held.seal, held.owner, held.proof) = (*seal, owner.clone(), proof.clone());
                (held.hashes, held.bodies) = (hashes.clone(), bodies.clone());
                held.last_stamp = numbers.iter().copied().max().flatten();
                let kept = HashSet::<_>::from_iter(before.iter().flat_map(|_| hashes));
                self.unindex(*at, before.iter().flatten().filter(|tx| !kept.contains(tx)));
                self.index(*at, hashes, numbers);
                if seal.is_none() {
                    self.entry(*at, *validators).opened_at = Some(0);
                    self.disclose(*at);
                }
            }
            Record::Restamped(stamps) => {
                for (tx, number) in stamps {
                    self.known.entry(*tx).and_modify(|known| known.number = Some(*number));
                }
            }
            Record::Spent(origins) => {
                for at in origins {
                    self.held.entry(*at).and_modify(|held| held.spent_in = Some(self.finalized));
                }
            }
            Record::Condemned { at, owner } => {
                let void = Void { position: at.position, owner: owner.clone(), is_reported: false };
                self.voids.insert(lane_id(*at), void);
            }
            Record::Complete { set, lanes } => {
                self.complete.extend(lanes.iter().map(|(lane, last)| ((*set, *lane), *last)));
            }
            Record::Members { set, keys } => _ = self.members.insert(*set, keys.clone()),
            Record::Ended { set, block } => _ = self.ended.insert(*set, *block),
            // It may come before the listing, so that no crash leaves that without it.
            Record::Late(at) => self.held.entry(*at).or_default().is_late = true,
            Record::Abandoned(at) => self.remove(*at),
            _ => {}
        }
    }

    fn entry(&mut self, at: Origin, validators: LaneIndex) -> &mut Held {
        if let Entry::Vacant(entry) = self.codes.entry(validators) {
            Code::new(validators.into()).map(|code| entry.insert(code));
        }
        let held = self.held.entry(at).or_insert_with(|| Held { age: 1, ..Held::default() });
        held.validators = validators;
        held
    }

    fn index(&mut self, at: Origin, hashes: &[TxHash], numbers: &[Option<u64>]) {
        for (tx, number) in hashes.iter().zip(numbers) {
            let known = self.known.entry(*tx).or_default();
            if !known.origins.contains(&at) {
                known.origins.push(at);
            }
            if self.waited.contains_key(tx) {
                known.fate = Fate::Queued;
            } else if known.fate == Fate::Settled {
                (known.fate, known.number) = (Fate::Unplaced, None);
            }
            if number.is_some() && *number != known.number {
                (known.number, known.stamped_in) = (*number, self.finalized);
            }
        }
    }
}
