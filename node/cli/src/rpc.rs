//! The RPC methods beyond those that every node has.

use crate::service::{Client, Pool};
use jsonrpsee::RpcModule;
use pallet_transaction_payment_rpc::{TransactionPayment, TransactionPaymentApiServer};
use sc_service::Error;
use std::sync::Arc;
use substrate_frame_rpc_system::{System, SystemApiServer};

/// Adds them to `module`.
pub fn module(
    client: &Arc<Client>,
    pool: &Pool,
    mut module: RpcModule<()>,
) -> Result<RpcModule<()>, Error> {
    let clash = |error| Error::Application(Box::new(error));
    module.merge(System::new(client.clone(), pool.for_nonces()).into_rpc()).map_err(clash)?;
    module.merge(TransactionPayment::new(client.clone()).into_rpc()).map_err(clash)?;
    Ok(module)
}
