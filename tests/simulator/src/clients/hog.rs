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
        // Eight blocks of bytes are more than a node takes from its clients.
        let count = if self.resource == Resource::Bytes { (8 * size as u32).min(40) } else { 40 };
        for nonce in next..next + count {
            context.sent.push((entry, context.burden((self.account, nonce), self.resource, size)));
        }
    }
}
