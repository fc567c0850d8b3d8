//! The attack in section 6.3 of "Resilience to Chain-Quality Attacks in Fair Separability": hand
//! each validator a different transaction, and let it pay for the spreading. None may execute.

use super::{Adversary, Context, Forger};
use crate::{crypto, workload::Wallet};
use fairlane_protocol::Message;
use rand::Rng;

pub struct Smuggler {
    pub forger: Forger,
    pub wallet: Wallet,
    pub salt: u8,
}

impl Adversary for Smuggler {
    fn forger(&mut self) -> Option<&mut Forger> {
        Some(&mut self.forger)
    }

    fn pulse(&mut self, context: &mut Context) {
        if !context.rng.gen_bool(0.05) {
            return;
        }
        self.forger.abandon();
        self.forger.is_ready(context);
        let mut flights = Vec::new();
        for peer in context.peers() {
            self.salt = self.salt.wrapping_add(1);
            let body = self.wallet.variant(0, self.salt);
            context.deeds.smuggled.push(crypto::hash(&body));
            context.send([peer], Message::Bodies(vec![body.clone()].try_into().unwrap()));
            flights.push(self.forger.draft_bodies(context, vec![body], vec![peer]));
        }
        self.forger.launch(context, flights);
    }
}
