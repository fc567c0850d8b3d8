//! One account queues all the large transactions that it can, through one validator or many.

use super::{Client, Context, Resource};

pub struct Hog {
    pub account: u64,
    pub resource: Resource,
}

impl Client for Hog {
    fn act(&mut self, context: &mut Context) {
        let (next, entry, size) =
            (context.nonce(self.account), context.any_entry(), context.any_size());
        for nonce in next..next + 40 {
            context.sent.push((entry, context.burden((self.account, nonce), self.resource, size)));
        }
    }
}
