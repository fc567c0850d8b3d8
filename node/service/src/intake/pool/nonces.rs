//! The nonce that an account's next transaction needs.

use super::Pool;
use crate::chain::runtime::{Client, FairBlock};
use codec::Encode;
use fairlane_primitives::api::{FairOrderingApi, Place};
use sc_transaction_pool_api::TransactionPool;
use sp_core::H256;
use sp_runtime::{traits::AtLeast32Bit, SaturatedConversion};
use std::collections::BTreeSet;

impl<P: TransactionPool> Pool<P> {
    /// The first nonce from `nonce` on that none of `account`'s stamped transactions has. It counts
    /// each until its block is final, so prefer [`Self::next_nonce_at`].
    pub fn next_nonce<N: AtLeast32Bit + Encode>(&self, account: &impl Encode, nonce: N) -> N {
        self.first_free(account.encode(), nonce, &BTreeSet::new())
    }

    /// The answer for `system_accountNextIndex`, given the system RPC's own. `at` is the best block
    /// before that was asked. A transaction that has had its turn by then holds no nonce: it may have
    /// been skipped, or its account emptied.
    pub fn next_nonce_at<B: FairBlock, N: AtLeast32Bit + Encode>(
        &self,
        client: &impl Client<B>,
        at: H256,
        account: &impl Encode,
        nonce: N,
    ) -> N {
        let (account, first) = (account.encode(), nonce.clone().saturated_into::<u64>());
        let stamped = self.node.state.read().as_ref().map(|node| node.stamped_of(&account, first));
        let stamped = stamped.unwrap_or_default();
        let places = |count| {
            let hashes = stamped.iter().take(count).map(|(_, hash)| *hash).collect();
            client.runtime_api().places(at, hashes).unwrap_or_default()
        };
        let mut vacant = BTreeSet::new();
        // The oldest has its turn first, so a burst costs one look at the state for each answer.
        if !stamped.is_empty() && places(1) == [Place::Settled] {
            let all = stamped.iter().map(|(nonce, _)| *nonce).zip(places(usize::MAX));
            let (over, open): (Vec<_>, _) = all.partition(|(_, place)| *place == Place::Settled);
            vacant.extend(over.into_iter().map(|(nonce, _)| nonce));
            for (nonce, _) in open {
                vacant.remove(&nonce);
            }
        }
        self.first_free(account, nonce, &vacant)
    }

    /// `tag` is the encoded account. Stamps do not count for the `vacant` nonces.
    fn first_free<N: AtLeast32Bit + Encode>(
        &self,
        mut tag: Vec<u8>,
        mut nonce: N,
        vacant: &BTreeSet<u64>,
    ) -> N {
        let hidden = self.hidden_tags();
        let prefix = tag.len();
        let state = self.node.state.read();
        loop {
            tag.truncate(prefix);
            nonce.encode_to(&mut tag);
            let is_stamped = state.as_ref().is_some_and(|node| node.provides(&tag))
                && !vacant.contains(&nonce.clone().saturated_into::<u64>());
            let is_taken = is_stamped || hidden.contains(&tag) || self.rescues.provides(&tag);
            match nonce.checked_add(&N::one()).filter(|_| is_taken) {
                Some(next) => nonce = next,
                None => return nonce,
            }
        }
    }
}
