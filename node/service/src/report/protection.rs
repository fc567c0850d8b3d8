//! Whether No reaction holds for this node's clients, for the RPC, the metric and the log.

use crate::{report::metrics::Metrics, LOG};
use fairlane_primitives::LaneIndex;
use fairlane_protocol::{Concern, Timing};
use parking_lot::Mutex;
use serde_json::{json, Value};
use std::{collections::BTreeSet, sync::Arc};

/// A concern, with the lane that it is about.
pub(crate) type Problem = (Option<LaneIndex>, Concern);

/// In how many rounds in a row a problem must show before it is logged.
const ROUNDS: usize = 4;

#[derive(Clone)]
pub(crate) struct Protection {
    timing: Timing,
    metrics: Metrics,
    findings: Arc<Mutex<Findings>>,
}

/// A few entries per validator at most.
#[derive(Default)]
struct Findings {
    /// What the protocol sees. `None` while fair ordering is off.
    of_node: Option<Vec<Problem>>,
    /// What the links' own measurements show.
    of_links: Vec<Problem>,
    /// The problems of the last rounds, oldest first.
    recent: Vec<BTreeSet<Problem>>,
    logged: BTreeSet<Problem>,
}

impl Findings {
    fn problems(&self) -> Option<BTreeSet<Problem>> {
        Some(self.of_node.as_ref()?.iter().chain(&self.of_links).copied().collect())
    }

    /// Ends a round. Returns the problems that have lasted, if they are not those last returned.
    fn news(&mut self) -> Option<BTreeSet<Problem>> {
        self.recent.push(self.problems().unwrap_or_default());
        self.recent.drain(..self.recent.len().saturating_sub(ROUNDS));
        let rounds = |problem: &Problem| self.recent.iter().filter(|r| r.contains(problem)).count();
        // One that comes and goes is logged once.
        let kept = self.logged.iter().filter(|problem| rounds(problem) > 0);
        let new = self.recent.iter().flatten().filter(|problem| rounds(problem) == ROUNDS);
        let lasting: BTreeSet<_> = kept.chain(new).copied().collect();
        (std::mem::replace(&mut self.logged, lasting.clone()) != lasting).then_some(lasting)
    }
}

impl Protection {
    pub fn new(timing: Timing, metrics: Metrics) -> Self {
        Self { timing, metrics, findings: Default::default() }
    }

    pub fn timing(&self) -> Timing {
        self.timing
    }

    pub fn note_node(&self, problems: Option<Vec<Problem>>) {
        let mut findings = self.findings.lock();
        findings.of_node = problems;
        self.metrics.no_reaction(findings.problems().is_some_and(|all| all.is_empty()));
    }

    /// Call it every two seconds.
    pub fn note_links(&self, problems: Vec<Problem>) {
        let mut findings = self.findings.lock();
        findings.of_links = problems;
        let Some(lasting) = findings.news().filter(|_| findings.of_node.is_some()) else { return };
        if lasting.is_empty() {
            return log::info!(target: LOG, "No reaction holds again");
        }
        // A validator may be down, and a node that trusts none has said so at its start.
        let is_usual =
            |(_, concern): &Problem| matches!(concern, Concern::Unreachable | Concern::NoEntry);
        let level = if lasting.iter().all(is_usual) { log::Level::Info } else { log::Level::Warn };
        let causes: Vec<_> = lasting.iter().map(|problem| self.describe(*problem)).collect();
        log::log!(target: LOG, level, "No reaction does not hold: {}", causes.join(" "));
    }

    /// The problems that have lasted, each with its sentences.
    pub fn lasting(&self) -> Vec<(Problem, String)> {
        let logged = self.findings.lock().logged.clone();
        logged.into_iter().map(|problem| (problem, self.describe(problem))).collect()
    }

    /// The field `noReaction` of `fairlane_status`.
    pub fn status(&self) -> Value {
        let Some(problems) = self.findings.lock().problems() else { return Value::Null };
        let listed =
            problems.iter().map(|(lane, why)| json!({ "lane": lane, "reason": name(*why) }));
        json!({
            "holds": problems.is_empty(),
            "delayBoundMillis": self.timing.delay_bound_millis(),
            "clockAllowanceMillis": self.timing.clock_allowance_millis(),
            "problems": listed.collect::<Vec<_>>(),
        })
    }

    fn describe(&self, (lane, concern): Problem) -> String {
        let (bound, allowance) =
            (self.timing.delay_bound_millis(), self.timing.clock_allowance_millis());
        let what = match concern {
            Concern::Unreachable => "has no link to this node, and counts as faulty.".into(),
            Concern::Slow => format!(
                "does not answer within twice the delay bound of {bound} ms. Check the link and \
                 both machines' load, or raise the bound on all validators."
            ),
            Concern::Clock => format!(
                "has a clock more than {allowance} ms from this one's or another's. Set all by NTP."
            ),
            Concern::OtherTiming => format!(
                "has another delay bound or clock allowance than {bound} and {allowance} ms. Give \
                 all validators one chain spec."
            ),
            Concern::NoEntry => "is linked and named by --trusted-validator.".into(),
            _ => {
                "could not keep the numbers that it had reserved for this lane. It or this node is \
                  overloaded, or the delay bound is too low."
                    .into()
            }
        };
        match lane {
            Some(lane) => format!("The validator of lane {lane} {what}"),
            None => format!("No validator {what}"),
        }
    }
}

fn name(concern: Concern) -> &'static str {
    match concern {
        Concern::Unreachable => "unreachable",
        Concern::Slow => "slow",
        Concern::Clock => "clock",
        Concern::OtherTiming => "terms",
        Concern::NoEntry => "noEntry",
        _ => "lapsed",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_problem_is_logged_once_it_lasts_and_again_when_it_is_over() {
        let slow = (Some(2), Concern::Slow);
        let mut findings = Findings { of_node: Some(Vec::new()), ..Default::default() };
        let logged = "..!!.!!!!!.!.....".chars().map(|round| {
            findings.of_links = Vec::from_iter((round == '!').then_some(slow));
            findings.news().map_or('.', |news| if news.is_empty() { '-' } else { '+' })
        });
        assert_eq!(logged.collect::<String>(), "........+......-.");
    }

    #[test]
    fn the_status_joins_both_sources_and_is_null_on_a_stock_chain() {
        let protection = Protection::new(Timing::default(), Metrics::default());
        protection.note_links(vec![(Some(1), Concern::Clock)]);
        assert_eq!(protection.status(), Value::Null);
        protection.note_node(Some(vec![(Some(3), Concern::Slow)]));
        let problems = json!([{ "lane": 1, "reason": "clock" }, { "lane": 3, "reason": "slow" }]);
        assert_eq!(protection.status()["problems"], problems);
        assert_eq!(protection.status()["holds"], false);
        protection.note_links(Vec::new());
        protection.note_node(Some(Vec::new()));
        assert_eq!(protection.status()["holds"], true);
    }
}
