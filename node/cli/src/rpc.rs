//! The RPC methods beyond those that every node has.

use crate::service::{Client, Pool};
use codec::{DecodeAll, Encode};
use fairlane_runtime::{AccountId, Nonce, OpaqueBlock};
use jsonrpsee::{
    core::{async_trait, server::AsyncMethod, RpcResult},
    types::Params,
    Extensions, MethodCallback, MethodResponse, ResponsePayload, RpcModule,
};
use pallet_transaction_payment_rpc::{TransactionPayment, TransactionPaymentApiServer};
use sc_client_api::{CallExecutor, ExecutorProvider};
use sc_service::Error;
use sp_core::{traits::CallContext, Bytes, H256};
use std::sync::Arc;
use substrate_frame_rpc_system::{System, SystemApiServer};

const STATE_CALL: &str = "state_call";
const ACCOUNT_NONCE: &str = "AccountNonceApi_account_nonce";

/// Adds them to `module`.
pub fn module(
    client: &Arc<Client>,
    pool: &Arc<Pool>,
    mut module: RpcModule<()>,
) -> Result<RpcModule<()>, Error> {
    let clash = |error| Error::Application(Box::new(error));
    module.merge(FairSystem::new(client, pool).into_rpc()).map_err(clash)?;
    module.merge(TransactionPayment::new(client.clone()).into_rpc()).map_err(clash)?;
    Ok(module)
}

/// Has `state_call` count pending transactions, if it asks for an account's nonce and names no block.
/// That is how polkadot.js resolves `nonce: -1` when the metadata lists `AccountNonceApi`.
pub fn count_pending(
    module: &mut RpcModule<()>,
    client: &Arc<Client>,
    pool: &Arc<Pool>,
) -> Result<(), Error> {
    let Some(MethodCallback::Async(stock)) = module.remove_method(STATE_CALL) else {
        return Err(Error::Other(format!("the SDK's {STATE_CALL} is missing or synchronous")));
    };
    let system = Arc::new(FairSystem::new(client, pool));
    let callback: AsyncMethod<'static> = Arc::new(move |id, params, connection, limit, ext| {
        let Some(account) = pending_account(&params) else {
            return stock(id, params, connection, limit, ext);
        };
        let (system, stock) = (system.clone(), stock.clone());
        Box::pin(async move {
            match system.encoded_nonce(account).await {
                Some(nonce) => MethodResponse::response(id, ResponsePayload::success(nonce), limit)
                    .with_extensions(ext),
                None => stock(id, params, connection, limit, ext).await,
            }
        })
    });
    let inserted = module.verify_and_insert(STATE_CALL, MethodCallback::Async(callback));
    inserted.map(drop).map_err(|error| Error::Application(Box::new(error)))
}

/// The account, if these parameters of `state_call` ask for its nonce in no particular block.
fn pending_account(params: &Params) -> Option<AccountId> {
    let mut params = params.sequence();
    params.next::<&str>().ok().filter(|function| *function == ACCOUNT_NONCE)?;
    let account = AccountId::decode_all(&mut &params.next::<Bytes>().ok()?[..]).ok()?;
    params.optional_next::<H256>().ok()?.is_none().then_some(account)
}

/// The system RPC, with nonces that count stamped transactions.
struct FairSystem {
    stock: System<Pool, Client, OpaqueBlock>,
    client: Arc<Client>,
    pool: Arc<Pool>,
}

impl FairSystem {
    fn new(client: &Arc<Client>, pool: &Arc<Pool>) -> Self {
        let (client, pool) = (client.clone(), pool.clone());
        Self { stock: System::new(client.clone(), pool.clone()), client, pool }
    }

    /// `None` if the runtime fails, or has another type of nonce than this node.
    async fn encoded_nonce(&self, account: AccountId) -> Option<Bytes> {
        let (best, input) = (self.client.chain_info().best_hash, account.encode());
        let own = self.client.executor().call(best, ACCOUNT_NONCE, &input, CallContext::Offchain);
        Nonce::decode_all(&mut &own.ok()?[..]).ok()?;
        let next = SystemApiServer::<H256, AccountId, Nonce>::nonce(self, account).await;
        Some(next.ok()?.encode().into())
    }
}

#[async_trait]
impl SystemApiServer<H256, AccountId, Nonce> for FairSystem {
    async fn nonce(&self, account: AccountId) -> RpcResult<Nonce> {
        let best = self.client.chain_info().best_hash;
        let nonce: Nonce = self.stock.nonce(account.clone()).await?;
        Ok(self.pool.next_nonce_at(&*self.client, best, &account, nonce))
    }

    async fn dry_run(&self, ext: &Extensions, body: Bytes, at: Option<H256>) -> RpcResult<Bytes> {
        SystemApiServer::<H256, AccountId, Nonce>::dry_run(&self.stock, ext, body, at).await
    }
}
