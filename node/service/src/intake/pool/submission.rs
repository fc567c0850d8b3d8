//! A transaction's way into the lanes or the stock pool, and the error that its client gets.

use super::Pool;
use crate::inbox::{
    watchers::{Status, Watch},
    Reply,
};
use codec::Encode;
use fairlane_primitives::{api::Verdict, TxHash};
use fairlane_protocol::{Body, Refusal};
use futures::channel::{mpsc::Receiver, oneshot};
use sc_transaction_pool_api::{
    error::{Error as PoolError, IntoPoolError},
    TransactionPool, TransactionSource, TransactionValidityError,
};
use sp_core::H256;
use std::future::Future;

/// For the log and for clients.
pub(crate) const NO_ENTRY: &str =
    "This node takes no transactions: it is no validator, and whoever it passes one on to can read \
     it. Send to a validator, or start this node with --trusted-validator KEY. With \
     --forward-to-all instead, any dishonest validator can front-run.";

/// A transaction's hash, and its statuses if the client wants them.
pub(super) type Taken = (TxHash, Option<Receiver<Status>>);

impl<P> Pool<P> {
    /// The transaction takes its place in the order now, not when the future is polled.
    pub(super) fn submit(
        &self,
        source: TransactionSource,
        body: Body,
        is_watched: bool,
    ) -> impl Future<Output = Result<Taken, PoolError>> + 'static {
        // A new one for each attempt, since an entry's refusal ends it.
        let open = move || is_watched.then(Watch::open).unzip();
        let (watch, statuses) = open();
        let (sender, answer) = oneshot::channel();
        let reply: Reply = Box::new(move |result| sender.send(result).unwrap_or_default());
        // Gossip must not get a second check, outside its budget.
        let rescue = (!self.is_for_gossip).then(|| (self.rescues.clone(), body.clone()));
        let certainty = self.certainty();
        match certainty.is_err() {
            true => reply(Err(Refusal::Full)),
            false if self.is_for_gossip => self.node.gossip.take(body, reply),
            false => self.inbox.submit(body, source, watch, reply),
        }
        async move {
            use Refusal::{Full, NoEntry, NonceTaken, OverQuota};
            let answer = answer.await.unwrap_or(Err(Full));
            let rescue = rescue.filter(|(rescues, body)| match answer {
                Err(_) if certainty.is_err() => rescues.is_validator(),
                // The checker has found out whether it may go past the queue.
                Err(Full | OverQuota | NonceTaken) => rescues.holds(body),
                Err(NoEntry) => rescues.is_author(),
                _ => false,
            });
            let answer = certainty.and(answer.map_err(pool_error)).map(|tx| (tx, statuses));
            let Some((rescues, body)) = rescue else { return answer };
            let (watch, statuses) = open();
            rescues.adopt(body, watch).await.map_or(answer, |tx| Ok((tx, statuses)))
        }
    }
}

impl<P: TransactionPool<Error: 'static>> Pool<P> {
    pub(super) async fn to_lanes(
        &self,
        source: TransactionSource,
        body: Body,
        is_watched: bool,
    ) -> Result<Taken, P::Error> {
        let submit = || self.submit(source, body.clone(), is_watched);
        let answer = match self.is_for_gossip {
            true => submit().await,
            false => self.newest.retrying(body.len(), submit).await,
        };
        answer.map_err(|error| self.worded(error))
    }

    /// A transaction that takes too much memory even to decode makes the stock pool's call of the
    /// runtime fail. Its client gets the error that it would get under fair ordering.
    pub(super) async fn to_stock<X: Encode, T, F: Future<Output = Result<T, P::Error>>>(
        &self,
        at: H256,
        extrinsic: X,
        submit: impl FnOnce(X) -> F,
    ) -> Result<T, P::Error> {
        self.newest.reached(at).await;
        let body = Body::new(extrinsic.encode());
        let failure = match submit(extrinsic).await.map_err(IntoPoolError::into_pool_error) {
            Ok(answer) => return Ok(answer),
            Err(Ok(error)) => return Err(error.into()),
            Err(Err(failure)) if self.is_for_gossip => return Err(failure),
            Err(Err(failure)) => failure,
        };
        let judge = self.node.judge.clone();
        match tokio::task::spawn_blocking(move || judge(&body)).await {
            Ok(Some(Verdict::Invalid(TransactionValidityError::Invalid(why)))) => {
                Err(PoolError::InvalidTransaction(why).into())
            }
            _ => Err(failure),
        }
    }
}

/// The errors of the stock pool, so that clients see the codes that they know.
fn pool_error(refusal: Refusal) -> PoolError {
    match refusal {
        Refusal::Invalid(TransactionValidityError::Invalid(e)) => PoolError::InvalidTransaction(e),
        Refusal::Invalid(TransactionValidityError::Unknown(e)) => PoolError::UnknownTransaction(e),
        Refusal::Duplicate => PoolError::AlreadyImported(Box::new(())),
        Refusal::Settled => PoolError::TemporarilyBanned,
        Refusal::NonceTaken => PoolError::TooLowPriority { old: 0, new: 0 },
        Refusal::NoEntry => PoolError::InvalidBlockId(NO_ENTRY.into()),
        _ => PoolError::ImmediatelyDropped,
    }
}
