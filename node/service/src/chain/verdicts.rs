//! Whether the runtime finds transactions valid.

use super::runtime::{Client, FairBlock};
use crate::LOG;
use fairlane_primitives::api::{FairOrderingApi, Verdict};
use fairlane_protocol::{limits::BUNDLE_BYTES, BlockNumber, Body};
use sp_core::H256;
use sp_runtime::{
    transaction_validity::{TransactionSource, UnknownTransaction},
    SaturatedConversion,
};

/// How often a check is made again because its block was orphaned.
const REPEATS: usize = 3;

/// [`verdicts`] in the best block, with its number. An orphan's state goes as soon as its rival is
/// final, which fails the calls that still read it, through no fault of the bodies.
pub(crate) fn verdicts_at_best<B: FairBlock, C: Client<B>>(
    client: &C,
    source: TransactionSource,
    bodies: &[&Body],
) -> (BlockNumber, Vec<Verdict>) {
    let has_failed = |verdict: &Verdict| matches!(verdict, Verdict::Invalid(error) if *error == UnknownTransaction::CannotLookup.into());
    let mut repeats = 0..REPEATS;
    loop {
        let info = client.info();
        let found = verdicts(client, info.best_hash, source, bodies);
        let is_orphan = || client.hash(info.best_number).ok().flatten() != Some(info.best_hash);
        if !(found.iter().any(has_failed) && is_orphan() && repeats.next().is_some()) {
            return (info.best_number.saturated_into(), found);
        }
    }
}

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
