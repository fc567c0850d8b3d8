//! Holds back the first vote of a node that starts without any round.
//!
//! After `revert` or a purge, validators meet in round 1, each with its own finalized block. A
//! voter ignores every vote that does not build on its own, nobody may vote again, and only a quorum
//! ends a round. So two early votes for an older block would stop finality for good. A chain that a
//! quorum has built on since the start holds the finalized blocks of that quorum.

use super::{greeting::Company, rounds};
use crate::types::Header;
use crate::types::{Client, Runtime};
use sp_core::H256;
use sp_timestamp::Timestamp;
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
/// The most new blocks that are looked at, unless two turns of all authors are more.
const BLOCKS: usize = 64;

/// What a vote must know of the authoring.
pub struct Authors<R> {
    /// Their keys after a block.
    pub keys: fn(&Client<R>, H256) -> Option<Keys>,
    /// A block's slot, and its author's index among so many.
    pub of: fn(&Header, u64) -> Option<(u64, u64)>,
}

type Keys = Vec<Vec<u8>>;

pub(super) struct FirstVote<R> {
    client: Arc<Client<R>>,
    company: Company,
    slot: Duration,
    authors: Authors<R>,
    started: Instant,
    is_allowed: AtomicBool,
}

impl<R: Runtime> FirstVote<R> {
    pub(super) fn new(
        client: Arc<Client<R>>,
        slot: Duration,
        authors: Authors<R>,
        company: Company,
    ) -> Self {
        let is_allowed = rounds::has_completed_one(&client).into();
        Self { client, company, slot, authors, started: Instant::now(), is_allowed }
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
        let now = Timestamp::current().as_millis() / millis;
        let start =
            now.saturating_sub((self.started.elapsed().as_millis() as u64).div_ceil(millis));

        let best = self.client.chain_info().best_hash;
        let header = |hash| self.client.header(hash).ok().flatten();
        let Some(keys) = (self.authors.keys)(&self.client, best) else { return false };
        let new: Vec<_> = successors(header(best), |child| header(child.parent_hash))
            .map_while(|header| (self.authors.of)(&header, keys.len() as u64))
            .map_while(|(slot, author)| (slot >= start).then_some(author))
            .take(BLOCKS.max(2 * keys.len()))
            .collect();
        !new.is_empty() && suffice(&new, self.company.known_for(ACQUAINTANCE), keys.len() as u64)
    }
}

/// `new` has the author of each block since the start.
fn suffice(new: &[u64], peers: usize, authors: u64) -> bool {
    3 * BTreeSet::from_iter(new).len().max(peers + 1) as u64 > 2 * authors
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_takes_a_quorum_of_authors_or_of_peers_however_many_blocks_there_are() {
        let by_two = Vec::from_iter((0..64).map(|n| n % 2));
        assert!(!suffice(&by_two, 1, 4));
        assert!(suffice(&by_two, 2, 4));
        assert!(suffice(&[3, 1, 0], 0, 4));
        assert!(!suffice(&[3, 1, 0], 2, 5));
        assert!(suffice(&[0], 0, 1));
    }
}
