//! All that the pallet needs to know about a runtime's extrinsics.

use crate::{rolled_back, trial::in_empty_block, Call, Config, Senders, Signed};
use alloc::vec::Vec;
use codec::{DecodeAll, DecodeLimit};
use fairlane_primitives::api::Awaits;
use frame_support::{
    dispatch::{DispatchInfo, GetDispatchInfo, PostDispatchInfo},
    pallet_prelude::*,
    traits::{InherentBuilder, IsInherent},
    MAX_EXTRINSIC_DEPTH,
};
use frame_system::{pallet_prelude::ExtrinsicFor, ChainContext};
use sp_runtime::{
    traits::{Applyable, Checkable, Dispatchable, ExtrinsicCall, ExtrinsicLike, One},
    Saturating,
};

/// Reads and tries encoded extrinsics.
pub trait Extrinsics<T: frame_system::Config> {
    /// Whether the memory that a transaction decodes to has a bound: see [`Bounded`](crate::Bounded).
    const IS_BOUNDED: bool = false;

    /// Decodes a transaction. It is an error if `body` is an inherent or a mandatory call, or
    /// would not encode to the same bytes: a block knows an extrinsic by its encoding. So is an
    /// unsigned call that no pallet vouches for, which `Executive` would run for no fee.
    fn decode(body: &[u8]) -> Result<ExtrinsicFor<T>, TransactionValidityError>;

    /// Whether `body` is an inherent.
    fn is_inherent(body: &[u8]) -> bool;

    /// Validates `body` as the pool would, in a block that is already initialized.
    fn validate(source: TransactionSource, body: &[u8]) -> TransactionValidity;

    /// [`Self::validate`], with the weight and class that `body` declares. Without those, nodes
    /// cannot keep heavy transactions to a share, and count only their bytes.
    fn appraise(
        source: TransactionSource,
        body: &[u8],
    ) -> Result<(ValidTransaction, DispatchInfo), TransactionValidityError> {
        Ok((Self::validate(source, body)?, DispatchInfo::default()))
    }

    /// Applies `body` as a block would. A call that fails in dispatch is no error.
    fn apply(body: &[u8]) -> Result<(), TransactionValidityError>;

    /// The encoded address of `body`'s signer. It must not read storage.
    fn sender(body: &[u8]) -> Option<Vec<u8>>;

    /// The account and nonce of a transaction that waits for an earlier nonce.
    fn future_nonce(body: &[u8]) -> Option<(T::AccountId, T::Nonce)>;

    /// The extrinsic that skips `body`.
    fn skip(body: Vec<u8>) -> ExtrinsicFor<T>;

    /// If `body` may go past the queue: what it awaits, and the encoded extrinsic that lets it.
    fn rescue(_body: &[u8]) -> Option<(Awaits, Vec<u8>)> {
        None
    }

    /// The encoded account that `body` acts for beside its signer's, such as a multisig. If that is
    /// an admin, a full node has room for `body`. So only the signer's own authority may name it.
    fn acts_for(_body: &[u8]) -> Option<Vec<u8>> {
        None
    }
}

/// [`Extrinsics`] for a runtime with the SDK's `UncheckedExtrinsic`, `Executive` and `CheckNonce`,
/// whatever its accounts, signatures and other extensions.
pub type StockExtrinsics = WithSenders<Signed>;

/// The same for an extrinsic that wraps the SDK's, as those of Ethereum chains do.
pub struct WithSenders<S>(PhantomData<S>);

type CheckedFor<T> = <ExtrinsicFor<T> as Checkable<ChainContext<T>>>::Checked;

fn decode_any<X: Decode>(mut body: &[u8]) -> Option<X> {
    X::decode_all_with_depth_limit(MAX_EXTRINSIC_DEPTH, &mut body).ok()
}

// `Applyable` takes the deprecated `ValidateUnsigned`, as `Executive` does.
#[allow(deprecated)]
impl<T, S> Extrinsics<T> for WithSenders<S>
where
    S: Senders<T>,
    T: Config + IsInherent<ExtrinsicFor<T>> + ValidateUnsigned<Call = T::RuntimeCall>,
    T::RuntimeCall: From<Call<T>> + Dispatchable<Info = DispatchInfo, PostInfo = PostDispatchInfo>,
    ExtrinsicFor<T>:
        Checkable<ChainContext<T>> + ExtrinsicCall<Call = T::RuntimeCall> + InherentBuilder,
    CheckedFor<T>: Applyable<Call = T::RuntimeCall> + GetDispatchInfo,
{
    fn decode(body: &[u8]) -> Result<ExtrinsicFor<T>, TransactionValidityError> {
        let extrinsic: ExtrinsicFor<T> = decode_any(body).ok_or(InvalidTransaction::Call)?;
        ensure!(extrinsic.encode() == body, InvalidTransaction::Call);
        let mandatory = extrinsic.call().get_dispatch_info().class == DispatchClass::Mandatory;
        ensure!(!mandatory && !T::is_inherent(&extrinsic), InvalidTransaction::MandatoryValidation);
        // One that carries its signature in its call is vouched for by its check.
        if extrinsic.is_bare() && S::sender(&extrinsic).is_none() {
            rolled_back(|| T::validate_unsigned(TransactionSource::InBlock, extrinsic.call()))?;
        }
        Ok(extrinsic)
    }

    fn is_inherent(body: &[u8]) -> bool {
        decode_any(body).is_some_and(|extrinsic| T::is_inherent(&extrinsic))
    }

    fn validate(source: TransactionSource, body: &[u8]) -> TransactionValidity {
        <Self as Extrinsics<T>>::appraise(source, body).map(|(valid, _)| valid)
    }

    fn appraise(
        source: TransactionSource,
        body: &[u8],
    ) -> Result<(ValidTransaction, DispatchInfo), TransactionValidityError> {
        let checked = <Self as Extrinsics<T>>::decode(body)?.check(&Default::default())?;
        let info = checked.get_dispatch_info();
        let mut valid = checked.validate::<T>(source, &info, body.len())?;
        for tag in valid.requires.iter_mut().chain(&mut valid.provides) {
            if let Some(nonce) = S::nonce_in(tag) {
                *tag = nonce.encode();
            }
        }
        Ok((valid, info))
    }

    fn apply(body: &[u8]) -> Result<(), TransactionValidityError> {
        let checked = <Self as Extrinsics<T>>::decode(body)?.check(&Default::default())?;
        let info = checked.get_dispatch_info();
        checked.apply::<T>(&info, body.len()).map(drop)
    }

    fn sender(body: &[u8]) -> Option<Vec<u8>> {
        S::sender(&decode_any(body)?)
    }

    fn future_nonce(body: &[u8]) -> Option<(T::AccountId, T::Nonce)> {
        let validate = || <Self as Extrinsics<T>>::validate(TransactionSource::InBlock, body);
        let validity = in_empty_block::<T, _>(validate);
        let mut tags = validity.ok()?.requires.into_iter();
        let (account, previous) =
            tags.find_map(|tag| <(T::AccountId, T::Nonce)>::decode_all(&mut &tag[..]).ok())?;
        Some((account, previous.saturating_add(One::one())))
    }

    fn skip(body: Vec<u8>) -> ExtrinsicFor<T> {
        InherentBuilder::new_inherent(Call::<T>::skip { transaction: body }.into())
    }
}
