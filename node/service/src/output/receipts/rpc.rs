//! `fairlane_receipt`, `fairlane_status` and `fairlane_block`: see `docs/receipts.md`.
//!
//! A stamp can be any 64-bit number, which JSON's readers would round, so stamps are strings.

use super::{index::Index, recent, BlockRecord, Receipts};
use crate::chain::runtime::{self, Client, FairBlock};
use fairlane_primitives::{
    api::{FairOrderingApi, Settings, Status},
    ordering::Policy,
    LaneIndex, TxHash,
};
use jsonrpsee::{
    core::RegisterMethodError,
    types::{ErrorObject, ErrorObjectOwned},
    RpcModule,
};
use sc_client_api::AuxStore;
use serde_json::{json, Value};
use sp_core::{bytes::to_hex, H256};
use sp_runtime::SaturatedConversion;
use std::{fmt::Display, sync::Arc};

type Answer = Result<Value, ErrorObjectOwned>;

/// What the runtime says about a best block.
pub(super) struct Best {
    number: u64,
    hash: H256,
    status: Status,
    settings: Option<Settings>,
    upcoming: Vec<TxHash>,
    /// The closed lanes. `None` under a runtime that cannot wait for sealed bodies.
    closed: Option<Vec<LaneIndex>>,
}

fn busy() -> ErrorObjectOwned {
    ErrorObject::owned(7004, "Too many requests for old blocks wait. Ask again later", None::<()>)
}

fn unsupported() -> ErrorObjectOwned {
    let message = "The chain's runtime has no fair ordering, or one that is too old for receipts";
    ErrorObject::owned(7001, message, None::<()>)
}

fn pruned(number: u64) -> ErrorObjectOwned {
    let message =
        format!("Block {number} is pruned on this node. Ask one with --state-pruning archive");
    ErrorObject::owned(7002, message, None::<()>)
}

fn failed(error: impl Display) -> ErrorObjectOwned {
    ErrorObject::owned(7003, format!("Cannot read the chain: {error}"), None::<()>)
}

impl<B: FairBlock, C: Client<B> + AuxStore> Receipts<B, C> {
    pub fn rpc(self: &Arc<Self>) -> Result<RpcModule<()>, RegisterMethodError> {
        let mut module = RpcModule::from_arc(self.clone());
        module.register_blocking_method("fairlane_receipt", |params, this, _| {
            this.show_receipt(params.one()?)
        })?;
        module.register_blocking_method("fairlane_status", |_, this, _| this.show_status())?;
        module.register_async_method("fairlane_block", |params, this, _| async move {
            this.serve_block(params.one()?).await
        })?;
        Ok(module.remove_context())
    }

    /// The runtime is asked once for each best block, however many clients ask.
    fn best(&self) -> Result<Arc<Best>, ErrorObjectOwned> {
        let mut known = self.best.lock();
        let (client, info) = (&*self.client, self.client.info());
        let hash = info.best_hash;
        if let Some(best) = known.as_ref().filter(|best| best.hash == hash) {
            return Ok(best.clone());
        }
        let status = runtime::status(client, hash).map_err(failed)?.ok_or_else(unsupported)?;
        let progress = client.runtime_api().progress(hash).map_err(failed)?;
        let best = Best {
            number: info.best_number.saturated_into(),
            hash,
            status,
            closed: progress.sealing.map(|sealing| sealing.closed),
            settings: runtime::settings(client, hash).map_err(failed)?,
            upcoming: client.runtime_api().upcoming(hash).map_err(failed)?,
        };
        Ok(known.insert(Arc::new(best)).clone())
    }

    fn show_receipt(&self, tx: TxHash) -> Answer {
        let info = self.client.info();
        if !runtime::has_status(&*self.client, info.best_hash).map_err(failed)? {
            return Err(unsupported());
        }
        let (receipt, from, to) = self.receipt(tx).map_err(failed)?;
        let is_held =
            || self.state.read().as_ref().is_some_and(|node| node.held_body(&tx).is_some());
        let (state, since) = receipt.state().unwrap_or_else(|| match is_held() {
            true => ("received", u64::MAX),
            false => ("unknown", u64::MAX),
        });
        let note = if to < info.best_number.saturated_into() {
            Some(format!("This node's receipts reach only block {to} so far."))
        } else {
            (state == "unknown" && from > 1).then(|| {
                format!(
                    "It has no stamp since block {from}. This node's earlier history is pruned."
                )
            })
        };
        let stamps = receipt.stamps.iter().map(|stamp| {
            let number = stamp.number.to_string();
            json!({ "set": stamp.set, "lane": stamp.lane, "number": number, "block": stamp.block })
        });
        let finalized: u64 = info.finalized_number.saturated_into();
        let release = receipt.release.as_ref().map(|release| {
            json!({
                "block": release.block,
                "finalized": release.block <= finalized,
                "set": release.set,
                "median": release.median.to_string(),
                "watermark": release.watermark.to_string(),
                "position": release.position,
                "batch": release.batch.map(|(first, size)| json!({ "first": first, "size": size })),
                "overdue": release.overdue,
            })
        });
        let turn = receipt.turn.as_ref();
        Ok(json!({
            "tx": tx,
            "state": state,
            "reason": turn.and_then(|turn| turn.outcome.reason()),
            "finalized": since <= finalized,
            "stamps": stamps.collect::<Vec<_>>(),
            "release": release,
            "turn": turn.map(|turn| json!({ "block": turn.block, "hash": turn.hash, "index": turn.index })),
            "givenUpIn": receipt.given_up.0,
            "historyFrom": from,
            "note": note,
        }))
    }

    fn show_status(&self) -> Answer {
        let (client, info) = (&*self.client, self.client.info());
        let best = self.best()?;
        let Best { number, hash, status, settings, upcoming, closed } = &*best;
        let mode = match (settings, status.draining) {
            (None, _) => "stock",
            (_, true) => "draining",
            (_, false) => "fair",
        };
        let (name, gamma) = match status.policy {
            Policy::Batch { gamma_percent } => ("batch", Some(gamma_percent)),
            _ => ("median", None),
        };
        let max_faulty = status.policy.max_faulty(status.lanes.len());
        let is_sealed = mode == "fair" && closed.is_some() && status.validators.max_faulty() > 0;
        let is_closed =
            |index: usize| closed.iter().flatten().any(|lane| usize::from(*lane) == index);
        let setup = status.setup.clone().unwrap_or_default();
        let has_key = |index: usize| !setup.keyless.iter().any(|lane| usize::from(*lane) == index);
        let lanes = status.lanes.iter().zip(&status.validators.keys).enumerate().map(
            |(index, (lane, key))| {
                json!({
                    "lane": index,
                    "key": has_key(index).then(|| to_hex(key.as_ref(), false)),
                    "account": lane.account.as_ref().map(|account| to_hex(account, false)),
                    "position": lane.head.position,
                    "counter": lane.head.next.to_string(),
                    "pendingStamps": lane.pending_stamps,
                    "closed": is_closed(index),
                })
            },
        );
        let settings = settings.as_ref().map(|settings| {
            json!({
                "capacity": settings.capacity,
                "horizon": settings.horizon,
                "laneStampsPerBlock": settings.lane_stamps_per_block,
                "laneMicroblocksPerBlock": settings.lane_microblocks_per_block,
                "maxTransactionBytes": settings.max_transaction_bytes,
            })
        });
        Ok(json!({
            "block": { "number": number, "hash": hash },
            "finalized": info.finalized_number.saturated_into::<u64>(),
            "historyFrom": Index(client).extent().map_err(failed)?.after + 1,
            "mode": mode,
            "sealed": is_sealed,
            "switch": { "missingKeys": setup.keyless, "ready": setup.ready, "fellBack": setup.has_fallen_back },
            "rule": { "name": name, "gammaPercent": gamma, "maxFaulty": max_faulty },
            "set": status.validators.id,
            "watermark": status.watermark.to_string(),
            "lanes": lanes.collect::<Vec<_>>(),
            "queue": { "length": status.queue_length, "first": upcoming },
            "settings": settings,
            "noReaction": self.protection.status(),
        }))
    }

    /// Blocks that are not kept in memory are read one at a time.
    async fn serve_block(self: Arc<Self>, number: u64) -> Answer {
        if number > self.client.info().best_number.saturated_into() {
            return Ok(Value::Null);
        }
        let indexed = Index(&*self.client).extent().map_err(failed)?.last;
        let turn = match recent::is_kept(number, indexed) {
            true => None,
            false => Some(self.old_blocks.enter().await.ok_or_else(busy)?),
        };
        let show = move || {
            // The work goes on if the client leaves.
            let _turn = turn;
            self.show_block(number, indexed)
        };
        tokio::task::spawn_blocking(show).await.map_err(failed)?
    }

    /// The block's validator set, if it can be told without asking the runtime about that block.
    fn known_set(&self, record: &BlockRecord, is_finalized: bool) -> Option<u64> {
        let stamped = record.stamps.first().map(|(set, ..)| set);
        stamped.or(record.set_after.get()).copied().or_else(|| {
            let best = self.best().ok()?;
            let is_since = is_finalized && best.status.set_since <= record.number;
            (is_since || best.hash == record.hash).then_some(best.status.validators.id)
        })
    }

    fn show_block(&self, number: u64, indexed: u64) -> Answer {
        let info = self.client.info();
        let finalized = number <= info.finalized_number.saturated_into();
        // Only what is finalized is ever pruned.
        let gone = |error: &dyn Display| if finalized { pruned(number) } else { failed(error) };
        let record = self.record(number, indexed).map_err(|error| gone(&error))?;
        let record = record.ok_or_else(unsupported)?;
        let set = match self.known_set(&record, finalized) {
            Some(set) => set,
            None => {
                let status = runtime::status(&*self.client, record.hash);
                let status = status.map_err(|error| gone(&error))?.ok_or_else(unsupported)?;
                *record.set_after.get_or_init(|| status.validators.id)
            }
        };
        let releases = record.releases.iter().map(|release| {
            let batches =
                release.batches.iter().map(|batch| batch.iter().map(|(tx, _)| tx).collect());
            let (watermark, batches) =
                (release.watermark.to_string(), batches.collect::<Vec<Vec<_>>>());
            json!({ "watermark": watermark, "overdue": release.overdue, "batches": batches })
        });
        let turns = record.turns.iter().map(|turn| {
            let (state, reason) = (turn.outcome.name(), turn.outcome.reason());
            json!({ "tx": turn.tx, "index": turn.index, "state": state, "reason": reason })
        });
        Ok(json!({
            "number": number,
            "hash": record.hash,
            "finalized": finalized,
            "set": set,
            "stamps": record.stamps.len(),
            "releases": releases.collect::<Vec<_>>(),
            "turns": turns.collect::<Vec<_>>(),
        }))
    }
}
