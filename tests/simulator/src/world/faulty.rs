//! Lets an adversary act, and carries out what it wants.

use super::{trace, Happening, World};
use crate::{
    adversaries::{Adversary, Context, Deeds},
    crypto,
    workload::{Expect, Submission},
    NodeId, Time,
};
use fairlane_protocol::Body;

impl World {
    pub(super) fn with_adversary(
        &mut self,
        id: NodeId,
        act: impl FnOnce(&mut dyn Adversary, &mut Context),
    ) {
        let now = self.clock(id);
        let Some(adversary) = self.adversaries.get_mut(&id) else { return };
        let host = &self.hosts[id];
        let Some(lane) = host.lane_of(id) else { return };
        let (finalized, best) = (&self.chain[host.finalized], &self.chain[host.best]);
        let mut context = Context::new(now, lane, &host.members, finalized, best, &mut self.rng);
        act(&mut **adversary, &mut context);
        let (Deeds { outbox, drafted, submitted, direct, reactions, smuggled, bound }, set) =
            (context.deeds, host.set);
        self.checker.forbid(smuggled);
        drafted.into_iter().for_each(|tx| self.checker.forged(tx));
        bound.into_iter().for_each(|parcel| self.checker.bind(parcel));
        reactions.into_iter().for_each(|(victim, rival)| self.checker.reacted(victim, rival));
        submitted.into_iter().for_each(|body| self.submit_to_all(&body));
        for (to, body) in direct {
            if let Some(at) = self.network.transmit(id, to, body.len(), self.now, &mut self.rng) {
                self.submit_own(at, to, body);
            }
        }
        for (at, to, message) in outbox {
            self.trace(id, || {
                format!("is faulty, and sends lane {to} {}", trace::message(&message))
            });
            match at > self.now {
                true => self.at(at, Happening::Late { from: id, to, set, message }),
                false => self.send(id, to, message),
            }
        }
    }

    /// Each correct node gets it from the nearest faulty one.
    fn submit_to_all(&mut self, body: &Body) {
        for to in 0..self.hosts.len() {
            let delays = self.adversaries.keys().map(|from| self.network.latency(*from, to));
            if let Some(delay) = delays.min().filter(|_| !self.adversaries.contains_key(&to)) {
                self.submit_own(self.now + delay, to, body.clone());
            }
        }
    }

    fn submit_own(&mut self, at: Time, to: NodeId, body: Body) {
        self.checker.expose(crypto::hash(&body));
        self.plan(Submission { at, to, body, expect: Expect::Ends, insists: false });
    }
}
