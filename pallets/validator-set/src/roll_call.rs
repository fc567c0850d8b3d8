//! A second pallet, which tells the validator set whose nodes run.
//!
//! It notes each block's author, so that a removal cannot take the quorum away. And it holds a new
//! validator or key back until its node has shown that it is ready. The node's off-chain worker does
//! that by itself: it signs a recent block's hash with each of the session keys, and sends that as an
//! unsigned transaction. Only a node that runs, is in sync and reaches the validators gets one in.

use crate::presence::stretched;
use alloc::vec::Vec;
use frame_support::{pallet_prelude::*, traits::FindAuthor};
use frame_system::{
    offchain::{CreateBare, SubmitTransaction},
    pallet_prelude::*,
};
use sp_runtime::{traits::OpaqueKeys, Saturating};

pub use pallet::*;

type Set<T> = crate::Pallet<T>;
type Proof = BoundedVec<u8, ConstU32<1024>>;

/// How far back the signed block is, so that validators who lag a little know it too.
const LAG: u32 = 2;
/// How old the signed block may be when its transaction has its turn, after a long queue.
const MAX_AGE: u32 = 128;

#[frame_support::pallet]
pub mod pallet {
    use super::*;
    use crate::WeightInfo;

    /// The pallet. Its findings are in the validator set's storage.
    #[pallet::pallet]
    pub struct Pallet<T>(_);

    /// What the pallet needs from its runtime.
    #[pallet::config]
    pub trait Config: frame_system::Config + crate::Config + CreateBare<Call<Self>> {
        /// The index of a block's author among the session's validators.
        type FindAuthor: FindAuthor<u32>;

        /// The encoded `keys.create_ownership_proof(message)`, if this node has all the keys.
        fn prove(keys: Self::Keys, message: &[u8]) -> Option<Vec<u8>>;
    }

    /// What the nodes have shown.
    #[pallet::event]
    #[pallet::generate_deposit(fn deposit_event)]
    #[non_exhaustive]
    pub enum Event<T: Config> {
        /// A member's node runs with its newest keys, so they can take effect.
        Ready {
            /// The member.
            who: T::ValidatorId,
        },
    }

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        fn on_initialize(_: BlockNumberFor<T>) -> Weight {
            let digest = frame_system::Pallet::<T>::digest();
            let pre_runtime = digest.logs.iter().filter_map(|item| item.as_pre_runtime());
            Set::<T>::call_roll(T::FindAuthor::find_author(pre_runtime));
            <T as crate::Config>::WeightInfo::call_roll()
        }

        fn offchain_worker(now: BlockNumberFor<T>) {
            let Some(call) = Self::own_call(now) else { return };
            // If the pool refuses it, the next period brings another.
            let _ =
                SubmitTransaction::<T, Call<T>>::submit_transaction(T::create_bare(call.into()));
        }
    }

    #[pallet::call]
    impl<T: Config> Pallet<T> {
        /// Shows that `who`'s node has its keys and the block `at`. The node sends it by itself.
        #[pallet::call_index(0)]
        #[pallet::weight((<T as crate::Config>::WeightInfo::show_ready(), DispatchClass::Operational))]
        pub fn show_ready(
            origin: OriginFor<T>,
            who: T::ValidatorId,
            at: BlockNumberFor<T>,
            proof: BoundedVec<u8, ConstU32<1024>>,
        ) -> DispatchResult {
            ensure_none(origin)?;
            let keys = Self::verify(&who, at, &proof).map_err(<&str>::from)?;
            Set::<T>::note_shown(&who, &keys);
            Self::deposit_event(Event::Ready { who });
            Ok(())
        }
    }

    // The successor of this hook needs a transaction extension, which would change the format of
    // every transaction.
    #[allow(deprecated)]
    #[pallet::validate_unsigned]
    impl<T: Config> ValidateUnsigned for Pallet<T> {
        type Call = Call<T>;

        fn validate_unsigned(_: TransactionSource, call: &Call<T>) -> TransactionValidity {
            let Call::show_ready { who, at, proof } = call else {
                return Err(InvalidTransaction::Call.into());
            };
            let keys = Self::verify(who, *at, proof)?;
            ValidTransaction::with_tag_prefix("fairlane/ready")
                .and_provides((who, keys))
                .priority(TransactionPriority::MAX)
                .longevity(stretched::<T>(MAX_AGE).into())
                .build()
        }
    }
}

impl<T: Config> Pallet<T> {
    /// What this node has to show after the block `now`.
    pub(crate) fn own_call(now: BlockNumberFor<T>) -> Option<Call<T>> {
        let members = Set::<T>::is_period_end(now).then(crate::Members::<T>::get)?;
        let at = now.saturating_sub(stretched::<T>(LAG).into());
        let (who, proof) = members.iter().find_map(|who| {
            Some((who.clone(), T::prove(Set::<T>::keys_to_show(who)?, &Self::message(who, at))?))
        })?;
        // A node signs for one lane, so a second validator whose keys it holds would never vote.
        let mut seats =
            pallet_session::QueuedKeys::<T>::get().into_iter().chain(Set::<T>::wanted());
        let serves_another = seats.any(|(other, keys)| {
            other != who && T::prove(keys, &Self::message(&other, at)).is_some()
        });
        (!serves_another).then_some(Call::show_ready { who, at, proof: proof.try_into().ok()? })
    }

    /// It is longer than any account, so it is no proof for `session.setKeys`, nor the reverse.
    fn message(who: &T::ValidatorId, at: BlockNumberFor<T>) -> Vec<u8> {
        (b"fairlane/ready/1", who, frame_system::BlockHash::<T>::get(at)).encode()
    }

    /// The transaction is free, so it is valid only while a member has something to show.
    fn verify(
        who: &T::ValidatorId,
        at: BlockNumberFor<T>,
        proof: &Proof,
    ) -> Result<T::Keys, InvalidTransaction> {
        let now = frame_system::Pallet::<T>::block_number();
        let keys = Set::<T>::keys_to_show(who).ok_or(InvalidTransaction::Stale)?;
        ensure!(at < now, InvalidTransaction::BadProof);
        ensure!(
            now.saturating_sub(at) <= stretched::<T>(MAX_AGE).into(),
            InvalidTransaction::AncientBirthBlock
        );
        let is_signed = keys.ownership_proof_is_valid(&Self::message(who, at), proof);
        is_signed.then_some(keys).ok_or(InvalidTransaction::BadProof)
    }
}
