//! `fairlane doctor`: asks a running node what is wrong with it, and prints what to do.

use fairlane_audit::Rpc;
use serde::{Deserialize, Serialize};
use serde_json::json;
use std::{io::Write, process::ExitCode, sync::mpsc, time::Duration};

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Exits with 0 if the node is healthy, 1 on a problem, and 2 if it cannot be asked."
)]
pub struct DoctorCmd {
    /// The node's RPC address. Keys and disk are checked only where it serves unsafe methods, as it
    /// does on loopback.
    #[arg(long, default_value = "ws://127.0.0.1:9944")]
    url: String,
    /// Print the report as JSON.
    #[arg(long)]
    json: bool,
    /// Give up after so many seconds.
    #[arg(long, value_name = "SECONDS", default_value_t = 30)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    timeout: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
enum State {
    Ok,
    Note,
    Unknown,
    /// Also a state that a later release has added.
    #[serde(other)]
    Problem,
}

#[derive(Debug, Deserialize, Serialize)]
struct Check {
    name: String,
    state: State,
    summary: String,
    remedy: Option<String>,
}

impl DoctorCmd {
    pub fn run(&self) -> ExitCode {
        match self.examine().and_then(|checks| self.print(&checks)) {
            Ok(is_healthy) => ExitCode::from(u8::from(!is_healthy)),
            Err(error) => {
                eprintln!("Error: {}", plain(&error));
                eprintln!("Check that the node runs, and that --url is its RPC address. If it has stopped, the end of its log says why.");
                ExitCode::from(2)
            }
        }
    }

    /// The thread is left behind if the node does not answer.
    fn examine(&self) -> Result<Vec<Check>, String> {
        let (url, timeout) = (self.url.clone(), Duration::from_secs(self.timeout.into()));
        let (done, result) = mpsc::channel();
        std::thread::spawn(move || done.send(ask(&url)).is_ok());
        let late = |_| Err(format!("cannot ask {}: no answer within {} s", self.url, self.timeout));
        result.recv_timeout(timeout).unwrap_or_else(late)
    }

    /// Returns whether the node is healthy.
    fn print(&self, checks: &[Check]) -> Result<bool, String> {
        let is_healthy = checks.iter().all(|check| check.state != State::Problem);
        let text = match self.json {
            true => format!("{:#}", json!({ "healthy": is_healthy, "checks": checks })),
            false => table(checks),
        };
        writeln!(std::io::stdout(), "{text}").map_err(|error| format!("cannot print: {error}"))?;
        Ok(is_healthy)
    }
}

fn ask(url: &str) -> Result<Vec<Check>, String> {
    #[derive(Deserialize)]
    struct Health {
        checks: Vec<Check>,
    }
    let Health { checks } = Rpc::new(url)?.call("fairlane_health", json!([]))?;
    match checks.is_empty() {
        true => Err("the node reports no check".into()),
        false => Ok(checks),
    }
}

/// A node's words must not steer the terminal.
fn plain(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn table(checks: &[Check]) -> String {
    let mut lines = Vec::new();
    for Check { name, state, summary, remedy } in checks {
        let state = match state {
            State::Ok => "ok",
            State::Note => "note",
            State::Unknown => "unknown",
            State::Problem => "PROBLEM",
        };
        lines.push(plain(&format!("{name:<9} {state:<8} {summary}")));
        lines.extend(remedy.iter().map(|remedy| plain(&format!("{:<18} To do: {remedy}", ""))));
    }
    let count = |state| checks.iter().filter(|check| check.state == state).count();
    lines.push(match (count(State::Problem), count(State::Unknown)) {
        (0, 0) => "\nThe node is healthy.".into(),
        (0, _) => "\nThe node is healthy, as far as it could be checked.".into(),
        (1, _) => "\nThe node has a problem.".into(),
        (problems, _) => format!("\nThe node has {problems} problems. Begin with the first."),
    });
    lines.join("\n")
}
