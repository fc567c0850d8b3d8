//! Partitions, restarts, clocks and pauses of finality.

use super::{Happening, Rollback, World};
use crate::{Mishap, NodeId, Time, MILLISECOND, SECOND};
use rand::{seq::IteratorRandom, Rng};

pub enum Change {
    Partition(Vec<u8>),
    /// The node crashes at its next write. `flushed` says whether that write survives.
    Doom {
        node: NodeId,
        flushed: bool,
    },
    Crash(NodeId),
    Restart(NodeId),
    Snapshot(NodeId),
    RollBack(NodeId, Rollback),
    Clock {
        node: NodeId,
        offset: i64,
    },
    EndOfLoss,
    PauseFinality(bool),
}

impl World {
    pub(super) fn plan_weather(&mut self) {
        let (weather, nodes, end) = (self.scenario.weather.clone(), self.hosts.len(), self.calm_at);
        let correct: Vec<_> = (0..nodes).filter(|id| !self.adversaries.contains_key(id)).collect();
        let mut changes: Vec<(Time, Change)> = vec![(end, Change::EndOfLoss)];
        let rng = &mut self.rng;

        for node in 0..nodes {
            let offset = match self.scenario.regions {
                Some(_) => rng.gen_range(0..=1) * weather.skew,
                None => rng.gen_range(0..=weather.skew),
            };
            self.hosts[node].clock_offset = offset as i64;
            self.checker.clock_set(node, self.hosts[node].clock_offset);
        }
        for _ in 0..weather.clock_jumps {
            let offset = rng.gen_range(-3600..3600) * SECOND as i64;
            changes.push((
                rng.gen_range(0..end),
                Change::Clock { node: rng.gen_range(0..nodes), offset },
            ));
        }
        for _ in 0..weather.partitions {
            let start = rng.gen_range(0..end);
            changes.push((
                start,
                Change::Partition((0..nodes).map(|_| rng.gen_range(0..2)).collect()),
            ));
            changes.push((start + rng.gen_range(0..5 * SECOND), Change::Partition(vec![0; nodes])));
        }
        for _ in 0..weather.restarts {
            let (node, start) = (correct[rng.gen_range(0..correct.len())], rng.gen_range(0..end));
            let crash = start + 500 * MILLISECOND;
            changes.push((start, Change::Doom { node, flushed: rng.gen() }));
            changes.push((crash, Change::Crash(node)));
            changes.push((crash + rng.gen_range(1..4 * SECOND), Change::Restart(node)));
        }
        if weather.outage {
            let start = rng.gen_range(0..end);
            // Blocks come only in the slots of those who stay.
            let back = start + 3 * u64::from(self.scenario.horizon) * self.scenario.slot;
            for node in correct.into_iter().choose_multiple(rng, (nodes - 1) / 3 + 1) {
                changes.push((start, Change::Crash(node)));
                changes.push((back, Change::Restart(node)));
            }
        }
        if weather.finality_pause > 0 {
            let start = rng.gen_range(0..end);
            changes.push((start, Change::PauseFinality(true)));
            changes.push((start + weather.finality_pause, Change::PauseFinality(false)));
        }
        for (at, change) in changes {
            self.calm_at = self.calm_at.max(at);
            self.at(at, Happening::Weather(change));
        }
    }

    /// Dooms the first entry, once it has taken the steps that its mishap allows.
    pub(super) fn count_step(&mut self, id: NodeId) {
        let Some((_, Mishap::Restarts { steps, flushed })) =
            self.mishap.as_mut().filter(|(entry, _)| *entry == id)
        else {
            return;
        };
        if *steps > 0 {
            return *steps -= 1;
        }
        self.hosts[id].doomed = Some(*flushed);
        self.mishap = None;
        self.at(self.now, Happening::Weather(Change::Crash(id)));
        let back = self.now + self.rng.gen_range(1..2 * SECOND);
        self.calm_at = self.calm_at.max(back);
        self.at(back, Happening::Weather(Change::Restart(id)));
    }

    /// Cuts the first entry off, if that is its mishap.
    pub(super) fn note_client(&mut self, id: NodeId) {
        if let Some((_, Mishap::IsCutOff(time))) = self.mishap.filter(|(entry, _)| *entry == id) {
            let nodes = self.hosts.len();
            self.mishap = None;
            self.change_weather(Change::Partition(
                (0..nodes).map(|it| (it == id).into()).collect(),
            ));
            self.calm_at = self.calm_at.max(self.now + time);
            self.at(self.now + time, Happening::Weather(Change::Partition(vec![0; nodes])));
        }
    }

    /// Stops the first entry for good, if that is its mishap and it has spread all that it accepted.
    pub(super) fn note_certificate(&mut self, id: NodeId) {
        if self.mishap == Some((id, Mishap::Dies)) && self.checker.has_spread_all(id) {
            (self.mishap, self.hosts[id].is_dead) = (None, true);
            self.checker.died(id);
            self.crash(id);
        }
    }

    pub(super) fn change_weather(&mut self, change: Change) {
        match change {
            Change::Partition(sides) => {
                let before = std::mem::replace(&mut self.network.sides, sides);
                for a in 0..before.len() {
                    (0..a).filter(|b| before[a] != before[*b]).for_each(|b| self.link(a, b));
                    for b in (0..before.len()).filter(|b| before[a] == before[*b]) {
                        if !self.network.connects(a, b) {
                            self.unlink(a, b);
                        }
                    }
                }
            }
            Change::Doom { node, flushed } if self.hosts[node].node.is_some() => {
                self.hosts[node].doomed = Some(flushed)
            }
            Change::Snapshot(node) => self.take_snapshot(node),
            Change::RollBack(node, rollback) => self.roll_back(node, rollback),
            Change::Crash(node) => self.crash(node),
            Change::Restart(node) if self.hosts[node].node.is_none() => {
                // The chain's database is not flushed, and may have lost its last blocks.
                let host = &mut self.hosts[node];
                let number =
                    self.chain[host.finalized].number.saturating_sub(self.rng.gen_range(0..3));
                host.finalized = self.chain.ancestor(host.finalized, number);
                self.boot(node);
            }
            Change::Clock { node, offset } => {
                self.hosts[node].clock_offset = offset;
                self.checker.clock_set(node, offset);
            }
            Change::PauseFinality(is_paused) => self.is_finality_paused = is_paused,
            Change::EndOfLoss => self.network.loss = 0.0,
            Change::Doom { .. } | Change::Restart(_) => {}
        }
    }
}
