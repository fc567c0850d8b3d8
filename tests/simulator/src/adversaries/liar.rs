//! Follows the protocol, but its stamps are false.

use super::{Adversary, Context, Forger};
use crate::{crypto, workload::sender_of};
use fairlane_primitives::{Stamp, TxHash};
use fairlane_protocol::Body;
use rand::Rng;

#[derive(Clone, Copy, PartialEq)]
pub enum Lie {
    /// Collects transactions for a while, and stamps the last first.
    Reversed,
    /// Stamps a favoured half before all of time, and the others never.
    Early,
    /// Stamps only the favoured half, with a counter that keeps up with the clock.
    Selective,
    /// Stamps far in the future.
    Huge,
    /// Stamps hashes that nobody has a body for.
    Junk,
    /// Stamps each odd nonce before all of time, and its predecessor never.
    Successors,
}

pub struct Liar {
    forger: Forger,
    lie: Lie,
    seen: Vec<TxHash>,
}

impl Liar {
    pub fn new(forger: Forger, lie: Lie) -> Self {
        Self { forger, lie, seen: Vec::new() }
    }
}

impl Adversary for Liar {
    fn forger(&mut self) -> Option<&mut Forger> {
        Some(&mut self.forger)
    }

    fn sees(&mut self, tx: TxHash) {
        self.seen.extend((self.lie != Lie::Successors).then_some(tx));
    }

    fn is_told(&mut self, _: &mut Context, body: &Body) {
        if self.lie == Lie::Successors && sender_of(body).is_some_and(|(_, nonce)| nonce % 2 == 1) {
            self.seen.push(crypto::hash(body));
        }
    }

    fn pulse(&mut self, context: &mut Context) {
        let chance = if self.seen.is_empty() { 0.02 } else { 0.4 };
        if !self.forger.is_ready(context) || !context.rng.gen_bool(chance) {
            return;
        }
        let mut txs: Vec<_> = self.seen.drain(..self.seen.len().min(128)).collect();
        let (floor, clock) = (self.forger.tip.next, context.now.clock);
        let first = match self.lie {
            Lie::Reversed => {
                txs.reverse();
                floor.max(clock - 1_000_000)
            }
            Lie::Early | Lie::Selective => {
                txs.retain(|tx| tx.0[0] % 2 == 0);
                floor
            }
            Lie::Successors => floor,
            Lie::Huge => floor.max(u64::MAX / 2),
            Lie::Junk => {
                txs.extend((0..100).map(|_| TxHash::from(context.rng.gen::<[u8; 32]>())));
                floor.max(clock)
            }
        };
        let stamps: Vec<_> = (first..).zip(txs).map(|(number, tx)| Stamp { tx, number }).collect();
        let ahead = if self.lie == Lie::Selective { clock + 300_000 } else { 0 };
        let next = ahead.max(first + stamps.len() as u64);
        let flight = self.forger.draft(context, &stamps, next, Vec::new(), context.peers());
        self.forger.launch(context, vec![flight]);
    }
}
