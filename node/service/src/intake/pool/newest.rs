//! Keeps a transaction from being refused for a block that is only just arriving.
//!
//! A wallet begins its era at the finalized block, which is mostly the newest. Behind a balancer it
//! may have that block from another node. And the stock pool takes in each block a moment after the
//! client has, and bans what it has once found invalid.

use crate::inbox::Room;
use sc_transaction_pool_api::error::Error as PoolError;
use sp_core::H256;
use sp_runtime::transaction_validity::InvalidTransaction::{AncientBirthBlock, BadProof};
use std::{collections::VecDeque, future::Future, time::Duration};
use tokio::{
    sync::watch,
    time::{timeout, timeout_at, Instant},
};

/// How long a block that is final elsewhere may take to come.
const PATIENCE: Duration = Duration::from_secs(1);
/// The transactions that may wait for it. Beyond this, a refusal stands at once.
const WAITING_BYTES: usize = 16 * 1024 * 1024;
/// How many best blocks are remembered.
const BLOCKS: usize = 16;

/// The last best blocks that the pool has taken in.
#[derive(Clone)]
pub(super) struct Newest {
    blocks: watch::Sender<VecDeque<H256>>,
    room: Room,
}

impl Default for Newest {
    fn default() -> Self {
        Self { blocks: Default::default(), room: Room::new(WAITING_BYTES) }
    }
}

impl Newest {
    pub fn note(&self, best: H256) {
        self.blocks.send_modify(|blocks| {
            blocks.truncate(BLOCKS - 1);
            blocks.push_front(best);
        });
    }

    /// Waits until the stock pool has taken `block` in.
    pub async fn reached(&self, block: H256) {
        let is_in = |blocks: &VecDeque<H256>| blocks.is_empty() || blocks.contains(&block);
        let _ = timeout(PATIENCE, self.blocks.subscribe().wait_for(is_in)).await;
    }

    /// Calls `submit`, and again after each new block while it fails as an unknown era does.
    pub async fn retrying<T, F: Future<Output = Result<T, PoolError>>>(
        &self,
        bytes: usize,
        submit: impl Fn() -> F,
    ) -> Result<T, PoolError> {
        let (mut blocks, deadline) = (self.blocks.subscribe(), Instant::now() + PATIENCE);
        loop {
            let result = submit().await;
            let may_pass =
                matches!(result, Err(PoolError::InvalidTransaction(BadProof | AncientBirthBlock)));
            let Some(_room) = may_pass.then(|| self.room.take(bytes)).flatten() else {
                return result;
            };
            if Instant::now() >= deadline || timeout_at(deadline, blocks.changed()).await.is_err() {
                return result;
            }
        }
    }
}
