//! Offers two headers for each position: first each to a part of the validators, then both to all.

use super::{Adversary, Context, Forger};
use fairlane_primitives::{Stamp, TxHash};
use rand::{seq::SliceRandom, Rng};

pub struct Equivocator {
    forger: Forger,
    seen: Vec<TxHash>,
}

impl Equivocator {
    pub fn new(forger: Forger) -> Self {
        Self { forger, seen: Vec::new() }
    }
}

impl Adversary for Equivocator {
    fn forger(&mut self) -> Option<&mut Forger> {
        Some(&mut self.forger)
    }

    fn sees(&mut self, tx: TxHash) {
        self.seen.push(tx);
    }

    fn pulse(&mut self, context: &mut Context) {
        if !self.forger.is_ready(context) || self.seen.is_empty() {
            return;
        }
        let txs: Vec<_> = self.seen.drain(..self.seen.len().min(128)).collect();
        let mut peers = context.peers();
        peers.shuffle(context.rng);
        let (some, others) = peers.split_at(context.rng.gen_range(0..peers.len()));
        let first = self.forger.tip.next.max(context.now.clock);
        let draft = |txs: Vec<TxHash>, gap: u64, to: &[u16]| {
            let stamps: Vec<_> =
                (first..).zip(txs).map(|(number, tx)| Stamp { tx, number }).collect();
            self.forger.draft(
                context,
                &stamps,
                first + stamps.len() as u64 + gap,
                Vec::new(),
                to.to_vec(),
            )
        };
        let reversed = || txs.iter().rev().copied().collect();
        let flights = vec![
            draft(txs.clone(), 0, some),
            draft(reversed(), 1, others),
            draft(txs.clone(), 0, &peers),
            draft(reversed(), 1, &peers),
        ];
        self.forger.launch(context, flights);
    }
}
