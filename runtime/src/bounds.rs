//! Refuses transactions that cost far more to decode and to weigh than they pay.
//!
//! Two bytes of a batch decode to over a hundred, and a multisig encodes all that it holds again to
//! weigh it. By the SDK's limits a few such transactions would exhaust an importer's heap, though
//! each fits its author's, or take an author's whole slot.

#[cfg(test)]
mod tests;

use crate::{ended_eras, nesting::held_by, AccountId, BlockExtrinsic, Nonce, Runtime, RuntimeCall};
use alloc::vec::Vec;
use codec::{DecodeLimit, MemTrackingInput};
use fairlane_primitives::api::Awaits;
use frame_support::{dispatch::DispatchInfo, pallet_prelude::*};
use pallet_fair_ordering::Extrinsics;

/// How much more memory than its length a decoded transaction may take.
const SPARE_BYTES: usize = 256 * 1024;
/// The most lists and boxes around a value: the deepest call that may run, and its arguments.
const DECODING_DEPTH: u32 = 16;
/// The most calls of a transaction whose weight another call replaces.
const UNWEIGHED_CALLS: usize = 64;
/// A shorter one can do no harm, and is spared the decoding.
const HARMLESS_BYTES: usize = 256;

/// Those of `Inner` that are within the bounds. An inherent has its own.
pub struct Bounded<Inner>(PhantomData<Inner>);

fn bounded(body: &[u8]) -> Result<&[u8], TransactionValidityError> {
    if body.len() > HARMLESS_BYTES {
        let mut rest = body;
        let mut input = MemTrackingInput::new(&mut rest, body.len().saturating_add(SPARE_BYTES));
        let extrinsic = BlockExtrinsic::decode_with_depth_limit(DECODING_DEPTH, &mut input)
            .map_err(|_| InvalidTransaction::Call)?;
        ensure!(unweighed(&extrinsic.function, false) <= UNWEIGHED_CALLS, InvalidTransaction::Call);
    }
    Ok(body)
}

/// For the ways in that do not pass the queue: the stock pool, and a stock author's block.
pub(crate) fn check(extrinsic: &BlockExtrinsic) -> Result<(), TransactionValidityError> {
    extrinsic.using_encoded(|body| bounded(body).map(drop))
}

fn unweighed(call: &RuntimeCall, is_hidden: bool) -> usize {
    let hides = matches!(
        call,
        RuntimeCall::Utility(pallet_utility::Call::with_weight { .. })
            | RuntimeCall::Sudo(pallet_sudo::Call::sudo_unchecked_weight { .. })
    );
    let inside = held_by(call).map(|inner| unweighed(inner, is_hidden || hides));
    inside.sum::<usize>() + usize::from(is_hidden)
}

impl<Inner: Extrinsics<Runtime>> Extrinsics<Runtime> for Bounded<Inner> {
    fn decode(body: &[u8]) -> Result<BlockExtrinsic, TransactionValidityError> {
        Inner::decode(bounded(body)?)
    }

    fn is_inherent(body: &[u8]) -> bool {
        Inner::is_inherent(body)
    }

    fn validate(source: TransactionSource, body: &[u8]) -> TransactionValidity {
        Inner::validate(source, bounded(body)?)
    }

    fn appraise(
        source: TransactionSource,
        body: &[u8],
    ) -> Result<(ValidTransaction, DispatchInfo), TransactionValidityError> {
        let explain = |error| ended_eras::explain(error, || Inner::decode(body).ok());
        Inner::appraise(source, bounded(body)?).map_err(explain)
    }

    fn apply(body: &[u8]) -> Result<(), TransactionValidityError> {
        Inner::apply(bounded(body)?)
    }

    fn sender(body: &[u8]) -> Option<Vec<u8>> {
        Inner::sender(bounded(body).ok()?)
    }

    fn future_nonce(body: &[u8]) -> Option<(AccountId, Nonce)> {
        Inner::future_nonce(bounded(body).ok()?)
    }

    fn skip(body: Vec<u8>) -> BlockExtrinsic {
        Inner::skip(body)
    }

    fn rescue(body: &[u8]) -> Option<(Awaits, Vec<u8>)> {
        Inner::rescue(bounded(body).ok()?)
    }

    fn acts_for(body: &[u8]) -> Option<Vec<u8>> {
        Inner::acts_for(body)
    }
}
