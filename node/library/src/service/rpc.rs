//! The RPC methods beyond those that every node has.

use super::nonces::{Nonces, RUNTIME_ERROR};
use crate::types::{Client, Header, Runtime};
use codec::{Decode, Encode};
use jsonrpsee::{
    core::{server::AsyncMethod, RegisterMethodError, RpcResult},
    types::{ErrorCode, ErrorObjectOwned, Params},
    MethodCallback, MethodResponse, ResponsePayload, RpcModule,
};
use sc_service::Error;
use serde::de::DeserializeOwned;
use serde_json::Value;
use sp_api::{Core, ProvideRuntimeApi};
use sp_block_builder::BlockBuilder;
use sp_core::{Bytes, H256};
use sp_runtime::{traits::Header as _, OpaqueExtrinsic};
use std::sync::Arc;

pub const APPLY: &str = "BlockBuilder_apply_extrinsic";
/// The SDK's code for an extrinsic that does not decode.
const DECODE_ERROR: i32 = 2;
const ACCOUNT_NONCE: &str = "AccountNonceApi_account_nonce";

fn clash(error: RegisterMethodError) -> Error {
    Error::Application(Box::new(error))
}

/// One module with the methods of all.
pub fn merged(modules: [RpcModule<()>; 3]) -> Result<RpcModule<()>, Error> {
    let mut all = RpcModule::new(());
    modules.into_iter().try_for_each(|module| all.merge(module)).map_err(clash)?;
    Ok(all)
}

/// FRAME's system RPC, with nonces that count stamped transactions, and dry runs in the next block.
pub fn add_system<R: Runtime>(
    module: &mut RpcModule<()>,
    nonces: &Arc<Nonces<R>>,
) -> Result<(), Error> {
    const NONCE: &str = "system_accountNextIndex";
    const DRY_RUN: &str = "system_dryRun";
    let (client, nonces) = (nonces.client.clone(), nonces.clone());
    let nonce = move |params: Params<'static>, _, _| {
        let nonces = nonces.clone();
        async move { nonces.of_text(&argument::<String>(&params, 0, "account")?).await }
    };
    module.register_async_method(NONCE, nonce).map_err(clash)?;
    let dry_run = move |params, _, extensions| dry_run(client.clone(), params, extensions);
    module.register_async_method(DRY_RUN, dry_run).map_err(clash)?;
    module.register_alias("account_nextIndex", NONCE).map_err(clash)?;
    module.register_alias("system_dryRunAt", DRY_RUN).map_err(clash)
}

/// By its position or by its name, as the SDK's methods take it.
fn argument<T: DeserializeOwned>(params: &Params, index: usize, name: &str) -> RpcResult<T> {
    let all: Value = params.parse()?;
    T::deserialize(all.get(index).or(all.get(name)).unwrap_or(&Value::Null)).map_err(|error| {
        let code = ErrorCode::InvalidParams;
        ErrorObjectOwned::owned(code.code(), code.message(), Some(error.to_string()))
    })
}

async fn dry_run<R: Runtime>(
    client: Arc<Client<R>>,
    params: Params<'static>,
    extensions: jsonrpsee::Extensions,
) -> RpcResult<Bytes> {
    sc_rpc_api::check_if_safe(&extensions)?;
    let (body, at): (Bytes, _) = (argument(&params, 0, "extrinsic")?, argument(&params, 1, "at")?);
    let is_decodable = OpaqueExtrinsic::decode(&mut &body[..]).is_ok();
    let code = if is_decodable { RUNTIME_ERROR } else { DECODE_ERROR };
    let failed = |why| ErrorObjectOwned::owned(code, "Unable to dry run extrinsic.", Some(why));
    try_in_next_block(client, body, at).await.map_err(failed)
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
    inserted.map(drop).map_err(clash)
}

/// Has `state_call` answer as the system RPC does. polkadot.js takes that way for `nonce: -1` when
/// the metadata lists `AccountNonceApi`, and other clients for a dry run.
pub fn amend_state_call<R: Runtime>(
    module: &mut RpcModule<()>,
    system: &Arc<Nonces<R>>,
) -> Result<(), Error> {
    let amended = |stock: AsyncMethod<'static>| -> AsyncMethod<'static> {
        let system = system.clone();
        Arc::new(move |id, params, connection, limit, ext| {
            let Some(call) = Amended::of(&params) else {
                return stock(id, params, connection, limit, ext);
            };
            let (system, stock) = (system.clone(), stock.clone());
            Box::pin(async move {
                let answer = match call {
                    Amended::Nonce(account) => system.encoded(&account).await.map(Bytes),
                    Amended::Apply(body, at) => {
                        try_in_next_block(system.client.clone(), body, at).await.ok()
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
/// lacks the block's hash, and so fails every era that begins there.
pub async fn try_in_next_block<R: Runtime>(
    client: Arc<Client<R>>,
    body: Bytes,
    at: Option<H256>,
) -> Result<Bytes, String> {
    let apply = move || -> Result<Bytes, Box<dyn std::error::Error>> {
        let parent = at.unwrap_or_else(|| client.chain_info().best_hash);
        let number = client.header(parent)?.ok_or("this node lacks that block")?.number;
        let header = Header::new(
            number.saturating_add(1),
            H256::zero(),
            H256::zero(),
            parent,
            Default::default(),
        );
        let (api, extrinsic) = (client.runtime_api(), Decode::decode(&mut &body[..])?);
        api.initialize_block(parent, &header)?;
        Ok(api.apply_extrinsic(parent, extrinsic)?.encode().into())
    };
    let answer = tokio::task::spawn_blocking(move || apply().map_err(|error| error.to_string()));
    answer.await.map_err(|error| error.to_string())?
}

enum Amended {
    /// An account's nonce, in no particular block.
    Nonce(Bytes),
    Apply(Bytes, Option<H256>),
}

impl Amended {
    fn of(params: &Params) -> Option<Self> {
        let mut params = params.sequence();
        let function =
            params.next::<&str>().ok().filter(|name| [ACCOUNT_NONCE, APPLY].contains(name))?;
        match (function, params.next::<Bytes>().ok()?, params.optional_next::<H256>().ok()?) {
            (APPLY, body, at) => Some(Self::Apply(body, at)),
            (_, account, None) => Some(Self::Nonce(account)),
            _ => None,
        }
    }
}
