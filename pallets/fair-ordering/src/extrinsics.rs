//! All that the pallet needs to know about a runtime's extrinsics.

use crate::{rolled_back, trial::in_empty_block, Call, Config};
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
    generic::{Preamble, UncheckedExtrinsic},
    traits::{Applyable, Checkable, Dispatchable, ExtrinsicCall, ExtrinsicLike, One},
    Saturating,
};

/// Reads and tries encoded extrinsics.
pub trait Extrinsics<T: frame_system::Config> {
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
pub struct StockExtrinsics;

/// An extrinsic that may name its signer.
pub trait HasSender {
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

type CheckedFor<T> = <ExtrinsicFor<T> as Checkable<ChainContext<T>>>::Checked;

fn decode_any<X: Decode>(mut body: &[u8]) -> Option<X> {
    X::decode_all_with_depth_limit(MAX_EXTRINSIC_DEPTH, &mut body).ok()
}

// `Applyable` takes the deprecated `ValidateUnsigned`, as `Executive` does.
#[allow(deprecated)]
impl<T> Extrinsics<T> for StockExtrinsics
where
    T: Config + IsInherent<ExtrinsicFor<T>> + ValidateUnsigned<Call = T::RuntimeCall>,
    T::RuntimeCall: From<Call<T>> + Dispatchable<Info = DispatchInfo, PostInfo = PostDispatchInfo>,
    ExtrinsicFor<T>: Checkable<ChainContext<T>>
        + ExtrinsicCall<Call = T::RuntimeCall>
        + InherentBuilder
        + HasSender,
    CheckedFor<T>: Applyable<Call = T::RuntimeCall> + GetDispatchInfo,
{
    fn decode(body: &[u8]) -> Result<ExtrinsicFor<T>, TransactionValidityError> {
        let extrinsic: ExtrinsicFor<T> = decode_any(body).ok_or(InvalidTransaction::Call)?;
        ensure!(extrinsic.encode() == body, InvalidTransaction::Call);
        let mandatory = extrinsic.call().get_dispatch_info().class == DispatchClass::Mandatory;
        ensure!(!mandatory && !T::is_inherent(&extrinsic), InvalidTransaction::MandatoryValidation);
        if extrinsic.is_bare() {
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
        Ok((checked.validate::<T>(source, &info, body.len())?, info))
    }

    fn apply(body: &[u8]) -> Result<(), TransactionValidityError> {
        let checked = <Self as Extrinsics<T>>::decode(body)?.check(&Default::default())?;
        let info = checked.get_dispatch_info();
        checked.apply::<T>(&info, body.len()).map(drop)
    }

    fn sender(body: &[u8]) -> Option<Vec<u8>> {
        decode_any::<ExtrinsicFor<T>>(body)?.sender()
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

/// Names the transactions that may go past the queue.
pub trait RescueCalls<T: frame_system::Config> {
    /// `None` unless the chain's admin is `extrinsic`'s signer, and its call can only get a stalled
    /// chain going. Whatever this allows can be put ahead of every other transaction.
    fn awaits(extrinsic: &ExtrinsicFor<T>) -> Option<Awaits>;

    /// See [`Extrinsics::acts_for`].
    fn acts_for(_body: &[u8]) -> Option<Vec<u8>> {
        None
    }
}

/// [`StockExtrinsics`], with a way past the queue for `Calls` that weigh a quarter of a block at most.
pub struct WithRescue<Calls>(PhantomData<Calls>);

impl<T, Calls> Extrinsics<T> for WithRescue<Calls>
where
    T: Config,
    T::RuntimeCall: From<Call<T>>,
    ExtrinsicFor<T>: ExtrinsicCall<Call = T::RuntimeCall> + InherentBuilder,
    StockExtrinsics: Extrinsics<T>,
    Calls: RescueCalls<T>,
{
    fn rescue(body: &[u8]) -> Option<(Awaits, Vec<u8>)> {
        let extrinsic = <Self as Extrinsics<T>>::decode(body).ok()?;
        let awaits = Calls::awaits(&extrinsic)?;
        let weight = extrinsic.call().get_dispatch_info().total_weight();
        let pass = Call::<T>::pass { transaction: body.to_vec() };
        let pass: ExtrinsicFor<T> = InherentBuilder::new_inherent(pass.into());
        weight.all_lte(T::BlockWeights::get().max_block / 4).then(|| (awaits, pass.encode()))
    }

    fn acts_for(body: &[u8]) -> Option<Vec<u8>> {
        Calls::acts_for(body)
    }

    fn decode(body: &[u8]) -> Result<ExtrinsicFor<T>, TransactionValidityError> {
        <StockExtrinsics as Extrinsics<T>>::decode(body)
    }

    fn is_inherent(body: &[u8]) -> bool {
        StockExtrinsics::is_inherent(body)
    }

    fn validate(source: TransactionSource, body: &[u8]) -> TransactionValidity {
        StockExtrinsics::validate(source, body)
    }

    fn appraise(
        source: TransactionSource,
        body: &[u8],
    ) -> Result<(ValidTransaction, DispatchInfo), TransactionValidityError> {
        StockExtrinsics::appraise(source, body)
    }

    fn apply(body: &[u8]) -> Result<(), TransactionValidityError> {
        StockExtrinsics::apply(body)
    }

    fn sender(body: &[u8]) -> Option<Vec<u8>> {
        StockExtrinsics::sender(body)
    }

    fn future_nonce(body: &[u8]) -> Option<(T::AccountId, T::Nonce)> {
        StockExtrinsics::future_nonce(body)
    }

    fn skip(body: Vec<u8>) -> ExtrinsicFor<T> {
        StockExtrinsics::skip(body)
    }
}
