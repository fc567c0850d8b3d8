//! Gets a place for the first hash of a parcel, which cannot open before the last has one too.
//!
//! It has a number reserved for the first alone, stamps that one lowest and the last never, and shows
//! the certificate to one validator. It never gives anybody a piece or a body.

use super::{Adversary, Context, Forger};
use crate::{crypto, workload::Wallet, Time};
use fairlane_primitives::LaneIndex;
use fairlane_protocol::Message;
use rand::{seq::SliceRandom, Rng};

pub struct Splitter {
    pub forger: Forger,
    pub wallet: Wallet,
    pub until: Time,
}

impl Adversary for Splitter {
    fn forger(&mut self) -> Option<&mut Forger> {
        Some(&mut self.forger)
    }

    fn pulse(&mut self, context: &mut Context) {
        let is_due = context.now.uptime < self.until && context.rng.gen_bool(0.1);
        if !self.forger.is_ready(context) || !is_due || !context.seals() {
            return;
        }
        let bodies = vec![self.wallet.next(), self.wallet.next()];
        let hashes = Vec::from_iter(bodies.iter().map(|body| crypto::hash(body)));
        let witness = *context.peers().choose(context.rng).unwrap();
        (self.forger.reserves, self.forger.audience) = (false, Some(vec![witness]));
        context.reserve([witness], &hashes[..1]);
        let (stamps, next) = self.forger.lowest([hashes[0]]);
        let flight = self.forger.draft(context, &stamps, next, bodies, context.peers());
        self.forger.launch(context, vec![flight]);
        context.deeds.bound.push(hashes);
    }

    fn sends(&mut self, context: &mut Context, to: &[LaneIndex], message: Message) {
        let is_kept = matches!(message, Message::Piece { .. } | Message::Bodies(_));
        if !is_kept && !context.is_about_own_lane(&message) {
            context.send(to.iter().copied(), message);
        }
    }
}
