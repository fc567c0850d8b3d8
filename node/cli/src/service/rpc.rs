//! The RPC methods beyond those that every node has.

use super::{Client, Pool};
use codec::{Decode, DecodeAll, Encode};
use fairlane_runtime::{AccountId, Header, Nonce, OpaqueBlock};
use jsonrpsee::{
    core::{async_trait, server::AsyncMethod, RpcResult},
    types::Params,
    Extensions, MethodCallback, MethodResponse, ResponsePayload, RpcModule,
};
use pallet_transaction_payment_rpc::{TransactionPayment, TransactionPaymentApiServer};
use sc_client_api::{CallExecutor, ExecutorProvider};
use sc_service::Error;
use sp_api::{Core, ProvideRuntimeApi};
use sp_block_builder::BlockBuilder;
use sp_core::{traits::CallContext, Bytes, H256};
use sp_runtime::traits::Header as _;
use std::sync::Arc;
use substrate_frame_rpc_system::{System, SystemApiServer};

pub const APPLY: &str = "BlockBuilder_apply_extrinsic";
const ACCOUNT_NONCE: &str = "AccountNonceApi_account_nonce";

/// Adds them to `module`.
pub fn module(
    client: &Arc<Client>,
    pool: &Arc<Pool>,
    finality: RpcModule<()>,
    mut module: RpcModule<()>,
) -> Result<RpcModule<()>, Error> {
    let clash = |error| Error::Application(Box::new(error));
    module.merge(finality).map_err(clash)?;
    module.merge(FairSystem::new(client, pool).into_rpc()).map_err(clash)?;
    module.merge(TransactionPayment::new(client.clone()).into_rpc()).map_err(clash)?;
    Ok(module)
}

/// Puts what `wrap` makes of one of the SDK's methods in its place.
pub fn replace(
    module: &mut RpcModule<()>,
    name: &'static str,
    wrap: impl FnOnce(AsyncMethod<'static>) -> AsyncMethod<'static>,
) -> Result<(), Error> {
    let Some(MethodCallback::Async(stock)) = module.remove_method(name) else {
        return Err(Error::Other(format!("the SDK's {name} is missing or synchronous")));
    };
    let inserted = module.verify_and_insert(name, MethodCallback::Async(wrap(stock)));
    inserted.map(drop).map_err(|error| Error::Application(Box::new(error)))
}

/// Has `state_call` answer as the system RPC does. polkadot.js takes that way for `nonce: -1` when
/// the metadata lists `AccountNonceApi`, and other clients for a dry run.
pub fn amend_state_call(
    module: &mut RpcModule<()>,
    client: &Arc<Client>,
    pool: &Arc<Pool>,
) -> Result<(), Error> {
    let system = Arc::new(FairSystem::new(client, pool));
    let amended = |stock: AsyncMethod<'static>| -> AsyncMethod<'static> {
        let system = system.clone();
        Arc::new(move |id, params, connection, limit, ext| {
            let Some(call) = Amended::of(&params) else {
                return stock(id, params, connection, limit, ext);
            };
            let (system, stock) = (system.clone(), stock.clone());
            Box::pin(async move {
                let answer = match call {
                    Amended::Nonce(account) => system.encoded_nonce(account).await,
                    Amended::Apply(body, at) => {
                        try_in_next_block(system.client.clone(), body, at).await
                    }
                };
                match answer.map(ResponsePayload::success) {
                    Some(answer) => {
                        MethodResponse::response(id, answer, limit).with_extensions(ext)
                    }
                    None => stock(id, params, connection, limit, ext).await,
                }
            })
        })
    };
    ["state_call", "state_callAt"].into_iter().try_for_each(|name| replace(module, name, amended))
}

/// Applies `body` in a block on top of `at`. The SDK applies it in that block's own state, which
/// lacks the block's hash, and so fails every era that begins there. `None` if the runtime fails.
pub async fn try_in_next_block(
    client: Arc<Client>,
    body: Bytes,
    at: Option<H256>,
) -> Option<Bytes> {
    let apply = move || {
        let parent = at.unwrap_or_else(|| client.chain_info().best_hash);
        let number = client.header(parent).ok()??.number.checked_add(1)?;
        let header = Header::new(number, H256::zero(), H256::zero(), parent, Default::default());
        let (api, extrinsic) = (client.runtime_api(), Decode::decode(&mut &body[..]).ok()?);
        api.initialize_block(parent, &header).ok()?;
        Some(api.apply_extrinsic(parent, extrinsic).ok()?.encode().into())
    };
    tokio::task::spawn_blocking(apply).await.ok()?
}

enum Amended {
    /// An account's nonce, in no particular block.
    Nonce(AccountId),
    Apply(Bytes, Option<H256>),
}

impl Amended {
    fn of(params: &Params) -> Option<Self> {
        let mut params = params.sequence();
        let function =
            params.next::<&str>().ok().filter(|name| [ACCOUNT_NONCE, APPLY].contains(name))?;
        match (function, params.next::<Bytes>().ok()?, params.optional_next::<H256>().ok()?) {
            (APPLY, body, at) => Some(Self::Apply(body, at)),
            (_, account, None) => AccountId::decode_all(&mut &account[..]).ok().map(Self::Nonce),
            _ => None,
        }
    }
}

/// The system RPC, with nonces that count stamped transactions, and dry runs in the next block.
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
        let at_entries = self.pool.nonce_at_entries(account.as_ref()).await;
        let best = self.client.chain_info().best_hash;
        let nonce: Nonce = self.stock.nonce(account.clone()).await?;
        Ok(self.pool.next_nonce_at(&*self.client, best, &account, nonce.max(at_entries)))
    }

    async fn dry_run(&self, ext: &Extensions, body: Bytes, at: Option<H256>) -> RpcResult<Bytes> {
        sc_rpc_api::check_if_safe(ext)?;
        if let Some(answer) = try_in_next_block(self.client.clone(), body.clone(), at).await {
            return Ok(answer);
        }
        // For its error.
        SystemApiServer::<H256, AccountId, Nonce>::dry_run(&self.stock, ext, body, at).await
    }
}
