//! Prints what happens in a run, a line for each step. `at 0/1/2` is a set, a lane and a position.

use super::World;
use crate::{chain::BlockData, crypto, origin, workload::sender_of, NodeId, SECOND};
use fairlane_primitives::TxHash;
use fairlane_protocol::{Action, Body, Message, Origin, Record};

impl World {
    pub(super) fn trace(&self, id: NodeId, line: impl FnOnce() -> String) {
        if self.scenario.is_traced {
            println!("{:.4} node {id} {}", self.now as f64 / SECOND as f64, line());
        }
    }
}

pub(super) fn body(body: &Body) -> String {
    format!("{} {:?}", crypto::hash(body), sender_of(body))
}

pub(super) fn block(block: &BlockData) -> String {
    let heads = Vec::from_iter(block.progress.heads.iter().map(|head| head.position));
    let queue = block.progress.sealing.iter().flat_map(|sealing| &sealing.queue);
    format!(
        "block {} of set {}: heads {heads:?}, turns {}, given up {}, queue {}",
        block.number,
        block.settings.validators.id,
        hashes(block.turns.iter().map(|(tx, _)| tx)),
        hashes(&block.withheld),
        hashes(queue),
    )
}

pub(super) fn action(action: &Action) -> String {
    match action {
        Action::Store(stored) => format!("stores {}", record(stored)),
        Action::Send { to, message: sent } => format!("sends lanes {to:?} {}", message(sent)),
        Action::Ended(tx, ending) => format!("ends {tx}: {ending:?}"),
        Action::Locate(txs) => format!("locates {}", hashes(txs)),
        other => start(other),
    }
}

pub(super) fn message(message: &Message) -> String {
    match message {
        Message::Disperse { header, .. } => format!("Disperse {}", place(origin(header))),
        Message::Certified { certified, .. } => {
            format!("Certified {}", place(origin(&certified.header)))
        }
        Message::Piece { at, .. } => format!("Piece {}", place(*at)),
        Message::WantBodies(txs) => format!("WantBodies {}", hashes(txs)),
        Message::Word(word) => {
            format!("Word {} {:?}", hashes(&word.losses.hashes), word.losses.void)
        }
        other => start(other),
    }
}

fn record(record: &Record) -> String {
    match record {
        Record::Accepted(accepted) | Record::Waiting { body: accepted, .. } => {
            format!("Accepted {}", body(accepted))
        }
        Record::Stamped { body: it, number, .. } => format!("Stamped {} {number}", body(it)),
        Record::Forgotten(txs) => format!("Forgotten {}", hashes(txs)),
        Record::Sealed { header, payload, stamped } => {
            format!("Sealed {} {} {}", place(origin(header)), hashes(stamped), payload.next)
        }
        Record::Voted { header, .. } => format!("Voted {}", place(origin(header))),
        Record::Listed { at, hashes: txs, numbers, .. } => {
            format!("Listed {} {} {numbers:?}", place(*at), hashes(txs))
        }
        Record::Restamped(stamps) => {
            format!("Restamped {}", hashes(stamps.iter().map(|(tx, _)| tx)))
        }
        Record::Spent(spent) => {
            format!("Spent {}", String::from_iter(spent.iter().map(|at| place(*at) + " ")))
        }
        other => start(other),
    }
}

fn place(Origin { set, lane, position }: Origin) -> String {
    format!("at {set}/{lane}/{position}")
}

fn hashes<'a>(txs: impl IntoIterator<Item = &'a TxHash>) -> String {
    format!("[{}]", Vec::from_iter(txs.into_iter().map(TxHash::to_string)).join(" "))
}

fn start(item: &impl std::fmt::Debug) -> String {
    format!("{item:?}").chars().take(72).collect()
}
