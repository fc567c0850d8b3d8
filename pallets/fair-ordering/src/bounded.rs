//! Refuses transactions that cost far more to decode than they pay.
//!
//! Two bytes of a batch decode to over a hundred. By the SDK's limits a few such transactions would
//! exhaust an importer's heap, though each fits its author's, or take an author's whole slot.

use crate::Extrinsics;
use alloc::vec::Vec;
use codec::{DecodeLimit, MemTrackingInput};
use fairlane_primitives::api::Awaits;
use frame_support::{dispatch::DispatchInfo, pallet_prelude::*};
use frame_system::pallet_prelude::ExtrinsicFor;

/// Those transactions of `Inner` that are within the limits `L`. An inherent has its own.
pub struct Bounded<Inner, L = ()>(PhantomData<(Inner, L)>);

/// The limits of [`Bounded`]. `()` has the defaults.
pub trait Limits<T: frame_system::Config> {
    /// How much more memory than its length a decoded transaction may take.
    const SPARE_BYTES: usize = 256 * 1024;
    /// The most lists and boxes around a value: the deepest call that may run, and its arguments.
    const DEPTH: u32 = 16;
    /// A shorter transaction can do no harm, and is spared the decoding.
    const HARMLESS_BYTES: usize = 256;

    /// A runtime's further limit on a longer transaction.
    fn allows(_extrinsic: &ExtrinsicFor<T>) -> bool {
        true
    }

    /// The error that the client of a refused transaction gets.
    fn explain(
        error: TransactionValidityError,
        _extrinsic: impl FnOnce() -> Option<ExtrinsicFor<T>>,
    ) -> TransactionValidityError {
        error
    }

    /// Returns `body` if it is within the limits.
    fn check(body: &[u8]) -> Result<&[u8], TransactionValidityError> {
        if body.len() > Self::HARMLESS_BYTES {
            let (mut rest, memory) = (body, body.len().saturating_add(Self::SPARE_BYTES));
            let mut input = MemTrackingInput::new(&mut rest, memory);
            let extrinsic = ExtrinsicFor::<T>::decode_with_depth_limit(Self::DEPTH, &mut input);
            ensure!(extrinsic.is_ok_and(|it| Self::allows(&it)), InvalidTransaction::Call);
        }
        Ok(body)
    }
}

impl<T: frame_system::Config> Limits<T> for () {}

impl<T, Inner, L> Extrinsics<T> for Bounded<Inner, L>
where
    T: frame_system::Config,
    Inner: Extrinsics<T>,
    L: Limits<T>,
{
    const IS_BOUNDED: bool = true;

    fn decode(body: &[u8]) -> Result<ExtrinsicFor<T>, TransactionValidityError> {
        Inner::decode(L::check(body)?)
    }

    fn is_inherent(body: &[u8]) -> bool {
        Inner::is_inherent(body)
    }

    fn validate(source: TransactionSource, body: &[u8]) -> TransactionValidity {
        Inner::validate(source, L::check(body)?)
    }

    fn appraise(
        source: TransactionSource,
        body: &[u8],
    ) -> Result<(ValidTransaction, DispatchInfo), TransactionValidityError> {
        let explain = |error| L::explain(error, || Inner::decode(body).ok());
        Inner::appraise(source, L::check(body)?).map_err(explain)
    }

    fn apply(body: &[u8]) -> Result<(), TransactionValidityError> {
        Inner::apply(L::check(body)?)
    }

    fn sender(body: &[u8]) -> Option<Vec<u8>> {
        Inner::sender(L::check(body).ok()?)
    }

    fn future_nonce(body: &[u8]) -> Option<(T::AccountId, T::Nonce)> {
        Inner::future_nonce(L::check(body).ok()?)
    }

    fn skip(body: Vec<u8>) -> ExtrinsicFor<T> {
        Inner::skip(body)
    }

    fn rescue(body: &[u8]) -> Option<(Awaits, Vec<u8>)> {
        Inner::rescue(L::check(body).ok()?)
    }

    fn acts_for(body: &[u8]) -> Option<Vec<u8>> {
        Inner::acts_for(body)
    }
}
