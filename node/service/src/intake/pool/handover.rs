//! Moves transactions between the stock pool and the lanes when fair ordering starts or ends.

use super::{Pool, NO_ENTRY};
use crate::{chain::runtime::FairBlock, LOG};
use codec::{Decode, Encode};
use parking_lot::Mutex;
use sc_transaction_pool_api::{
    error::Error as PoolError, ChainEvent, InPoolTransaction, MaintainedTransactionPool,
    TransactionSource::External,
};
use sp_core::H256;
use std::{
    collections::HashSet,
    sync::atomic::{AtomicU32, Ordering},
};

/// The chain events that an empty stock pool still gets, so that its watchers see finality.
const GRACE_EVENTS: u32 = 128;
/// How many blocks a transaction is offered to the stock pool, which must first catch up.
const ATTEMPTS: u64 = 16;

#[derive(Default)]
pub(super) struct Handover {
    /// Those in the stock pool that the lanes have answered for.
    answered: Mutex<HashSet<H256>>,
    grace: AtomicU32,
    /// The last best block that an idle stock pool was not told of.
    skipped: Mutex<Option<H256>>,
    /// For how many blocks in a row the node has had nobody to pass them on to.
    blocks_without_entry: AtomicU32,
}

impl<P: MaintainedTransactionPool<Block: FairBlock, Hash = H256>> Pool<P> {
    pub(super) async fn maintain_stock(&self, event: ChainEvent<P::Block>) {
        let grace = &self.handover.grace;
        let best = (!event.is_finalized()).then(|| event.hash());
        let rescues = if best.is_some() { self.rescues_for_stock() } else { Vec::new() };
        // Clients turn to the stock pool as soon as that block is final, and it must be ready by then.
        let is_off = !self.is_fair() || best.is_some_and(|best| self.rescues.is_stock(best));
        if is_off || !self.stock.status().is_empty() || !rescues.is_empty() {
            grace.store(GRACE_EVENTS, Ordering::Relaxed);
        }
        // An idle stock pool would validate every block's transactions again, for nothing.
        if grace
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(1))
            .is_err()
        {
            if let ChainEvent::NewBestBlock { hash, .. } = event {
                *self.handover.skipped.lock() = Some(hash);
            }
            return;
        }
        // After a long gap it only notes a block. It would check in its old one until the next, and
        // then drop what looked early there.
        let skipped = self.handover.skipped.lock().take();
        if let Some(hash) = skipped {
            self.stock.maintain(ChainEvent::NewBestBlock { hash, tree_route: None }).await;
        }
        self.stock.maintain(event).await;
        let Some(best) = best else { return };
        // Only now: an idle stock pool checks in an old block, and bans what was signed after it.
        for extrinsic in rescues.iter().filter_map(|body| Decode::decode(&mut &body[..]).ok()) {
            // One that is refused comes again with the next block.
            let _ = self.stock.submit_one(best, External, extrinsic).await;
        }
        self.give_to_stock(best).await;
        if self.node.load.is_running() {
            self.take_from_stock(best).await;
        }
    }

    /// Clients follow the finalized block's mode, and authors the best block's. While those differ,
    /// these calls of the admin's must go to where the authors look, so that they can end a stall.
    fn rescues_for_stock(&self) -> Vec<Vec<u8>> {
        if !self.is_fair() && !self.shows_stock() {
            let bodies: Vec<_> = self.stock.ready().map(|tx| tx.data().encode().into()).collect();
            self.rescues.notice(bodies.iter());
        }
        self.rescues.due_for_stock()
    }

    /// They stay in the stock pool too, which tells their watchers when they execute.
    async fn take_from_stock(&self, best: H256) {
        let answers: Vec<_> = {
            let mut answered = self.handover.answered.lock();
            let (ready, future): (Vec<_>, _) = (self.stock.ready().collect(), self.stock.futures());
            let all = || ready.iter().map(|tx| &**tx).chain(&future);
            *answered = all().map(|tx| *tx.hash()).filter(|hash| answered.contains(hash)).collect();
            let open = all().filter(|tx| !answered.contains(tx.hash()));
            open.map(|tx| (*tx.hash(), self.submit(External, tx.data().encode().into(), false)))
                .collect()
        };
        let mut stranded = Vec::new();
        for (hash, answer) in answers {
            match answer.await {
                Err(PoolError::InvalidBlockId(why)) if why == NO_ENTRY => {
                    stranded.push((hash, None))
                }
                Err(PoolError::ImmediatelyDropped | PoolError::InvalidBlockId(_)) => {}
                _ => _ = self.handover.answered.lock().insert(hash),
            }
        }
        // Those that gossip took to a validator have executed by then. The others never will.
        let blocks = &self.handover.blocks_without_entry;
        let waited = if stranded.is_empty() { 0 } else { blocks.load(Ordering::Relaxed) + 1 };
        blocks.store(waited, Ordering::Relaxed);
        if u64::from(waited) > self.node.slot.tempo().blocks(ATTEMPTS) {
            self.stock.report_invalid(Some(best), stranded.into_iter().collect()).await;
        }
    }

    async fn give_to_stock(&self, at: H256) {
        for (body, attempts) in self.node.returned.take() {
            let Ok(extrinsic) = Decode::decode(&mut &body[..]) else { continue };
            match self.stock.submit_one(at, External, extrinsic).await {
                Ok(_) => {}
                Err(_) if u64::from(attempts) < self.node.slot.tempo().blocks(ATTEMPTS) => {
                    self.node.returned.put_back(body, attempts + 1)
                }
                Err(error) => {
                    log::debug!(target: LOG, "The stock pool refuses a transaction: {error}")
                }
            }
        }
    }
}
