//! Gets a block from a peer that may not have it.
//!
//! The SDK's sync drops a peer that lacks a block which it was told to ask for. Peers pass on votes
//! for blocks that they lack, so the header is asked for first.

use crate::types::Block;
use futures::{future::BoxFuture, stream, FutureExt, StreamExt};
use sc_network::{NetworkSyncForkRequest, PeerId};
use sc_network_common::sync::message::{BlockAttributes, BlockRequest, Direction, FromBlock};
use sc_network_sync::{block_relay_protocol::BlockDownloader, SyncingService};
use sp_core::H256;
use std::{sync::Arc, time::Duration};
use tokio::{sync::mpsc, time::timeout};

/// The questions that may wait. The SDK itself asks for a block that is still missing after 15 s.
const WAITING: usize = 1024;
const AT_ONCE: usize = 32;
const PATIENCE: Duration = Duration::from_secs(2);

pub struct Fetcher(mpsc::Sender<(PeerId, H256, u32)>);

impl Fetcher {
    /// Also returns the task behind it.
    pub fn new(
        downloader: Arc<dyn BlockDownloader<Block>>,
        sync: Arc<SyncingService<Block>>,
    ) -> (Self, BoxFuture<'static, ()>) {
        let (wishes, mut queue) = mpsc::channel(WAITING);
        let fetch = move |(peer, block, number)| {
            let (downloader, sync) = (downloader.clone(), sync.clone());
            async move {
                // Sync would take a false number for the peer's best block.
                if timeout(PATIENCE, number_of(&*downloader, peer, block)).await == Ok(Some(number))
                {
                    sync.set_sync_fork_request(vec![peer], block, number);
                }
            }
        };
        let task = stream::poll_fn(move |context| queue.poll_recv(context));
        (Self(wishes), task.for_each_concurrent(AT_ONCE, fetch).boxed())
    }

    pub(super) fn fetch(&self, from: PeerId, block: H256, number: u32) {
        let _ = self.0.try_send((from, block, number));
    }
}

async fn number_of(
    downloader: &dyn BlockDownloader<Block>,
    peer: PeerId,
    block: H256,
) -> Option<u32> {
    let request = BlockRequest::<Block> {
        id: 0,
        fields: BlockAttributes::HEADER,
        from: FromBlock::Hash(block),
        direction: Direction::Descending,
        max: Some(1),
    };
    let (answer, _) = downloader.download_blocks(peer, request.clone()).await.ok()?.ok()?;
    let blocks = downloader.block_response_into_blocks(&request, answer).ok()?;
    let header = blocks.into_iter().next()?.header?;
    (header.hash() == block).then_some(header.number)
}
