//! Whether the runtime finds transactions valid.

use super::runtime::{Client, FairBlock};
use crate::LOG;
use fairlane_primitives::api::{FairOrderingApi, Verdict};
use fairlane_protocol::{limits::BUNDLE_BYTES, Body};
use sp_core::H256;
use sp_runtime::transaction_validity::{TransactionSource, UnknownTransaction};

/// One verdict per body, whatever happens. A body that panics the runtime spoils no other's.
pub(crate) fn verdicts<B: FairBlock, C: Client<B>>(
    client: &C,
    at: H256,
    source: TransactionSource,
    bodies: &[&Body],
) -> Vec<Verdict> {
    if bodies.len() == 1 || bodies.iter().map(|body| body.len()).sum::<usize>() <= BUNDLE_BYTES {
        let copies = bodies.iter().map(|body| body.to_vec()).collect();
        match client.runtime_api().check(at, source, copies, at) {
            Ok(verdicts) if verdicts.len() == bodies.len() => return verdicts,
            result => log::debug!(target: LOG, "The runtime failed a check: {:?}", result.err()),
        }
    }
    if bodies.len() == 1 {
        return vec![Verdict::Invalid(UnknownTransaction::CannotLookup.into())];
    }
    bodies.iter().flat_map(|body| verdicts(client, at, source, &[body])).collect()
}
