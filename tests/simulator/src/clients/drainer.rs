//! Ever new accounts empty themselves, and leave long transactions behind that are skipped for free.

use super::{Client, Context, Resource};
use crate::runtime::{signed, work::Call};
use std::ops::Range;

pub struct Drainer {
    pub accounts: Range<u64>,
}

impl Client for Drainer {
    fn act(&mut self, context: &mut Context) {
        for (entry, who) in context.entries.iter().zip(&mut self.accounts) {
            context.sent.push((*entry, signed(who, 0, Call::empty { who })));
            for nonce in 1..8 {
                context.sent.push((*entry, context.burden((who, nonce), Resource::Bytes, 16)));
            }
        }
    }
}
