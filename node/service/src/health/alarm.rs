//! Logs the first cause of a stall, and its end.

use super::{
    checks::{Finding, State},
    view::time,
};
use crate::LOG;
use std::{collections::BTreeSet, time::Duration};

/// How often a warning is repeated.
const REPEAT: Duration = Duration::from_secs(60);
/// For how long an alarm must be over, so that one which comes and goes is logged once.
const CALM: Duration = Duration::from_secs(4);

#[derive(Default)]
pub(super) struct Alarm {
    /// The kinds of alarm since the last repeat.
    logged: BTreeSet<String>,
    since_logged: Duration,
    calm: Duration,
}

/// Its words up to the first number, of which there are only a few.
fn kind(finding: &Finding) -> String {
    finding.summary.chars().take_while(|letter| !letter.is_ascii_digit()).collect()
}

impl Alarm {
    pub fn is_on(&self) -> bool {
        !self.logged.is_empty()
    }

    pub fn sound(&mut self, findings: &[Finding], step: Duration) {
        if let Some((level, text)) = self.news(findings, step) {
            log::log!(target: LOG, level, "{text}");
        }
    }

    pub fn news(&mut self, findings: &[Finding], step: Duration) -> Option<(log::Level, String)> {
        let mut alarms = findings.iter().filter(|finding| finding.state == State::Alarm).peekable();
        time(&mut self.calm, step, alarms.peek().is_some());
        self.since_logged = self.since_logged.saturating_add(step);
        let Some(first) = alarms.next() else {
            let is_over = self.is_on() && self.calm >= CALM;
            return is_over.then(|| {
                self.logged.clear();
                (log::Level::Info, "The stall that this node warned of is over".into())
            });
        };
        if self.since_logged >= REPEAT {
            self.logged.clear();
        }
        let is_news = self.logged.insert(kind(first));
        // Consequences end later than their cause, and that is no news.
        self.logged.extend(alarms.map(kind));
        is_news.then(|| {
            self.since_logged = Duration::ZERO;
            let remedy = first.remedy.as_deref().unwrap_or_default();
            (log::Level::Warn, format!("{} {remedy}", first.summary))
        })
    }
}
