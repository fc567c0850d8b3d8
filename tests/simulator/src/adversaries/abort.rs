//! Pompē's abort, from section 1 of "Optimal Asynchronous Byzantine Consensus with Fair
//! Separability": an issuer lets validators see its transaction, and then walks away. Here it shows
//! the certificate to one validator or to none. What every correct validator saw must keep its place.

use super::{Adversary, Context, Forger};
use crate::workload::Wallet;
use rand::{seq::SliceRandom, Rng};

pub struct Aborter {
    pub forger: Forger,
    pub wallet: Wallet,
}

impl Adversary for Aborter {
    fn forger(&mut self) -> Option<&mut Forger> {
        Some(&mut self.forger)
    }

    fn pulse(&mut self, context: &mut Context) {
        if self.forger.is_ready(context)
            && self.forger.tip.position < 3
            && context.rng.gen_bool(0.05)
        {
            let witnesses = context.rng.gen_range(0..=1);
            self.forger.audience =
                Some(context.peers().choose_multiple(context.rng, witnesses).copied().collect());
            let flight =
                self.forger.draft_bodies(context, vec![self.wallet.next()], context.peers());
            self.forger.launch(context, vec![flight]);
        }
    }
}
