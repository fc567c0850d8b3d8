//! Has `chainHead_v1_call` run a transaction in the next block, as `system_dryRun` does.

use crate::{
    service::rpc::{replace, try_in_next_block, APPLY},
    types::{Client, Runtime},
};
use jsonrpsee::{
    ConnectionId, MethodCallback, MethodResponse, MethodSink, ResponsePayload, RpcModule,
};
use parking_lot::Mutex;
use sc_service::Error;
use serde_json::json;
use sp_core::{Bytes, H256};
use std::{
    collections::HashMap,
    sync::{
        atomic::{AtomicU64, Ordering::Relaxed},
        Arc,
    },
};

const FOLLOW: &str = "chainHead_v1_follow";
static OPERATIONS: AtomicU64 = AtomicU64::new(0);

pub fn install<R: Runtime>(
    module: &mut RpcModule<()>,
    client: &Arc<Client<R>>,
) -> Result<(), Error> {
    // The result is an event of the subscription. One entry for each open connection that has one.
    let sinks = Arc::<Mutex<HashMap<ConnectionId, MethodSink>>>::default();
    let Some(MethodCallback::Subscription(follow)) = module.remove_method(FOLLOW) else {
        return Err(Error::Other(format!("the SDK's {FOLLOW} is missing")));
    };
    let known = sinks.clone();
    let follow = MethodCallback::Subscription(Arc::new(move |id, params, sink, state, ext| {
        let mut known = known.lock();
        known.retain(|_, sink| !sink.is_closed());
        known.insert(state.conn_id, sink.clone());
        drop(known);
        follow(id, params, sink, state, ext)
    }));
    module.verify_and_insert(FOLLOW, follow).map_err(|e| Error::Application(Box::new(e)))?;

    let client = client.clone();
    replace(module, "chainHead_v1_call", |stock| {
        Arc::new(move |id, params, connection, limit, ext| {
            let call = params.parse::<(String, H256, String, Bytes)>().ok();
            let call = call.filter(|(_, _, function, _)| function == APPLY);
            let sink = sinks.lock().get(&connection).cloned();
            let Some(((subscription, at, _, body), sink)) = call.zip(sink) else {
                return stock(id, params, connection, limit, ext);
            };
            let (client, stock) = (client.clone(), stock.clone());
            Box::pin(async move {
                let Ok(output) = try_in_next_block(client, body, Some(at)).await else {
                    return stock(id, params, connection, limit, ext).await;
                };
                let operation = format!("dry-run-{}", OPERATIONS.fetch_add(1, Relaxed));
                let result = json!({ "event": "operationCallDone", "operationId": operation, "output": output });
                let event = json!({
                    "jsonrpc": "2.0",
                    "method": "chainHead_v1_followEvent",
                    "params": { "subscription": subscription, "result": result },
                });
                let started = json!({ "result": "started", "operationId": operation });
                let (started, sent) = ResponsePayload::success(started).notify_on_completion();
                tokio::spawn(async move {
                    if sent.await.is_ok() {
                        let _ = sink.send(event.to_string()).await;
                    }
                });
                MethodResponse::response(id, started, limit).with_extensions(ext)
            })
        })
    })
}
