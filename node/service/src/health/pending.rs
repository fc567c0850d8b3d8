//! Notices a client's transaction that could execute and does not, whatever the cause.
//!
//! Anyone can leave a stamped transaction in a pool that never will: one that has become invalid, or
//! whose predecessor has. So the runtime is asked before one counts.

use super::{
    view::{time, Stall, View},
    LOCK_WAIT,
};
use crate::{
    chain::{
        runtime::{Client, FairBlock},
        verdicts::verdicts,
    },
    state::Reader,
};
use fairlane_primitives::{
    api::{FairOrderingApi, Place, Verdict},
    TxHash,
};
use fairlane_protocol::Body;
use sp_runtime::transaction_validity::TransactionSource;
use std::time::Duration;

/// How many of the oldest transactions are watched.
const WATCHED: usize = 64;
/// The bytes of them after which no more are checked at once.
const CHECKED_BYTES: usize = 4 * 1024 * 1024;
/// The least time between two checks by the runtime.
const CHECK_INTERVAL: Duration = Duration::from_secs(1);
/// After so many times the patience, no other progress excuses a transaction without a place.
const LONGEST_WAIT: u32 = 8;

#[derive(Clone, Copy)]
struct Watched {
    tx: TxHash,
    age: Duration,
    /// Whether it waited behind the watched ones before that.
    was_hidden: bool,
}

#[derive(Default)]
pub(super) struct Pending {
    watched: Vec<Watched>,
    /// For how long the chain has had no backlog, and this node no sign that it is served: its lane
    /// has not moved, or if it has none, no watched transaction has left.
    unserved: Duration,
    since_check: Duration,
    found: Option<Stall>,
}

impl Pending {
    pub fn look<B: FairBlock>(
        &mut self,
        client: &impl Client<B>,
        state: &Reader,
        view: &View,
        step: Duration,
    ) -> Option<Stall> {
        let oldest = state.try_read_for(LOCK_WAIT);
        let oldest =
            oldest.map(|node| node.iter().flat_map(|it| it.stamped()).take(WATCHED).collect());
        let stand = |txs: &[TxHash]| standings(client, state, txs);
        self.advance(oldest, view, step, stand)
    }

    /// `oldest` is `None` if the pool could not be read. `stand` gives those of some transactions that
    /// could execute now, each with whether it is in line.
    pub fn advance(
        &mut self,
        oldest: Option<Vec<TxHash>>,
        view: &View,
        step: Duration,
        stand: impl FnOnce(&[TxHash]) -> Vec<(TxHash, bool)>,
    ) -> Option<Stall> {
        let last = std::mem::take(&mut self.watched);
        let oldest = oldest.unwrap_or_else(|| last.iter().map(|it| it.tx).collect());
        let is_afresh = view.is_syncing || view.is_new_set;
        let is_served = match view.now.signs.lane {
            Some(lane) => view.validators.iter().any(|it| it.lane == lane && it.still.is_zero()),
            None => last.iter().any(|it| !oldest.contains(&it.tx)),
        };
        time(&mut self.unserved, step, is_served || view.now.signs.first_in_line.is_some());
        for tx in oldest {
            let known = last.iter().find(|it| it.tx == tx).filter(|_| !is_afresh);
            let was_hidden = last.len() == WATCHED && !is_afresh;
            let new = Watched { tx, age: Duration::ZERO, was_hidden };
            self.watched.push(known.map_or(new, |it| Watched { age: it.age + step, ..*it }));
        }

        self.since_check = self.since_check.saturating_add(step);
        let suspects = self.watched.iter().filter(|it| self.is_overdue(it, false, view));
        let suspects: Vec<_> = suspects.map(|it| it.tx).collect();
        if suspects.is_empty() {
            self.found = None;
        } else if self.since_check >= CHECK_INTERVAL {
            self.since_check = Duration::ZERO;
            self.found = stand(&suspects).into_iter().find_map(|(tx, is_in_line)| {
                let watched = self.watched.iter().find(|it| it.tx == tx)?;
                let stall = Stall { waited: watched.age, is_in_line };
                self.is_overdue(watched, is_in_line, view).then_some(stall)
            });
        }
        self.found
    }

    fn is_overdue(&self, watched: &Watched, is_in_line: bool, view: &View) -> bool {
        let (patience, age) = (view.patience(), watched.age);
        let least = if watched.was_hidden { patience / 2 } else { patience };
        if age >= least && view.line_still >= patience {
            return true;
        }
        // The chain works for others. Does it for this node?
        let is_left_out = self.unserved >= patience;
        !is_in_line && (age >= patience && is_left_out || age >= patience * LONGEST_WAIT)
    }
}

fn standings<B: FairBlock>(
    client: &impl Client<B>,
    state: &Reader,
    txs: &[TxHash],
) -> Vec<(TxHash, bool)> {
    let at = client.info().best_hash;
    let places = client.runtime_api().places(at, txs.to_vec()).unwrap_or_default();
    let had_turn = |place: &Place| matches!(place, Place::Settled | Place::Parked);
    let open = txs.iter().zip(places).filter(|(_, place)| !had_turn(place));
    let (mut held, mut bytes) = (Vec::<(TxHash, bool, Body)>::new(), 0);
    if let Some(Some(node)) = state.try_read_for(LOCK_WAIT).as_deref() {
        for (tx, place) in open {
            let Some(body) = node.held_body(tx).filter(|_| bytes < CHECKED_BYTES) else { continue };
            bytes += body.len();
            held.push((*tx, place == Place::InLine, body));
        }
    }
    if held.is_empty() {
        return Vec::new();
    }
    let bodies: Vec<_> = held.iter().map(|(.., body)| body).collect();
    let verdicts = verdicts(client, at, TransactionSource::InBlock, &bodies);
    let ready = held
        .iter()
        .zip(verdicts)
        .filter(|(_, verdict)| matches!(verdict, Verdict::Valid(it) if it.requires.is_empty()));
    ready.map(|((tx, is_in_line, _), _)| (*tx, *is_in_line)).collect()
}
