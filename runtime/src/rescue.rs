//! What the admin may send past the queue: the removal of a validator, the end of fair ordering, the
//! reopening of a lane, and a forced GRANDPA set. None of them moves funds, so none can front-run.

#[cfg(test)]
mod tests;

use crate::{
    nesting::multisig_of, sessions::MAX_FORCED_DELAY, AccountId, BlockExtrinsic, Runtime,
    RuntimeCall, ValidatorSet,
};
use alloc::{boxed::Box, vec::Vec};
use fairlane_primitives::{api::Awaits, LaneIndex};
use sp_runtime::{
    generic::Preamble,
    traits::{BlakeTwo256, Hash},
    MultiAddress,
};

pub struct Governance;

impl pallet_fair_ordering::RescueCalls<Runtime> for Governance {
    fn awaits(extrinsic: &BlockExtrinsic) -> Option<Awaits> {
        let Preamble::Signed(MultiAddress::Id(signer), ..) = &extrinsic.preamble else {
            return None;
        };
        let admin = pallet_sudo::Key::<Runtime>::get()?;
        match &extrinsic.function {
            RuntimeCall::Multisig(call) => by_signatory(signer, call, &admin),
            call => as_sudo(call).filter(|_| *signer == admin),
        }
    }

    fn acts_for(body: &[u8]) -> Option<Vec<u8>> {
        crate::signatories::multisig_of(body)
    }
}

fn as_root(call: &RuntimeCall) -> Option<Awaits> {
    match call {
        RuntimeCall::ValidatorSet(pallet_validator_set::Call::remove_validator { .. })
        | RuntimeCall::Microblocks(pallet_microblocks::Call::reopen { .. })
        | RuntimeCall::FairOrdering(pallet_fair_ordering::Call::disable {}) => {
            Some(Awaits::Nothing)
        }
        RuntimeCall::Grandpa(pallet_grandpa::Call::note_stalled {
            delay: 0..=MAX_FORCED_DELAY,
            best_finalized_block_number: finalized,
        }) => Some(match ValidatorSet::is_changing() {
            // It would force the validators that are about to leave.
            true => Awaits::Validators,
            // With a later block than the finalized one, nodes may refuse to import the change.
            false => Awaits::Finalized((*finalized).into()),
        }),
        _ => None,
    }
}

fn as_sudo(call: &RuntimeCall) -> Option<Awaits> {
    use pallet_sudo::Call::{sudo, sudo_unchecked_weight};
    match call {
        RuntimeCall::Sudo(sudo { call } | sudo_unchecked_weight { call, .. }) => as_root(call),
        _ => None,
    }
}

fn by_signatory(
    signer: &AccountId,
    call: &pallet_multisig::Call<Runtime>,
    admin: &AccountId,
) -> Option<Awaits> {
    use pallet_multisig::Call::{approve_as_multi, as_multi, as_multi_threshold_1};
    multisig_of(signer, call).filter(|multisig| multisig == admin)?;
    match call {
        as_multi_threshold_1 { call, .. } | as_multi { call, .. } => as_sudo(call),
        approve_as_multi { call_hash, .. } => {
            // A hash says nothing of its call, so only those count that can be listed.
            let removals = pallet_validator_set::Members::<Runtime>::get().into_iter().map(removal);
            let reopenings =
                pallet_microblocks::Closed::<Runtime>::get().into_iter().map(reopening);
            let mut known = removals.chain(reopenings).chain([disable()]).map(sudo);
            known.any(|call| BlakeTwo256::hash_of(&call).0 == *call_hash).then_some(Awaits::Nothing)
        }
        _ => None,
    }
}

fn sudo(call: RuntimeCall) -> RuntimeCall {
    pallet_sudo::Call::sudo { call: Box::new(call) }.into()
}

fn removal(who: AccountId) -> RuntimeCall {
    pallet_validator_set::Call::remove_validator { who }.into()
}

fn disable() -> RuntimeCall {
    pallet_fair_ordering::Call::disable {}.into()
}

fn reopening(lane: LaneIndex) -> RuntimeCall {
    pallet_microblocks::Call::reopen { lane }.into()
}
