//! `author_submitAndWatchExtrinsic`, which keeps `Finalized` from overtaking `InBlock`.
//!
//! polkadot.js reads the block and its events before it reports `InBlock`, and leaves that status out
//! if the next comes meanwhile. A program that waits for it would then wait for ever. So `Finalized`
//! is held until the same connection has had both answers, or has shown no interest in the block.

use super::refusals::{explained, Door};
use crate::{service::rpc::replace, types::Runtime};
use codec::Decode;
use futures::{FutureExt, Stream, StreamExt};
use jsonrpsee::{types::Params, ConnectionId, PendingSubscriptionSink, RpcModule};
use parking_lot::Mutex;
use sc_rpc::{
    author::error::Error as AuthorError,
    utils::{BoundedVecDeque, PendingSubscription},
};
use sc_service::Error;
use sc_transaction_pool_api::{TransactionPool, TransactionSource, TransactionStatus};
use sp_core::{Bytes, H256};
use std::{
    collections::HashMap,
    sync::{Arc, Weak},
    time::Duration,
};
use tokio::{
    sync::watch,
    time::{sleep_until, timeout_at, Instant},
};

const WATCH: &str = "author_submitAndWatchExtrinsic";
const UPDATE: &str = "author_extrinsicUpdate";
const UNWATCH: &str = "author_unwatchExtrinsic";
/// The key of `System.Events`.
const EVENTS: &str = "26aa394eea5630e07c48ae0c9558cef780d41e5e16056765bc8461851072c9d7";

/// A round trip to the other side of the world, in which a client that reads the block begins to.
const FIRST_QUESTION: Duration = Duration::from_millis(400);
/// The longest hold, from `InBlock` on.
const LONGEST: Duration = Duration::from_secs(1);
/// polkadot.js also loses the status if it takes the last answer and `Finalized` off the socket at once.
const MARGIN: Duration = Duration::from_millis(150);

type Status = TransactionStatus<H256, H256>;

/// What one connection has read of one block.
#[derive(Default)]
struct Read {
    has_begun: bool,
    block: Option<Instant>,
    events: Option<Instant>,
}

/// An entry for each block that a watch is in, and up to as many that have ended.
#[derive(Default)]
struct Reads(Mutex<HashMap<(ConnectionId, H256), Weak<Reading>>>);

type Reading = watch::Sender<Read>;

impl Reads {
    fn follow(&self, connection: ConnectionId, block: H256) -> Arc<Reading> {
        let mut all = self.0.lock();
        if all.len() == all.capacity() {
            all.retain(|_, read| read.strong_count() > 0);
        }
        let entry = all.entry((connection, block)).or_default();
        entry.upgrade().unwrap_or_else(|| {
            let read = Arc::default();
            *entry = Arc::downgrade(&read);
            read
        })
    }

    /// Each of the methods that count has the block as its last parameter, in hex.
    fn of(&self, connection: ConnectionId, params: &Params) -> Option<Arc<Reading>> {
        let block = params.as_str()?.rsplit('"').nth(1)?.parse().ok()?;
        self.0.lock().get(&(connection, block))?.upgrade()
    }
}

pub fn install<R: Runtime>(module: &mut RpcModule<()>, door: Arc<Door<R>>) -> Result<(), Error> {
    let reads = Arc::new(Reads::default());
    for name in ["chain_getHeader", "chain_getBlock", "state_getStorage", "state_queryStorageAt"] {
        let reads = reads.clone();
        replace(module, name, |stock| {
            Arc::new(move |id, params, connection, limit, ext| {
                let Some(read) = reads.of(connection, &params) else {
                    return stock(id, params, connection, limit, ext);
                };
                read.send_modify(|read| read.has_begun = true);
                let is_events = params.as_str().is_some_and(|params| params.contains(EVENTS));
                let note = move |read: &mut Read| match name {
                    "chain_getBlock" => _ = read.block.get_or_insert_with(Instant::now),
                    _ if is_events => _ = read.events.get_or_insert_with(Instant::now),
                    _ => {}
                };
                let answer = stock(id, params, connection, limit, ext);
                answer.inspect(move |_| read.send_modify(note)).boxed()
            })
        })?;
    }
    module.remove_method(WATCH);
    module.remove_method(UNWATCH);
    let added =
        module.register_subscription(WATCH, UPDATE, UNWATCH, move |params, pending, _, _| {
            submit(params, pending, door.clone(), reads.clone())
        });
    added.map(drop).map_err(|error| Error::Application(Box::new(error)))
}

async fn submit<R: Runtime>(
    params: Params<'static>,
    pending: PendingSubscriptionSink,
    door: Arc<Door<R>>,
    reads: Arc<Reads>,
) {
    let body = match params.sequence().next::<Bytes>() {
        Ok(body) => body,
        Err(error) => return pending.reject(error).await,
    };
    let submitted = async {
        let extrinsic = Decode::decode(&mut &body[..]).map_err(AuthorError::from)?;
        let best = door.client.chain_info().best_hash;
        let statuses =
            door.pool.submit_and_watch(best, TransactionSource::External, extrinsic).await;
        statuses.map_err(|error| explained(&door, error))
    };
    match submitted.await {
        Ok(statuses) => {
            drop(body);
            let statuses = paced(statuses, pending.connection_id(), reads).boxed();
            PendingSubscription::from(pending)
                .pipe_from_stream(statuses, BoundedVecDeque::default())
                .await
        }
        Err(error) => pending.reject(error).await,
    }
}

fn paced(
    statuses: impl Stream<Item = Status>,
    connection: ConnectionId,
    reads: Arc<Reads>,
) -> impl Stream<Item = Status> {
    let mut in_block = None;
    statuses.then(move |status| {
        if let Status::InBlock((block, _)) = status {
            in_block = Some((Instant::now(), reads.follow(connection, block)));
        }
        let held = in_block.take_if(|_| matches!(status, Status::Finalized(_)));
        async move {
            if let Some((since, read)) = held {
                until_read(since, read.subscribe()).await;
            }
            status
        }
    })
}

async fn until_read(since: Instant, mut read: watch::Receiver<Read>) {
    if timeout_at(since + FIRST_QUESTION, read.wait_for(|read| read.has_begun)).await.is_err() {
        return;
    }
    let end = |read: &Read| Some(read.block?.max(read.events?));
    let _ = timeout_at(since + LONGEST, read.wait_for(|read| end(read).is_some())).await;
    let end = end(&read.borrow()).map_or(since, |end| end.max(since) + MARGIN);
    sleep_until(end).await
}
