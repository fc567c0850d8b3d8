//! One account leaves future nonces at every validator, and then sends the one that they wait for.

use super::{Client, Context, Resource};

const EACH: u32 = 3;

pub struct Preloader {
    pub account: u64,
    pub resource: Resource,
}

impl Client for Preloader {
    fn act(&mut self, context: &mut Context) {
        let (next, fitting) = (context.nonce(self.account), context.entries.len() as u64);
        let entries = context.entries.iter().flat_map(|entry| [*entry; EACH as usize]).cycle();
        for (nonce, entry) in (next + 1..next + 40).zip(entries).chain([(next, 0)]) {
            let body = context.burden((self.account, nonce), self.resource, fitting);
            context.sent.push((entry, body));
        }
    }
}
