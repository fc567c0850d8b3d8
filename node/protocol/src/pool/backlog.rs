//! An entry's part of what the chain can finalize soon. It refuses its clients beyond that.
//!
//! Peers do not hold a lane to it, since each measures the [`Pace`] for itself. So a lane that
//! takes more lets all the others take nearly as much, and gains little but a longer wait.

use super::{accounts::Fate, pace::Pace, Peer, Pool, State, Tx};
use crate::{admins::signers, limits::MODEST_TRANSACTIONS, Body};
use fairlane_primitives::{max_faulty, LaneIndex};

/// Checks beyond the part are wasted, but so many may wait. Otherwise a few invalid transactions
/// would get everyone refused while they are checked.
const SPARE_CHECKS: usize = 128;

/// How a transaction counts.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Claim {
    Plain,
    /// It came in by the last eighth.
    Extra,
    /// It has failed to get a place once, so it is not what keeps the chain busy.
    Stuck,
}

pub(super) struct Backlog {
    /// `None` for a node that admits by its share alone.
    pace: Option<Pace>,
    lanes: usize,
    /// How many of the unsettled transactions are in nobody's way for now.
    idle: usize,
    /// By lane, how many transactions a peer has on their way.
    others: Vec<usize>,
    /// What the other lanes had before the last finalized block. They will fill that room again.
    others_before: usize,
    /// How many that are on their way have [`Claim::Extra`].
    extra: usize,
    /// The length of an encoded account.
    account_bytes: usize,
}

/// What any account may fill, and what is kept for modest ones.
struct Part {
    open: usize,
    kept: usize,
}

impl Backlog {
    pub fn new(is_on: bool, lanes: usize) -> Self {
        let (pace, lanes, others) = (is_on.then(Pace::new), lanes.max(1), vec![0; lanes]);
        Self { pace, lanes, idle: 0, others, others_before: 0, extra: 0, account_bytes: 0 }
    }

    pub fn others(&self) -> impl Iterator<Item = usize> + '_ {
        self.others.iter().copied()
    }

    pub fn note_listed(&mut self, lane: LaneIndex, count: usize) {
        self.others.get_mut(usize::from(lane)).into_iter().for_each(|load| *load += count);
    }

    pub fn charge(&mut self, tx: &Tx) {
        self.idle += usize::from(is_idle(tx));
        self.extra += usize::from(is_extra(tx));
    }

    pub fn refund(&mut self, tx: &Tx) {
        self.idle = self.idle.saturating_sub(is_idle(tx).into());
        self.extra = self.extra.saturating_sub(is_extra(tx).into());
    }
}

fn is_extra(tx: &Tx) -> bool {
    tx.claim == Claim::Extra && !is_idle(tx)
}

fn is_idle(tx: &Tx) -> bool {
    match tx.state {
        State::Waiting(_) => true,
        State::Stamped(_) => tx.is_aged || tx.fate != Fate::Open || tx.claim == Claim::Stuck,
        State::Settled => false,
    }
}

impl Pool {
    /// Takes, for each lane, how many transactions a peer has on their way.
    pub fn set_others(&mut self, loads: Vec<usize>) {
        self.backlog.others = loads;
    }

    /// Comes before a finalized block lowers those.
    pub fn note_others(&mut self) {
        self.backlog.others_before = self.backlog.others().sum();
    }

    /// How many transactions are on their way to a final block. The `f` fullest other lanes do not
    /// count, since faulty ones must not make the chain seem loaded.
    pub(super) fn on_their_way(&self) -> usize {
        let mut others = Vec::from_iter(self.backlog.others());
        others.sort_unstable();
        self.admitted() + others.iter().rev().skip(max_faulty(self.backlog.lanes)).sum::<usize>()
    }

    /// Before any check, by the signer that `body` names. A false name gets it no more than a check.
    pub(super) fn has_time(&self, peer: Option<Peer>, body: &Body) -> bool {
        let accounts = signers(body).filter_map(|rest| rest.get(..self.backlog.account_bytes));
        let held = accounts.map(|account| self.held_by(account)).max().unwrap_or(0);
        let is_admins_turn = peer.is_none() || self.intake.clients.count < SPARE_CHECKS / 2;
        self.is_in_time(self.under_way(), peer, held) || is_admins_turn && self.admins.sent(body)
    }

    /// After the check. What is still being checked will ask for itself.
    pub(super) fn has_time_for(&self, peer: Option<Peer>, account: &[u8]) -> bool {
        self.is_in_time(self.admitted(), peer, self.held_by(account))
    }

    /// For a transaction of `account` that is about to join the clients' load.
    pub(super) fn take_time(&mut self, account: &[u8], is_ready: bool) -> Claim {
        if !account.is_empty() {
            self.backlog.account_bytes = account.len();
        }
        let is_extra = is_ready && self.part().is_some_and(|part| self.admitted() >= part.open);
        if is_extra {
            Claim::Extra
        } else {
            Claim::Plain
        }
    }

    /// So many finalized `blocks` have `settled` so many transactions.
    pub(super) fn note_pace(&mut self, uptime: u64, (blocks, settled): (u64, usize)) {
        let (left, lag) = (self.on_their_way(), self.best.saturating_sub(self.finalized));
        if let Some(pace) = &mut self.backlog.pace {
            pace.finalized(uptime, (blocks, settled), left, lag);
        }
    }

    fn part(&self) -> Option<Part> {
        let budget = self.backlog.pace.as_ref()?.budget();
        let others = self.backlog.others().sum::<usize>().max(self.backlog.others_before);
        // Less than all of it, or two lanes would hold each other up when the budget shrinks.
        let fullest = self.backlog.others().max().unwrap_or(0) / 8 * 7;
        let least = budget.div_ceil(self.backlog.lanes).max(fullest);
        let part = budget.saturating_sub(others).max(least);
        Some(Part { open: part - part.div_ceil(8), kept: part.div_ceil(8) })
    }

    /// The last eighth is for modest accounts, also while the part shrinks. Each leaves three times
    /// what it has `held` free, so that a few cannot use it up.
    fn is_in_time(&self, own: usize, peer: Option<Peer>, held: usize) -> bool {
        let Some(Part { open, kept }) = self.part() else { return true };
        let held = held.max(peer.map_or(0, |peer| self.forwarded_by(peer).count));
        let used = self.backlog.extra.min(self.admitted().saturating_sub(open));
        let checking = own.saturating_sub(self.admitted().max(open));
        let fits = used + 3 * held < kept && used + checking < kept + SPARE_CHECKS;
        own < open || held < MODEST_TRANSACTIONS && fits
    }

    /// As far as it matters for being modest.
    fn held_by(&self, account: &[u8]) -> usize {
        self.accounts.entries(account).take(MODEST_TRANSACTIONS).count()
    }

    fn under_way(&self) -> usize {
        self.load.count.saturating_sub(self.backlog.idle)
    }

    fn admitted(&self) -> usize {
        self.under_way().saturating_sub(self.intake.clients.count)
    }
}
