//! Admission's part of the journal.

use super::{
    tx::{State, Tx},
    Admission, Taken,
};
use crate::{Body, Record};
use fairlane_primitives::{Footprint, TxHash};
use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
};

impl Admission {
    /// Replays the records of clients' transactions, and returns the numbers of the stamped ones in
    /// order. The others are checked again. A node without a lane `keeps_stamps` of none, and still
    /// answers for them all.
    pub fn restore(
        &mut self,
        records: &[Record],
        hash_of: fn(&[u8]) -> TxHash,
        keeps_stamps: bool,
    ) -> Vec<(TxHash, u64)> {
        let mut txs = HashMap::<TxHash, (usize, &Body, Arc<Footprint>, Option<u64>)>::new();
        let mut entrusted = HashSet::new();
        for (index, record) in records.iter().enumerate() {
            let (body, footprint, number) = match record {
                Record::Accepted(body) => (body, Arc::default(), None),
                Record::Waiting { body, footprint } => (body, footprint.clone(), None),
                Record::Stamped { body, number, footprint } => {
                    (body, footprint.clone(), Some(*number))
                }
                Record::StampedWithTags { body, number, from: None, provides } => {
                    let footprint = Footprint { provides: provides.clone(), ..Default::default() };
                    (body, footprint.into(), Some(*number))
                }
                Record::Entrusted(hash) => {
                    entrusted.insert(*hash);
                    continue;
                }
                Record::Forgotten(hashes) => {
                    hashes.iter().for_each(|hash| _ = (txs.remove(hash), entrusted.remove(hash)));
                    continue;
                }
                _ => continue,
            };
            let known = txs.entry(hash_of(body)).or_insert((index, body, Arc::default(), None));
            (known.2, known.3) = (footprint, number.filter(|_| keeps_stamps).or(known.3));
        }

        let mut txs = Vec::from_iter(txs);
        txs.sort_by_key(|(_, (index, .., number))| (number.unwrap_or(u64::MAX), *index));
        let mut stamps = Vec::new();
        for (hash, (_, body, footprint, number)) in txs {
            let mut tx = Tx { is_entrusted: entrusted.contains(&hash), ..Tx::new(body.clone()) };
            self.appraise(&mut tx, footprint, 0);
            tx.needs = tx.needs.filter(|_| number.is_some());
            // What a stamped one required has executed, unless the journal has that too.
            tx.needs.iter_mut().for_each(|needs| needs.retain(|tag| self.provides(tag, true)));
            if let Some(number) = number {
                tx.state = State::Stamped { is_express: false };
                stamps.push((hash, number));
            }
            self.book.insert(hash, tx);
        }
        stamps
    }

    /// `record` gives the one that stands for a transaction, if any must.
    pub fn snapshot(&self, records: &mut Vec<Record>, record: impl Fn(Taken) -> Option<Record>) {
        for (hash, tx) in self.book.in_order() {
            records.extend(tx.is_entrusted.then_some(Record::Entrusted(hash)));
            records.extend(record(Taken::of(hash, tx)));
        }
    }
}
