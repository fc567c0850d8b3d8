//! Whether No reaction holds for this node's clients, and whether their races are fair.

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

#[derive(Default)]
struct Findings {
    /// Why No reaction does not hold. `None` while fair ordering is off.
    of_node: Option<Vec<Concern>>,
    reaction: Lasting,
    /// Slow links and wrong clocks, which can make a place later and reveal nothing.
    races: Lasting,
}

/// Tells the problems that last from those that come and go. Two for each validator at most.
#[derive(Default)]
struct Lasting {
    /// The problems of the last rounds, oldest first.
    recent: Vec<BTreeSet<Problem>>,
    logged: BTreeSet<Problem>,
}

impl Lasting {
    /// Ends a round. Returns whether the problems that have lasted are others now.
    fn round(&mut self, problems: impl IntoIterator<Item = Problem>) -> bool {
        self.recent.push(problems.into_iter().collect());
        self.recent.drain(..self.recent.len().saturating_sub(ROUNDS));
        let rounds = |problem: &Problem| self.recent.iter().filter(|r| r.contains(problem)).count();
        // One that comes and goes is logged once.
        let kept = self.logged.iter().filter(|problem| rounds(problem) > 0);
        let new = self.recent.iter().flatten().filter(|problem| rounds(problem) == ROUNDS);
        let lasting: BTreeSet<_> = kept.chain(new).copied().collect();
        std::mem::replace(&mut self.logged, lasting) != self.logged
    }
}

/// The problems that have lasted, and what the operator is told of them.
#[derive(Default)]
pub(crate) struct Warning {
    pub problems: BTreeSet<Problem>,
    /// `None` without a problem.
    pub text: Option<String>,
}

impl Protection {
    pub fn new(timing: Timing, metrics: Metrics) -> Self {
        Self { timing, metrics, findings: Default::default() }
    }

    pub fn timing(&self) -> Timing {
        self.timing
    }

    pub fn note_node(&self, concerns: Option<Vec<Concern>>) {
        self.metrics.no_reaction(concerns.as_ref().is_some_and(Vec::is_empty));
        self.findings.lock().of_node = concerns;
    }

    /// Call it every two seconds.
    pub fn note_links(&self, problems: Vec<Problem>) {
        let mut findings = self.findings.lock();
        let is_fair = findings.of_node.is_some();
        let own: Vec<_> = findings.of_node.iter().flatten().map(|why| (None, *why)).collect();
        // A node that trusts no validator has said so at its start.
        let is_usual = own.iter().all(|(_, why)| *why == Concern::NoEntry);
        let has_reaction_news = findings.reaction.round(own);
        let has_race_news = findings.races.round(problems.into_iter().filter(|_| is_fair));
        drop(findings);
        if is_fair && has_reaction_news {
            let level = if is_usual { log::Level::Info } else { log::Level::Warn };
            let text = self.reaction().text.unwrap_or_else(|| "No reaction holds again".into());
            log::log!(target: LOG, level, "{text}");
        }
        if is_fair && has_race_news {
            match self.races().text {
                Some(text) => log::warn!(target: LOG, "{text}"),
                None => log::info!(target: LOG, "Links and clocks allow fair races again"),
            }
        }
    }

    pub fn reaction(&self) -> Warning {
        let problems = self.findings.lock().reaction.logged.clone();
        self.warning("No reaction does not hold", problems)
    }

    pub fn races(&self) -> Warning {
        let problems = self.findings.lock().races.logged.clone();
        self.warning("A close race may go to the later transaction", problems)
    }

    /// The field `noReaction` of `fairlane_status`.
    pub fn status(&self) -> Value {
        let Some(concerns) = self.findings.lock().of_node.clone() else { return Value::Null };
        let name = |why: &Concern| if *why == Concern::NoEntry { "noEntry" } else { "unsealed" };
        let problems = concerns.iter().map(|why| json!({ "lane": null, "reason": name(why) }));
        json!({
            "holds": concerns.is_empty(),
            "delayBoundMillis": self.timing.delay_bound_millis(),
            "clockAllowanceMillis": self.timing.clock_allowance_millis(),
            "problems": problems.collect::<Vec<_>>(),
        })
    }

    fn warning(&self, effect: &str, problems: BTreeSet<Problem>) -> Warning {
        let causes: Vec<_> = problems.iter().map(|problem| self.describe(*problem)).collect();
        let text = (!causes.is_empty()).then(|| format!("{effect}: {}", causes.join(" ")));
        Warning { problems, text }
    }

    fn describe(&self, (lane, concern): Problem) -> String {
        let who = lane.map_or("A validator".into(), |lane| format!("The validator of lane {lane}"));
        match concern {
            Concern::Slow => format!(
                "{who} does not answer within twice the delay bound of {} ms. Check the link and \
                 both machines' load, or raise the bound on all validators.",
                self.timing.delay_bound_millis()
            ),
            Concern::Clock => format!(
                "{who} has a clock more than {} ms from this one's or another's. Set all by NTP.",
                self.timing.clock_allowance_millis()
            ),
            Concern::NoEntry => "No validator is linked and named by --trusted-validator.".into(),
            _ => "Transactions are not sealed. The runtime is too old and waits for `setCode`, or \
                  fair ordering is being switched off."
                .into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_problem_is_logged_once_it_lasts_and_again_when_it_is_over() {
        let mut lasting = Lasting::default();
        let logged = "..!!.!!!!!.!.....".chars().map(|round| {
            match lasting.round((round == '!').then_some((Some(2), Concern::Slow))) {
                false => '.',
                true if lasting.logged.is_empty() => '-',
                true => '+',
            }
        });
        assert_eq!(logged.collect::<String>(), "........+......-.");
    }

    #[test]
    fn links_and_clocks_bear_on_races_and_not_on_no_reaction() {
        let protection = Protection::new(Timing::default(), Metrics::default());
        let rounds = || {
            let problems = [(Some(1), Concern::Clock), (Some(3), Concern::Slow)];
            (0..ROUNDS).for_each(|_| protection.note_links(problems.to_vec()));
        };
        rounds();
        assert_eq!((protection.status(), protection.races().text), (Value::Null, None));

        protection.note_node(Some(Vec::new()));
        rounds();
        assert_eq!(protection.status()["holds"], true);
        assert_eq!((protection.reaction().text, protection.races().problems.len()), (None, 2));

        protection.note_node(Some(vec![Concern::Unsealed]));
        rounds();
        assert_eq!(protection.status()["holds"], false);
        assert_eq!(
            protection.status()["problems"],
            json!([{ "lane": null, "reason": "unsealed" }])
        );
        assert!(protection.reaction().text.unwrap().contains("setCode"));
    }
}
