//! The pool's part of the journal.

use super::{Pool, Stamped, State, Tx};
use crate::{
    handover::{Supply, Unsealed},
    payload::BodyRef,
    Action, Body, Record,
};
use fairlane_primitives::TxHash;
use std::collections::BTreeSet;

pub(super) fn stamp_record(tx: &Tx, number: u64) -> Record {
    Record::Stamped { body: tx.body.clone(), number, from: None, provides: tx.provides.clone() }
}

impl Pool {
    /// Replays the pool's records, and checks again what was accepted but not stamped. `blind` has
    /// the stamps for peers' hashes, and `spread_at` finds a body in this validator's lane.
    pub fn restore(
        &mut self,
        records: &[Record],
        blind: Vec<Unsealed>,
        spread_at: impl Fn(&TxHash) -> Option<BodyRef>,
        time: u64,
        out: &mut Vec<Action>,
    ) {
        let (mut accepted, mut entrusted) = (Vec::new(), BTreeSet::new());
        for record in records {
            match record {
                Record::Accepted(body) => accepted.push(self.restore_accepted(body)),
                // A validator that has lost its lane still answers for its clients' transactions.
                Record::Stamped { body, from: None, .. } if self.is_observer() => {
                    accepted.push(self.restore_accepted(body));
                }
                Record::Stamped { body, number, from: None, provides } => {
                    let hash = (self.hash)(body);
                    self.remove(&hash);
                    let stamped = Stamped { is_restored: true, ..Stamped::new(*number, *number) };
                    let tx = Tx::new(body.clone(), provides.clone(), State::Stamped(stamped));
                    self.insert(hash, Tx { spread_at: spread_at(&hash), ..tx });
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
        for stamp in blind {
            if !self.numbers.is_published(stamp.number) {
                self.stamp_blind(stamp);
            }
        }
        accepted.into_iter().for_each(|hash| self.recheck(hash, time, out));
    }

    pub fn snapshot(&self, records: &mut Vec<Record>) {
        for tx in self.in_order().filter(|tx| !(self.is_observer() && tx.is_public())) {
            records.extend(tx.is_entrusted.then(|| Record::Entrusted((self.hash)(&tx.body))));
            records.push(match &tx.state {
                State::Stamped(stamped) if !self.is_observer() => stamp_record(tx, stamped.number),
                _ => Record::Accepted(tx.body.clone()),
            });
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
        if !self.txs.contains_key(&hash) {
            self.insert(hash, Tx::new(body.clone(), Vec::new(), self.first_wait(0, None)));
        }
        hash
    }
}
