//! One account fills every validator with future nonces, and never sends the one before them.

use super::{Client, Context, Resource};
use rand::Rng;

pub struct Gaps {
    pub account: u64,
}

impl Client for Gaps {
    fn act(&mut self, context: &mut Context) {
        for _ in 0..512 {
            let (entry, nonce) = (context.any_entry(), context.rng.gen_range(1..2000));
            context.sent.push((entry, context.burden((self.account, nonce), Resource::Time, 4096)));
        }
    }
}
