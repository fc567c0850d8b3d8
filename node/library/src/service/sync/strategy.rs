//! The SDK's block sync, less two habits that can stop finality.
//!
//! - If a peer goes away during a request, the SDK asks it for nothing for a minute, and bans it the
//!   third time. With one more validator down, finality waits for that peer's blocks meanwhile.
//! - The SDK goes by block numbers, also those of a long fork that finality has left. A node then
//!   takes itself to be far behind, and neither authors nor announces. It also takes itself to have
//!   all blocks up to that number, and fetches none.

use crate::types::{Block, Header};
use crate::types::{Client, Runtime};
use sc_consensus::{BlockImportError, BlockImportStatus};
use sc_network::{PeerId, ProtocolName};
use sc_network_common::sync::message::BlockAnnounce;
use sc_network_sync::{
    service::network::NetworkServiceHandle,
    strategy::{StrategyKey, SyncingAction, SyncingStrategy},
    SyncStatus,
};
use sp_blockchain::{lowest_common_ancestor, HeaderMetadata};
use sp_core::H256;
use std::{any::Any, collections::HashMap, sync::Arc};

pub(super) struct Amended<R> {
    stock: Box<dyn SyncingStrategy<Block>>,
    client: Arc<Client<R>>,
    /// For each connected peer, its best block or that block's parent.
    tips: HashMap<PeerId, H256>,
    /// This node's best block, when it last looked.
    best: (H256, u32),
}

impl<R: Runtime> Amended<R> {
    pub fn new(stock: Box<dyn SyncingStrategy<Block>>, client: Arc<Client<R>>) -> Self {
        let chain = client.chain_info();
        Self { stock, best: (chain.best_hash, chain.best_number), client, tips: HashMap::new() }
    }

    /// Whether this node has `block`, higher than the finalized one and on a fork without it.
    fn is_abandoned(&self, block: H256) -> bool {
        let (chain, client) = (self.client.chain_info(), &*self.client);
        client.header_metadata(block).is_ok_and(|it| it.number > chain.finalized_number)
            && lowest_common_ancestor(client, block, chain.finalized_hash)
                .is_ok_and(|common| common.hash != chain.finalized_hash)
    }

    /// Until its next announcement, `peer` counts as having only the genesis block.
    fn forget_best_of(&mut self, peer: PeerId) -> Option<(H256, u32)> {
        let header = self.client.header(self.client.chain_info().genesis_hash).ok()??;
        let news = BlockAnnounce { header, state: None, data: None };
        self.stock.on_validated_block_announce(true, peer, &news)
    }

    /// For when finality has chosen a shorter fork than this node's.
    fn start_again(&mut self, best: H256) {
        for (peer, tip) in self.tips.clone() {
            if self.is_abandoned(tip) {
                self.forget_best_of(peer);
            }
        }
        // Nothing but a failed import makes the SDK look at the chain again.
        let reason = sp_consensus::Error::ChainLookup("finality has left this node's fork".into());
        self.stock.on_blocks_processed(0, 0, vec![(Err(BlockImportError::Other(reason)), best)]);
    }
}

/// Passes methods on to the stock strategy.
macro_rules! stock {
    ($(fn $name:ident(&mut self $(, $argument:ident: $kind:ty)*) $(-> $result:ty)?;)*) => {$(
        fn $name(&mut self $(, $argument: $kind)*) $(-> $result)? {
            self.stock.$name($($argument),*)
        }
    )*};
    ($(fn $name:ident(&self) -> $result:ty;)*) => {$(
        fn $name(&self) -> $result {
            self.stock.$name()
        }
    )*};
}

type Imported = (Result<BlockImportStatus<u32>, BlockImportError>, H256);

impl<R: Runtime> SyncingStrategy<Block> for Amended<R> {
    fn add_peer(&mut self, peer: PeerId, best: H256, number: u32) {
        self.tips.insert(peer, best);
        self.stock.add_peer(peer, best, number);
        if self.is_abandoned(best) {
            self.forget_best_of(peer);
        }
    }

    /// A request that times out still costs reputation.
    fn remove_peer(&mut self, peer: &PeerId) {
        self.tips.remove(peer);
        // Adding it again with a known block replaces its entry by one without a request.
        self.stock.add_peer(*peer, self.client.chain_info().genesis_hash, 0);
        self.stock.remove_peer(peer);
    }

    fn on_validated_block_announce(
        &mut self,
        is_best: bool,
        peer: PeerId,
        news: &BlockAnnounce<Header>,
    ) -> Option<(H256, u32)> {
        let parent = news.header.parent_hash;
        if self.is_abandoned(parent) {
            return is_best.then(|| self.forget_best_of(peer)).flatten();
        }
        if let Some(tip) = self.tips.get_mut(&peer).filter(|_| is_best) {
            *tip = parent;
        }
        self.stock.on_validated_block_announce(is_best, peer, news)
    }

    fn actions(
        &mut self,
        network: &NetworkServiceHandle,
    ) -> sp_blockchain::Result<Vec<SyncingAction<Block>>> {
        let chain = self.client.chain_info();
        let (last, height) =
            std::mem::replace(&mut self.best, (chain.best_hash, chain.best_number));
        if height > chain.best_number && self.is_abandoned(last) {
            self.start_again(chain.best_hash);
        }
        self.stock.actions(network)
    }

    stock! {
        fn set_sync_fork_request(&mut self, peers: Vec<PeerId>, block: &H256, number: u32);
        fn request_justification(&mut self, block: &H256, number: u32);
        fn clear_justification_requests(&mut self);
        fn on_justification_import(&mut self, block: H256, number: u32, is_good: bool);
        fn on_generic_response(&mut self, peer: &PeerId, key: StrategyKey, protocol: ProtocolName, response: Box<dyn Any + Send>);
        fn on_blocks_processed(&mut self, imported: usize, count: usize, results: Vec<Imported>);
        fn on_block_finalized(&mut self, block: &H256, number: u32);
        fn update_chain_info(&mut self, best: &H256, number: u32);
    }

    stock! {
        fn is_major_syncing(&self) -> bool;
        fn num_peers(&self) -> usize;
        fn status(&self) -> SyncStatus<Block>;
        fn num_downloaded_blocks(&self) -> usize;
        fn num_sync_requests(&self) -> usize;
    }
}
