//! `fairlane_health`: the last findings, from memory. See `docs/operating.md`.

use super::checks::{Finding, State};
use jsonrpsee::{core::RegisterMethodError, RpcModule};
use parking_lot::Mutex;
use sc_rpc_api::DenyUnsafe;
use serde_json::{json, Value};
use std::{
    sync::Arc,
    time::{Duration, Instant},
};

/// The checks that speak of the machine. The others tell no more than `fairlane_status` does.
const PRIVATE: [&str; 3] = ["node", "keys", "disk"];
/// Findings that are older show only that the monitor is stuck.
const STALE: Duration = Duration::from_secs(30);

type Published = (Instant, Vec<Finding>);

#[derive(Clone, Default)]
pub(crate) struct Report(Arc<Mutex<Option<Arc<Published>>>>);

impl Report {
    pub(super) fn publish(&self, findings: Vec<Finding>) {
        *self.0.lock() = Some(Arc::new((Instant::now(), findings)));
    }

    pub fn rpc(&self) -> Result<RpcModule<()>, RegisterMethodError> {
        let mut module = RpcModule::new(self.clone());
        module.register_method("fairlane_health", |_, report, extensions| {
            report.show(matches!(extensions.get::<DenyUnsafe>(), Some(DenyUnsafe::No)))
        })?;
        Ok(module.remove_context())
    }

    pub(super) fn show(&self, is_trusted: bool) -> Value {
        let published = self.0.lock().clone();
        let checks = match published.as_deref() {
            Some((at, findings)) if at.elapsed() < STALE => {
                findings.iter().map(|finding| entry(finding, is_trusted)).collect()
            }
            Some(_) => vec![failure(
                "This node has stopped looking at itself.",
                "Check its machine's load and disk, and restart it.",
            )],
            None => vec![failure("This node is starting.", "Ask again in a few seconds.")],
        };
        json!({ "version": 1, "checks": checks })
    }
}

fn failure(summary: &str, remedy: &str) -> Value {
    json!({ "name": "node", "state": "problem", "summary": summary, "remedy": remedy })
}

fn entry(Finding { check, state, summary, remedy }: &Finding, is_trusted: bool) -> Value {
    if !is_trusted && PRIVATE.contains(check) {
        let summary = "This RPC port is public, and does not tell.";
        let remedy = "Ask one that serves unsafe methods, as one on loopback does by default.";
        return json!({ "name": check, "state": "unknown", "summary": summary, "remedy": remedy });
    }
    let state = match state {
        State::Fine => "ok",
        State::Note => "note",
        State::Problem | State::Alarm => "problem",
    };
    json!({ "name": check, "state": state, "summary": summary, "remedy": remedy })
}
