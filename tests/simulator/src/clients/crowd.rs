//! Ever new accounts send large transactions, which execute, to every validator.

use super::{Client, Context, Resource};
use std::ops::Range;

pub struct Crowd {
    pub accounts: Range<u64>,
    pub resource: Resource,
}

impl Client for Crowd {
    fn act(&mut self, context: &mut Context) {
        for (entry, account) in context.entries.iter().zip(&mut self.accounts) {
            let size = context.any_size();
            for nonce in 0..size as u32 {
                context.sent.push((*entry, context.burden((account, nonce), self.resource, size)));
            }
        }
    }
}
