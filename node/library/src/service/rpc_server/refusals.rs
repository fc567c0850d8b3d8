//! Adds the reason to those refusals of a transaction whose stock text does not tell it.

use crate::types::{Client, Pool, Runtime};
use codec::Decode;
use jsonrpsee::{types::ErrorObjectOwned, RpcModule};
use sc_rpc::author::error::Error as AuthorError;
use sc_service::Error;
use sc_transaction_pool_api::{
    error::{Error as PoolError, IntoPoolError},
    TransactionPool, TransactionSource,
};
use sp_core::{traits::CallContext, Bytes};
use sp_runtime::transaction_validity::InvalidTransaction;
use std::sync::Arc;

const SUBMIT: &str = "author_submitExtrinsic";

/// [`Node::refusal`](crate::Node::refusal).
pub type Refusal = fn(&str, u8) -> Option<&'static str>;

/// The way from a client's bytes into the pool.
pub struct Door<R: Runtime> {
    pub client: Arc<Client<R>>,
    pub pool: Arc<Pool<R>>,
    pub refusal: Refusal,
}

pub fn install<R: Runtime>(module: &mut RpcModule<()>, door: Arc<Door<R>>) -> Result<(), Error> {
    module.remove_method(SUBMIT);
    let added = module.register_async_method(SUBMIT, move |params, _, _| {
        let door = door.clone();
        async move {
            let body = params.sequence().next::<Bytes>()?;
            let extrinsic = Decode::decode(&mut &body[..]).map_err(AuthorError::from)?;
            let best = door.client.chain_info().best_hash;
            let hash = door.pool.submit_one(best, TransactionSource::External, extrinsic).await;
            hash.map_err(|error| explained(&door, error))
        }
    });
    added.map(drop).map_err(|error| Error::Application(Box::new(error)))
}

/// The SDK's error, with the reason after its text.
pub fn explained<R: Runtime>(
    door: &Door<R>,
    error: impl IntoPoolError + 'static,
) -> ErrorObjectOwned {
    let error = match error.into_pool_error() {
        Ok(error) => error,
        Err(error) => return AuthorError::Verification(Box::new(error)).into(),
    };
    let reason = match error {
        PoolError::InvalidTransaction(invalid) => reason(door, invalid),
        _ => None,
    };
    let stock = ErrorObjectOwned::from(AuthorError::from(error));
    let text = stock.data().and_then(|data| serde_json::from_str::<String>(data.get()).ok());
    match text.zip(reason) {
        Some((text, reason)) => {
            let (code, message) = (stock.code(), stock.message().to_owned());
            ErrorObjectOwned::owned(code, message, Some(format!("{text}: {reason}")))
        }
        None => stock,
    }
}

fn reason<R: Runtime>(door: &Door<R>, invalid: InvalidTransaction) -> Option<&'static str> {
    match invalid {
        InvalidTransaction::AncientBirthBlock => {
            Some("its era has ended, or this node lacks the era's first block. Sign it again")
        }
        InvalidTransaction::BadProof => {
            Some("it may be for another chain or runtime version, or for an era long past")
        }
        InvalidTransaction::Custom(code) => {
            let best = door.client.chain_info().best_hash;
            let version = door.client.runtime_version_at(best, CallContext::Offchain).ok()?;
            (door.refusal)(&version.spec_name, code)
        }
        _ => None,
    }
}
