//! One account gets a nonce parked behind one that was skipped, and then sends long successors.

use super::{Client, Context, Resource};
use crate::runtime::{signed, work::Call};

pub struct Rootless {
    pub account: u64,
    pub next: u32,
}

impl Client for Rootless {
    fn act(&mut self, context: &mut Context) {
        let (who, entry) = (self.account, context.entries[0]);
        let bodies = match self.next {
            0 => vec![
                signed(who, 0, Call::empty { who }),
                context.burden((who, 1), Resource::Time, 4096),
                signed(who + 1, 0, Call::fund { who }),
                context.burden((who, 2), Resource::Time, 4096),
            ],
            nonce => vec![context.burden((who, nonce), Resource::Bytes, 1)],
        };
        self.next = self.next.max(2) + 1;
        context.sent.extend(bodies.into_iter().map(|body| (entry, body)));
    }
}
