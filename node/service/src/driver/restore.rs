//! What a validator does and says when its journal and its chain do not fit.

use super::{counter, role::Role, Driver};
use crate::{
    follower::{Finalized, SetStart},
    journal::JournalError,
    proposer::RenewalWish,
    LOG,
};
use fairlane_primitives::{LaneHead, LaneIndex, Renewal};
use fairlane_protocol::{Node, Now};
use sp_core::Pair;

/// For how many microseconds a journal may be ahead without a warning. After a crash it can be, by
/// the blocks that the database had not written.
const PATIENCE: u64 = 5_000_000;

#[derive(Default)]
pub(super) struct Restore {
    /// What the node was started with.
    trusted: Vec<LaneIndex>,
    /// Whether the chain takes renewals.
    is_tracked: bool,
    /// By lane, whether it takes one now.
    may_renew: Vec<bool>,
    /// The uptime at which the role began, until it has had its warning.
    unwarned_since: Option<u64>,
}

impl Restore {
    pub fn note(&mut self, finalized: &Finalized) {
        self.is_tracked = !matches!(finalized.set_start, SetStart::Untracked);
        self.may_renew.clone_from(&finalized.may_renew);
    }

    pub fn begin(&mut self, trusted: Vec<LaneIndex>, is_new_role: bool, at: Now) {
        self.trusted = trusted;
        if is_new_role {
            self.unwarned_since = Some(at.uptime);
        }
    }
}

impl Driver {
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
        let mut wish = self.node.renewal.lock();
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

    /// Warns once of a journal that is ahead. Returns the uptime at which to call it again.
    pub(super) fn warn_of_journal(&mut self, now: Now) -> Option<u64> {
        self.node.signs.note_obstacle("journal", self.journal_trouble());
        let since = self.restore.unwarned_since?;
        if matches!(self.role, Some(Role::Ahead(_))) && now.uptime < since + PATIENCE {
            return Some(since + PATIENCE);
        }
        self.restore.unwarned_since = None;
        log::warn!(target: LOG, "{}", self.journal_trouble()?);
        None
    }

    /// Why the journal keeps this validator from signing, and what to do.
    fn journal_trouble(&self) -> Option<String> {
        let may_renew = |lane| self.restore.may_renew.get(usize::from(lane)) == Some(&true);
        let remedy = match self.role? {
            Role::Ahead(_) => {
                "Keep the file, and give the node peers. It signs again when it has synced, or, if \
                 the whole network has gone back, when that has finalized a new block."
            }
            Role::WentBack(lane) if may_renew(lane) => {
                "The chain has gone back. Keep the file, and leave the node running: it asks for a \
                 new validator set, and signs in that."
            }
            Role::WentBack(_) if self.restore.is_tracked => {
                "The chain has gone back. Keep the file, and leave the node running: it asks for a \
                 new validator set when its cooldown has passed, unless another validator does."
            }
            Role::WentBack(_) => {
                "The chain has gone back, and its runtime cannot start a new validator set. To sign \
                 the same positions again, stop all validators and delete their journals."
            }
            _ => return None,
        };
        Some(format!(
            "The journal {} is ahead of the chain, so this validator does not sign. {remedy} See \
             docs/restoring.md.",
            self.store.path().display(),
        ))
    }

    fn renewal(&self, lane: LaneIndex) -> Option<RenewalWish> {
        let set = &self.settings.as_ref()?.validators;
        let signature = self.pair(set, lane)?.sign(&Renewal::message(self.chain, set.id));
        let after = self.store.holds_since(set.key(lane)?)?;
        Some(RenewalWish { set: set.id, after, request: Renewal { lane, signature } })
    }
}
