//! The transaction pool that the RPC server and the rest of the node see.

mod doubt;
mod entry;
mod handover;
mod newest;
mod nonces;
mod submission;

pub use entry::PoolEntry;
pub(crate) use submission::NO_ENTRY;

use crate::{
    chain::{
        mode::ModeReader,
        runtime::{self, FairBlock},
        slot::Slots,
    },
    inbox::Inbox,
    intake::network::{Gossip, Nonces},
    report::signs::Signs,
    rescues::Rescues,
    state::{Load, Reader, Returned},
};
use async_trait::async_trait;
use codec::{Decode, Encode};
use entry::{Entry, Listing, Ready};
use fairlane_primitives::api::Verdict;
use fairlane_protocol::{Body, Node};
use futures::{channel::oneshot, StreamExt};
use sc_transaction_pool_api::{
    error::Error as PoolError, ChainEvent, ImportNotificationStream, InPoolTransaction,
    LocalTransactionFor, LocalTransactionPool, MaintainedTransactionPool, PoolStatus,
    TransactionFor, TransactionPool, TransactionSource, TransactionStatusStreamFor,
    TxInvalidityReportMap,
};
use sp_core::H256;
use std::{collections::HashMap, pin::Pin, sync::Arc, time::Duration};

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
    /// Whether this is the handle that the SDK's gossip has.
    is_for_gossip: bool,
    newest: newest::Newest,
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
    pub slot: Slots,
    pub signs: Signs,
    pub gossip: Gossip,
    pub nonces: Nonces,
    /// What `FairOrderingApi` says of a body in the best block, whatever the mode.
    pub judge: Judge,
}

pub(crate) type Judge = Arc<dyn Fn(&Body) -> Option<Verdict> + Send + Sync>;

impl<P> Pool<P> {
    pub(crate) fn new(stock: Arc<P>, node: Handles, inbox: Inbox, rescues: Arc<Rescues>) -> Self {
        let (newest, handover, wording) = Default::default();
        Self { stock, node, inbox, rescues, is_for_gossip: false, newest, handover, wording }
    }

    /// The same pool, for `build_network`. What strangers gossip then has a peer's budget, and takes
    /// no room from this node's clients.
    pub fn for_gossip(&self) -> Arc<Self> {
        let (stock, node) = (self.stock.clone(), self.node.clone());
        let pool = Self::new(stock, node, self.inbox.clone(), self.rescues.clone());
        Arc::new(Self { is_for_gossip: true, newest: self.newest.clone(), ..pool })
    }
}

impl<P> Pool<P>
where
    P: TransactionPool<Block: FairBlock, Hash = H256, InPoolTransaction: Send + Sync + 'static>,
{
    /// Takes back a transaction that has no stamp yet.
    async fn withdraw(&self, hash: H256) -> Option<Entry<P::InPoolTransaction>> {
        let body = self.node.state.read().as_ref()?.held_body(&hash)?;
        let (sender, answer) = oneshot::channel();
        self.inbox.withdraw(hash, Box::new(move |result| sender.send(result).unwrap_or_default()));
        answer.await.ok()?.ok()?;
        let data = Arc::new(Decode::decode(&mut &body[..]).ok()?);
        Some(Entry::Withdrawn { hash, data })
    }

    fn list(&self, stock: Ready<P::InPoolTransaction>) -> Ready<PoolEntry<P::InPoolTransaction>> {
        Box::new(Listing(if self.shows_stock() { stock } else { Box::new(std::iter::empty()) }))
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
        let answers = extrinsics.into_iter().map(|xt| self.submit_one(at, source, xt));
        Ok(futures::future::join_all(answers).await)
    }

    async fn submit_one(
        &self,
        at: H256,
        source: TransactionSource,
        extrinsic: TransactionFor<Self>,
    ) -> Result<H256, Self::Error> {
        if !self.is_fair() {
            return self.to_stock(at, extrinsic, |xt| self.stock.submit_one(at, source, xt)).await;
        }
        Ok(self.to_lanes(source, extrinsic.encode().into(), false).await?.0)
    }

    async fn submit_and_watch(
        &self,
        at: H256,
        source: TransactionSource,
        extrinsic: TransactionFor<Self>,
    ) -> Result<Pin<Box<TransactionStatusStreamFor<Self>>>, Self::Error> {
        if !self.is_fair() {
            let submit = |xt| self.stock.submit_and_watch(at, source, xt);
            return self.to_stock(at, extrinsic, submit).await;
        }
        let (_, statuses) = self.to_lanes(source, extrinsic.encode().into(), true).await?;
        Ok(futures::stream::iter(statuses).flatten().boxed())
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
        let best = (!event.is_finalized()).then(|| event.hash());
        self.maintain_stock(event).await;
        best.into_iter().for_each(|best| self.newest.note(best));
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
        let answer = self.submit(TransactionSource::Local, extrinsic.encode().into(), false);
        Ok(futures::executor::block_on(answer)?.0)
    }
}
