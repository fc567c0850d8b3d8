//! Batch-order fairness, from the order in which transactions truly reached each validator.

use super::{Checker, History};
use crate::NodeId;
use fairlane_primitives::ordering::Policy;

impl Checker {
    /// If `γn` validators received A before B, B has no turn before A unless they are one batch.
    pub(super) fn check_batch_order(&mut self) {
        let Policy::Batch { gamma_percent } = self.scenario.policy else { return };
        let released =
            self.txs.iter().filter_map(|(tx, h)| Some((tx, h, h.release.as_ref()?, h.first_turn?)));
        let released: Vec<_> = released.collect();
        let (mut pairs, mut failure) = (0, None);
        for (a, first, a_release, a_turn) in &released {
            if self.outlasted_horizon(first) || first.has_lost_place {
                continue;
            }
            for (b, second, b_release, b_turn) in released.iter().filter(|b| !b.2.overdue) {
                let members = &b_release.members;
                let witnesses = members.iter().filter(|node| self.had_first(**node, first, second));
                if 100 * witnesses.count() < usize::from(gamma_percent) * members.len() {
                    continue;
                }
                pairs += 1;
                if b_turn < a_turn && a_release.batch != b_release.batch {
                    failure = Some(format!(
                        "enough validators received {a} first, but {b} is in an earlier batch"
                    ));
                }
            }
        }
        self.report.batch_pairs = pairs;
        failure.into_iter().for_each(|detail| self.fail("batch-order fairness", detail));
    }

    /// A correct validator has received a transaction once it can stamp it.
    fn had_first(&self, node: NodeId, first: &History, second: &History) -> bool {
        let since = match self.correct.contains(&node) {
            true => first.stampable_by.get(&node).filter(|_| self.keeps_first_stamp(node, first)),
            false => first.arrived_at.get(&node),
        };
        since.is_some_and(|since| second.arrived_at.get(&node).is_none_or(|later| since < later))
    }
}
