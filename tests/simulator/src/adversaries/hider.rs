//! Records a parcel in its own block, and hides the certificate. It may record false microblocks
//! behind that, and asks for votes on top. Much later it shows the certificate to one validator.
//!
//! It never gives anybody a piece or a body.

use super::{Adversary, Context, Forger};
use crate::{crypto, workload::Wallet, Time};
use fairlane_primitives::LaneIndex;
use fairlane_protocol::Message;
use rand::{seq::SliceRandom, Rng};

pub struct Hider {
    pub forger: Forger,
    pub wallet: Wallet,
    pub until: Time,
    /// The first parcel's certificate, and when it is shown.
    pub secret: Option<(Message, Time)>,
}

impl Adversary for Hider {
    fn forger(&mut self) -> Option<&mut Forger> {
        Some(&mut self.forger)
    }

    fn pulse(&mut self, context: &mut Context) {
        let now = context.now.uptime;
        if let Some((message, _)) = self.secret.take_if(|(_, at)| *at <= now) {
            let witness = *context.peers().choose(context.rng).unwrap();
            context.send([witness], message);
        }
        if !self.forger.is_ready(context) || now >= self.until || !context.seals() {
            return;
        }
        let position = self.forger.tip.position;
        if let Some(message) = self.forger.announcement.take().filter(|_| position == 1) {
            self.secret = Some((message, context.rng.gen_range(now..self.until)));
            for _ in 0..*[0, 1, 40].choose(context.rng).unwrap() {
                let (stamps, next) = self.forger.lowest([crypto::hash(&self.wallet.next())]);
                let flight = self.forger.draft(context, &stamps, next, Vec::new(), Vec::new());
                self.forger.pretend(context, flight);
            }
        }
        let recorded = context.finalized.progress.heads.get(usize::from(context.lane));
        if recorded.is_some_and(|head| head.position == self.forger.tip.position) {
            (self.forger.reserves, self.forger.shows_parent) = (false, false);
            self.forger.audience = (position == 0).then(Vec::new);
            let body = self.wallet.next();
            context.deeds.bound.push(vec![crypto::hash(&body)]);
            let flight = self.forger.draft_bodies(context, vec![body], context.peers());
            self.forger.launch(context, vec![flight]);
        }
    }

    fn sends(&mut self, context: &mut Context, to: &[LaneIndex], message: Message) {
        let is_kept = matches!(message, Message::Piece { .. } | Message::Bodies(_));
        if !is_kept && !context.is_about_own_lane(&message) {
            context.send(to.iter().copied(), message);
        }
    }
}
