//! Adds the reason to those refusals of a transaction whose stock text does not tell it.

use crate::service::{Client, Pool};
use codec::Decode;
use fairlane_runtime::{members::Refused, VERSION};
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

pub fn install(
    module: &mut RpcModule<()>,
    client: &Arc<Client>,
    pool: &Arc<Pool>,
) -> Result<(), Error> {
    module.remove_method(SUBMIT);
    let (client, pool) = (client.clone(), pool.clone());
    let added = module.register_async_method(SUBMIT, move |params, _, _| {
        let (client, pool) = (client.clone(), pool.clone());
        async move {
            let body = params.sequence().next::<Bytes>()?;
            let extrinsic = Decode::decode(&mut &body[..]).map_err(AuthorError::from)?;
            let best = client.chain_info().best_hash;
            let hash = pool.submit_one(best, TransactionSource::External, extrinsic).await;
            hash.map_err(|error| explained(&client, error))
        }
    });
    added.map(drop).map_err(|error| Error::Application(Box::new(error)))
}

/// The SDK's error, with the reason after its text.
pub fn explained(client: &Client, error: impl IntoPoolError + 'static) -> ErrorObjectOwned {
    let error = match error.into_pool_error() {
        Ok(error) => error,
        Err(error) => return AuthorError::Verification(Box::new(error)).into(),
    };
    let reason = match error {
        PoolError::InvalidTransaction(invalid) => reason(client, invalid),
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

fn reason(client: &Client, invalid: InvalidTransaction) -> Option<&'static str> {
    match invalid {
        InvalidTransaction::AncientBirthBlock => {
            Some("its era has ended, or this node lacks the era's first block. Sign it again")
        }
        InvalidTransaction::BadProof => {
            Some("it may be for another chain or runtime version, or for an era long past")
        }
        InvalidTransaction::Custom(code) => {
            // Another runtime has its own codes.
            let best = client.chain_info().best_hash;
            let version = client.runtime_version_at(best, CallContext::Offchain).ok()?;
            let refused = Refused::decode(&mut &[code][..]).ok()?;
            (version.spec_name == VERSION.spec_name).then(|| refused.reason())
        }
        _ => None,
    }
}
