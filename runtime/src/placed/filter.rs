//! Timepoints, pure proxies and announcements carry the number of the block that made them.

use super::{is_fair, MadeIn};
use crate::{AccountId, FairOrdering, Proxy, ProxyType, Runtime, RuntimeCall, System};
use frame_support::{pallet_prelude::*, traits::Contains};
use pallet_multisig::Call::{approve_as_multi, as_multi, cancel_as_multi};
use pallet_proxy::Call::{announce, proxy, proxy_announced};
use sp_core::H256;
use sp_runtime::{
    traits::{BlakeTwo256, Hash},
    MultiAddress::Id,
};

/// Under fair ordering, refuses a call that uses a timepoint or a pure proxy which is no older than
/// the block that placed the call, or an announcement whose delay had not ended in that block.
pub struct MadeBeforePlaced;

impl Contains<RuntimeCall> for MadeBeforePlaced {
    fn contains(call: &RuntimeCall) -> bool {
        match call {
            RuntimeCall::Multisig(
                as_multi { maybe_timepoint: Some(timepoint), .. }
                | approve_as_multi { maybe_timepoint: Some(timepoint), .. }
                | cancel_as_multi { timepoint, .. },
            ) => !is_fair() || timepoint.height < FairOrdering::placed_in(),
            RuntimeCall::Proxy(proxy { real: Id(real), .. } | announce { real: Id(real), .. }) => {
                !is_fair() || !is_new(real)
            }
            RuntimeCall::Proxy(proxy_announced {
                delegate: Id(delegate),
                real: Id(real),
                force_proxy_type,
                call,
            }) => {
                !is_fair() || !(is_new(real) || is_early(delegate, real, *force_proxy_type, call))
            }
            _ => true,
        }
    }
}

/// A later block is one of the chain whose state this one began with.
fn is_new(pure: &AccountId) -> bool {
    let is_since = |made| (FairOrdering::placed_in()..=System::block_number()).contains(&made);
    MadeIn::<Runtime>::get(pure).is_some_and(is_since)
}

/// The pallet uses up every announcement of `call` whose delay has ended, so all must have ended.
///
/// A delay begins in the block that executed the announcement: it was sealed when it was placed.
fn is_early(
    delegate: &AccountId,
    real: &AccountId,
    proxy_type: Option<ProxyType>,
    call: &RuntimeCall,
) -> bool {
    let Ok(definition) = Proxy::find_proxy(real, delegate, proxy_type) else { return false };
    let (call_hash, placed) = (BlakeTwo256::hash_of(call), FairOrdering::placed_in());
    // An announcement's fields are private.
    let (announcements, _) = Proxy::announcements(delegate.clone());
    let fields = |it: &_| <(AccountId, H256, u32)>::decode(&mut &Encode::encode(it)[..]).ok();
    announcements.iter().filter_map(fields).any(|(whose, hash, height)| {
        (&whose, hash) == (real, call_hash) && placed.saturating_sub(height) < definition.delay
    })
}
