//! The guarantees about what executes, and in which order.

use super::{Checker, History};
use crate::{workload::Expect, Load, NodeId, MILLISECOND};
use fairlane_primitives::TxHash;
use std::collections::BTreeMap;

/// Stamps with one arrival time are a microsecond apart each. This covers a thousand.
const COUNTER_SLACK: u64 = MILLISECOND;

impl Checker {
    pub(super) fn check_inclusion(&mut self) {
        // By account: whether any was accepted, and how many executed. One may execute although a
        // crash swallowed the answer to its client.
        let mut rivals = BTreeMap::<_, (bool, usize)>::new();
        for history in self.txs.values() {
            if let Some(Expect::OneOf(account)) = history.expect {
                let (accepted, executed) = rivals.entry(account).or_default();
                *accepted |= history.was_accepted;
                *executed += usize::from(history.executed.is_some());
            }
        }
        let mut failure = None;
        for (tx, history) in self.txs.iter().filter(|(_, history)| history.was_accepted) {
            let executed = history.executed.is_some();
            if history.expect == Some(Expect::Executes) && !executed {
                failure = Some(format!("{tx} was accepted and valid, but did not execute"));
            } else if let Some(node) = history.promised_by.first() {
                failure = Some(format!("node {node} never told its client the end of {tx}"));
            }
        }
        if let Some((account, (_, count))) =
            rivals.into_iter().find(|(_, (accepted, count))| *accepted && *count != 1)
        {
            failure = Some(format!("{count} of account {account}'s rivals for one nonce executed"));
        }
        failure.into_iter().for_each(|detail| self.fail("inclusion", detail));
    }

    /// Both forms of the promise: by the correct validators' numbers, and by true arrival.
    pub(super) fn check_separability(&mut self) {
        let (low, high) = self.offsets.unwrap_or_default();
        let skew = high.abs_diff(low) + COUNTER_SLACK;
        let mut executed: Vec<_> = self.txs.iter().filter(|(_, h)| h.executed.is_some()).collect();
        executed.sort_by_key(|(_, history)| history.executed);

        let (mut pairs, mut exempt, mut failure) = (0, 0, None);
        // Bursts have too many pairs, so a hundred of their transactions are compared with all.
        let is_large = matches!(self.scenario.load, Load::Burst(_) | Load::Overload(_));
        let step = if is_large { 1 + executed.len() / 100 } else { 1 };
        for (place, (a, first)) in executed.iter().enumerate().step_by(step) {
            if self.outlasted_horizon(first) {
                exempt += 1;
                continue;
            }
            if first.has_lost_place {
                continue;
            }
            for (other_place, (b, second)) in executed.iter().enumerate() {
                // The correct validators of the set that released the second.
                let members = second.release.iter().flat_map(|release| &release.members);
                let judges = members.filter(|node| self.correct.contains(node));
                let highest = judges.clone().map(|node| Some(first.numbers.get(node)?.1));
                let highest = highest.reduce(|a, b| Some(a?.max(b?))).flatten();
                let latest = judges.map(|node| {
                    first.stampable_by.get(node).filter(|_| self.keeps_first_stamp(*node, first))
                });
                let latest = latest.reduce(|a, b| Some(a?.max(b?))).flatten();
                let lowest = second.numbers.values().map(|(low, _)| *low).min();
                let by_number = highest.zip(lowest).is_some_and(|(a, b)| a < b);
                let by_arrival =
                    latest.zip(second.first_arrival).is_some_and(|(a, b)| a + skew < b);
                pairs += u64::from(by_number || by_arrival);
                if (by_number || by_arrival) && other_place < place {
                    let how = if by_number { "had lower numbers" } else { "arrived earlier" };
                    failure = Some(format!(
                        "{a} {how} at every correct validator, but {b} executed first"
                    ));
                }
            }
        }
        (self.report.ordered_pairs, self.report.past_horizon) = (pairs, exempt);
        failure.into_iter().for_each(|detail| self.fail("fair separability", detail));
    }

    /// A validator that stops or is cut off counts as faulty here.
    pub(super) fn check_order_keeping(&mut self) {
        if !self.scenario.adversaries.is_empty() || !self.scenario.is_lossless() {
            return;
        }
        let kept = self.accepted.iter().all(|(_, txs)| {
            let histories = txs.iter().map(|tx| &self.txs[tx]);
            histories.filter(|h| h.sent_to.len() == 1).filter_map(|h| h.executed).is_sorted()
        });
        if !kept {
            self.fail("order keeping", "a validator's transactions changed places".into());
        }
    }

    /// Notes who has the bodies of what has executed.
    pub fn note_bodies(&mut self, has: impl Fn(NodeId, &TxHash) -> bool) {
        for (node, tx) in self.unlearned.extract_if(.., |(node, tx)| has(*node, tx)) {
            self.txs.entry(tx).or_default().learned_by.insert(node);
        }
    }

    /// What executed came in a certified microblock, so every correct validator must have had it.
    pub(super) fn check_totality(&mut self) {
        let is_partial =
            |h: &History| h.executed.is_some() && h.learned_by.len() < self.correct.len();
        let from_clients = self.txs.iter().filter(|(_, history)| history.expect.is_some());
        let partial =
            from_clients.filter(|(_, history)| is_partial(history)).map(|(tx, _)| *tx).next();
        if let Some(tx) = partial.filter(|_| self.scenario.is_lossless()) {
            self.fail("totality", format!("{tx} did not reach every correct validator"));
        }
    }

    /// A new set gets a validator's latest stamp, which is a later one if it has offered again.
    pub(super) fn keeps_first_stamp(&self, node: NodeId, history: &History) -> bool {
        self.report.set_changes == 0
            || history.numbers.get(&node).is_some_and(|(low, high)| low == high)
    }

    pub(super) fn outlasted_horizon(&self, history: &History) -> bool {
        let blocks =
            history.turn_in.zip(history.recorded_in).map_or(0, |(turn, first)| turn - first);
        blocks >= self.scenario.horizon.into()
    }
}
