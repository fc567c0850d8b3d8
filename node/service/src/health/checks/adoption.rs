//! The checks of the switch between stock and fair ordering, and of the runtime's safeguards.

use super::{fine, found, State, Verdict};
use crate::health::{
    adoption::Adoption,
    view::{name, View},
};
use fairlane_primitives::LaneIndex;

const REGISTER: &str = "Each one's operator runs `fairlane keygen --lane-only` on its node's \
                        folder, and sends microblocks.registerKey.";
const GUIDE: &str = "See docs/integrating.md#the-switch.";

pub(super) fn switch(view: &View) -> Option<Verdict> {
    let Adoption { status, setup, .. } = view.now.adoption.as_ref()?;
    let names = |is_meant: &dyn Fn(&LaneIndex) -> bool| {
        let lanes = (0..).zip(status.lanes.iter().zip(&status.validators.keys));
        let meant = lanes.filter(|(lane, _)| is_meant(lane));
        let names = meant.map(|(lane, (it, key))| name(lane, it.account.as_deref(), key));
        Vec::from_iter(names).join(", ")
    };
    let keyless = match names(&|lane| setup.keyless.contains(lane)) {
        _ if status.lanes.is_empty() => {
            "The chain has no lanes: it names no validators, or too many.".into()
        }
        none if none.is_empty() => "Every validator has a lane key.".to_owned(),
        some => format!("These validators have no lane key: {some}."),
    };
    let (n, quorum) = (status.lanes.len(), status.validators.quorum());
    match &setup.ready {
        _ if setup.has_fallen_back => found(
            State::Problem,
            format!(
                "Fair ordering has switched itself off for want of lane keys, and authors choose \
                 the order. {keyless}"
            ),
            format!("{REGISTER} Then root sends fairOrdering.enable, or disable to leave it off. {GUIDE}"),
        ),
        Some(ready) => found(
            State::Problem,
            format!(
                "Fair ordering waits to begin: {} of {n} validators' nodes are ready, and {quorum} \
                 must be. These are not: {}.",
                ready.len(),
                names(&|lane| !ready.contains(lane))
            ),
            format!("If this lasts, run `fairlane doctor` on each one's node. {GUIDE}"),
        ),
        None if setup.keyless.is_empty() => fine(keyless),
        None => found(State::Note, keyless, format!("{REGISTER} {GUIDE}")),
    }
}

pub(super) fn runtime(view: &View) -> Option<Verdict> {
    let Adoption { setup, has_rescues, has_slot, .. } = view.now.adoption.as_ref()?;
    let slot = view.now.slot.as_millis();
    let other_slot = format!(
        "Its timers are made for slots of {} ms, and the chain's last {slot}.",
        setup.slot_millis
    );
    let lacks = [
        (
            !has_slot,
            "This node finds no slot in its blocks, so a restored validator can sign twice.",
        ),
        (!setup.is_priced, "Its fees let one sender fill the queue for next to nothing."),
        (!setup.is_bounded, "It sets no bound on what a transaction decodes to."),
        (!has_rescues, "Its governance has no way past a queue that has stalled."),
        (slot != 0 && slot != u128::from(setup.slot_millis), other_slot.as_str()),
    ];
    match Vec::from_iter(lacks.iter().filter(|(lacks, _)| *lacks).map(|(_, what)| *what)) {
        none if none.is_empty() => fine("The runtime has the safeguards that a fair queue needs."),
        some => found(
            State::Problem,
            format!("The runtime lacks a safeguard. {}", some.join(" ")),
            "Upgrade it as docs/integrating.md#the-runtime says.",
        ),
    }
}
