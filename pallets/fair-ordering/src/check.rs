//! Whether a transaction deserves a stamp, and how much of a block it would take.

use crate::{
    index::Index, queries::released_place, queue::Line, rolled_back, Config, Extrinsics, Pallet,
};
use alloc::vec::Vec;
use codec::DecodeAll;
use fairlane_primitives::{
    api::{Awaits, Place, Sender, Verdict, MAX_RESCUE_BYTES},
    Footprint, Nonce,
};
use frame_support::{dispatch::DispatchInfo, pallet_prelude::*};
use frame_system::limits::BlockWeights;
use sp_runtime::{
    traits::{One, StaticLookup},
    SaturatedConversion, Saturating,
};

impl<T: Config> Pallet<T> {
    /// `FairOrderingApi::check`.
    pub fn check(source: TransactionSource, bodies: Vec<Vec<u8>>, at: T::Hash) -> Vec<Verdict> {
        let max_len = Self::max_transaction_bytes() as usize;
        let check = |body: &[u8]| {
            ensure!(body.len() <= max_len, InvalidTransaction::ExhaustsResources);
            rolled_back(|| T::Extrinsics::appraise(source, body))
        };
        let (line, limits) = (Line::<T>::load(), T::BlockWeights::get());
        let mut released = Index::new();
        let verdict = |body: &Vec<u8>| {
            let (ValidTransaction { requires, provides, longevity, .. }, info) = match check(body) {
                Ok(valid) => valid,
                Err(error) => return Verdict::Invalid(error),
            };
            if released_place(&line, &mut released, &Self::hash(body)) == Some(Place::Settled) {
                return Verdict::Settled;
            }
            Verdict::Valid(Footprint {
                room: weight_room(&info, &limits).max(part(body.len() as u64, max_len as u64)),
                longevity: longevity.saturated_into(),
                nonce: nonce::<T>(&requires, &provides),
                acts_for: T::Extrinsics::acts_for(body),
                may_pass: appraise_rescue::<T>(body).is_some(),
                requires,
                provides,
            })
        };
        rolled_back(|| {
            // Once for all of them, where `Executive` would do it for each.
            let next = frame_system::Pallet::<T>::block_number().saturating_add(One::one());
            frame_system::Pallet::<T>::initialize(&next, &at, &Default::default());
            bodies.iter().map(verdict).collect()
        })
    }

    /// `FairSendersApi::senders`.
    pub fn senders(bodies: Vec<Vec<u8>>) -> Vec<Sender> {
        let account = |body: &[u8]| {
            let address = DecodeAll::decode_all(&mut &T::Extrinsics::sender(body)?[..]).ok()?;
            <T::Lookup as StaticLookup>::lookup(address).ok()
        };
        let sender = |body: &Vec<u8>| Sender {
            account: account(body).map(|account| account.encode()).unwrap_or_default(),
            acts_for: T::Extrinsics::acts_for(body),
            may_pass: appraise_rescue::<T>(body).is_some(),
        };
        bodies.iter().map(sender).collect()
    }
}

/// [`Extrinsics::rescue`], for a body that is short enough.
pub(crate) fn appraise_rescue<T: Config>(body: &[u8]) -> Option<(Awaits, Vec<u8>)> {
    (body.len() <= MAX_RESCUE_BYTES).then(|| T::Extrinsics::rescue(body))?
}

/// By the weight that it declares. A refund comes too late for a block that it did not fit.
fn weight_room(info: &DispatchInfo, limits: &BlockWeights) -> u32 {
    let weight = info.total_weight().saturating_add(limits.get(info.class).base_extrinsic);
    // Any account can name an operational call, and so use up what ordinary ones need.
    let limit = limits.get(DispatchClass::Normal).max_total.unwrap_or(limits.max_block);
    part(weight.ref_time(), limit.ref_time()).max(part(weight.proof_size(), limit.proof_size()))
}

fn part(used: u64, of: u64) -> u32 {
    (u128::from(used) * u128::from(Footprint::BLOCK)).div_ceil(of.max(1).into()).saturated_into()
}

/// From the tags of `CheckNonce`. Another tag may have the same length, but not fit the state.
fn nonce<T: Config>(requires: &[Vec<u8>], provides: &[Vec<u8>]) -> Option<Nonce> {
    provides.iter().find_map(|tag| {
        let (account, own) = <(T::AccountId, T::Nonce)>::decode_all(&mut &tag[..]).ok()?;
        let next = frame_system::Pallet::<T>::account_nonce(&account);
        let follows = || requires.contains(&(&account, own.saturating_sub(One::one())).encode());
        (own == next || follows()).then(|| Nonce {
            account: account.encode(),
            own: own.saturated_into(),
            next: next.saturated_into(),
        })
    })
}
