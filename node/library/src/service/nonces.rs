//! `system_accountNextIndex`, which counts pending transactions, for accounts of any length.

use crate::{
    account,
    types::{Client, Pool, Runtime},
};
use codec::{Encode, Output};
use fairlane_service::Nonce;
use jsonrpsee::{core::RpcResult, types::ErrorObjectOwned};
use sc_transaction_pool_api::{InPoolTransaction, TransactionPool};
use sp_core::H256;
use sp_runtime::traits::AtLeast32Bit;
use std::{collections::HashSet, sync::Arc};

/// The SDK's code for a runtime that fails.
pub const RUNTIME_ERROR: i32 = 1;

pub struct Nonces<R: Runtime> {
    pub client: Arc<Client<R>>,
    pub pool: Arc<Pool<R>>,
    pub account_bytes: usize,
}

/// An account that is encoded already.
struct Encoded<'a>(&'a [u8]);

impl Encode for Encoded<'_> {
    fn encode_to<T: Output + ?Sized>(&self, output: &mut T) {
        output.write(self.0)
    }
}

impl<R: Runtime> Nonces<R> {
    /// For an account in SS58 or in hex.
    pub async fn of_text(&self, text: &str) -> RpcResult<u64> {
        let invalid = |problem: String| {
            let code = jsonrpsee::types::ErrorCode::InvalidParams;
            ErrorObjectOwned::owned(
                code.code(),
                code.message(),
                Some(format!("the account {problem}")),
            )
        };
        let (account, length) = (account::bytes(text).map_err(invalid)?, self.account_bytes);
        if account.len() != length {
            return Err(invalid(format!("has {} bytes, and must have {length}", account.len())));
        }
        self.next(&account).await.map(u64::from).map_err(|error| {
            ErrorObjectOwned::owned(
                RUNTIME_ERROR,
                "Unable to query nonce.",
                Some(error.to_string()),
            )
        })
    }

    /// As `AccountNonceApi` would answer. `None` if the runtime fails.
    pub async fn encoded(&self, account: &[u8]) -> Option<Vec<u8>> {
        (account.len() == self.account_bytes).then_some(())?;
        Some(match self.next(account).await.ok()? {
            Nonce::Short(next) => next.encode(),
            Nonce::Long(next) => next.encode(),
        })
    }

    async fn next(&self, account: &[u8]) -> Result<Nonce, sp_api::ApiError> {
        let at_entries = self.pool.nonce_at_entries(account).await;
        let best = self.client.chain_info().best_hash;
        Ok(match fairlane_service::account_nonce(&*self.client, best, account)? {
            Nonce::Short(nonce) => {
                Nonce::Short(self.after_pending(best, account, nonce, at_entries))
            }
            Nonce::Long(nonce) => Nonce::Long(self.after_pending(best, account, nonce, at_entries)),
        })
    }

    fn after_pending<N: AtLeast32Bit + Encode>(
        &self,
        best: H256,
        account: &[u8],
        mut nonce: N,
        at_entries: u32,
    ) -> N {
        let account = Encoded(account);
        // Only the stock pool lists its transactions.
        let tags = self.pool.ready().flat_map(|tx| tx.provides().to_vec());
        let tags: HashSet<_> = tags.filter(|tag| tag.starts_with(account.0)).collect();
        while let Some(next) =
            nonce.checked_add(&N::one()).filter(|_| tags.contains(&(&account, &nonce).encode()))
        {
            nonce = next;
        }
        self.pool.next_nonce_at(&*self.client, best, &account, nonce.max(at_entries.into()))
    }
}
