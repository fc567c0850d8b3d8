//! Turns a [`View`] into what the operator is told.

mod adoption;
mod progress;

use super::view::{Validator, View, SILENCE};
use crate::{chain::mode::Doubt, report::protection::Warning};
use fairlane_protocol::Concern;

const MEND_LINKS: &str =
    "Start each one's node, or run `fairlane doctor` on it if it runs. Each node needs a direct link \
     to each validator: check the firewalls, --public-addr, --allow-private-ip, and on a closed \
     network every node's --reserved-nodes.";

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) enum State {
    Fine,
    /// Worth knowing, and in nobody's way.
    Note,
    Problem,
    /// A problem that has lasted and keeps transactions from executing. It is logged.
    Alarm,
}

#[derive(Clone, Debug)]
pub(super) struct Finding {
    pub check: &'static str,
    pub state: State,
    pub summary: String,
    pub remedy: Option<String>,
}

type Verdict = (State, String, Option<String>);

fn fine(summary: impl Into<String>) -> Option<Verdict> {
    Some((State::Fine, summary.into(), None))
}

fn found(state: State, summary: impl Into<String>, remedy: impl Into<String>) -> Option<Verdict> {
    Some((state, summary.into(), Some(remedy.into())))
}

/// Causes come before their consequences. A check that this node cannot make is left out.
pub(super) fn all(view: &View) -> Vec<Finding> {
    let verdicts = [
        ("node", node(view)),
        ("keys", keys(view)),
        ("genesis", genesis(view)),
        ("links", links(view)),
        ("clocks", clocks(view)),
        ("finality", progress::finality(view)),
        ("lanes", progress::lanes(view)),
        ("switch", adoption::switch(view)),
        ("runtime", adoption::runtime(view)),
        ("reaction", note(&view.now.reaction)),
        ("races", note(&view.now.races)),
        ("disk", disk(view)),
    ];
    let is_quiet = match view.now.doubt {
        // These have warnings of their own.
        _ if !view.now.signs.obstacles.is_empty() => true,
        Some(ref doubt) => *doubt != Doubt::Syncing,
        // A stock chain's node logs what a stock node does.
        None => view.validators.is_empty(),
    };
    let findings = verdicts.into_iter().filter_map(|(check, verdict)| {
        let (state, summary, remedy) = verdict?;
        let state = if is_quiet && state == State::Alarm { State::Problem } else { state };
        Some(Finding { check, state, summary, remedy })
    });
    findings.collect()
}

fn names(view: &View, is_meant: impl Fn(&Validator) -> bool) -> String {
    let names: Vec<_> =
        view.validators.iter().filter(|it| is_meant(it)).map(Validator::name).collect();
    names.join(", ")
}

/// Whether so many validators have been silent for so long that the rest are no quorum.
fn lacks_quorum(view: &View) -> bool {
    let heard = view.validators.iter().filter(|it| it.silent < SILENCE).count();
    heard < view.now.signs.set.quorum()
}

fn node(view: &View) -> Option<Verdict> {
    let obstacles: Vec<_> = view.now.signs.obstacles.values().map(String::as_str).collect();
    match obstacles.is_empty() {
        true => fine(format!(
            "Nothing in this node's own data holds it back. Its genesis is {:?}.",
            view.now.genesis
        )),
        false => Some((State::Problem, obstacles.join(" "), None)),
    }
}

fn keys(view: &View) -> Option<Verdict> {
    match (&view.now.host.as_ref()?.key_problem, view.has_keystore, view.own_lane()) {
        (Some(problem), ..) => Some((State::Problem, problem.clone(), None)),
        (None, false, _) => fine("This node does not validate, and needs none."),
        (None, true, None) if !view.validators.is_empty() => found(
            State::Note,
            "This node's keys are not in the current validator set.",
            "If it is to validate, see docs/governing.md#a-validator-that-waits-to-join.",
        ),
        (None, true, _) => fine("The keystore has what this node needs."),
    }
}

/// Nodes of two chains get no link, and cannot tell that from a firewall. But a node that has
/// finalized a block has the others' genesis.
fn genesis(view: &View) -> Option<Verdict> {
    (view.now.finalized == 0 && lacks_quorum(view)).then_some(())?;
    found(
        State::Problem,
        format!(
            "This node has never finalized a block, so the validators may have another genesis. \
             Its own is {:?}.",
            view.now.genesis
        ),
        "Compare that with what `fairlane doctor` prints on another node. If they differ, start \
         this node with the others' chain spec, after `fairlane purge-chain`.",
    )
}

fn links(view: &View) -> Option<Verdict> {
    let (n, quorum) = (view.validators.len(), view.now.signs.set.quorum());
    let reached = view.validators.iter().filter(|it| it.is_reached()).count();
    let missing = names(view, |it| !it.is_reached() && Some(it.lane) != view.own_lane());
    let is_cut_off = view.validators.iter().all(|it| it.silent >= SILENCE);
    let lasting = |is_lasting| if is_lasting { State::Alarm } else { State::Problem };
    let has_no_entry = view.now.reaction.problems.contains(&(None, Concern::NoEntry));
    let (state, what) = match view.now.signs.lane {
        _ if n == 0 => return fine("This node runs no lanes, so it needs no link to a validator."),
        Some(_) if reached < quorum => (
            lasting(lacks_quorum(view)),
            format!(
                "No quorum: this node reaches {reached} of {n} validators, itself included, and \
                 needs {quorum} to get a transaction executed."
            ),
        ),
        Some(_) if reached < n => (
            State::Problem,
            format!("This node reaches {reached} of {n} validators, itself included, and needs {quorum}."),
        ),
        // Until their lanes open, validators do not prove their keys to each other.
        None if reached == 0 && view.own_lane().is_some() => {
            let summary = format!(
                "No quorum: no lane is open, this node's included, so no transaction can execute. \
                 Lanes open once a block is finalized, which takes {quorum} of the {n} validators."
            );
            let remedy = match missing.as_str() {
                "" => "Run `fairlane doctor` on this node, to check its keys.".into(),
                _ => format!("The others are {missing}. {MEND_LINKS}"),
            };
            return found(lasting(is_cut_off), summary, remedy);
        }
        None if reached == 0 => (
            lasting(is_cut_off),
            "No validator in reach: this node cannot get a transaction executed.".into(),
        ),
        None if view.has_keystore && reached < quorum => (
            State::Problem,
            format!("This node reaches {reached} of {n} validators, and needs {quorum} to become one."),
        ),
        None if view.has_trusted && has_no_entry => {
            let summary = "This node has no link to a --trusted-validator, so its transactions wait.";
            return found(State::Problem, summary, "Mend that link, or name a running validator.");
        }
        None if reached < n => (State::Note, format!("This node reaches {reached} of {n} validators.")),
        _ => return fine(format!("This node reaches every validator: {n} of {n}.")),
    };
    match missing.is_empty() {
        true => Some((state, what, None)),
        false => found(state, format!("{what} It has no link to {missing}."), MEND_LINKS),
    }
}

fn clocks(view: &View) -> Option<Verdict> {
    const REMEDY: &str = "Set the clocks by NTP: `timedatectl set-ntp true`.";
    let is_off =
        |it: &Validator| view.now.races.problems.contains(&(Some(it.lane), Concern::Clock));
    match (view.now.signs.clock_error, names(view, is_off)) {
        (Some(micros), _) => {
            let side = if micros > 0 { "behind" } else { "ahead of" };
            let millis = micros.unsigned_abs() / 1000;
            let summary = format!("This machine's clock is {millis} ms {side} most of its peers'.");
            found(State::Problem, summary, REMEDY)
        }
        (None, off) if off.is_empty() => fine("No peer's clock shows this machine's to be wrong."),
        (None, off) => found(
            State::Problem,
            format!("These clocks are too far from this machine's or another's: {off}."),
            REMEDY,
        ),
    }
}

fn note(warning: &Warning) -> Option<Verdict> {
    Some((State::Note, warning.text.clone()?, None))
}

fn disk(view: &View) -> Option<Verdict> {
    let host = view.now.host.as_ref()?;
    let (free, floor) = (host.free_mib?, host.floor_mib);
    let summary = format!("{free} MiB are free, and the node stops below {floor}.");
    match free < floor.saturating_mul(2) {
        true => found(State::Problem, summary, "Free some space, or move to a larger disk."),
        false => fine(summary),
    }
}
