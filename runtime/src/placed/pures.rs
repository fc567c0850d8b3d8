//! Notes which block makes each pure proxy. Its address depends on that block and on the index of
//! the transaction in it, which the author chooses.

use super::{is_fair, MadeIn, PuresOf};
use crate::{
    nesting::{acts_for, held_by},
    AccountId, Proxy, Runtime, RuntimeCall, System,
};
use frame_support::{pallet_prelude::*, weights::constants::ParityDbWeight};
use pallet_proxy::Call::create_pure;

fn count(call: &RuntimeCall) -> u64 {
    let own = u64::from(matches!(call, RuntimeCall::Proxy(create_pure { .. })));
    held_by(call).map(count).fold(own, u64::saturating_add)
}

/// Of noting what `call` may make, and of forgetting it.
pub fn weight(call: &RuntimeCall) -> Weight {
    ParityDbWeight::get().writes(2).saturating_mul(count(call))
}

/// Notes the addresses that `call` would make for `signer`. If it fails, they stay nobody's.
pub fn note(signer: &AccountId, call: &RuntimeCall) {
    if count(call) > 0 && is_fair() {
        note_as(signer, call);
    }
}

fn note_as(who: &AccountId, call: &RuntimeCall) {
    if let RuntimeCall::Proxy(create_pure { proxy_type, index, .. }) = call {
        let (pure, now) =
            (Proxy::pure_account(who, proxy_type, *index, None), System::block_number());
        PuresOf::<Runtime>::append(now, &pure);
        MadeIn::<Runtime>::insert(pure, now);
    }
    let inner = acts_for(who, call);
    held_by(call).for_each(|call| note_as(inner.as_ref().unwrap_or(who), call));
}
