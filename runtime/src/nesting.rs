//! Calls that hold other calls: batches and proxies.
//!
//! The queue, the fee and the quotas see the outer transaction, whose weight includes all that it
//! holds. This file keeps the inner calls from doing more than their sender could do directly.

#[cfg(test)]
mod tests;

use crate::{
    token::Deposit, AccountId, Balances, OriginCaller, Runtime, RuntimeCall, RuntimeEvent, System,
};
use frame_support::{
    pallet_prelude::*,
    traits::{Contains, InstanceFilter},
};
use frame_system::RawOrigin;
use sp_runtime::{traits::BlakeTwo256, MultiAddress::Id};

/// How many calls may stand around another. Each weighs all that it holds again, at no charge.
const MAX_DEPTH: u32 = 12;

/// Refuses calls that are nested too deeply, or that would run as an inherent.
///
/// Root could otherwise dispatch a `skip` or a `pass` from inside a transaction, and the order check
/// would take that whole transaction for one. Root's calls bypass this filter, but the `sudo` around
/// them does not, so it looks all the way down.
pub struct SoundNesting;

impl Contains<RuntimeCall> for SoundNesting {
    fn contains(call: &RuntimeCall) -> bool {
        is_sound(call, MAX_DEPTH)
    }
}

fn is_sound(call: &RuntimeCall, depth: u32) -> bool {
    use pallet_utility::Call::{dispatch_as, dispatch_as_fallible};
    let inherent = OriginCaller::system(RawOrigin::<AccountId>::None);
    let is_forged = matches!(
        call,
        RuntimeCall::Utility(dispatch_as { as_origin, .. } | dispatch_as_fallible { as_origin, .. })
            if **as_origin == inherent
    );
    !is_forged && held_by(call).all(|inner| depth > 0 && is_sound(inner, depth - 1))
}

/// The calls that are directly inside `call`.
pub(crate) fn held_by(call: &RuntimeCall) -> impl Iterator<Item = &RuntimeCall> {
    use pallet_multisig::Call as Multisig;
    use pallet_proxy::Call as Proxy;
    use pallet_sudo::Call as Sudo;
    use pallet_utility::Call as Utility;
    let (first, last): (&[RuntimeCall], Option<&RuntimeCall>) = match call {
        RuntimeCall::Utility(
            Utility::batch { calls }
            | Utility::batch_all { calls }
            | Utility::force_batch { calls },
        ) => (calls, None),
        RuntimeCall::Utility(Utility::if_else { main, fallback }) => {
            (core::slice::from_ref(&**main), Some(fallback))
        }
        RuntimeCall::Utility(
            Utility::dispatch_as { call, .. }
            | Utility::dispatch_as_fallible { call, .. }
            | Utility::as_derivative { call, .. }
            | Utility::with_weight { call, .. },
        )
        | RuntimeCall::Proxy(Proxy::proxy { call, .. } | Proxy::proxy_announced { call, .. })
        | RuntimeCall::Multisig(
            Multisig::as_multi { call, .. } | Multisig::as_multi_threshold_1 { call, .. },
        )
        | RuntimeCall::Sudo(
            Sudo::sudo { call }
            | Sudo::sudo_unchecked_weight { call, .. }
            | Sudo::sudo_as { call, .. },
        ) => (&[], Some(call)),
        _ => (&[], None),
    };
    first.iter().chain(last)
}

/// The account that the calls inside `call` run as, if that is not `who`. Root's are not followed.
pub(crate) fn acts_for(who: &AccountId, call: &RuntimeCall) -> Option<AccountId> {
    use pallet_proxy::Call::{proxy, proxy_announced};
    match call {
        RuntimeCall::Proxy(
            proxy { real: Id(real), .. } | proxy_announced { real: Id(real), .. },
        ) => Some(real.clone()),
        RuntimeCall::Multisig(inner) => held_by(call).next().and_then(|_| multisig_of(who, inner)),
        RuntimeCall::Utility(pallet_utility::Call::as_derivative { index, .. }) => {
            Some(pallet_utility::derivative_account_id(who.clone(), *index))
        }
        _ => None,
    }
}

/// The multisig for which `who` proposes, approves or cancels.
pub(crate) fn multisig_of(
    who: &AccountId,
    call: &pallet_multisig::Call<Runtime>,
) -> Option<AccountId> {
    use pallet_multisig::Call::{
        approve_as_multi, as_multi, as_multi_threshold_1, cancel_as_multi,
    };
    let (others, threshold) = match call {
        as_multi_threshold_1 { other_signatories, .. } => (other_signatories, 1),
        as_multi { other_signatories, threshold, .. }
        | approve_as_multi { other_signatories, threshold, .. }
        | cancel_as_multi { other_signatories, threshold, .. } => (other_signatories, *threshold),
        _ => return None,
    };
    let mut all = [&others[..], core::slice::from_ref(who)].concat();
    all.sort();
    Some(crate::Multisig::multi_account_id(&all, threshold))
}

/// What a proxy may do for an account.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Encode,
    Decode,
    DecodeWithMemTracking,
    MaxEncodedLen,
    TypeInfo,
)]
#[non_exhaustive]
pub enum ProxyType {
    /// Anything.
    #[default]
    Any,
    /// Remarks, session keys, freezing and thawing an asset's accounts, and rejecting announcements.
    NonTransfer,
    /// Transfers, swaps and liquidity. No type only swaps, since a swap can pay anybody.
    Transfer,
    /// Rejecting what another proxy has announced.
    CancelProxy,
}

/// Each type lists what it allows. `sudo`, a multisig's call and another proxy's call are on no list:
/// they run with a new origin, which has lost this filter. A batch passes the filter on.
impl InstanceFilter<RuntimeCall> for ProxyType {
    fn filter(&self, call: &RuntimeCall) -> bool {
        use pallet_utility::Call::{batch, batch_all, force_batch, if_else};
        match (self, call) {
            (Self::Any, _)
            | (
                _,
                RuntimeCall::Utility(
                    batch { .. } | batch_all { .. } | force_batch { .. } | if_else { .. },
                ),
            )
            | (
                Self::NonTransfer | Self::CancelProxy,
                RuntimeCall::Proxy(pallet_proxy::Call::reject_announcement { .. }),
            ) => true,
            (Self::NonTransfer, call) => is_housekeeping(call),
            (Self::Transfer, call) => is_payment(call),
            (Self::CancelProxy, _) => false,
        }
    }

    fn is_superset(&self, other: &Self) -> bool {
        matches!((self, other), (Self::Any, _) | (Self::NonTransfer, Self::CancelProxy))
            || self == other
    }
}

fn is_housekeeping(call: &RuntimeCall) -> bool {
    use frame_system::Call::{remark, remark_with_event};
    use pallet_assets::Call::{freeze, freeze_asset, thaw, thaw_asset};
    matches!(
        call,
        RuntimeCall::System(remark { .. } | remark_with_event { .. })
            | RuntimeCall::Session(_)
            | RuntimeCall::Assets(
                freeze { .. } | thaw { .. } | freeze_asset { .. } | thaw_asset { .. }
            )
    )
}

fn is_payment(call: &RuntimeCall) -> bool {
    use pallet_asset_conversion::Call as Pool;
    use pallet_assets::Call::{transfer, transfer_all, transfer_keep_alive};
    use pallet_balances::Call as Native;
    matches!(
        call,
        RuntimeCall::Balances(
            Native::transfer_allow_death { .. }
                | Native::transfer_keep_alive { .. }
                | Native::transfer_all { .. }
        ) | RuntimeCall::Assets(transfer { .. } | transfer_keep_alive { .. } | transfer_all { .. })
            | RuntimeCall::PoolAssets(
                transfer { .. } | transfer_keep_alive { .. } | transfer_all { .. }
            )
            | RuntimeCall::AssetConversion(
                Pool::swap_exact_tokens_for_tokens { .. }
                    | Pool::swap_tokens_for_exact_tokens { .. }
                    | Pool::add_liquidity { .. }
                    | Pool::remove_liquidity { .. }
            )
    )
}

impl pallet_utility::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type RuntimeCall = RuntimeCall;
    type PalletsOrigin = OriginCaller;
    type WeightInfo = pallet_utility::weights::SubstrateWeight<Self>;
}

impl pallet_proxy::Config for Runtime {
    type RuntimeEvent = RuntimeEvent;
    type RuntimeCall = RuntimeCall;
    type Currency = Balances;
    type ProxyType = ProxyType;
    type ProxyDepositBase = Deposit<100>;
    type ProxyDepositFactor = Deposit<10>;
    type AnnouncementDepositBase = Deposit<100>;
    type AnnouncementDepositFactor = Deposit<10>;
    type MaxProxies = ConstU32<32>;
    type MaxPending = ConstU32<32>;
    type CallHasher = BlakeTwo256;
    type BlockNumberProvider = System;
    type WeightInfo = pallet_proxy::weights::SubstrateWeight<Self>;
}
