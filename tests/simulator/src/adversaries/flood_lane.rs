//! Fills its lane with its own valid transactions, far beyond its share, and stamps nobody else's.

use super::{Adversary, Context, Forger};
use crate::{workload::Wallet, Scenario, Time};

pub struct Flooder {
    forger: Forger,
    wallet: Wallet,
    /// Per pulse. Over a second, it is more than a whole block.
    rate: u64,
    until: Time,
    /// It keeps no more than this many waiting.
    backlog: u32,
}

impl Flooder {
    pub fn new(mut forger: Forger, wallet: Wallet, scenario: &Scenario) -> Self {
        // Peers refuse a parcel that is beyond its share, until there is room.
        forger.patience = scenario.slot / 4;
        let share = scenario.share() as u32;
        let backlog = if scenario.seed.is_multiple_of(2) { share * 3 / 2 } else { u32::MAX };
        let rate = scenario.block_room.min(60) / 10 + 1;
        Self { forger, wallet, rate, until: scenario.calm_at, backlog }
    }

    /// It keeps just more waiting than its share of the room.
    pub fn of_room(forger: Forger, wallet: Wallet, fitting: u64, scenario: &Scenario) -> Self {
        let backlog = (8 * fitting / scenario.validators as u64) as u32 + 1;
        Self { rate: 1, backlog, ..Self::new(forger, wallet.with_fitting(fitting), scenario) }
    }
}

impl Adversary for Flooder {
    fn forger(&mut self) -> Option<&mut Forger> {
        Some(&mut self.forger)
    }

    fn pulse(&mut self, context: &mut Context) {
        let has_room = self.wallet.unexecuted(context.best) < self.backlog;
        if self.forger.is_ready(context) && has_room && context.now.uptime < self.until {
            let bodies = (0..self.rate).map(|_| self.wallet.next()).collect();
            let flight = self.forger.draft_bodies(context, bodies, context.peers());
            self.forger.launch(context, vec![flight]);
        }
    }
}
