//! No reaction, and what it costs: when bodies arrive unread, and how long a place takes to be fixed.

use super::Checker;
use crate::{crypto, workload::Sender, NodeId, Time};
use fairlane_primitives::{Header, TxHash};
use fairlane_protocol::Record;
use sp_core::H256;
use std::collections::{BTreeMap, HashMap, HashSet};

#[derive(Default)]
pub(super) struct Reactions {
    /// By header: its parent, and its bodies.
    microblocks: HashMap<H256, (H256, Vec<TxHash>)>,
    offered: HashSet<(NodeId, H256)>,
    pub senders: HashMap<Sender, TxHash>,
    /// Each victim with a rival that was made after it was read.
    pairs: Vec<(Sender, TxHash)>,
    /// By correct validator: the counter in its newest microblock, and when each was certified.
    counters: BTreeMap<NodeId, (u64, Vec<(u64, Time)>)>,
}

impl Checker {
    pub fn sealed(&mut self, header: &Header, bodies: Vec<TxHash>) {
        self.reactions.microblocks.insert(header.hash(), (header.parent, bodies));
    }

    /// A body arrives with the first chunk of a header that commits to it, though none can read it.
    pub fn offered(&mut self, node: NodeId, header: &Header, now: Time) {
        let mut hash = header.hash();
        while self.reactions.offered.insert((node, hash)) {
            let Some((parent, bodies)) = self.reactions.microblocks.get(&hash).cloned() else {
                break;
            };
            bodies.into_iter().for_each(|tx| self.arrived(node, tx, now));
            hash = parent;
        }
    }

    pub fn reacted(&mut self, victim: Sender, rival: TxHash) {
        self.reactions.pairs.push((victim, rival));
    }

    pub(super) fn note_lane(&mut self, node: NodeId, record: &Record, now: Time) {
        if let Record::Sealed { header, payload, .. } = record {
            self.sealed(header, payload.bodies.iter().map(|body| crypto::hash(body)).collect());
        }
        if self.correct.contains(&node) {
            let (sealed, certified) = self.reactions.counters.entry(node).or_default();
            match record {
                Record::Sealed { payload, .. } => *sealed = payload.next,
                Record::Certified { .. } => certified.push((*sealed, now)),
                _ => {}
            }
        }
    }

    pub(super) fn check_reactions(&mut self) {
        for (victim, rival) in std::mem::take(&mut self.reactions.pairs) {
            let victim = self.reactions.senders[&victim];
            let [first, second] = [victim, rival].map(|tx| self.txs.get(&tx)?.executed);
            self.report.reactions += u64::from(second.is_some());
            if second.is_some_and(|second| first.is_none_or(|first| second < first)) {
                self.fail(
                    "no reaction",
                    format!("{rival} was made after {victim} was read, and went first"),
                );
            }
        }
    }

    /// A place is fixed when `2f + 1` correct lanes have certified a counter above the median.
    pub(super) fn measure_delays(&mut self) {
        let f = (self.scenario.validators - 1) / 3;
        for (tx, history) in self.txs.iter().filter(|(_, history)| history.was_accepted) {
            let mut numbers: Vec<_> = history.numbers.values().map(|(low, _)| *low).collect();
            numbers.sort_unstable();
            let passed = self.reactions.counters.values().filter_map(|(_, certified)| {
                let median = numbers.get(f)?;
                certified.iter().find(|(next, _)| next > median).map(|(_, at)| *at)
            });
            let mut passed: Vec<_> = passed.collect();
            passed.sort_unstable();
            if let Some((fixed, sent)) = passed.get(2 * f).zip(history.first_arrival) {
                self.report.delays.insert(*tx, (sent, fixed.saturating_sub(sent)));
            }
        }
    }
}
