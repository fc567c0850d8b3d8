//! Holds the others back for as long as it can: with its reservations, its votes or both.

use super::{Adversary, Context, Forger, Kind};
use crate::{crypto, workload::Wallet, Scenario, Time, MILLISECOND};
use fairlane_primitives::LaneIndex;
use fairlane_protocol::{Body, Message};
use std::collections::VecDeque;

/// How long before a deadline it acts.
const MARGIN: Time = 10 * MILLISECOND;
/// For how many delay bounds a reservation lasts.
const HOPS: Time = 4;
/// The most that a microblock takes until its peers have it, with a pulse on top.
const ROUND: Time = 150 * MILLISECOND;

pub struct Staller {
    kind: Kind,
    forger: Forger,
    wallet: Wallet,
    bound: Time,
    /// When its newest microblock leaves.
    offered_at: Time,
    /// What it has named and not spread, each with the time.
    named: VecDeque<(Time, Body)>,
    until: Time,
}

impl Staller {
    pub fn new(kind: Kind, mut forger: Forger, wallet: Wallet, scenario: &Scenario) -> Self {
        forger.reserves = kind != Kind::HoldsReservations;
        let bound = Time::from(scenario.timing.delay_bound_millis()) * MILLISECOND;
        Self {
            kind,
            forger,
            wallet,
            bound,
            offered_at: 0,
            named: VecDeque::new(),
            until: scenario.calm_at,
        }
    }

    fn offer(&mut self, context: &mut Context) {
        if context.now.uptime >= self.until {
            return;
        }
        self.offered_at = context.now.uptime.max(context.send_at);
        let flight = self.forger.draft_bodies(context, vec![self.wallet.next()], context.peers());
        self.forger.launch(context, vec![flight]);
    }

    /// Keeps several reservations open at all times, and redeems each at the last moment.
    fn overlap(&mut self, context: &mut Context) {
        let now = context.now.uptime;
        if now < self.until && self.named.back().is_none_or(|(at, _)| at + ROUND <= now) {
            let body = self.wallet.next();
            context.reserve(context.peers(), &[crypto::hash(&body)]);
            self.named.push_back((now, body));
        }
        let is_due = |(at, _): &mut (Time, Body)| *at + HOPS * self.bound <= now + ROUND;
        if self.forger.is_ready(context) {
            if let Some((_, body)) = self.named.pop_front_if(is_due) {
                let flight = self.forger.draft_bodies(context, vec![body], context.peers());
                self.forger.launch(context, vec![flight]);
            }
        }
    }
}

impl Adversary for Staller {
    fn forger(&mut self) -> Option<&mut Forger> {
        (!matches!(self.kind, Kind::VotesLate | Kind::NeverVotes)).then_some(&mut self.forger)
    }

    fn pulse(&mut self, context: &mut Context) {
        match self.kind {
            Kind::HoldsReservations => self.overlap(context),
            // It names a new body whenever the last has lapsed.
            Kind::NeverCertifies if self.offered_at + HOPS * self.bound <= context.now.uptime => {
                self.offered_at = context.now.uptime;
                context.reserve(context.peers(), &[crypto::hash(&self.wallet.next())]);
            }
            Kind::CertifiesLate | Kind::CertifiesAndVotesLate if self.forger.is_ready(context) => {
                self.offer(context)
            }
            _ => {}
        }
    }

    fn receives(&mut self, context: &mut Context, from: LaneIndex, message: &Message) {
        if self.kind == Kind::HoldsReservations {
            return self.forger.receive(context, from, message);
        }
        let position = self.forger.tip.position;
        context.send_at = self.offered_at + HOPS * self.bound - MARGIN;
        self.forger.receive(context, from, message);
        if self.forger.tip.position > position {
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
