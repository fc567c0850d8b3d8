//! Makes GRANDPA finalize each block as soon as it is imported.
//!
//! A round prevotes after two gossip periods and precommits after four, even when all agree. Here
//! those fit into a slot, and a voter with nothing new to vote for waits for a block. Both timers have run
//! out when that comes, so finality takes two hops, and an idle chain has one round per block.

use super::{chain::Backend, Client};
use codec::Encode;
use fairlane_runtime::{Header, OpaqueBlock as Block};
use futures::StreamExt;
use sc_client_api::{AuxStore, BlockchainEvents};
use sc_consensus::LongestChain;
use sc_consensus_grandpa::SharedVoterState;
use sp_consensus::{Error, SelectChain};
use sp_core::H256;
use std::{sync::Arc, time::Duration};

/// For how many slots a voter waits for a block: longer than one absent author takes.
const PATIENCE_SLOTS: u32 = 3;

/// Under this prefix and its number, the SDK stores each round. It never reads or deletes one.
const ROUND_PREFIX: &[u8] = b"grandpa_concluded_rounds";
const KEPT_ROUNDS: u64 = 256;
const SWEEP_ROUNDS: u64 = 1024;
const SWEEP_INTERVAL: Duration = Duration::from_secs(10);

/// Four of them fit into a slot, and it is no shorter than that needs. A faulty voter can spoil a
/// round that has waited. The next then has two periods for the correct prevotes to arrive.
pub fn gossip_period(slot: Duration, delay_bound: Duration) -> Duration {
    (slot / 5).min(Duration::from_millis(333)).max(delay_bound.min(slot / 3))
}

/// The longest chain, once it has a block after the one that a vote must build on.
#[derive(Clone)]
pub struct NextBlock {
    longest: LongestChain<Backend, Block>,
    client: Arc<Client>,
    patience: Duration,
}

impl NextBlock {
    pub fn new(backend: Arc<Backend>, client: Arc<Client>, slot: Duration) -> Self {
        Self { longest: LongestChain::new(backend), client, patience: slot * PATIENCE_SLOTS }
    }
}

#[async_trait::async_trait]
impl SelectChain<Block> for NextBlock {
    async fn leaves(&self) -> Result<Vec<H256>, Error> {
        self.longest.leaves().await
    }

    async fn best_chain(&self) -> Result<Header, Error> {
        self.longest.best_chain().await
    }

    async fn finality_target(&self, base: H256, limit: Option<u32>) -> Result<H256, Error> {
        let mut imports = self.client.import_notification_stream();
        let deadline = tokio::time::Instant::now() + self.patience;
        loop {
            let target = self.longest.finality_target(base, limit).await?;
            if target != base {
                return Ok(target);
            }
            if !matches!(tokio::time::timeout_at(deadline, imports.next()).await, Ok(Some(_))) {
                return self.longest.finality_target(base, limit).await;
            }
        }
    }
}

/// The rounds to delete when those below `swept` are gone. Each validator set counts from 1 again.
fn sweep(swept: u64, round: u64) -> std::ops::Range<u64> {
    let old = round.saturating_sub(KEPT_ROUNDS);
    swept.min(old)..old.min(swept.saturating_add(SWEEP_ROUNDS))
}

/// Deletes old rounds from the database, and after each start also those of earlier runs.
pub async fn forget_rounds(client: Arc<Client>, voter: SharedVoterState) {
    let mut swept = 0;
    loop {
        tokio::time::sleep(SWEEP_INTERVAL).await;
        let Some(state) = voter.voter_state() else { continue };
        let rounds = sweep(swept, state.best_round.0);
        let keys: Vec<_> = rounds.clone().map(|n| [ROUND_PREFIX, &n.encode()].concat()).collect();
        let keys: Vec<_> = keys.iter().map(Vec::as_slice).collect();
        match client.insert_aux(&[], &keys) {
            Ok(()) => swept = rounds.end,
            Err(error) => log::debug!(target: "fairlane", "Cannot delete old rounds: {error}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_period_follows_the_slot_and_leaves_time_for_distant_votes() {
        let millis = Duration::from_millis;
        let period = |slot| gossip_period(millis(slot), millis(125)).as_millis();
        assert_eq!([150, 500, 1000, 6000].map(period), [50, 125, 200, 333]);
    }

    #[test]
    fn the_sweep_is_bounded_keeps_the_last_rounds_and_follows_a_new_set() {
        assert_eq!(sweep(0, 100), 0..0);
        assert_eq!(sweep(0, 1_000_000), 0..1024);
        assert_eq!(sweep(1024, 1300), 1024..1044);
        assert_eq!(sweep(1044, 260), 4..4);
    }
}
