//! Takes the transactions that nodes without a lane pass on.

use super::{accounts::Account, outbox::Outbox, wire::Wire};
use crate::{
    chain::{
        runtime::{self, Client, FairBlock},
        slot::aura_slot,
    },
    inbox::Inbox,
    slot_clock::SlotClock,
    state::Load,
};
use codec::Encode;
use fairlane_primitives::TxHash;
use fairlane_protocol::{Body, Refusal};
use sc_network::PeerId;
use sp_core::H256;
use sp_runtime::transaction_validity::{InvalidTransaction, TransactionValidityError};
use std::sync::Arc;

/// A node lags if its best block is more slots old than this.
const LAG_SLOTS: u64 = 8;

pub(crate) struct Forwards {
    pub(super) hash: fn(&[u8]) -> TxHash,
    pub(super) load: Load,
    pub(super) inbox: Inbox,
    /// A node that lags finds a bad signature on each mortal transaction that is born after its
    /// best block.
    pub(super) lags: Arc<dyn Fn() -> bool + Send + Sync>,
}

impl Forwards {
    pub fn new<B: FairBlock, C: Client<B>>(
        client: Arc<C>,
        load: Load,
        inbox: Inbox,
        SlotClock { clock, slot: length }: SlotClock,
    ) -> Self {
        let lags = Arc::new(move || {
            let best = client.header(client.info().best_hash).ok().flatten();
            let slot = clock.now().clock.checked_div(length.micros());
            let slots = best.as_ref().and_then(aura_slot).zip(slot);
            slots.is_some_and(|(built, slot)| {
                slot.saturating_sub(built) > length.tempo().blocks(LAG_SLOTS)
            })
        });
        Self { hash: runtime::hash::<B>, load, inbox, lags }
    }

    /// `outbox` is the peer's, if it knows [`Wire::Refused`].
    pub(super) fn take(
        &self,
        peer: PeerId,
        account: Arc<Account>,
        outbox: Option<Outbox>,
        body: Body,
    ) {
        let (hash, refused, bytes) = (self.hash, body.clone(), body.len());
        let refuse = move || {
            if let Some(outbox) = outbox {
                outbox.send(Arc::new(Wire::Refused(hash(&refused)).encode()), true);
            }
        };
        if self.load.is_full_for(&body) || !account.budget.lock().begin_check(bytes) {
            return refuse();
        }
        let (lags, room) = (self.lags.clone(), account.room.clone());
        let reply = move |result: Result<TxHash, Refusal>| {
            match result {
                // The first pays a fee, and the second took no check.
                Ok(_) | Err(Refusal::Full) => account.budget.lock().refund_check(bytes),
                Err(Refusal::Invalid(error)) if !depends_on_block(error) && !lags() => {
                    account.budget.lock().note_invalid(bytes)
                }
                Err(_) => {}
            }
            if matches!(result, Err(Refusal::Full | Refusal::OverQuota)) {
                refuse();
            }
        };
        let number = H256(sp_io::hashing::blake2_256(&peer.to_bytes())).to_low_u64_le();
        self.inbox.forward(body, number, &room, Box::new(reply));
    }
}

/// Whether a forwarder that is a block ahead or behind may have found it valid. Any client can make
/// a correct node forward these.
fn depends_on_block(error: TransactionValidityError) -> bool {
    use InvalidTransaction::{AncientBirthBlock, Future, Payment, Stale};
    matches!(error, TransactionValidityError::Invalid(Stale | Future | Payment | AncientBirthBlock))
}
