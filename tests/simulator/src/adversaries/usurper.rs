//! Lists other validators' hashes in void parcels, so that their places may be given up with them.

use super::{Adversary, Context, Forger};
use crate::crypto;
use fairlane_primitives::TxHash;
use fairlane_protocol::Body;

/// The hashes in each parcel. No chain's lane has a smaller share.
const MOST: usize = 8;

pub struct Usurper {
    forger: Forger,
    /// Whether it knows a hash before the entry's certificate shows it.
    is_early: bool,
    seen: Vec<TxHash>,
}

impl Usurper {
    pub fn new(forger: Forger, is_early: bool) -> Self {
        Self { forger, is_early, seen: Vec::new() }
    }
}

impl Adversary for Usurper {
    fn forger(&mut self) -> Option<&mut Forger> {
        Some(&mut self.forger)
    }

    fn sees(&mut self, tx: TxHash) {
        self.seen.extend((!self.is_early).then_some(tx));
    }

    fn is_told(&mut self, context: &mut Context, body: &Body) {
        if self.is_early {
            self.seen.push(crypto::hash(body));
            self.pulse(context);
        }
    }

    fn pulse(&mut self, context: &mut Context) {
        if !self.forger.is_ready(context) || self.seen.is_empty() || !context.seals() {
            return;
        }
        let hashes = Vec::from_iter(self.seen.drain(..self.seen.len().min(MOST)));
        let mut parcel = self.forger.wrap(context, &vec![Body::default(); hashes.len()], (0, 0));
        parcel.listing = fairlane_protocol::Listing::new(parcel.listing.seal, hashes);
        let flight = self.forger.draft_parcel(context, parcel);
        self.forger.launch(context, vec![flight]);
    }
}
