//! Why a transaction got its place: an index of finalized blocks, and the RPC methods on it.

mod index;
mod packed;
mod receipt;
mod recent;
mod record;
mod rpc;
#[cfg(test)]
mod tests;
mod turnstile;

use crate::{
    chain::{
        runtime::{Client, FairBlock},
        slot::Slots,
    },
    report::{metrics::Metrics, protection::Protection},
    state::Reader,
    LOG,
};
use fairlane_primitives::TxHash;
use futures::{FutureExt, StreamExt};
use index::Index;
use parking_lot::Mutex;
use receipt::Receipt;
use recent::{Recent, RECENT_BLOCKS};
use record::BlockRecord;
use sc_client_api::AuxStore;
use sp_blockchain::Result;
use sp_runtime::SaturatedConversion;
use std::{marker::PhantomData, sync::Arc};

/// How far back a pruned node is sure to have state.
const STATE_BLOCKS: u64 = 200;
/// The most blocks that are added, or pruned, before the task yields.
const STEP_BLOCKS: u64 = 64;

pub(crate) struct Receipts<B, C> {
    client: Arc<C>,
    state: Reader,
    slot: Slots,
    metrics: Metrics,
    protection: Protection,
    /// For how many blocks receipts are kept.
    history: u64,
    recent: Recent,
    /// Of the last best block that a client asked about.
    best: Mutex<Option<Arc<rpc::Best>>>,
    old_blocks: turnstile::Turnstile,
    block: PhantomData<B>,
}

impl<B: FairBlock, C: Client<B> + AuxStore> Receipts<B, C> {
    pub fn new(
        client: Arc<C>,
        state: Reader,
        slot: Slots,
        metrics: Metrics,
        protection: Protection,
        history: u64,
    ) -> Arc<Self> {
        let (recent, best, old_blocks, block) = Default::default();
        Arc::new(Self {
            client,
            state,
            slot,
            metrics,
            protection,
            history,
            recent,
            best,
            old_blocks,
            block,
        })
    }

    /// Keeps the index up to the finalized block. A failure costs receipts, and nothing else.
    ///
    /// It keeps its thread's priority: it writes under the lock that a block's import needs.
    pub async fn run(self: Arc<Self>) {
        let mut finalities = self.client.finality_notification_stream();
        loop {
            // An unread notification keeps its block from being pruned.
            while let Some(Some(_)) = finalities.next().now_or_never() {}
            match self.step() {
                Ok(true) => tokio::task::yield_now().await,
                Ok(false) if finalities.next().await.is_some() => {}
                Ok(false) => return,
                Err(error) => return log::error!(target: LOG, "No more receipts: {error}"),
            }
        }
    }

    /// Returns whether there is more to do.
    fn step(&self) -> Result<bool> {
        let index = Index(&*self.client);
        let finalized: u64 = self.client.info().finalized_number.saturated_into();
        let too_old = finalized.saturating_sub(self.history);
        for _ in 0..STEP_BLOCKS {
            let extent = index.extent()?;
            let next = extent.last + 1;
            if extent.pruned < too_old.min(extent.last) {
                index.prune_one()?;
            } else if next > finalized {
                return Ok(false);
            } else if next <= too_old {
                index.skip_to(too_old)?;
            } else {
                match self.record_to_index(next) {
                    Ok(Some(record)) => self.add(&record)?,
                    Ok(None) => index.skip_to(next)?,
                    Err(error) => {
                        log::debug!(target: LOG, "No receipts for #{next}: {error}");
                        index.skip_to(next.max(finalized.saturating_sub(STATE_BLOCKS)))?
                    }
                }
            }
        }
        Ok(true)
    }

    fn add(&self, record: &BlockRecord) -> Result<()> {
        let medians = Index(&*self.client).add(record)?;
        let skips = record.turns.iter().filter_map(|turn| turn.outcome.label());
        let overdue = record.releases.iter().filter(|release| release.overdue);
        self.metrics.block(skips, overdue.map(|release| release.batches.len() as u64).sum());
        let slot = self.slot.micros();
        if let Some(start) =
            record.slot.filter(|_| slot > 0).map(|number| number.saturating_mul(slot))
        {
            medians
                .iter()
                .for_each(|median| self.metrics.executed_after(start.saturating_sub(*median)));
        }
        Ok(())
    }

    /// Of the best chain's block `number`, when the index has reached block `indexed`.
    fn record(&self, number: u64, indexed: u64) -> Result<Option<Arc<BlockRecord>>> {
        let hash = self.client.hash(number.saturated_into())?;
        self.recent
            .get((number, hash), indexed, || BlockRecord::read(&*self.client, &self.slot, number))
    }

    /// The same without making a client wait for this thread.
    fn record_to_index(&self, number: u64) -> Result<Option<Arc<BlockRecord>>> {
        match self.recent.known((number, self.client.hash(number.saturated_into())?)) {
            None => Ok(BlockRecord::read(&*self.client, &self.slot, number)?.map(Arc::new)),
            known => Ok(known),
        }
    }

    /// The receipt, and the first and last blocks that it takes into account.
    fn receipt(&self, tx: TxHash) -> Result<(Receipt, u64, u64)> {
        let index = Index(&*self.client);
        let extent = index.extent()?;
        let mut receipt = index.receipt(tx)?;
        if let Some(turn) = &mut receipt.turn {
            turn.hash = self.client.hash(turn.block.saturated_into())?.unwrap_or(turn.hash);
        }
        if receipt.touched <= extent.after && !receipt.has_ended() {
            // It may have had its turn in a block that the index lacks.
            receipt = Receipt::default();
        }
        let best: u64 = self.client.info().best_number.saturated_into();
        let last = best.min(extent.last + RECENT_BLOCKS);
        for number in extent.last.max(receipt.touched) + 1..=last {
            let Ok(Some(record)) = self.record(number, extent.last) else { continue };
            receipt::changes(&record, |of, change| {
                if of == tx {
                    receipt.apply(number, change)
                }
            });
        }
        Ok((receipt, extent.after + 1, last))
    }
}
