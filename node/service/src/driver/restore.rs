//! What a validator does and says when it may not sign.

use super::{counter, role::Role, Driver};
use crate::{chain::blocks::Finalized, driver::journal::JournalError, LOG};
use fairlane_primitives::{api::Settings, LaneIndex, Renewal};
use fairlane_protocol::{
    signing::{Leave, Past},
    Node, Now,
};
use sp_core::Pair;

/// For how many microseconds a node that may only be catching up gets no warning. After a crash the
/// journal can be ahead, by the blocks that the database had not written.
const PATIENCE: u64 = 5_000_000;

#[derive(Default)]
pub(super) struct Restore {
    /// What the node was started with.
    trusted: Vec<LaneIndex>,
    /// The validator set that had begun before this process. The inner `None` stands for none.
    found_set: Option<Option<u64>>,
    /// The set in which this validator's key has signed what its journal lacks.
    pub refused_in: Option<u64>,
    /// As of the last step.
    leave: Option<Leave>,
    /// Of the finalized block: its time, each lane's counter, and whether each may ask for a renewal.
    time: u64,
    counters: Vec<u64>,
    may_renew: Vec<bool>,
    /// The chain's last terms, while the journal's records are held back.
    terms: Option<Settings>,
    /// The uptime at which the role began.
    since: u64,
    /// The last warning, while it holds.
    warned: Option<&'static str>,
}

impl Restore {
    pub fn note(&mut self, finalized: &Finalized, slot_micros: u64) {
        let set = finalized.settings.as_ref().map(|settings| settings.validators.id);
        self.found_set.get_or_insert(set.filter(|_| finalized.number > 0));
        self.time = finalized.tip.slot.saturating_mul(slot_micros);
        self.counters = finalized.heads.iter().map(|head| head.next).collect();
        self.may_renew.clone_from(&finalized.may_renew);
    }

    pub fn begin(&mut self, trusted: Vec<LaneIndex>, is_new_role: bool, at: Now) {
        (self.trusted, self.leave) = (trusted, None);
        if is_new_role {
            self.since = at.uptime;
        }
    }

    /// For the node of `lane` in `set`, which follows the node `old`.
    pub fn past(&self, old: Option<&Node>, set: u64, lane: Option<LaneIndex>) -> Past {
        Past {
            has_signed: old.filter(|old| old.set_id() == set).and_then(Node::leave)
                == Some(Leave::Granted),
            saw_set_begin: self.found_set != Some(Some(set)),
            may_renew: lane.and_then(|lane| self.may_renew(lane)),
        }
    }

    /// The clock, or the finalized block's time if that is later.
    pub fn time(&self, now: Now) -> u64 {
        now.clock.max(self.time)
    }

    fn may_renew(&self, lane: LaneIndex) -> Option<bool> {
        self.may_renew.get(usize::from(lane)).copied()
    }
}

impl Driver {
    /// Gives this node's own blocks the bodies in the records that the journal holds back.
    pub(super) fn lend_held_back(&mut self, settings: &Settings) {
        let terms = self.store.is_ahead().then(|| settings.clone());
        if std::mem::replace(&mut self.restore.terms, terms).is_some() != self.store.is_ahead() {
            let bodies = self.store.held_bodies().map(|body| ((self.hash)(body), body.clone()));
            self.state.lend(bodies.collect());
        }
    }

    /// If fair ordering has ended while the records were held back, starts a node on them. It stops at
    /// once, and so gives the clients' transactions to the stock pool.
    pub(super) fn recover_for_stock(
        &mut self,
        node: &mut Option<Node>,
        finalized: &Finalized,
        at: Now,
    ) -> Result<(), JournalError> {
        let Some(terms) = self.restore.terms.clone() else { return Ok(()) };
        let Some(records) = self.store.recover(finalized, self.slot.tempo())? else {
            return Ok(());
        };
        self.lend_held_back(&terms);
        self.restart(node, at, terms, (Role::Forwards, Vec::new()), records)
    }

    /// Acts on a change in whether this validator may sign.
    pub(super) fn follow_leave(
        &mut self,
        node: &mut Option<Node>,
        at: Now,
    ) -> Result<(), JournalError> {
        let leave = node.as_ref().and_then(Node::leave);
        let is_news = std::mem::replace(&mut self.restore.leave, leave) != leave;
        self.metrics.signing(leave == Some(Leave::Granted));
        if let (true, Some(Role::Owns(lane)), Some(settings)) = (is_news, self.role, &self.settings)
        {
            let (id, n) = (settings.validators.id, settings.validators.keys.len());
            match leave {
                Some(Leave::Granted) => log::info!(
                    target: LOG,
                    "Fair ordering is on: this node has lane {lane} of {n} in set {id}"
                ),
                Some(Leave::Unvouched) => log::info!(
                    target: LOG,
                    "Set {id} began before most validators last started, so none can vouch for this \
                     node's journal. It asks for a new set in its next block."
                ),
                Some(Leave::Refused) => {
                    let part = (Role::Renews(lane), self.restore.trusted.clone());
                    self.restore.refused_in = Some(id);
                    self.restart(node, at, settings.clone(), part, Vec::new())?;
                }
                Some(Leave::Pending) | None => {}
            }
        }
        self.wish_for_renewal(at);
        Ok(())
    }

    /// Has this validator's next block ask for a new set, if it needs one.
    fn wish_for_renewal(&self, at: Now) {
        let Restore { leave, counters, .. } = &self.restore;
        let is_ahead = |lane: LaneIndex| {
            let counter =
                counters.get(usize::from(lane)).filter(|_| self.restore.may_renew(lane).is_some());
            counter.is_some_and(|counter| counter::is_ahead(*counter, self.restore.time(at)))
        };
        let lane = match self.role {
            Some(Role::Renews(lane) | Role::WentBack(lane)) => Some(lane),
            Some(Role::Owns(lane)) if *leave == Some(Leave::Unvouched) || is_ahead(lane) => {
                Some(lane)
            }
            _ => None,
        };
        let mut wish = self.state.renewal();
        if wish.is_some() != lane.is_some() {
            *wish = lane.and_then(|lane| self.renewal(lane));
            if wish.is_some() && *leave == Some(Leave::Granted) {
                log::info!(
                    target: LOG,
                    "This validator's counter has followed a clock that was ahead. It asks for a new \
                     set, which starts the counter afresh."
                );
            }
        }
    }

    /// Warns of a journal that keeps this validator from signing. Returns the uptime at which to call
    /// it again.
    pub(super) fn warn_of_journal(&mut self, now: Now) -> Option<u64> {
        let patience = if matches!(self.role, Some(Role::WentBack(_))) { 0 } else { PATIENCE };
        let (trouble, due) = (self.journal_trouble(), self.restore.since + patience);
        let shown = trouble.filter(|_| now.uptime >= due);
        if std::mem::replace(&mut self.restore.warned, shown) != shown {
            let path = self.store.path();
            let text = shown.map(|trouble| {
                format!("The journal {} {trouble} See docs/restoring.md.", path.display())
            });
            text.iter().for_each(|text| log::warn!(target: LOG, "{text}"));
            self.signs.note_obstacle("journal", text);
        }
        (trouble != shown).then_some(due)
    }

    /// What is wrong with the journal, and what to do.
    fn journal_trouble(&self) -> Option<&'static str> {
        let may_renew = |lane| self.restore.may_renew(lane) == Some(true);
        Some(match self.role? {
            Role::Ahead(_) => {
                "is ahead of the chain, so this validator does not sign. Keep the file, and give the \
                 node peers. It signs again when it has synced, or, if the whole network has gone \
                 back, when that has finalized a new block."
            }
            Role::WentBack(lane) if may_renew(lane) => {
                "is ahead of the chain, which has gone back. Keep the file, and leave the node running: \
                 it asks for a new validator set, and signs in that."
            }
            Role::WentBack(_) => {
                "is ahead of the chain, which has gone back. Keep the file, and leave the node running: \
                 it asks for a new validator set when its cooldown has passed, unless another does."
            }
            Role::Renews(lane) if !may_renew(lane) => {
                "lacks some of its key's signatures, so this validator does not sign, and it has \
                 used up its renewals. Leave the node running: it asks again when its cooldown has passed."
            }
            _ => return None,
        })
    }

    fn renewal(&self, lane: LaneIndex) -> Option<(u64, Renewal)> {
        let set = &self.settings.as_ref()?.validators;
        let signature = self.pair(set, lane)?.sign(&Renewal::message(self.chain, set.id));
        Some((set.id, Renewal { lane, signature }))
    }
}
