//! `fairlane_receipt`, `fairlane_status` and `fairlane_block`: see `docs/receipts.md`.
//!
//! A stamp can be any 64-bit number, which JSON's readers would round, so stamps are strings.

use super::{index::Index, Receipts};
use crate::runtime::{self, Client, FairBlock};
use fairlane_primitives::{api::FairOrderingApi, ordering::Policy, TxHash};
use jsonrpsee::{
    core::RegisterMethodError,
    types::{ErrorObject, ErrorObjectOwned},
    RpcModule,
};
use sc_client_api::AuxStore;
use serde_json::{json, Value};
use sp_core::bytes::to_hex;
use sp_runtime::SaturatedConversion;
use std::{fmt::Display, sync::Arc};

type Answer = Result<Value, ErrorObjectOwned>;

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
        module.register_blocking_method("fairlane_block", |params, this, _| {
            this.show_block(params.one()?)
        })?;
        Ok(module.remove_context())
    }

    fn show_receipt(&self, tx: TxHash) -> Answer {
        let info = self.client.info();
        if !runtime::has_status(&*self.client, info.best_hash).map_err(failed)? {
            return Err(unsupported());
        }
        let (receipt, from, to) = self.receipt(tx).map_err(failed)?;
        let is_held =
            || self.node.state.lock().as_ref().is_some_and(|node| node.body(&tx).is_some());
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
        let release = receipt.release.as_ref().map(|release| {
            json!({
                "block": release.block,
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
            "finalized": since <= info.finalized_number.saturated_into(),
            "stamps": stamps.collect::<Vec<_>>(),
            "release": release,
            "turn": turn.map(|turn| json!({ "block": turn.block, "hash": turn.hash, "index": turn.index })),
            "historyFrom": from,
            "note": note,
        }))
    }

    fn show_status(&self) -> Answer {
        let (client, info) = (&*self.client, self.client.info());
        let status =
            runtime::status(client, info.best_hash).map_err(failed)?.ok_or_else(unsupported)?;
        let settings = runtime::settings(client, info.best_hash).map_err(failed)?;
        let mode = match (&settings, status.draining) {
            (None, _) => "stock",
            (_, true) => "draining",
            (_, false) => "fair",
        };
        let (name, gamma) = match status.policy {
            Policy::Batch { gamma_percent } => ("batch", Some(gamma_percent)),
            _ => ("median", None),
        };
        let max_faulty = status.policy.max_faulty(status.lanes.len());
        let lanes = status.lanes.iter().zip(&status.validators.keys).enumerate().map(
            |(index, (lane, key))| {
                json!({
                    "lane": index,
                    "key": to_hex(key.as_ref(), false),
                    "account": lane.account.as_ref().map(|account| to_hex(account, false)),
                    "position": lane.head.position,
                    "counter": lane.head.next.to_string(),
                    "pendingStamps": lane.pending_stamps,
                })
            },
        );
        let settings = settings.map(|settings| {
            json!({
                "capacity": settings.capacity,
                "horizon": settings.horizon,
                "laneStampsPerBlock": settings.lane_stamps_per_block,
                "laneMicroblocksPerBlock": settings.lane_microblocks_per_block,
                "maxTransactionBytes": settings.max_transaction_bytes,
            })
        });
        let first = client.runtime_api().upcoming(info.best_hash).map_err(failed)?;
        Ok(json!({
            "block": { "number": info.best_number.saturated_into::<u64>(), "hash": info.best_hash },
            "finalized": info.finalized_number.saturated_into::<u64>(),
            "historyFrom": Index(client).extent().map_err(failed)?.after + 1,
            "mode": mode,
            "rule": { "name": name, "gammaPercent": gamma, "maxFaulty": max_faulty },
            "set": status.validators.id,
            "watermark": status.watermark.to_string(),
            "lanes": lanes.collect::<Vec<_>>(),
            "queue": { "length": status.queue_length, "first": first },
            "settings": settings,
            "noReaction": self.protection.status(),
        }))
    }

    fn show_block(&self, number: u64) -> Answer {
        let info = self.client.info();
        if number > info.best_number.saturated_into() {
            return Ok(Value::Null);
        }
        let finalized = number <= info.finalized_number.saturated_into();
        // Only what is finalized is ever pruned.
        let gone = |error: &dyn Display| if finalized { pruned(number) } else { failed(error) };
        let record = self.record(number).map_err(|error| gone(&error))?.ok_or_else(unsupported)?;
        let status = runtime::status(&*self.client, record.hash).map_err(|error| gone(&error))?;
        let status = status.ok_or_else(unsupported)?;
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
            "set": record.stamps.first().map_or(status.validators.id, |(set, ..)| *set),
            "stamps": record.stamps.len(),
            "releases": releases.collect::<Vec<_>>(),
            "turns": turns.collect::<Vec<_>>(),
        }))
    }
}
