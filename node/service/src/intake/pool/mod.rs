//! The transaction pool that the RPC server and the rest of the node see.

mod doubt;
mod entry;
mod handover;
mod nonces;
mod statuses;

pub use entry::PoolEntry;

use crate::{
    chain::{
        mode::ModeReader,
        runtime::{self, FairBlock},
        slot::SlotLength,
    },
    inbox::{watchers::Watch, Inbox, Reply},
    report::signs::Signs,
    rescues::Rescues,
    state::{Load, Reader, Returned},
};
use async_trait::async_trait;
use codec::{Decode, Encode};
use entry::{Entry, Listing, Ready};
use fairlane_primitives::TxHash;
use fairlane_protocol::{Node, Refusal};
use futures::channel::oneshot;
use sc_transaction_pool_api::{
    error::Error as PoolError, ChainEvent, ImportNotificationStream, InPoolTransaction,
    LocalTransactionFor, LocalTransactionPool, MaintainedTransactionPool, PoolStatus,
    TransactionFor, TransactionPool, TransactionSource, TransactionStatusStreamFor,
    TransactionValidityError, TxInvalidityReportMap,
};
use sp_core::H256;
use std::{collections::HashMap, future::Future, pin::Pin, sync::Arc, time::Duration};

/// Takes transactions for fair ordering while that is on, and is the stock pool otherwise.
///
/// It lists no fairly ordered transaction, so stock gossip does not carry them, and
/// `author_pendingExtrinsics` does not show a bot what to run ahead of. Nobody can remove one that
/// has a stamp.
pub struct Pool<P> {
    stock: Arc<P>,
    node: Handles,
    inbox: Inbox,
    rescues: Arc<Rescues>,
    lists_stamped: bool,
    handover: handover::Handover,
    wording: doubt::Wording,
}

/// What the pool may know of the node. It changes the protocol's state only through the inbox.
#[derive(Clone)]
pub(crate) struct Handles {
    pub state: Reader,
    pub load: Load,
    pub returned: Returned,
    pub mode: ModeReader,
    pub slot: SlotLength,
    pub signs: Signs,
}

impl<P> Pool<P> {
    pub(crate) fn new(stock: Arc<P>, node: Handles, inbox: Inbox, rescues: Arc<Rescues>) -> Self {
        let (handover, wording) = Default::default();
        Self { stock, node, inbox, rescues, lists_stamped: false, handover, wording }
    }

    /// The same pool, with stamped transactions in `ready()`, for a system RPC that does not use
    /// [`Self::next_nonce`]. Each listing decodes them all. Give it to nothing that shows bodies.
    pub fn for_nonces(&self) -> Arc<Self> {
        let pool = Self::new(
            self.stock.clone(),
            self.node.clone(),
            self.inbox.clone(),
            self.rescues.clone(),
        );
        Arc::new(Self { lists_stamped: true, ..pool })
    }

    /// The transaction takes its place in the order now, not when the future is polled.
    fn submit(
        &self,
        source: TransactionSource,
        extrinsic: &impl Encode,
        watch: Option<Watch>,
    ) -> impl Future<Output = Result<TxHash, PoolError>> + 'static {
        let (sender, answer) = oneshot::channel();
        let reply: Reply = Box::new(move |result| sender.send(result).unwrap_or_default());
        let body = Arc::new(extrinsic.encode());
        let (rescues, spare_body, spare_watch) =
            (self.rescues.clone(), body.clone(), watch.clone());
        let certainty = self.certainty();
        match certainty.is_err() || self.node.load.is_full_for(&body) {
            true => reply(Err(Refusal::Full)),
            false => self.inbox.submit(body, source, watch, reply),
        }
        async move {
            let answer = answer.await.unwrap_or(Err(Refusal::Full));
            let has_no_place =
                matches!(answer, Err(Refusal::Full | Refusal::OverQuota | Refusal::NonceTaken));
            let answer = certainty.and(answer.map_err(pool_error));
            // The checker looks for marks in those that have a place.
            match has_no_place && rescues.is_marked(&spare_body) {
                true => rescues.adopt(spare_body, spare_watch).await.map_or(answer, Ok),
                false => answer,
            }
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
        _ => PoolError::ImmediatelyDropped,
    }
}

impl<P> Pool<P>
where
    P: TransactionPool<Block: FairBlock, Hash = H256, InPoolTransaction: Send + Sync + 'static>,
{
    /// Takes back a transaction that has no stamp yet.
    async fn withdraw(&self, hash: H256) -> Option<Entry<P::InPoolTransaction>> {
        let body = self.node.state.read().as_ref()?.body(&hash)?;
        let (sender, answer) = oneshot::channel();
        self.inbox.withdraw(hash, Box::new(move |result| sender.send(result).unwrap_or_default()));
        answer.await.ok()?.ok()?;
        let data = Arc::new(Decode::decode(&mut &body[..]).ok()?);
        Some(Entry::Stamped { hash, data, provides: Vec::new() })
    }

    fn list(&self, stock: Ready<P::InPoolTransaction>) -> Ready<PoolEntry<P::InPoolTransaction>> {
        let entries = |node: &Node| {
            let entries = node.stamped().filter_map(|(hash, provides)| {
                let data = Arc::new(Decode::decode(&mut &node.body(&hash)?[..]).ok()?);
                Some(Entry::Stamped { hash, data, provides: provides.to_vec() })
            });
            entries.collect::<Vec<_>>()
        };
        let stamped = self.lists_stamped.then(|| self.node.state.read().as_ref().map(entries));
        let stock = if self.shows_stock() { stock } else { Box::new(std::iter::empty()) };
        Box::new(Listing { stamped: stamped.flatten().unwrap_or_default().into_iter(), stock })
    }
}

#[async_trait]
impl<P> TransactionPool for Pool<P>
where
    P: TransactionPool<
        Block: FairBlock,
        Hash = H256,
        Error: 'static,
        InPoolTransaction: Send + Sync + 'static,
    >,
{
    type Block = P::Block;
    type Hash = H256;
    type InPoolTransaction = PoolEntry<P::InPoolTransaction>;
    type Error = P::Error;

    async fn submit_at(
        &self,
        at: H256,
        source: TransactionSource,
        extrinsics: Vec<TransactionFor<Self>>,
    ) -> Result<Vec<Result<H256, Self::Error>>, Self::Error> {
        if !self.is_fair() {
            return self.stock.submit_at(at, source, extrinsics).await;
        }
        let answers: Vec<_> = extrinsics.iter().map(|xt| self.submit(source, xt, None)).collect();
        let answers = futures::future::join_all(answers).await;
        Ok(answers.into_iter().map(|answer| answer.map_err(|e| self.worded(e))).collect())
    }

    async fn submit_one(
        &self,
        at: H256,
        source: TransactionSource,
        extrinsic: TransactionFor<Self>,
    ) -> Result<H256, Self::Error> {
        if !self.is_fair() {
            return self.stock.submit_one(at, source, extrinsic).await;
        }
        self.submit(source, &extrinsic, None).await.map_err(|e| self.worded(e))
    }

    async fn submit_and_watch(
        &self,
        at: H256,
        source: TransactionSource,
        extrinsic: TransactionFor<Self>,
    ) -> Result<Pin<Box<TransactionStatusStreamFor<Self>>>, Self::Error> {
        if !self.is_fair() {
            return self.stock.submit_and_watch(at, source, extrinsic).await.map(statuses::paced);
        }
        let (watch, told) = Watch::open();
        self.submit(source, &extrinsic, Some(watch)).await.map_err(|e| self.worded(e))?;
        Ok(statuses::paced(told))
    }

    fn ready(&self) -> Ready<Self::InPoolTransaction> {
        self.list(self.stock.ready())
    }

    async fn ready_at(&self, at: H256) -> Ready<Self::InPoolTransaction> {
        let stock = match self.is_fair() {
            true => self.stock.ready(),
            false => self.stock.ready_at(at).await,
        };
        self.list(stock)
    }

    async fn ready_at_with_timeout(
        &self,
        at: H256,
        timeout: Duration,
    ) -> Ready<Self::InPoolTransaction> {
        self.list(self.stock.ready_at_with_timeout(at, timeout).await)
    }

    fn ready_transaction(&self, hash: &H256) -> Option<Arc<Self::InPoolTransaction>> {
        self.stock
            .ready_transaction(hash)
            .filter(|_| self.shows_stock())
            .map(PoolEntry::of_stock)
            .map(Arc::new)
    }

    fn futures(&self) -> Vec<Self::InPoolTransaction> {
        let futures = if self.shows_stock() { self.stock.futures() } else { Vec::new() };
        futures.into_iter().map(Arc::new).map(PoolEntry::of_stock).collect()
    }

    async fn report_invalid(
        &self,
        at: Option<H256>,
        errors: TxInvalidityReportMap<H256>,
    ) -> Vec<Arc<Self::InPoolTransaction>> {
        // A client gives no error. An author's word is for the stock pool alone.
        let by_client = errors.iter().filter(|(_, error)| error.is_none());
        let by_client: Vec<_> = by_client.map(|(hash, _)| *hash).collect();
        let in_stock = self.stock.report_invalid(at, errors).await;
        let mut removed: Vec<_> = in_stock.into_iter().map(PoolEntry::of_stock).collect();
        for hash in by_client {
            let entry = self.withdraw(hash).await.map(PoolEntry);
            let entry = entry.filter(|_| removed.iter().all(|other| *other.hash() != hash));
            removed.extend(entry);
        }
        removed.into_iter().map(Arc::new).collect()
    }

    fn status(&self) -> PoolStatus {
        let mut status = self.stock.status();
        if let Some(usage) = self.node.state.read().as_ref().map(Node::usage) {
            status.ready += usage.transactions.saturating_sub(usage.waiting);
            status.ready_bytes += usage.transaction_bytes.saturating_sub(usage.waiting_bytes);
            status.future += usage.waiting;
            status.future_bytes += usage.waiting_bytes;
        }
        status
    }

    fn import_notification_stream(&self) -> ImportNotificationStream<H256> {
        self.stock.import_notification_stream()
    }

    fn on_broadcasted(&self, propagations: HashMap<H256, Vec<String>>) {
        self.stock.on_broadcasted(propagations)
    }

    fn hash_of(&self, extrinsic: &TransactionFor<Self>) -> H256 {
        extrinsic.using_encoded(runtime::hash::<P::Block>)
    }
}

#[async_trait]
impl<P> MaintainedTransactionPool for Pool<P>
where
    P: MaintainedTransactionPool<
        Block: FairBlock,
        Hash = H256,
        Error: 'static,
        InPoolTransaction: Send + Sync + 'static,
    >,
{
    async fn maintain(&self, event: ChainEvent<Self::Block>) {
        self.maintain_stock(event).await
    }
}

impl<P: LocalTransactionPool<Block: FairBlock, Hash = H256>> LocalTransactionPool for Pool<P> {
    type Block = P::Block;
    type Hash = H256;
    type Error = P::Error;

    fn submit_local(
        &self,
        at: H256,
        extrinsic: LocalTransactionFor<Self>,
    ) -> Result<H256, Self::Error> {
        if !self.is_fair() {
            return self.stock.submit_local(at, extrinsic);
        }
        // An off-chain worker's transaction tells the chain that a validator is ready to join.
        let has_lane = || self.node.state.read().as_ref().is_some_and(|node| node.lane().is_some());
        if self.rescues.is_validator() && !self.is_linked() && !has_lane() {
            return Err(PoolError::ImmediatelyDropped.into());
        }
        Ok(futures::executor::block_on(self.submit(TransactionSource::Local, &extrinsic, None))?)
    }
}
