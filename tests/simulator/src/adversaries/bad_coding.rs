//! Commits to chunks that are no codeword, so that different chunks would rebuild different things.

use super::{forger::spoil, Adversary, Context, Forger};
use crate::{crypto, workload::Wallet};
use rand::Rng;

pub struct BadCoder {
    pub forger: Forger,
    pub wallet: Wallet,
}

impl Adversary for BadCoder {
    fn forger(&mut self) -> Option<&mut Forger> {
        Some(&mut self.forger)
    }

    fn pulse(&mut self, context: &mut Context) {
        if !self.forger.is_ready(context) || !context.rng.gen_bool(0.1) {
            return;
        }
        let body = self.wallet.next();
        let mut flight = self.forger.draft_bodies(context, vec![body.clone()], context.peers());
        if context.rng.gen_bool(0.5) {
            let seal = flight.parcel.as_ref().map(|parcel| parcel.listing.seal.digest());
            flight.coded = spoil(context, &flight.coded).with_seal(seal);
            flight.header.root = flight.coded.root();
            context.deeds.smuggled.push(crypto::hash(&body));
        }
        self.forger.launch(context, vec![flight]);
    }
}
