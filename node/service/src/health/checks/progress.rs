//! The checks of what must keep moving: finality, and the lanes.

use super::{fine, found, lacks_quorum, names, State, Verdict};
use crate::health::view::{Validator, View, SILENCE};

/// With a quorum in reach, finality may pause for so many times the patience.
const FINALITY_PATIENCE: u32 = 3;
/// The most blocks that are not final on a healthy chain, beside those of the patience.
const UNFINALIZED: u64 = 32;

const REOPEN: &str = "Ask its operator what the node ran. Once that is mended, the admin sends \
                      sudo(microblocks.reopen(lane)). See docs/receipts.md#a-closed-lane.";

pub(super) fn finality(view: &View) -> Option<Verdict> {
    let (best, finalized, patience) = (view.now.best, view.now.finalized, view.patience());
    let heights = format!("The best block is #{best}, and the finalized one #{finalized}.");
    if view.is_syncing {
        return found(
            State::Problem,
            format!("This node is catching up. {heights}"),
            "Wait for it.",
        );
    }
    let (still, lacks_quorum) = (view.finality_still, lacks_quorum(view));
    let has_stalled = still >= patience * if lacks_quorum { 1 } else { FINALITY_PATIENCE };
    let slots = patience.as_micros() / view.now.slot.as_micros().max(1);
    let trails = u128::from(best.saturating_sub(finalized)) > slots + u128::from(UNFINALIZED);
    let (state, what) = match (has_stalled, trails) {
        (true, _) => (State::Alarm, format!("Finality has stalled for {} s.", still.as_secs())),
        (_, true) => (State::Problem, "Finality is far behind.".into()),
        _ if view.has_finalized => return fine(heights),
        _ => {
            let summary = format!("No block was finalized since this node started. {heights}");
            return found(State::Problem, summary, "Ask again in a few seconds.");
        }
    };
    let cause = match (lacks_quorum, view.best_still >= patience) {
        (true, _) => format!(
            "A quorum is out of reach: bring back the validators of {}, or mend the links to them.",
            names(view, |it| it.silent >= SILENCE)
        ),
        (_, true) => "No blocks come either: check this node's peers and clock, and run `fairlane \
                      doctor` on the validators."
            .into(),
        _ => "More than two thirds of the validators must vote, each with its `gran` key: run \
              `fairlane doctor` on each."
            .into(),
    };
    let last_resort = format!(
        " Only if they are lost for good, and all that run have finalized #{finalized} too: the admin \
         sends sudo(validatorSet.removeValidator(x)) for each to a running validator, waits until \
         session.validators has changed, and sends sudo(grandpa.noteStalled(8, {finalized})). See \
         docs/governing.md#validators-lost-for-good."
    );
    let is_alone = lacks_quorum || view.validators.is_empty() && view.best_still < patience;
    // A chain that has never begun has lost nobody.
    let may_be_lost = is_alone && finalized > 0;
    found(state, format!("{what} {heights}"), cause + if may_be_lost { &last_resort } else { "" })
}

pub(super) fn lanes(view: &View) -> Option<Verdict> {
    let (signs, patience) = (&view.now.signs, view.patience());
    if let Some(doubt) = &view.now.doubt {
        return Some((State::Problem, doubt.to_string(), None));
    }
    if view.validators.is_empty() {
        return fine("This node runs no lanes.");
    }
    if let Some(stall) = view.stall {
        let (cause, remedy) = stall_cause(view, stall.is_in_line);
        let seconds = stall.waited.as_secs();
        let summary =
            format!("A valid transaction has waited {seconds} s and does not execute. {cause}");
        return found(State::Alarm, summary, remedy);
    }
    // Only its entry has a transaction before its place is final, but all nodes see the queue.
    if signs.first_in_line.is_some() && view.line_still >= patience {
        let (cause, remedy) = stall_cause(view, true);
        let summary =
            format!("The queue has not moved for {} s. {cause}", view.line_still.as_secs());
        return found(State::Alarm, summary, remedy);
    }
    let state = if signs.lane.is_some() { State::Problem } else { State::Note };
    let lagging = names(view, |it| it.lagging >= patience && !it.is_closed);
    let without = format!("The chain goes on without {lagging}.");
    if let Some((what, remedy)) = void_lanes(view) {
        let summary = if lagging.is_empty() { what } else { format!("{what} {without}") };
        return found(state, summary, remedy);
    }
    match (signs.lane, view.own_lane()) {
        (None, Some(lane)) => found(
            State::Problem,
            format!("This node has the key of lane {lane}, and does not sign."),
            "Its log says why. After a lost disk, it signs again in the next validator set.",
        ),
        _ if !lagging.is_empty() => {
            found(state, without, "Run `fairlane doctor` on each one's node.")
        }
        (Some(lane), _) => fine(format!("This node signs in lane {lane} of set {}.", signs.set.id)),
        (None, None) => {
            fine(format!("This node forwards to the validators of set {}.", signs.set.id))
        }
    }
}

/// Names the lanes that the chain has closed, or else those that this node would close.
fn void_lanes(view: &View) -> Option<(String, &'static str)> {
    let closed = names(view, |it| it.is_closed);
    if !closed.is_empty() {
        return Some((format!("The chain has closed {closed} for a void microblock."), REOPEN));
    }
    let void = names(view, |it| view.now.void.contains(&it.lane));
    let remedy = "The chain closes a lane once f + 1 validators have found the same. See \
                  docs/receipts.md#a-closed-lane.";
    let what = format!("This node has found a void microblock in {void}, and votes there no more.");
    (!void.is_empty()).then_some((what, remedy))
}

fn stall_cause(view: &View, is_in_line: bool) -> (String, &'static str) {
    let (signs, patience) = (&view.now.signs, view.patience());
    let still = |it: &Validator| it.still >= patience;
    let moving = view.validators.iter().filter(|it| !still(it)).count();
    let (n, quorum) = (view.validators.len(), signs.set.quorum());
    let is_queue = signs.first_in_line.is_some() && (is_in_line || view.line_still >= patience);
    let is_shut_out = view.validators.iter().any(|it| it.is_closed && Some(it.lane) == signs.lane);
    if view.best_still >= patience {
        let remedy =
            "Check this node's peers and clock, and run `fairlane doctor` on the validators.";
        ("No blocks come.".into(), remedy)
    } else if signs.best_set != Some(signs.set.id) {
        let cause = "The validator set has changed, and ordering waits until that is final.";
        (cause.into(), "Run `fairlane doctor` on the validators, old and new.")
    } else if is_queue && view.awaits_finality() {
        let remedy =
            "More than two thirds of the validators must vote: run `fairlane doctor` on each.";
        (
            "Transactions stay sealed until their places are final, and finality is late.".into(),
            remedy,
        )
    } else if is_queue {
        let remedy =
            "The chain drops a transaction that cannot run, or whose body does not come. If \
                      this lasts, read the validators' logs.";
        ("No author takes the first transaction of the queue.".into(), remedy)
    } else if let Some(cause) = void_lanes(view).filter(|_| is_shut_out || moving < quorum) {
        cause
    } else if view.line_still < patience && signs.lane.is_none() {
        let remedy =
            "Run `fairlane doctor` on those that this node reaches: they may be cut off, or full.";
        ("No validator has given it a place in the queue.".into(), remedy)
    } else if view.line_still < patience || moving >= quorum {
        let remedy = "Look in the other validators' logs for a warning about this node's lane.";
        ("The other validators do not stamp it.".into(), remedy)
    } else {
        let cause = format!(
            "No quorum: {moving} of {n} lanes advance, and {quorum} must. These do not: {}.",
            names(view, still)
        );
        let remedy =
            "Run `fairlane doctor` on each one's node. Each validator needs a direct link to \
                      every other, and one to a hub is not enough.";
        (cause, remedy)
    }
}
