//! How long a place takes to be fixed.

use super::Checker;
use crate::{NodeId, Time};
use fairlane_protocol::Record;
use std::collections::BTreeMap;

/// By correct validator: the counter in its newest microblock, and when each was certified.
pub(super) type Counters = BTreeMap<NodeId, (u64, Vec<(u64, Time)>)>;

impl Checker {
    pub(super) fn note_counter(&mut self, node: NodeId, record: &Record, now: Time) {
        let (sealed, certified) = self.counters.entry(node).or_default();
        match record {
            Record::Sealed { payload, .. } => *sealed = payload.next,
            Record::Certified { .. } => certified.push((*sealed, now)),
            _ => {}
        }
    }

    /// A place is fixed when `2f + 1` correct lanes have certified a counter above the median.
    pub(super) fn measure_delays(&mut self) {
        let f = (self.scenario.validators - 1) / 3;
        for (tx, history) in self.txs.iter().filter(|(_, history)| history.was_accepted) {
            let mut numbers: Vec<_> = history.numbers.values().map(|(low, _)| *low).collect();
            numbers.sort_unstable();
            let passed = self.counters.values().filter_map(|(_, certified)| {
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
