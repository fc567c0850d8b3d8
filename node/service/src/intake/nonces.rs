//! The nonce that an account's next transaction needs.

use crate::{
    chain::runtime::{self, Client, FairBlock, Nonce},
    state::Reader,
};
use codec::Encode;
use fairlane_primitives::api::{FairOrderingApi, Place};
use fairlane_protocol::Node;
use sp_core::H256;
use sp_runtime::{traits::AtLeast32Bit, SaturatedConversion};
use std::collections::BTreeSet;

/// The account's next nonce in the best block, with this node's stamped transactions counted.
/// It is for peers, who must not learn of those that wait for their turn.
pub(super) fn pending_nonce<B: FairBlock>(
    client: &impl Client<B>,
    state: &Reader,
    account: &[u8],
) -> Option<u64> {
    let at = client.info().best_hash;
    let tag = account.to_vec();
    Some(match runtime::account_nonce(client, at, account).ok()? {
        Nonce::Short(nonce) => first_free(client, state, at, tag, nonce, |_, _| false).into(),
        Nonce::Long(nonce) => first_free(client, state, at, tag, nonce, |_, _| false),
    })
}

/// The first nonce from `nonce` on that no stamped transaction holds, and whose tag is not
/// `is_taken`. `account` is encoded.
///
/// A block after `at` may execute some of those meanwhile, and the pool forgets them once it is
/// final. So the count goes on from the chain's nonce for as long as that has overtaken it.
pub(super) fn first_free<B: FairBlock, N: AtLeast32Bit + Encode>(
    client: &impl Client<B>,
    state: &Reader,
    mut at: H256,
    account: Vec<u8>,
    mut nonce: N,
    is_taken: impl Fn(Option<&Node>, &Vec<u8>) -> bool,
) -> N {
    loop {
        nonce = first_free_in(client, state, at, account.clone(), nonce, &is_taken);
        let best = client.info().best_hash;
        let on_chain = (best != at).then(|| runtime::account_nonce(client, best, &account).ok());
        let on_chain = on_chain.flatten().map(|next| u64::from(next).saturated_into());
        match on_chain.filter(|next| *next > nonce) {
            Some(next) => (at, nonce) = (best, next),
            None => return nonce,
        }
    }
}

/// A transaction that has had its turn by the block `at` holds no nonce: it may have been skipped, or
/// its account emptied.
fn first_free_in<B: FairBlock, N: AtLeast32Bit + Encode>(
    client: &impl Client<B>,
    state: &Reader,
    at: H256,
    mut tag: Vec<u8>,
    mut nonce: N,
    is_taken: impl Fn(Option<&Node>, &Vec<u8>) -> bool,
) -> N {
    let vacant = vacant(client, state, at, &tag, nonce.clone().saturated_into());
    let (prefix, state) = (tag.len(), state.read());
    loop {
        tag.truncate(prefix);
        nonce.encode_to(&mut tag);
        let is_stamped = state.as_ref().is_some_and(|node| node.provides(&tag))
            && !vacant.contains(&nonce.clone().saturated_into::<u64>());
        match nonce.checked_add(&N::one()).filter(|_| is_stamped || is_taken(state.as_ref(), &tag))
        {
            Some(next) => nonce = next,
            None => return nonce,
        }
    }
}

/// The nonces from `first` on whose stamped transactions have all had their turn.
fn vacant<B: FairBlock>(
    client: &impl Client<B>,
    state: &Reader,
    at: H256,
    account: &[u8],
    first: u64,
) -> BTreeSet<u64> {
    let stamped = state.read().as_ref().map(|node| node.stamped_of(account, first));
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
    vacant
}
