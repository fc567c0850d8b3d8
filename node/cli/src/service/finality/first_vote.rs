//! Holds back the first vote of a node that starts without any round.
//!
//! After `revert` or a purge, validators meet in round 1, each with its own finalized block. A
//! voter ignores every vote that does not build on its own, nobody may vote again, and only a quorum
//! ends a round. So two early votes for an older block would stop finality for good. A chain that a
//! quorum has built on since the start holds the finalized blocks of that quorum.

use super::{greeting::Company, rounds};
use crate::service::{types::clock, Client};
use fairlane_runtime::{Header, OpaqueBlock as Block};
use sp_api::ProvideRuntimeApi;
use sp_consensus_aura::{
    sr25519::{AuthorityId, AuthoritySignature},
    AuraApi, SlotDuration,
};
use std::{
    collections::BTreeSet,
    iter::successors,
    sync::{
        atomic::{AtomicBool, Ordering::Relaxed},
        Arc,
    },
    time::{Duration, Instant},
};

/// A validator may vote and yet not author. So it also counts once it has been linked for this
/// long, in which sync brings its finalized block.
const ACQUAINTANCE: Duration = Duration::from_secs(5);
/// The most new blocks that are looked at: two turns of the largest set.
const BLOCKS: usize = 64;

pub(super) struct FirstVote {
    client: Arc<Client>,
    company: Company,
    slot: Duration,
    started: Instant,
    is_allowed: AtomicBool,
}

impl FirstVote {
    pub(super) fn new(client: Arc<Client>, slot: Duration, company: Company) -> Self {
        let is_allowed = rounds::has_completed_one(&client).into();
        Self { client, company, slot, started: Instant::now(), is_allowed }
    }

    pub(super) async fn until_allowed(&self) {
        while !self.is_allowed.load(Relaxed) {
            match rounds::has_completed_one(&self.client) || self.has_met_the_others() {
                true => self.is_allowed.store(true, Relaxed),
                false => tokio::time::sleep(self.slot / 4).await,
            }
        }
    }

    fn has_met_the_others(&self) -> bool {
        let millis = self.slot.as_millis().max(1) as u64;
        // Reckoned back from now, since the clock may have been set.
        let now = u64::from(*clock(SlotDuration::from_millis(millis)).0);
        let start =
            now.saturating_sub((self.started.elapsed().as_millis() as u64).div_ceil(millis));

        let best = self.client.chain_info().best_hash;
        let header = |hash| self.client.header(hash).ok().flatten();
        let slot_of = |header: &Header| {
            sc_consensus_aura::find_pre_digest::<Block, AuthoritySignature>(header)
                .map_or(0, u64::from)
        };
        let new: Vec<_> = successors(header(best), |child| header(child.parent_hash))
            .map(|header| slot_of(&header))
            .take_while(|slot| *slot >= start)
            .take(BLOCKS)
            .collect();
        let authors =
            || AuraApi::<Block, AuthorityId>::authorities(&*self.client.runtime_api(), best);
        !new.is_empty()
            && authors().is_ok_and(|keys| {
                suffice(&new, self.company.known_for(ACQUAINTANCE), keys.len() as u64)
            })
    }
}

/// `new` has the slot of each block since the start.
fn suffice(new: &[u64], peers: usize, authors: u64) -> bool {
    let seen: BTreeSet<_> = new.iter().filter_map(|slot| slot.checked_rem(authors)).collect();
    3 * seen.len().max(peers + 1) as u64 > 2 * authors
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_takes_a_quorum_of_authors_or_of_peers_however_many_blocks_there_are() {
        let by_two = Vec::from_iter((0..64).map(|n| 100 + n / 2 * 4 + n % 2));
        assert!(!suffice(&by_two, 1, 4));
        assert!(suffice(&by_two, 2, 4));
        assert!(suffice(&[107, 101, 100], 0, 4));
        assert!(!suffice(&[107, 101, 100], 2, 5));
        assert!(suffice(&[100], 0, 1));
    }
}
