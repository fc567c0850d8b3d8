//! What the pool takes and shows while the mode is not plainly stock.

use super::Pool;
use crate::chain::mode::Mode;
use sc_transaction_pool_api::{
    error::Error as PoolError, InPoolTransaction, TransactionPool, TransactionTag,
};
use std::{any::Any, collections::HashSet, sync::OnceLock};

/// Makes the stock pool's error from a text. [`Pool`] has no bound by which to name that type.
pub(super) type Wording = OnceLock<Box<dyn Any + Send + Sync>>;

impl<P> Pool<P> {
    /// Whether a transaction must stay out of the stock pool.
    pub(super) fn is_fair(&self) -> bool {
        self.node.load.is_running()
            || matches!(*self.node.mode.read(), Mode::Fair | Mode::Unknown(_))
    }

    /// Whether the stock pool's bodies may be listed, and so gossiped.
    pub(super) fn shows_stock(&self) -> bool {
        !self.node.load.is_running() && *self.node.mode.read() == Mode::Stock
    }

    /// Whether this node has links to a quorum of the current set, itself included, or needs none.
    pub(super) fn is_linked(&self) -> bool {
        let is_off = matches!(*self.node.mode.read(), Mode::Stock | Mode::Unsettled);
        is_off && !self.node.load.is_running() || self.node.signs.has_quorum()
    }

    /// Fails with the SDK's error for a node that lacks state.
    pub(super) fn certainty(&self) -> Result<(), PoolError> {
        match &*self.node.mode.read() {
            Mode::Unknown(doubt) => Err(PoolError::InvalidBlockId(doubt.to_string())),
            _ => Ok(()),
        }
    }
}

impl<P: TransactionPool> Pool<P> {
    /// What the stock pool's transactions provide, if the system RPC does not see them.
    pub(super) fn hidden_tags(&self) -> HashSet<TransactionTag> {
        let hidden = (!self.shows_stock()).then(|| self.stock.ready());
        hidden.into_iter().flatten().flat_map(|tx| tx.provides().to_vec()).collect()
    }
}

impl<P: TransactionPool<Error: 'static>> Pool<P> {
    /// Has clients told why a node that cannot tell the mode refuses them. They otherwise get the
    /// SDK's error for an unknown block, whose text its RPC drops. It suits all the SDK's own pools.
    pub fn explain_refusals(&self)
    where
        P::Error: From<sp_blockchain::Error>,
    {
        let word: fn(String) -> P::Error =
            |reason| sp_blockchain::Error::Application(reason.into()).into();
        self.wording.get_or_init(|| Box::new(word));
    }

    pub(super) fn worded(&self, error: PoolError) -> P::Error {
        let word =
            self.wording.get().and_then(|word| word.downcast_ref::<fn(String) -> P::Error>());
        match (error, word) {
            (PoolError::InvalidBlockId(reason), Some(word)) => word(reason),
            (error, _) => error.into(),
        }
    }
}
