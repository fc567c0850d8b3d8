//! Keeps a queued transaction's outcome from depending on the block, or the index, of its turn.
//!
//! The author that executes a transaction has read it and those around it, and chooses both. With a
//! few guesses in the queue whose success depended on that choice, the author could front-run. So
//! eras, fees, announcements, timepoints and pure proxies go by the block that placed the transaction.
//! This pallet remembers what they need of such blocks.

mod era;
mod fee;
mod filter;
mod pures;
#[cfg(test)]
mod tests;

pub use era::CheckPlacedMortality;
pub use fee::ChargePlacedPayment;
pub use filter::MadeBeforePlaced;
pub use pallet::*;

use crate::Runtime;
use pallet_fair_ordering::{CurrentMode, Mode};

fn is_fair() -> bool {
    CurrentMode::<Runtime>::get() != Mode::Stock
}

/// The block at whose end `frame_system` forgets the hash of the block `number`.
fn forgets(number: u32) -> u32 {
    let kept: u32 = <<Runtime as frame_system::Config>::BlockHashCount as sp_core::Get<u32>>::get();
    number.saturating_add(kept).saturating_add(1)
}

#[frame_support::pallet]
pub mod pallet {
    use super::{forgets, is_fair, Runtime};
    use crate::{AccountId, FairOrdering, System, TransactionPayment};
    use alloc::vec::Vec;
    use frame_support::pallet_prelude::*;
    use frame_system::pallet_prelude::BlockNumberFor;
    use pallet_transaction_payment::Multiplier;
    use sp_core::H256;

    /// The most blocks that one block forgets.
    const SWEPT: u32 = 4;

    const STORAGE_VERSION: StorageVersion = StorageVersion::new(1);

    #[pallet::pallet]
    #[pallet::storage_version(STORAGE_VERSION)]
    pub struct Pallet<T>(_);

    #[pallet::config]
    pub trait Config: frame_system::Config {}

    /// What a block knew, and later ones do not.
    #[derive(Encode, Decode, MaxEncodedLen, TypeInfo)]
    pub struct Known {
        /// Its fee multiplier.
        pub multiplier: Multiplier,
        /// The block hash that it was the last to have.
        pub oldest_hash: Option<H256>,
    }

    /// One entry for each block from [`First`] on that ordered fairly.
    #[pallet::storage]
    pub type Blocks<T> = StorageMap<_, Twox64Concat, u32, Known>;

    /// The lowest key of [`Blocks`]. It follows the block that placed the first in line.
    #[pallet::storage]
    pub type First<T> = StorageValue<_, u32>;

    /// The pure proxies that a block of [`Blocks`] may have made. Its weight bounds them.
    #[pallet::storage]
    #[pallet::unbounded]
    pub type PuresOf<T> = StorageMap<_, Twox64Concat, u32, Vec<AccountId>, ValueQuery>;

    /// For each of those, that block.
    #[pallet::storage]
    pub type MadeIn<T> = StorageMap<_, Blake2_128Concat, AccountId, u32>;

    #[pallet::hooks]
    impl<T: Config> Hooks<BlockNumberFor<T>> for Pallet<T> {
        fn on_initialize(_: BlockNumberFor<T>) -> Weight {
            let now = System::block_number();
            let (first, pures) = Self::forget(First::<T>::get().map_or(now, |at| at.min(now)));
            let is_fair = is_fair();
            if is_fair {
                let oldest = now.checked_sub(forgets(0));
                let oldest_hash =
                    oldest.and_then(|at| frame_system::BlockHash::<Runtime>::try_get(at).ok());
                let multiplier = TransactionPayment::next_fee_multiplier();
                Blocks::<T>::insert(now, Known { multiplier, oldest_hash });
            }
            First::<T>::set((is_fair || first < now).then_some(first));
            let swept = u64::from(SWEPT);
            T::DbWeight::get().reads_writes(8 + swept, 3 + swept + pures)
        }
    }

    impl<T: Config> Pallet<T> {
        /// Forgets blocks from `first` on that have placed nothing which is still in line, and one
        /// block's pure proxies at most. Returns the next block to forget, and how many proxies.
        fn forget(first: u32) -> (u32, u64) {
            let end = FairOrdering::oldest_placed().clamp(first, first.saturating_add(SWEPT));
            for block in first..end {
                Blocks::<T>::remove(block);
                let pures = PuresOf::<T>::take(block);
                if !pures.is_empty() {
                    pures.iter().for_each(MadeIn::<T>::remove);
                    return (block + 1, pures.len() as u64);
                }
            }
            (end, 0)
        }
    }
}
