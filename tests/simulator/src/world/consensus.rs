//! The model of Aura and GRANDPA.

use super::{trace, Happening, World};
use crate::{adversaries::Plan, chain::BlockId, runtime::Sabotage, NodeId, Time};
use pallet_microblocks::Call;
use rand::Rng;

impl World {
    pub(super) fn slot(&mut self, slot: u64) {
        self.at(self.now + self.scenario.slot, Happening::Slot(slot + 1));
        let mut wait = self.scenario.slot / 2;
        for id in 0..self.hosts.len() {
            let host = &self.hosts[id];
            let authors = self.members(&self.chain[host.best].settings);
            if host.node.is_some() && authors[slot as usize % authors.len()] == id {
                self.author(id, slot);
                wait = self.time_to_finality(id).unwrap_or(wait);
            }
        }
        self.at(self.now + wait, Happening::Finality);
    }

    /// Those who vote on finality now, and how many of them make a quorum.
    fn voters(&self) -> (Vec<NodeId>, usize) {
        let members = self.members(&self.chain[self.finalized].settings);
        let quorum = members.len() - (members.len() - 1) / 3;
        let votes = |id: &NodeId| {
            self.hosts[*id].node.is_some() && self.adversaries.get(id).is_none_or(|a| a.votes())
        };
        (members.into_iter().filter(votes).collect(), quorum)
    }

    /// Until a quorum has a block of `author` and has prevoted. The news then stands for precommits.
    fn time_to_finality(&self, author: NodeId) -> Option<Time> {
        let (voters, quorum) = self.voters();
        let mut delays: Vec<_> =
            voters.iter().map(|to| self.network.block_delay(author, *to)).collect();
        delays.sort_unstable();
        delays.get(quorum - 1).map(|delay| delay * 3 / 2)
    }

    fn author(&mut self, id: NodeId, slot: u64) {
        let (best, finalized) = (self.hosts[id].best, self.hosts[id].finalized);
        let mut plans = vec![Plan::default()];
        self.with_adversary(id, |adversary, context| plans = adversary.authors(context));
        let forks = plans.len();
        for (index, plan) in plans.into_iter().enumerate() {
            let parent =
                if plan.orphans_best && best != finalized { self.chain[best].parent } else { best };
            let Some(node) = &self.hosts[id].node else { return };
            let set = self.chain[parent].settings.validators.id;
            // The pallet is today's, also where the scenario hides that it can seal.
            let mut progress = plan.narrow(self.chain[parent].progress.clone());
            progress.sealing.get_or_insert_default();
            let mut batch = node.batch(set, &progress);
            if let Some(forger) =
                self.adversaries.get_mut(&id).and_then(|adversary| adversary.forger())
            {
                batch = forger.record(batch, &self.chain[parent]);
            }
            let lanes = &self.chain[parent].status.lanes;
            let proof = node.equivocations().find(|proof| {
                proof.first.0.set == set && !lanes[usize::from(proof.first.0.lane)].reported
            });
            let report =
                proof.map(|proof| Call::report_equivocation { proof: Box::new(proof.clone()) });
            let words = node.words(set, &self.chain[parent].progress);
            let renewal = self.renewal(id, set).filter(|it| lanes[usize::from(it.lane)].may_renew);
            let notice = report.or(words.map(|words| Call::give_up { words }));
            let notice = notice.or(renewal.map(|request| Call::renew { request }));
            let inherent = notice.or(batch.map(|batch| Call::record { batch }));
            let turns = plan.turns.min(self.scenario.turns_per_slot);
            let block = self.chain.build(parent, (id, slot), inherent, |tx| node.body(tx), turns);
            self.trace(id, || format!("builds {}", trace::block(&self.chain[block])));
            self.checker.built(id, &self.chain[block]);
            for to in (0..self.hosts.len()).filter(|to| to % forks == index || *to == id) {
                self.announce(id, to, block, finalized);
            }
        }
    }

    /// Finalizes the highest block that a connected quorum has built on, and spreads the news.
    pub(super) fn vote_on_finality(&mut self) {
        let (voters, quorum) = self.voters();
        let lag = self.scenario.weather.finality_lag;
        let candidates = voters.iter().filter_map(|&leader| {
            let best = self.hosts[leader].best;
            let target = self.chain.ancestor(best, self.chain[best].number.saturating_sub(lag));
            let agrees = |id: &&NodeId| {
                self.network.connects(leader, **id)
                    && self.chain.descends(self.hosts[**id].best, target)
            };
            let is_final = self.chain.descends(target, self.finalized)
                && voters.iter().filter(agrees).count() >= quorum;
            is_final.then_some((self.chain[target].number, target, leader))
        });
        if let Some((_, target, leader)) = candidates.max().filter(|_| !self.is_finality_paused) {
            // Voters finalize no further than the block that replaces them.
            let set = self.chain[self.finalized].settings.validators.id;
            let route = self.chain.between(self.finalized, target);
            let change = route.into_iter().find(|id| self.chain[*id].settings.validators.id != set);
            let target = change.unwrap_or(target);
            let members = self.members(&self.chain[self.finalized].settings);
            let is_running = |member: &&usize| self.hosts[**member].node.is_some();
            let running = Vec::from_iter(members.iter().filter(is_running).copied());
            for block in self.chain.between(self.finalized, target) {
                self.checker.excuse(&self.chain[block], members.len(), &running);
                self.checker.finalized(&self.chain[block], set, &members, self.now);
                self.checker.closed(&self.chain[block], &self.members(&self.chain[block].settings));
            }
            if change.is_some() {
                self.checker.set_changed(self.chain.has_rival_change(target));
            }
            self.finalized = target;
            self.import(leader, target, target);
        }
        // Each node syncs from the voters.
        for to in 0..self.hosts.len() {
            for &from in &voters {
                let (ours, theirs) = (&self.hosts[to], &self.hosts[from]);
                let has_news = self.chain[theirs.best].number > self.chain[ours.best].number
                    || self.chain[theirs.finalized].number > self.chain[ours.finalized].number;
                if has_news && theirs.node.is_some() && self.network.connects(from, to) {
                    self.announce(from, to, theirs.best, theirs.finalized);
                }
            }
        }
    }

    pub(super) fn import(&mut self, id: NodeId, best: BlockId, finalized: BlockId) {
        let (chain, host) = (&self.chain, &mut self.hosts[id]);
        if host.node.is_none() {
            return;
        }
        let (old_best, old_finalized) = (host.best, host.finalized);
        if chain[finalized].number > chain[old_finalized].number {
            host.finalized = finalized;
        }
        if !chain.descends(host.best, host.finalized) {
            host.best = host.finalized;
        }
        if chain[best].number > chain[host.best].number && chain.descends(best, host.finalized) {
            host.best = best;
        }
        let (best, finalized) = (host.best, host.finalized);
        if best != old_best {
            self.tell_enacted(id, old_best);
            self.tell_best(id);
            if self.scenario.sabotage == Some(Sabotage::OpenOnBest) && finalized == old_finalized {
                self.tell_finalized(id, finalized, Vec::new());
            }
        }
        if finalized != old_finalized {
            self.follow(id, self.chain.between(old_finalized, finalized));
            // Now and then the journal is rewritten.
            if let (true, Some(node)) = (self.rng.gen_bool(0.2), &self.hosts[id].node) {
                let snapshot = node.snapshot();
                self.flush(id);
                self.hosts[id].journal = snapshot;
            }
        }
    }

    fn announce(&mut self, from: NodeId, to: NodeId, best: BlockId, finalized: BlockId) {
        let is_lost = from != to
            && (!self.network.connects(from, to) || self.rng.gen_bool(self.network.loss));
        if !is_lost {
            let delay = if from == to { 0 } else { self.network.block_delay(from, to) };
            self.at(self.now + delay, Happening::Announce { to, best, finalized });
        }
    }
}
