//! Uplinks with two priorities.

use crate::{Rng, Setup};
use rand::{Rng as _, SeedableRng};
use std::collections::VecDeque;

const LATENCY_MILLIS: usize = 10;
/// The envelope, and the transport's framing.
const OVERHEAD_BYTES: usize = 40;

/// Sender, receiver, bytes and message.
type Packet<M> = (usize, usize, usize, M);

struct Uplink<M> {
    urgent: VecDeque<Packet<M>>,
    bulk: VecDeque<Packet<M>>,
    /// The bytes that it may still send. Negative while a long message goes out.
    credit: i64,
    rate: i64,
    sending: Option<Packet<M>>,
}

pub struct Links<'a, M> {
    setup: &'a Setup,
    uplinks: Vec<Uplink<M>>,
    in_flight: VecDeque<Vec<Packet<M>>>,
    rng: Rng,
    /// By correct validators, after the warm-up.
    pub bytes_received: u64,
    /// What their uplinks could have sent besides, in that time.
    pub bytes_unused: u64,
}

impl<'a, M> Links<'a, M> {
    pub fn new(setup: &'a Setup) -> Self {
        let uplink = |_| Uplink {
            urgent: VecDeque::new(),
            bulk: VecDeque::new(),
            credit: 0,
            rate: setup.bytes_per_millisecond(),
            sending: None,
        };
        Self {
            setup,
            uplinks: (0..setup.validators).map(uplink).collect(),
            in_flight: (0..LATENCY_MILLIS).map(|_| Vec::new()).collect(),
            rng: Rng::seed_from_u64(!setup.seed),
            bytes_received: 0,
            bytes_unused: 0,
        }
    }

    pub fn send(&mut self, from: usize, to: usize, bytes: usize, is_bulk: bool, message: M) {
        let uplink = &mut self.uplinks[from];
        let queue = if is_bulk { &mut uplink.bulk } else { &mut uplink.urgent };
        queue.push_back((from, to, bytes + OVERHEAD_BYTES, message));
    }

    /// Moves on by a millisecond, and returns what arrives as sender, receiver and message.
    pub fn step(&mut self, now: u64) -> impl Iterator<Item = (usize, usize, M)> + use<M> {
        let mut sent = Vec::new();
        for (id, uplink) in self.uplinks.iter_mut().enumerate() {
            if self.setup.fluctuates && now.is_multiple_of(200) {
                uplink.rate =
                    self.setup.bytes_per_millisecond() * self.rng.gen_range(20..=180) / 100;
            }
            uplink.credit = (uplink.credit + uplink.rate).min(uplink.rate);
            while uplink.credit >= 0 {
                sent.extend(uplink.sending.take());
                let Some(next) = uplink.urgent.pop_front().or_else(|| uplink.bulk.pop_front())
                else {
                    break;
                };
                uplink.credit -= next.2 as i64;
                uplink.sending = Some(next);
            }
            if now >= self.setup.warmup_millis && !self.setup.is_faulty(id) {
                self.bytes_unused += uplink.credit.max(0) as u64;
            }
        }
        self.in_flight.push_back(sent);
        let arrived = self.in_flight.pop_front().unwrap_or_default();
        if now >= self.setup.warmup_millis {
            let counted = arrived.iter().filter(|(_, to, ..)| !self.setup.is_faulty(*to));
            self.bytes_received += counted.map(|(.., bytes, _)| *bytes as u64).sum::<u64>();
        }
        arrived.into_iter().map(|(from, to, _, message)| (from, to, message))
    }
}
