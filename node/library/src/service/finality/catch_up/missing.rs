//! The blocks that voters have voted for, and this node lacks.
//!
//! After a partition, the two sides may have voted on forks that one of them has left since. No vote
//! counts without its block, and the SDK asks for that only after 15 to 20 s.

use super::Chain;
use crate::types::Header;
use sc_consensus_grandpa::{AuthorityId, SignedMessage};
use sc_network::PeerId;
use sp_consensus_grandpa::check_message_signature;
use sp_core::H256;
use std::collections::{BTreeMap, BTreeSet, VecDeque};

/// A correct voter casts no more votes in the three rounds that count.
const PER_VOTER: usize = 6;

#[derive(Default)]
pub(super) struct Missing(BTreeMap<AuthorityId, VecDeque<Wanted>>);

struct Wanted {
    block: H256,
    number: u32,
    /// Most votes are only a moment ahead of their block.
    is_overdue: bool,
    /// Those of the connected peers that were asked. A peer bans whoever keeps asking the same.
    asked: BTreeSet<PeerId>,
}

impl Missing {
    pub fn note(&mut self, vote: &SignedMessage<Header>, round: u64, set: u64, chain: &impl Chain) {
        let (&block, number) = vote.message.target();
        let is_news = !chain.has(block, number)
            && !self.0.values().flatten().any(|it| (it.block, it.number) == (block, number))
            && chain.voters().contains_key(&vote.id)
            && check_message_signature(&vote.message, &vote.id, &vote.signature, round, set)
                .is_valid();
        if is_news {
            let wanted = self.0.entry(vote.id.clone()).or_default();
            wanted.truncate(PER_VOTER - 1);
            wanted.push_front(Wanted { block, number, is_overdue: false, asked: BTreeSet::new() });
        }
    }

    pub fn forget_peer(&mut self, peer: &PeerId) {
        self.0.values_mut().flatten().for_each(|wanted| _ = wanted.asked.remove(peer));
    }

    /// Asks each of `peers` once for each block that was missing at the last call too.
    pub fn fetch<'a>(
        &mut self,
        peers: impl Iterator<Item = &'a PeerId> + Clone,
        chain: &impl Chain,
    ) {
        let voters = if self.0.is_empty() { BTreeMap::new() } else { chain.voters() };
        self.0.retain(|voter, wanted| {
            wanted.retain(|wanted| !chain.has(wanted.block, wanted.number));
            !wanted.is_empty() && voters.contains_key(voter)
        });
        for Wanted { block, number, is_overdue, asked } in self.0.values_mut().flatten() {
            if std::mem::replace(is_overdue, true) {
                let new = peers.clone().filter(|peer| asked.insert(**peer));
                new.for_each(|peer| chain.fetch(*peer, *block, *number));
            }
        }
    }
}
