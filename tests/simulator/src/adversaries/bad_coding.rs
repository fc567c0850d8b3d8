//! Commits to chunks that are no codeword, so that different chunks would rebuild different things.

use super::{Adversary, Context, Forger};
use crate::{crypto, workload::Wallet};
use fairlane_protocol::Coded;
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
            let lanes = 0..context.members.len() as u16;
            let mut shards: Vec<_> =
                lanes.map(|lane| flight.coded.chunk(lane).data.to_vec()).collect();
            let spoiled = context.rng.gen_range(0..shards.len());
            shards[spoiled][0] ^= 1;
            flight.coded = Coded::from_shards(shards);
            flight.header.root = flight.coded.root();
            context.smuggled.push(crypto::hash(&body));
        }
        self.forger.launch(context, vec![flight]);
    }
}
