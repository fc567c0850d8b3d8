//! Snapshots of a validator's disk, and what its key has signed across them.

use super::{weather::Change, Happening, World};
use crate::{adversaries::Kind, runtime::Sabotage, NodeId, MILLISECOND, SECOND};
use fairlane_primitives::Renewal;
use fairlane_protocol::{
    signing::{Leave, Past},
    Node,
};
use rand::Rng;
use sp_core::Pair;

/// What an operator puts back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rollback {
    /// A snapshot of the whole disk.
    Disk,
    /// An old journal, beside the newest database.
    Journal,
    /// An old database, beside the newest journal.
    Database,
    /// An empty disk.
    Nothing,
}

impl Rollback {
    pub const ALL: [Self; 4] = [Self::Disk, Self::Journal, Self::Database, Self::Nothing];
}

impl World {
    /// The snapshot is from a millisecond to two seconds older than the crash.
    pub(super) fn plan_rollbacks(&mut self) {
        for (node, kind) in self.kinds.clone() {
            let Kind::RollsBack(rollback) = kind else { continue };
            let taken = self.rng.gen_range(0..self.scenario.calm_at / 2);
            let crash = taken + (MILLISECOND << self.rng.gen_range(0..12));
            let back = crash + self.rng.gen_range(1..2 * SECOND);
            self.calm_at = self.calm_at.max(back);
            self.at(taken, Happening::Weather(Change::Snapshot(node)));
            self.at(crash, Happening::Weather(Change::RollBack(node, rollback)));
            self.at(back, Happening::Weather(Change::Restart(node)));
        }
    }

    pub(super) fn take_snapshot(&mut self, id: NodeId) {
        let host = &mut self.hosts[id];
        host.snapshot = (host.journal.clone(), host.finalized);
    }

    pub(super) fn roll_back(&mut self, id: NodeId, rollback: Rollback) {
        self.crash(id);
        let host = &mut self.hosts[id];
        let snapshot = std::mem::take(&mut host.snapshot);
        let (journal, block) =
            if rollback == Rollback::Nothing { Default::default() } else { snapshot };
        if rollback != Rollback::Database {
            host.journal = journal;
        }
        if rollback != Rollback::Journal {
            (host.best, host.finalized) = (block, block);
        }
    }

    /// What the driver of `id` knows as it starts a node in `set`. A liar's node always signs.
    pub(super) fn past(&mut self, id: NodeId, set: u64, lane: Option<usize>) -> Past {
        let (host, is_honest) =
            (&mut self.hosts[id], self.kinds.get(&id).is_none_or(Kind::rolls_back));
        let finalized = &self.chain[host.finalized];
        if host.node.is_none() {
            host.found_set = (finalized.number > 0).then_some(set);
        }
        let may_renew = lane.map(|lane| finalized.status.lanes[lane].may_renew);
        Past {
            has_signed: host.set == set
                && host.node.as_ref().and_then(Node::leave) == Some(Leave::Granted),
            saw_set_begin: host.found_set != Some(set),
            may_renew: may_renew
                .filter(|_| is_honest && self.scenario.sabotage != Some(Sabotage::TrustsJournal)),
        }
    }

    /// The request for a new set that `id` puts into a block of `set`, if it needs one.
    pub(super) fn renewal(&self, id: NodeId, set: u64) -> Option<Renewal> {
        let (host, chain) = (&self.hosts[id], crate::chain::GENESIS_HASH);
        let node = host.node.as_ref().filter(|_| host.set == set)?;
        let lane = node
            .lane()
            .filter(|_| matches!(node.leave(), Some(Leave::Unvouched | Leave::Refused)))?;
        Some(Renewal {
            lane,
            signature: crate::crypto::pair(id).sign(&Renewal::message(chain, set)),
        })
    }
}
