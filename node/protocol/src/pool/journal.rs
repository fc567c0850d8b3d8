//! The pool's part of the journal.

use super::{Pool, Stamped, State, Tx};
use crate::{Action, Body, Record};
use fairlane_primitives::TxHash;
use std::collections::BTreeSet;

pub(super) fn stamp_record(tx: &Tx, number: u64, spread: bool) -> Record {
    let from = tx.payer.filter(|_| !spread);
    Record::Stamped { body: tx.body.clone(), number, from, provides: tx.provides.clone() }
}

impl Pool {
    /// Replays the pool's records, and checks again what was accepted but not stamped.
    pub fn restore(&mut self, records: &[Record], time: u64, out: &mut Vec<Action>) {
        let (mut accepted, mut entrusted) = (Vec::new(), BTreeSet::new());
        for record in records {
            match record {
                Record::Accepted(body) => accepted.push(self.restore_accepted(body)),
                // A validator that has lost its lane still answers for its clients' transactions.
                Record::Stamped { body, from, .. } if self.is_observer() => {
                    accepted.extend(from.is_none().then(|| self.restore_accepted(body)));
                }
                Record::Stamped { body, number, from, provides } => {
                    let hash = (self.hash)(body);
                    let spread = from.is_none();
                    let promised = self.remove(&hash).is_some_and(|tx| tx.promised) || spread;
                    let stamped = Stamped::new(*number, *number, spread);
                    let state = State::Stamped(Stamped { is_restored: true, ..stamped });
                    let tx = Tx::new(body.clone(), *from, provides.clone(), state);
                    self.insert(hash, Tx { promised, ..tx });
                }
                Record::Entrusted(hash) => _ = entrusted.insert(hash),
                Record::Forgotten(hashes) => {
                    for hash in hashes {
                        self.remove(hash);
                        entrusted.remove(hash);
                    }
                }
                _ => {}
            }
        }
        for hash in entrusted {
            self.txs.get_mut(hash).into_iter().for_each(|tx| tx.is_entrusted = true);
        }
        accepted.into_iter().for_each(|hash| self.recheck(hash, time, out));
    }

    pub fn snapshot(&self, records: &mut Vec<Record>) {
        for tx in self.in_order().filter(|tx| !(self.is_observer() && tx.is_public())) {
            records.extend(tx.is_entrusted.then(|| Record::Entrusted((self.hash)(&tx.body))));
            let stamped = match &tx.state {
                State::Stamped(stamped) if !self.is_observer() => Some(stamped),
                _ => None,
            };
            records.extend(stamped.map(|stamped| stamp_record(tx, stamped.number, stamped.spread)));
            if tx.promised && !stamped.is_some_and(|stamped| stamped.spread) {
                records.push(Record::Accepted(tx.body.clone()));
            }
        }
    }

    pub(super) fn in_order(&self) -> impl Iterator<Item = &Tx> {
        self.hashes_in_order().filter_map(|hash| self.txs.get(hash))
    }

    /// The unsettled: the stamped by number, then the waiting by hash.
    pub(super) fn hashes_in_order(&self) -> impl Iterator<Item = &TxHash> {
        let unstamped = self.txs.iter().filter(|(_, tx)| matches!(tx.state, State::Waiting(_)));
        let mut rest: Vec<_> = unstamped.map(|(hash, _)| hash).collect();
        rest.sort_unstable();
        self.stamps.values().chain(rest)
    }

    fn restore_accepted(&mut self, body: &Body) -> TxHash {
        let hash = (self.hash)(body);
        let fresh = Tx::new(body.clone(), None, Vec::new(), self.first_wait(0, 0, None));
        let tx = self.remove(&hash).unwrap_or(fresh);
        self.insert(hash, Tx { promised: true, ..tx });
        hash
    }
}
