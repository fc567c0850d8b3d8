//! How a node without a lane passes its clients' transactions on.
//!
//! Each goes to its entry at once, and waits for its turn there. The client's answer waits for the
//! entry's answer.

mod entries;

use crate::{
    admission::{Admission, Taken},
    limits::MILLIS,
    review::{Review, Tips},
    Action, BlockNumber, Config, Ending, Now, Refusal, Standing,
};
use entries::{Route, Validators};
use fairlane_primitives::{LaneIndex, TxHash};
use sp_runtime::transaction_validity::InvalidTransaction;
use std::collections::VecDeque;

/// How long a trusted validator has to get a transaction's stamps into a block, once it is its turn.
const ENTRY_MICROS: u64 = 1500 * MILLIS;
/// How long a client's answer waits for that validator's. In the last fifth of that time, a full
/// validator is not asked again.
const ANSWER_MICROS: u64 = 5000 * MILLIS;

pub(crate) struct Forwarder {
    validators: Validators,
    horizon: BlockNumber,
    /// One for each unsettled transaction of the pool.
    routes: std::collections::HashMap<TxHash, Route>,
    /// The deadlines of the answers that were kept back, oldest first.
    deadlines: VecDeque<(u64, TxHash)>,
}

impl Forwarder {
    pub fn new(config: &Config, restored: Vec<Taken>) -> Self {
        Self {
            validators: Validators::new(&config.settings.validators, config.entries.clone()),
            horizon: config.settings.horizon.into(),
            routes: restored.into_iter().map(|taken| (taken.tx, Route::new(taken))).collect(),
            deadlines: VecDeque::new(),
        }
    }

    pub fn takes_clients(&self) -> bool {
        self.validators.are_named()
    }

    pub fn has_entry(&self) -> bool {
        self.validators.next_entry().is_some()
    }

    pub fn is_public(&self, tx: &TxHash) -> bool {
        self.routes.get(tx).is_some_and(|route| route.is_public)
    }

    pub fn next_tick(&self) -> Option<u64> {
        self.deadlines.front().map(|(deadline, _)| *deadline)
    }

    /// Sends a transaction that the pool has just taken, and keeps its client's answer back if a
    /// validator has got it. The entry decides whether it `replaces` those with its nonce.
    pub fn forward(
        &mut self,
        (taken, is_public): (Taken, bool),
        (checked_in, replaces): (BlockNumber, Vec<TxHash>),
        (admission, now): (&mut Admission, Now),
        out: &mut Vec<Action>,
    ) {
        for old in &replaces {
            self.routes.entry(*old).and_modify(|route| route.is_corrected = true);
        }
        let (tx, born, is_untaken) = (taken.tx, admission.age(), true);
        let mut route =
            Route { is_public, born, checked_in, is_untaken, replaces, ..Route::new(taken) };
        self.validators.send(&mut route, out);
        route.deadline =
            (!is_public && !route.awaited.is_empty()).then_some(now.uptime + ANSWER_MICROS);
        let deadline = route.deadline;
        self.routes.insert(tx, route);
        match deadline {
            Some(deadline) => {
                self.deadlines.push_back((deadline, tx));
                out.push(Action::Undecided(tx));
            }
            None => self.replace(tx, Route::is_here_alone, admission, out),
        }
    }

    /// A future nonce is still valid in the block `at`. Its first copy may have been lost.
    pub fn repeat(&mut self, tx: &TxHash, at: BlockNumber, out: &mut Vec<Action>) {
        if let Some(route) = self.routes.get_mut(tx) {
            route.checked_in = at;
            self.validators.send(route, out);
        }
    }

    /// It has had its turn here, so its entry's time begins.
    pub fn expect(&mut self, tx: TxHash) {
        self.routes.entry(tx).and_modify(|route| route.review = Some(Review::default()));
    }

    /// It has settled or ended. What it was to replace goes on.
    pub fn remove(&mut self, tx: &TxHash, admission: &mut Admission) {
        for old in self.routes.remove(tx).into_iter().flat_map(|route| route.replaces) {
            self.routes.entry(old).and_modify(|route| route.is_corrected = false);
            admission.reinstate(old);
        }
    }

    /// Takes a validator's answer. `best` was that validator's best block.
    pub fn answered(
        &mut self,
        (by, tx, best): (LaneIndex, TxHash, BlockNumber),
        result: Result<(), Refusal>,
        admission: &mut Admission,
        out: &mut Vec<Action>,
    ) {
        let Some(route) = self.routes.get_mut(&tx).filter(|route| route.is_untaken) else { return };
        if !self.validators.is_for_all(route)
            && route.entry != Some(by)
            && !route.awaited.contains(&by)
        {
            return;
        }
        let refusal = match result {
            Ok(()) | Err(Refusal::Duplicate) => return self.taken(tx, admission, out),
            Err(refusal) => refusal,
        };
        let stale = Refusal::Invalid(InvalidTransaction::Stale.into());
        let is_final = match refusal {
            // It may have been sent before, and executed.
            _ if route.deadline.is_none() && [Refusal::Settled, stale].contains(&refusal) => return,
            Refusal::NonceTaken | Refusal::Settled => true,
            // Otherwise the validator has yet to import the block that the transaction needs.
            Refusal::Invalid(_) => best >= route.checked_in,
            _ => false,
        };
        route.awaited.remove(&by);
        if is_final {
            route.refused_by.insert(by);
            route.refusal = Some(refusal);
        } else if !route.is_public {
            (route.setback, route.is_due) = (Some(refusal), true);
        }
        if let Some(refusal) = self.validators.refusal_of(route).filter(|_| route.is_here_alone()) {
            admission.end(tx, Ending::Refused(refusal), out);
        }
    }

    /// A validator has taken it. The client's answer stands, and so does its correction.
    pub fn taken(&mut self, tx: TxHash, admission: &mut Admission, out: &mut Vec<Action>) {
        let Some(route) = self.routes.get_mut(&tx) else { return };
        (route.is_untaken, route.is_due) = (false, false);
        out.extend(route.deadline.take().map(|_| Action::Decided(tx)));
        self.replace(tx, |_| true, admission, out);
    }

    /// Gives the clients their answers where the entry's is overdue.
    pub fn decide_overdue(&mut self, now: Now, admission: &mut Admission, out: &mut Vec<Action>) {
        while let Some((deadline, tx)) = self.deadlines.pop_front_if(|(at, _)| *at <= now.uptime) {
            let route = self.routes.get_mut(&tx);
            let Some(route) = route.filter(|it| it.deadline == Some(deadline)) else { continue };
            route.deadline = None;
            let is_full = |setback: &Refusal| matches!(setback, Refusal::Full | Refusal::OverQuota);
            let full = route.setback.filter(|it| is_full(it) && route.is_here_alone());
            match self.validators.refusal_of(route).or(full) {
                Some(refusal) => admission.end(tx, Ending::Refused(refusal), out),
                None => out.push(Action::Decided(tx)),
            }
        }
    }

    /// Gives a validator whose link has just opened what it may have, or what was with one whose
    /// link has just closed to the next trusted one.
    pub fn link(
        &mut self,
        (lane, is_open): (LaneIndex, bool),
        admission: &Admission,
        out: &mut Vec<Action>,
    ) {
        match is_open {
            true => self.validators.links.insert(lane),
            false => self.validators.links.remove(&lane),
        };
        for Taken { tx, .. } in admission.promised() {
            let Some(route) = self.routes.get_mut(&tx) else { continue };
            if is_open && self.validators.is_for_all(route) {
                self.validators.send_to(vec![lane], route, out);
            } else if route.entry.map_or(is_open, |entry| entry == lane) {
                route.setback = route.setback.filter(|_| is_open);
                self.validators.send(route, out);
            }
        }
    }

    /// A finalized block has made room, or has brought a validator up to date. It should also show
    /// that each entry has done its work.
    pub fn finalized(
        &mut self,
        admission: &Admission,
        tips: Tips,
        now: Now,
        out: &mut Vec<Action>,
    ) {
        let mut due = Vec::new();
        for Taken { tx, body, .. } in admission.promised() {
            let Some(route) = self.routes.get_mut(&tx) else { continue };
            // A client may be told of the setback only if no copy is on its way.
            let is_late = route.deadline.is_some_and(|at| at < now.uptime + ANSWER_MICROS / 5);
            if !is_late && std::mem::take(&mut route.is_due) {
                self.validators.send(route, out);
            }
            let Some(review) = &mut route.review else { continue };
            let since = route.entry.map(|_| *route.since.get_or_insert(now.uptime));
            let is_old = admission.age() - route.born >= self.horizon;
            if since.is_some_and(|since| now.uptime < since + ENTRY_MICROS) && !is_old {
                *review = Review::default();
            } else if review.is_due(since.map_or(tips.later(), |_| tips.next()), tips) {
                due.push((tx, body));
            }
        }
        out.extend((!due.is_empty()).then_some(Action::Review(due)));
    }

    /// Takes the answer to that.
    pub fn reviewed(
        &mut self,
        (tx, standing): (TxHash, Standing),
        (admission, tips): (&mut Admission, Tips),
        out: &mut Vec<Action>,
    ) {
        let Some(route) = self.routes.get_mut(&tx) else { return };
        let Some(review) = route.review.as_mut().filter(|it| it.is_planned()) else { return };
        if !review.lacks_stamps((tx, standing), (admission, tips), out) {
        } else if admission.age() - route.born >= self.horizon {
            admission.end(tx, Ending::Dropped, out);
        } else if self.validators.is_for_all(route) || self.validators.next_entry().is_some() {
            route.review = Some(Review::default());
            self.validators.fail(route);
            self.validators.send(route, out);
        }
    }

    /// Ends those that `tx` corrects, as far as `may_end` says.
    fn replace(
        &self,
        tx: TxHash,
        may_end: fn(&Route) -> bool,
        admission: &mut Admission,
        out: &mut Vec<Action>,
    ) {
        for old in self.routes.get(&tx).into_iter().flat_map(|route| &route.replaces) {
            if self.routes.get(old).is_some_and(|route| route.is_corrected && may_end(route)) {
                admission.end(*old, Ending::Replaced(tx), out);
            }
        }
    }
}
