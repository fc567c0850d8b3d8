//! The RPC methods beyond those that every node has.

use crate::service::{Client, Pool};
use fairlane_runtime::{AccountId, Nonce, OpaqueBlock};
use jsonrpsee::{
    core::{async_trait, RpcResult},
    Extensions, RpcModule,
};
use pallet_transaction_payment_rpc::{TransactionPayment, TransactionPaymentApiServer};
use sc_service::Error;
use sp_core::{Bytes, H256};
use std::sync::Arc;
use substrate_frame_rpc_system::{System, SystemApiServer};

/// Adds them to `module`.
pub fn module(
    client: &Arc<Client>,
    pool: &Arc<Pool>,
    mut module: RpcModule<()>,
) -> Result<RpcModule<()>, Error> {
    let clash = |error| Error::Application(Box::new(error));
    let stock = System::new(client.clone(), pool.clone());
    module.merge(FairSystem { stock, pool: pool.clone() }.into_rpc()).map_err(clash)?;
    module.merge(TransactionPayment::new(client.clone()).into_rpc()).map_err(clash)?;
    Ok(module)
}

/// The system RPC, with nonces that count stamped transactions.
struct FairSystem {
    stock: System<Pool, Client, OpaqueBlock>,
    pool: Arc<Pool>,
}

#[async_trait]
impl SystemApiServer<H256, AccountId, Nonce> for FairSystem {
    async fn nonce(&self, account: AccountId) -> RpcResult<Nonce> {
        let nonce: Nonce = self.stock.nonce(account.clone()).await?;
        Ok(self.pool.next_nonce(&account, nonce))
    }

    async fn dry_run(&self, ext: &Extensions, body: Bytes, at: Option<H256>) -> RpcResult<Bytes> {
        SystemApiServer::<H256, AccountId, Nonce>::dry_run(&self.stock, ext, body, at).await
    }
}
