//! The pool's part in `system_accountNextIndex`.

use super::Pool;
use crate::{
    chain::runtime::{Client, FairBlock},
    intake::nonces::first_free,
};
use codec::Encode;
use fairlane_protocol::Node;
use sc_transaction_pool_api::TransactionPool;
use sp_core::H256;
use sp_runtime::traits::AtLeast32Bit;

impl<P: TransactionPool> Pool<P> {
    /// The answer for `system_accountNextIndex`, given the system RPC's own. `at` is the best block
    /// before that was asked.
    pub fn next_nonce_at<B: FairBlock, N: AtLeast32Bit + Encode>(
        &self,
        client: &impl Client<B>,
        at: H256,
        account: &impl Encode,
        nonce: N,
    ) -> N {
        let hidden = self.hidden_tags();
        let is_taken = |node: Option<&Node>, tag: &Vec<u8>| {
            node.is_some_and(|node| node.will_provide(tag))
                || hidden.contains(tag)
                || self.rescues.provides(tag)
        };
        first_free(client, &self.node.state, at, account.encode(), nonce, is_taken)
    }

    /// The next nonce as this node's trusted validators count it, who also know what other nodes have
    /// forwarded. It is zero on a validator, or if none of them answers in time.
    pub async fn nonce_at_entries(&self, account: &[u8]) -> u32 {
        let padded = std::array::from_fn(|index| account.get(index).copied().unwrap_or(0));
        self.node.nonces.ask(padded).await.and_then(|next| next.try_into().ok()).unwrap_or(0)
    }
}
