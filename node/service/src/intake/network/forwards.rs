//! Takes the transactions that peers pass on, each within its sender's budget.

use super::{
    accounts::{Account, Sender},
    outbox::Outbox,
    wire::{Kind, Wire},
};
use crate::{
    chain::runtime::{self, Client, FairBlock},
    inbox::{Inbox, Reply},
    slot_clock::SlotClock,
};
use codec::Encode;
use fairlane_primitives::TxHash;
use fairlane_protocol::{BlockNumber, Body, Refusal, GOSSIP};
use sc_network::PeerId;
use sp_core::H256;
use sp_runtime::{
    transaction_validity::{InvalidTransaction, TransactionValidityError},
    SaturatedConversion,
};
use std::sync::Arc;

/// A node lags if its best block is more slots old than this.
const LAG_SLOTS: u64 = 8;

type Lags = Arc<dyn Fn() -> bool + Send + Sync>;

#[derive(Clone)]
pub(crate) struct Forwards {
    pub(super) hash: fn(&[u8]) -> TxHash,
    pub(super) inbox: Inbox,
    pub(super) best: Arc<dyn Fn() -> BlockNumber + Send + Sync>,
    /// A node that lags finds a bad signature on each mortal transaction that is born after its
    /// best block.
    pub(super) lags: Lags,
}

/// The SDK's gossip does not say who sent a transaction, so all its senders count as one stranger.
#[derive(Clone)]
pub(crate) struct Gossip {
    forwards: Forwards,
    account: Arc<Account>,
    time: SlotClock,
}

impl Forwards {
    pub fn new<B: FairBlock, C: Client<B>>(
        client: Arc<C>,
        inbox: Inbox,
        SlotClock { clock, slot: length }: SlotClock,
    ) -> Self {
        let chain = client.clone();
        let best = Arc::new(move || chain.info().best_number.saturated_into());
        let lags = Arc::new(move || {
            let best = client.header(client.info().best_hash).ok().flatten();
            let slot = clock.now().clock.checked_div(length.micros());
            let slots = best.and_then(|best| length.of(&best)).zip(slot);
            slots.is_some_and(|(built, slot)| {
                slot.saturating_sub(built) > length.tempo().blocks(LAG_SLOTS)
            })
        });
        Self { hash: runtime::hash::<B>, inbox, best, lags }
    }

    /// Takes a [`Wire::Forward`], and answers it through `outbox`.
    pub(super) fn take(&self, peer: PeerId, account: Arc<Account>, outbox: Outbox, body: Body) {
        let (hash, best, copy) = (self.hash, (self.best)(), body.clone());
        let answer = move |result: Result<TxHash, Refusal>| {
            let tx = result.unwrap_or_else(|_| hash(&copy));
            let answer = Wire::Answer { tx, best, result: result.map(drop) };
            outbox.send(Arc::new(answer.encode()), true);
        };
        let number = H256(sp_io::hashing::blake2_256(&peer.to_bytes())).to_low_u64_le();
        self.check(number, account, body, Box::new(answer));
    }

    fn check(&self, peer: u64, account: Arc<Account>, body: Body, answer: Reply) {
        let bytes = body.len();
        if !account.budget.lock().begin_check(bytes) {
            return answer(Err(Refusal::Full));
        }
        let (lags, room) = (self.lags.clone(), account.room.clone());
        // A debt for one gossiper's fault would shut out all the others.
        let is_to_blame = move |error| peer != GOSSIP && !depends_on_block(error) && !lags();
        let reply = move |result: Result<TxHash, Refusal>| {
            match result {
                // The first pays a fee, and the second took no check.
                Ok(_) | Err(Refusal::Full) => account.budget.lock().refund_check(bytes),
                Err(Refusal::Invalid(error)) if is_to_blame(error) => {
                    account.budget.lock().note_invalid(bytes)
                }
                Err(_) => {}
            }
            answer(result)
        };
        self.inbox.forward(body, peer, &room, Box::new(reply));
    }
}

impl Gossip {
    pub fn new(forwards: Forwards, time: SlotClock) -> Self {
        let account = Account::new(Sender::Stranger(PeerId::random()), time.clock.now().uptime);
        Self { forwards, account, time }
    }

    pub fn take(&self, body: Body, answer: Reply) {
        let (slot, now) = (self.time.slot.micros(), self.time.clock.now().uptime);
        let is_admitted =
            self.account.budget.lock().admit(Kind::Forwarding, body.len(), 0, slot, now);
        match is_admitted {
            true => self.forwards.check(GOSSIP, self.account.clone(), body, answer),
            false => answer(Err(Refusal::Full)),
        }
    }
}

/// Whether a forwarder that is a block ahead or behind may have found it valid. Any client can make
/// a correct node forward these.
fn depends_on_block(error: TransactionValidityError) -> bool {
    use InvalidTransaction::{AncientBirthBlock, Custom, Future, Payment, Stale};
    matches!(
        error,
        TransactionValidityError::Invalid(Stale | Future | Payment | AncientBirthBlock | Custom(_))
    )
}
