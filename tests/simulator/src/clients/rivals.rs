//! One account gives each validator another long transaction for one nonce, and pays for one.

use super::{Client, Context};
use crate::runtime::{signed, work::Call};
use frame_support::weights::Weight;

pub struct Rivals {
    pub account: u64,
}

impl Client for Rivals {
    fn act(&mut self, context: &mut Context) {
        let nonce = context.nonce(self.account);
        let bytes = context.best.settings.max_transaction_bytes as usize / 10 * 9;
        for entry in context.entries {
            let call = Call::burden { weight: Weight::zero(), padding: vec![*entry as u8; bytes] };
            context.sent.push((*entry, signed(self.account, nonce, call)));
        }
    }
}
