//! What a validator does and says when its journal and its chain do not fit.

use super::{counter, role::Role, Driver};
use crate::{
    chain::blocks::{Finalized, SetStart},
    driver::journal::{JournalError, Present},
    state::RenewalWish,
    LOG,
};
use fairlane_primitives::{api::Settings, LaneHead, LaneIndex, Renewal};
use fairlane_protocol::{Node, Now};
use sp_core::Pair;

/// For how many microseconds a node that may only be catching up gets no warning. After a crash the
/// journal can be ahead, by the blocks that the database had not written.
const PATIENCE: u64 = 5_000_000;

#[derive(Default)]
pub(super) struct Restore {
    /// What the node was started with.
    trusted: Vec<LaneIndex>,
    /// Whether the chain takes renewals.
    is_tracked: bool,
    /// By lane, whether it takes one now.
    may_renew: Vec<bool>,
    /// The chain's last terms, while the journal's records are held back.
    terms: Option<Settings>,
    /// The uptime at which the role began.
    since: u64,
    /// The last warning, while it holds.
    warned: Option<&'static str>,
}

impl Restore {
    pub fn note(&mut self, finalized: &Finalized) {
        self.is_tracked = !matches!(finalized.set_start, SetStart::Untracked);
        self.may_renew.clone_from(&finalized.may_renew);
    }

    pub fn begin(&mut self, trusted: Vec<LaneIndex>, is_new_role: bool, at: Now) {
        self.trusted = trusted;
        if is_new_role {
            self.since = at.uptime;
        }
    }
}

impl Driver {
    /// Gives this node's own blocks the bodies in the records that the journal holds back.
    pub(super) fn lend_held_back(&mut self, settings: &Settings) {
        let terms = (!self.store.is_recovered()).then(|| settings.clone());
        if std::mem::replace(&mut self.restore.terms, terms).is_some() == self.store.is_recovered()
        {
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
        present: Present,
    ) -> Result<(), JournalError> {
        let Some(terms) = self.restore.terms.clone() else { return Ok(()) };
        let Some(records) = self.store.recover(finalized, present)? else { return Ok(()) };
        self.lend_held_back(&terms);
        self.restart(node, present.now, terms, (Role::Forwards, Vec::new()), records)
    }

    /// Stops signing if `heads`, of a block in this set, show a microblock that the journal lacks.
    pub(super) fn check_own_lane(
        &mut self,
        node: &mut Option<Node>,
        at: Now,
        heads: &[LaneHead],
    ) -> Result<(), JournalError> {
        let own = node.as_ref().and_then(|node| node.lane().zip(node.sealed()));
        let Some((lane, sealed)) = own.filter(|_| self.restore.is_tracked) else { return Ok(()) };
        let is_outrun = heads.get(usize::from(lane)).is_some_and(|head| head.position > sealed);
        let Some(settings) = self.settings.as_ref().filter(|_| is_outrun).cloned() else {
            return Ok(());
        };
        self.store
            .doubt("the chain has more of its lane, so it is old, or another node has the key");
        let part = (Role::Renews(lane), self.restore.trusted.clone());
        self.restart(node, at, settings, part, Vec::new())
    }

    /// Has this validator's next block ask for a new set, if it needs one.
    pub(super) fn wish_for_renewal(&self, heads: &[LaneHead], at: Now) {
        let is_ahead = |lane: LaneIndex| {
            let head = heads.get(usize::from(lane)).filter(|_| self.restore.is_tracked);
            head.is_some_and(|head| counter::is_ahead(head.next, self.store.time(at)))
        };
        let lane = match self.role {
            Some(Role::Renews(lane) | Role::WentBack(lane)) => Some(lane),
            Some(Role::Signs(lane)) if is_ahead(lane) => Some(lane),
            _ => None,
        };
        let mut wish = self.state.renewal();
        if wish.is_some() != lane.is_some() {
            *wish = lane.and_then(|lane| self.renewal(lane));
            if wish.is_some() && self.role.and_then(Role::lane).is_some() {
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
        let may_renew = |lane| self.restore.may_renew.get(usize::from(lane)) == Some(&true);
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
            Role::WentBack(_) if self.restore.is_tracked => {
                "is ahead of the chain, which has gone back. Keep the file, and leave the node running: \
                 it asks for a new validator set when its cooldown has passed, unless another does."
            }
            Role::WentBack(_) => {
                "is ahead of the chain, which has gone back, and its runtime cannot start a new \
                 validator set. To sign the same positions again, stop all validators and delete their \
                 journals."
            }
            Role::Renews(lane) if self.restore.is_tracked && !may_renew(lane) => {
                "may lack some of its key's signatures, so this validator does not sign, and it has \
                 used up its renewal. Leave the node running: it asks again when its cooldown has passed."
            }
            _ => return None,
        })
    }

    fn renewal(&self, lane: LaneIndex) -> Option<RenewalWish> {
        let set = &self.settings.as_ref()?.validators;
        let signature = self.pair(set, lane)?.sign(&Renewal::message(self.chain, set.id));
        let after = self.store.holds_since(set.key(lane)?)?;
        Some(RenewalWish { set: set.id, after, request: Renewal { lane, signature } })
    }
}
