//! Lets the import of blocks report an equivocation to the transaction pool, which is made later.

use crate::types::{Block, Pool, Runtime};
use sc_transaction_pool_api::{error::Error, LocalTransactionFor, LocalTransactionPool};
use sp_core::H256;
use std::sync::{Arc, OnceLock};

pub struct LatePool<R: Runtime>(pub OnceLock<Arc<Pool<R>>>);

impl<R: Runtime> LocalTransactionPool for LatePool<R> {
    type Block = Block;
    type Hash = H256;
    type Error = <Pool<R> as LocalTransactionPool>::Error;

    fn submit_local(
        &self,
        at: H256,
        report: LocalTransactionFor<Self>,
    ) -> Result<H256, Self::Error> {
        self.0.get().ok_or(Error::ImmediatelyDropped)?.submit_local(at, report)
    }
}
