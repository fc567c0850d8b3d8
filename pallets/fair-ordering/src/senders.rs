//! Whose a transaction is, and which of that account's nonces it takes.

use alloc::vec::Vec;
use codec::Encode;
use frame_system::pallet_prelude::ExtrinsicFor;
use sp_runtime::generic::{Preamble, UncheckedExtrinsic};

/// What [`WithSenders`](crate::WithSenders) cannot know of a wrapped extrinsic.
pub trait Senders<T: frame_system::Config> {
    /// The encoded address of `extrinsic`'s signer, as `T::Lookup` takes it. For an Ethereum
    /// transaction, recover it from the signature: the extrinsic's own check must then refuse a
    /// false one. It must not read storage.
    fn sender(extrinsic: &ExtrinsicFor<T>) -> Option<Vec<u8>>;

    /// The account and nonce in a validity tag that is not `CheckNonce`'s, such as Frontier's.
    fn nonce_in(_tag: &[u8]) -> Option<(T::AccountId, T::Nonce)> {
        None
    }
}

/// [`Senders`] for the SDK's `UncheckedExtrinsic`, with `CheckNonce`.
pub struct Signed;

impl<T: frame_system::Config> Senders<T> for Signed
where
    ExtrinsicFor<T>: HasSender,
{
    fn sender(extrinsic: &ExtrinsicFor<T>) -> Option<Vec<u8>> {
        extrinsic.sender()
    }
}

/// The SDK's extrinsic, which a wrapper's [`Senders`] can ask first.
pub trait HasSender {
    /// The encoded address of its signer.
    fn sender(&self) -> Option<Vec<u8>>;
}

impl<Address: Encode, Call, Signature, Extension, Other, const MAX: usize> HasSender
    for UncheckedExtrinsic<Address, Call, Signature, Extension, Other, MAX>
{
    fn sender(&self) -> Option<Vec<u8>> {
        match &self.preamble {
            Preamble::Signed(address, ..) => Some(address.encode()),
            _ => None,
        }
    }
}
