//! The answers that a node without a lane keeps back until its entry has answered.

use crate::inbox::Reply;
use fairlane_primitives::TxHash;
use fairlane_protocol::Refusal;
use std::collections::HashMap;

/// One entry at most for each transaction in the pool. The reply comes just after its entry.
#[derive(Default)]
pub(super) struct Undecided(HashMap<TxHash, Option<Reply>>);

impl Undecided {
    /// Keeps the next acceptance of `tx` back.
    pub fn keep_back(&mut self, tx: TxHash) {
        self.decide(&tx, None);
        self.0.insert(tx, None);
    }

    pub fn answer(&mut self, reply: Reply, result: Result<TxHash, Refusal>) {
        match result.ok().and_then(|tx| self.0.get_mut(&tx)) {
            Some(place @ None) => *place = Some(reply),
            _ => reply(result),
        }
    }

    pub fn decide(&mut self, tx: &TxHash, refusal: Option<Refusal>) {
        if let Some(reply) = self.0.remove(tx).flatten() {
            reply(refusal.map_or(Ok(*tx), Err));
        }
    }

    /// The transactions are on disk, and outlast the node that was waiting for their answers.
    pub fn release_all(&mut self) {
        for (tx, reply) in self.0.drain() {
            reply.into_iter().for_each(|reply| reply(Ok(tx)));
        }
    }
}
