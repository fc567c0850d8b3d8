//! Which transactions may go past the queue.

use crate::{Call, Config, Extrinsics, Senders, Signed, StockExtrinsics, WithSenders};
use alloc::vec::Vec;
use fairlane_primitives::api::Awaits;
use frame_support::{
    dispatch::{DispatchInfo, GetDispatchInfo},
    pallet_prelude::*,
    traits::{InherentBuilder, IsSubType},
};
use frame_system::pallet_prelude::ExtrinsicFor;
use sp_runtime::traits::{ExtrinsicCall, StaticLookup};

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

/// `Inner`, with a way past the queue for `Calls` that weigh a quarter of a block at most.
pub struct WithRescue<Calls, Inner = StockExtrinsics>(PhantomData<(Calls, Inner)>);

impl<T, Calls, Inner> Extrinsics<T> for WithRescue<Calls, Inner>
where
    T: Config,
    T::RuntimeCall: From<Call<T>>,
    ExtrinsicFor<T>: ExtrinsicCall<Call = T::RuntimeCall> + InherentBuilder,
    Inner: Extrinsics<T>,
    Calls: RescueCalls<T>,
{
    const IS_BOUNDED: bool = Inner::IS_BOUNDED;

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
        Inner::decode(body)
    }

    fn is_inherent(body: &[u8]) -> bool {
        Inner::is_inherent(body)
    }

    fn validate(source: TransactionSource, body: &[u8]) -> TransactionValidity {
        Inner::validate(source, body)
    }

    fn appraise(
        source: TransactionSource,
        body: &[u8],
    ) -> Result<(ValidTransaction, DispatchInfo), TransactionValidityError> {
        Inner::appraise(source, body)
    }

    fn apply(body: &[u8]) -> Result<(), TransactionValidityError> {
        Inner::apply(body)
    }

    fn sender(body: &[u8]) -> Option<Vec<u8>> {
        Inner::sender(body)
    }

    fn future_nonce(body: &[u8]) -> Option<(T::AccountId, T::Nonce)> {
        Inner::future_nonce(body)
    }

    fn skip(body: Vec<u8>) -> ExtrinsicFor<T> {
        Inner::skip(body)
    }
}

/// [`StockExtrinsics`] with a way back: the sudo key can end fair ordering while nothing executes.
pub type WithSudo<S = Signed> = WithRescue<BySudo<S>, WithSenders<S>>;

/// The sudo key's `sudo(fairOrdering.disable())` and `sudo(microblocks.reopen(lane))`.
pub struct BySudo<S = Signed>(PhantomData<S>);

impl<T, S: Senders<T>> RescueCalls<T> for BySudo<S>
where
    T: Config + pallet_sudo::Config,
    ExtrinsicFor<T>: ExtrinsicCall<Call: IsSubType<pallet_sudo::Call<T>>>,
    <T as pallet_sudo::Config>::RuntimeCall:
        IsSubType<Call<T>> + IsSubType<pallet_microblocks::Call<T>>,
{
    fn awaits(extrinsic: &ExtrinsicFor<T>) -> Option<Awaits> {
        use pallet_sudo::Call::{sudo, sudo_unchecked_weight};
        let (sudo { call } | sudo_unchecked_weight { call, .. }) =
            extrinsic.call().is_sub_type()?
        else {
            return None;
        };
        let is_rescue = matches!(call.is_sub_type(), Some(Call::<T>::disable {}))
            || matches!(call.is_sub_type(), Some(pallet_microblocks::Call::<T>::reopen { .. }));
        let admin = T::Lookup::unlookup(pallet_sudo::Key::<T>::get()?).encode();
        (is_rescue && S::sender(extrinsic)? == admin).then_some(Awaits::Nothing)
    }
}
