//! Makes GRANDPA finalize each block as soon as it is imported, and go on after restarts.
//!
//! A round prevotes after two gossip periods and precommits after four, even when all agree. Here
//! those fit into a slot, and a voter with nothing new to vote for waits for a block. Both timers
//! have run out when that comes, so finality takes two hops, and an idle chain has one round per
//! block.

mod catch_up;
mod fetch;
mod first_vote;
mod flush;
mod gossip;
mod greeting;
mod justifications;
mod push;
mod resume;
mod rounds;
mod rpc;

pub use fetch::Fetcher;
pub use first_vote::Authors;
pub use flush::Flusher;
pub use gossip::Gossip;
pub use greeting::{Company, Greeter};
pub use justifications::UnlessFinal;
pub use push::Pusher;
pub use resume::{resume, revert_votes};
pub use rounds::forget_rounds;
pub use rpc::rpc;

use crate::types::{Backend, Client, Runtime};
use crate::types::{Block, Header};
use first_vote::FirstVote;
use futures::StreamExt;
use sc_client_api::BlockchainEvents;
use sc_consensus::LongestChain;
use sp_consensus::{Error, SelectChain};
use sp_core::H256;
use std::{iter::successors, sync::Arc, time::Duration};

/// For how many slots a voter waits for a block: longer than one absent author takes.
const PATIENCE_SLOTS: u32 = 3;

/// Four of them leave a third of a slot, for the precommits to arrive or a late round to make up
/// time. It is no shorter, because a faulty voter can spoil a round that has waited: the next then
/// has two periods for the correct prevotes to arrive.
pub fn gossip_period(slot: Duration, delay_bound: Duration) -> Duration {
    (slot / 6).min(Duration::from_millis(333)).max((delay_bound / 2).min(slot / 3))
}

/// The longest chain, once it has a block after the one that a vote must build on.
pub struct NextBlock<R> {
    longest: LongestChain<Backend, Block>,
    client: Arc<Client<R>>,
    first_vote: Arc<FirstVote<R>>,
    flusher: Flusher,
    patience: Duration,
}

impl<R> Clone for NextBlock<R> {
    fn clone(&self) -> Self {
        Self {
            longest: self.longest.clone(),
            client: self.client.clone(),
            first_vote: self.first_vote.clone(),
            flusher: self.flusher.clone(),
            patience: self.patience,
        }
    }
}

impl<R: Runtime> NextBlock<R> {
    pub fn new(
        backend: Arc<Backend>,
        client: Arc<Client<R>>,
        (slot, authors): (Duration, Authors<R>),
        company: Company,
        flusher: Flusher,
    ) -> Self {
        Self {
            longest: LongestChain::new(backend),
            first_vote: Arc::new(FirstVote::new(client.clone(), slot, authors, company)),
            flusher,
            client,
            patience: slot * PATIENCE_SLOTS,
        }
    }

    async fn next_after(&self, base: H256) -> Result<H256, Error> {
        let mut imports = self.client.import_notification_stream();
        let deadline = tokio::time::Instant::now() + self.patience;
        loop {
            let target = self.longest.finality_target(base, None).await?;
            if target != base {
                return Ok(target);
            }
            if !matches!(tokio::time::timeout_at(deadline, imports.next()).await, Ok(Some(_))) {
                return self.longest.finality_target(base, None).await;
            }
        }
    }

    /// `target`, or the block before it at which the set of voters changes.
    ///
    /// The SDK limits the vote by the changes that it knew before the wait. A vote past a newer one
    /// would leave that change without a justification, and no new node could ever cross it.
    fn up_to_change(&self, base: H256, target: H256) -> H256 {
        let header = |hash| self.client.header(hash).ok().flatten().filter(|_| hash != base);
        let chain = || successors(header(target), |child| header(child.parent_hash));
        let change = |header: Header| {
            let change = sc_consensus_grandpa::find_scheduled_change::<Block>(&header)?;
            Some(header.number.saturating_add(change.delay))
        };
        let limit = chain().filter_map(change).min();
        let last = limit.and_then(|limit| chain().find(|header| header.number <= limit));
        last.map_or(target, |header| header.hash())
    }
}

#[async_trait::async_trait]
impl<R: Runtime> SelectChain<Block> for NextBlock<R> {
    async fn leaves(&self) -> Result<Vec<H256>, Error> {
        self.longest.leaves().await
    }

    async fn best_chain(&self) -> Result<Header, Error> {
        self.longest.best_chain().await
    }

    async fn finality_target(&self, base: H256, limit: Option<u32>) -> Result<H256, Error> {
        // A vote has no limit. The import queue asks with one as it starts, and imports no block
        // until it has the answer.
        if limit.is_some() {
            return self.longest.finality_target(base, limit).await;
        }
        self.first_vote.until_allowed().await;
        let target = self.up_to_change(base, self.next_after(base).await?);
        let flusher = self.flusher.clone();
        let _ = tokio::task::spawn_blocking(move || flusher.flush(target.as_ref())).await;
        // The SDK panics if it finds no header, and finality may have pruned the block meanwhile.
        Ok(if matches!(self.client.header(target), Ok(Some(_))) { target } else { base })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_period_follows_the_slot_and_leaves_time_for_distant_votes() {
        let millis = Duration::from_millis;
        let period = |slot| gossip_period(millis(slot), millis(125));
        let periods = [150, 300, 500, 1000, 6000].map(|slot| period(slot).as_millis());
        assert_eq!(periods, [50, 62, 83, 166, 333]);
        for slot in 375..7000 {
            assert!(2 * period(slot) >= millis(125));
            assert!(4 * period(slot) + millis(125) <= millis(slot));
        }
    }
}
