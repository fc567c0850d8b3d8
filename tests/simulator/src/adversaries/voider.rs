//! Has parcels certified and placed that turn out to be void, for as long as its peers vote.

use super::{forger::spoil, Adversary, Context, Forger};
use crate::{crypto, workload::Wallet, Scenario, Time};

/// The bodies in each parcel. No chain's lane has a smaller share.
const BODIES: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// The pieces are no codeword.
    Coding,
    /// The bodies are not the ones that it lists.
    Hashes,
    /// Each body fills a block, and the seal declares next to nothing.
    Room,
}

pub struct Voider {
    forger: Forger,
    wallet: Wallet,
    flaw: Flaw,
    from: Time,
}

impl Voider {
    pub fn new(forger: Forger, wallet: Wallet, flaw: Flaw, scenario: &Scenario) -> Self {
        let wallet = if flaw == Flaw::Room { wallet.with_fitting(1) } else { wallet };
        let from = scenario.calm_at / 4 + scenario.seed % 10 * scenario.slot / 10;
        Self { forger, wallet, flaw, from }
    }
}

impl Adversary for Voider {
    fn forger(&mut self) -> Option<&mut Forger> {
        Some(&mut self.forger)
    }

    fn pulse(&mut self, context: &mut Context) {
        if context.now.uptime < self.from || !context.seals() || !self.forger.is_ready(context) {
            return;
        }
        let mut bodies = Vec::from_iter((0..BODIES).map(|_| self.wallet.next()));
        let mut parcel = self.forger.wrap(context, &bodies, (0, 0));
        if self.flaw != Flaw::Room {
            context.deeds.smuggled.extend(bodies.iter().map(|body| crypto::hash(body)));
        }
        match self.flaw {
            Flaw::Coding => parcel.coded = spoil(context, &parcel.coded),
            Flaw::Hashes => {
                bodies[BODIES - 1] = self.wallet.variant(0, 1);
                parcel.coded = self.forger.wrap(context, &bodies, (0, 0)).coded;
            }
            Flaw::Room => {}
        }
        parcel.listing.seal.root = parcel.coded.root();
        let flight = self.forger.draft_parcel(context, parcel);
        self.forger.launch(context, vec![flight]);
    }
}
