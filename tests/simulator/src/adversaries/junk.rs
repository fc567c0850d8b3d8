//! Fills its lane with bodies that are no transactions, and declares the least room for them.

use super::{Adversary, Context, Forger};
use crate::{Scenario, Time};
use fairlane_protocol::{limits::BUNDLE_BYTES, Body};
use rand::Rng;

pub struct Litterer {
    forger: Forger,
    bytes: usize,
    /// The bodies in each parcel.
    count: usize,
    until: Time,
}

impl Litterer {
    pub fn new(mut forger: Forger, bytes: usize, scenario: &Scenario) -> Self {
        forger.patience = scenario.slot / 4;
        let count = (scenario.share() as usize / 8).min(BUNDLE_BYTES / bytes).max(1);
        Self { forger, bytes, count, until: scenario.calm_at }
    }
}

impl Adversary for Litterer {
    fn forger(&mut self) -> Option<&mut Forger> {
        Some(&mut self.forger)
    }

    fn pulse(&mut self, context: &mut Context) {
        if context.now.uptime >= self.until || !self.forger.is_ready(context) {
            return;
        }
        let junk = |_| {
            let mut body = context.rng.gen::<[u8; 8]>().to_vec();
            body.resize(self.bytes, 0);
            Body::new(body)
        };
        let bodies = (0..self.count).map(junk).collect();
        let flight = self.forger.draft_bodies(context, bodies, context.peers());
        self.forger.launch(context, vec![flight]);
    }
}
