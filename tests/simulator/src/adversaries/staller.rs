//! Holds the others back for as long as No reaction lets it: with its reservations, its votes or both.

use super::{Adversary, Context, Forger, Kind};
use crate::{workload::Wallet, Scenario, Time, MILLISECOND};
use fairlane_primitives::LaneIndex;
use fairlane_protocol::Message;

/// How long before a deadline it acts.
const MARGIN: Time = 2 * MILLISECOND;

pub struct Staller {
    kind: Kind,
    forger: Forger,
    wallet: Wallet,
    bound: Time,
    /// When its newest microblock leaves.
    offered_at: Time,
    until: Time,
}

impl Staller {
    pub fn new(kind: Kind, mut forger: Forger, wallet: Wallet, scenario: &Scenario) -> Self {
        forger.shares = false;
        // Peers then think that they lag, and keep its invalid bodies' numbers.
        forger.lead = if kind == Kind::HoldsReservations { 1000 } else { 0 };
        let bound = Time::from(scenario.timing.delay_bound_millis()) * MILLISECOND;
        Self { kind, forger, wallet, bound, offered_at: 0, until: scenario.calm_at }
    }

    fn offer(&mut self, context: &mut Context) {
        if context.now.uptime >= self.until {
            return;
        }
        let body = match self.kind {
            Kind::HoldsReservations => self.forger.tip.position.to_le_bytes().to_vec().into(),
            _ => self.wallet.next(),
        };
        // One validator sees the certificate, and has too few chunks.
        let audience =
            context.peers().into_iter().take(usize::from(self.kind != Kind::NeverCertifies));
        self.forger.audience = (self.kind != Kind::HoldsReservations).then(|| audience.collect());
        self.offered_at = context.now.uptime.max(context.send_at);
        let flight = self.forger.draft_bodies(context, vec![body], context.peers());
        self.forger.launch(context, vec![flight]);
    }
}

impl Adversary for Staller {
    fn forger(&mut self) -> Option<&mut Forger> {
        (!matches!(self.kind, Kind::VotesLate | Kind::NeverVotes)).then_some(&mut self.forger)
    }

    /// It repeats its offer, in the hope of a new reservation.
    fn pulse(&mut self, context: &mut Context) {
        if self.forger().is_some_and(|forger| forger.is_ready(context)) {
            self.offer(context);
        }
    }

    fn receives(&mut self, context: &mut Context, from: LaneIndex, message: &Message) {
        if self.kind == Kind::NeverCertifies {
            return;
        }
        let position = self.forger.tip.position;
        context.send_at = self.offered_at + 3 * self.bound - MARGIN;
        self.forger.receive(context, from, message);
        if self.forger.tip.position > position {
            // The next one carries the certificate to the rest, when their time is up.
            context.send_at += 2 * MARGIN * u64::from(self.offered_at.is_multiple_of(3));
            self.offer(context);
        }
    }

    fn sends(&mut self, context: &mut Context, to: &[LaneIndex], message: Message) {
        match (self.kind, &message) {
            (Kind::NeverVotes, Message::Vote { .. }) => return,
            (Kind::VotesLate | Kind::CertifiesAndVotesLate, Message::Vote { .. }) => {
                context.send_at = context.now.uptime + self.bound - MARGIN
            }
            _ if self.forger().is_some() && context.is_about_own_lane(&message) => return,
            _ => {}
        }
        context.send(to.iter().copied(), message);
    }
}
