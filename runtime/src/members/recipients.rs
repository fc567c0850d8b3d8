//! On a closed chain, the token, assets and pools' shares reach members only.

use super::{standing, terms, Standing};
use crate::{AccountId, RuntimeCall};
use frame_support::traits::Contains;
use sp_runtime::MultiAddress::Id;

/// Refuses a call that pays an outsider. Root's calls bypass this filter.
pub struct ToMembers;

impl Contains<RuntimeCall> for ToMembers {
    fn contains(call: &RuntimeCall) -> bool {
        let Some((payer, recipient)) = parties(call).filter(|_| terms().members_only) else {
            return true;
        };
        standing(recipient) != Standing::Expelled
            && payer.is_none_or(|payer| standing(payer) == Standing::Active)
    }
}

/// Who pays by an earlier approval, and who receives.
type Parties<'a> = (Option<&'a AccountId>, &'a AccountId);

/// For both instances of the assets' pallet.
macro_rules! of_asset {
    ($call:expr) => {{
        use pallet_assets::Call as Asset;
        match $call {
            Asset::transfer_approved { owner: Id(from), destination: Id(to), .. } => {
                Some((Some(from), to))
            }
            Asset::mint { beneficiary: Id(to), .. }
            | Asset::transfer { target: Id(to), .. }
            | Asset::transfer_keep_alive { target: Id(to), .. }
            | Asset::transfer_all { dest: Id(to), .. }
            | Asset::force_transfer { dest: Id(to), .. }
            | Asset::transfer_ownership { owner: Id(to), .. }
            | Asset::touch_other { who: Id(to), .. } => Some((None, to)),
            _ => None,
        }
    }};
}

/// An address that is no `Id` fails in dispatch.
fn parties(call: &RuntimeCall) -> Option<Parties<'_>> {
    use pallet_asset_conversion::Call as Pool;
    use pallet_balances::Call as Native;
    match call {
        RuntimeCall::Balances(
            Native::transfer_allow_death { dest: Id(to), .. }
            | Native::transfer_keep_alive { dest: Id(to), .. }
            | Native::transfer_all { dest: Id(to), .. },
        )
        | RuntimeCall::AssetConversion(
            Pool::swap_exact_tokens_for_tokens { send_to: to, .. }
            | Pool::swap_tokens_for_exact_tokens { send_to: to, .. }
            | Pool::add_liquidity { mint_to: to, .. }
            | Pool::remove_liquidity { withdraw_to: to, .. },
        ) => Some((None, to)),
        RuntimeCall::Assets(call) => of_asset!(call),
        RuntimeCall::PoolAssets(call) => of_asset!(call),
        _ => None,
    }
}
