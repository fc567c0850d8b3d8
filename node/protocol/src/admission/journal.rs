//! Admission's part of the journal.

use super::{
    tx::{State, Tx},
    Admission,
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
        let mut txs = HashMap::<TxHash, (usize, &Body, Option<(u64, Arc<Footprint>)>)>::new();
        let mut entrusted = HashSet::new();
        for (index, record) in records.iter().enumerate() {
            let (body, stamp) = match record {
                Record::Accepted(body) => (body, None),
                Record::Stamped { body, number, footprint } => {
                    (body, Some((*number, footprint.clone())))
                }
                Record::StampedWithTags { body, number, from: None, provides } => {
                    let footprint = Footprint { provides: provides.clone(), ..Default::default() };
                    (body, Some((*number, footprint.into())))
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
            let (_, _, known) = txs.entry(hash_of(body)).or_insert((index, body, None));
            *known = stamp.filter(|_| keeps_stamps).or(known.take());
        }

        let mut txs = Vec::from_iter(txs);
        txs.sort_by_key(|(_, (index, _, it))| (it.as_ref().map_or(u64::MAX, |it| it.0), *index));
        let mut stamps = Vec::new();
        for (hash, (_, body, stamp)) in txs {
            let mut tx = Tx { is_entrusted: entrusted.contains(&hash), ..Tx::new(body.clone(), 0) };
            tx.load.cost = self.share.cost(tx.load);
            if let Some((number, footprint)) = stamp {
                self.appraise(&mut tx, footprint, 0);
                // What it required has executed, unless the journal has that too.
                let is_here = |tag: &_| self.provides(tag, true);
                tx.needs.iter_mut().for_each(|needs| needs.retain(is_here));
                tx.state = State::Stamped { is_express: false };
                stamps.push((hash, number));
            }
            self.book.insert(hash, tx);
        }
        stamps
    }

    /// `record` gives the one that stands for a transaction, if any must.
    pub fn snapshot(
        &self,
        records: &mut Vec<Record>,
        record: impl Fn(&TxHash, &Body) -> Option<Record>,
    ) {
        for (hash, tx) in self.book.in_order() {
            records.extend(tx.is_entrusted.then_some(Record::Entrusted(hash)));
            records.extend(record(&hash, &tx.body));
        }
    }
}
