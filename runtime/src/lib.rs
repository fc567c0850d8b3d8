//! The Fairlane chain: a token, assets, pools, batches, proxies and multisigs in fair order, on Aura
//! and GRANDPA, with a validator set that an admin changes.

#![cfg_attr(not(feature = "std"), no_std)]
// FRAME's macros expand to `expect`.
#![allow(clippy::expect_used)]
#![recursion_limit = "256"]
// The SDK's macros generate public items without documentation.
#![allow(missing_docs)]

#[cfg(feature = "std")]
include!(concat!(env!("OUT_DIR"), "/wasm_binary.rs"));

extern crate alloc;

mod apis;
mod bounds;
mod config;
mod ended_eras;
mod fees;
pub mod members;
mod memo;
mod metadata_hash;
mod nesting;
#[cfg(feature = "probes")]
pub mod notary;
mod placed;
pub mod presets;
#[cfg(feature = "probes")]
pub mod probes;
mod rescue;
mod sessions;
mod signatories;
pub mod slot_length;
#[cfg(test)]
mod testing;
mod timing;
pub mod token;
pub mod trading;
mod type_hashes;

use alloc::vec::Vec;
#[cfg(feature = "std")]
pub use apis::RuntimeApi;
#[cfg(feature = "std")]
pub use fees::transfer_fee;
pub use nesting::ProxyType;
use pallet_validator_set::roll_call;
use sp_runtime::{generic, traits::BlakeTwo256, AccountId32, MultiAddress, MultiSignature};

pub type AccountId = AccountId32;
pub type Balance = u128;
pub type Nonce = u32;
pub type Header = generic::Header<u32, BlakeTwo256>;
/// The token, or an asset by its id.
pub type AssetKind = frame_support::traits::fungible::NativeOrWithId<u32>;
pub type Block = generic::Block<Header, BlockExtrinsic>;
/// A block as the node sees it, which stays the same across runtime upgrades.
pub type OpaqueBlock = generic::Block<Header, sp_runtime::OpaqueExtrinsic>;
/// An extrinsic as a client builds it.
pub type Extrinsic = ExtrinsicWith<TxExtension>;
/// The same bytes as the runtime reads them: it knows the members and the chain's own metadata hash,
/// and judges eras and fees by the block that placed the transaction.
pub type BlockExtrinsic = ExtrinsicWith<BlockExtension>;
type BlockExtension = Extensions<
    members::CheckMember,
    placed::CheckPlacedMortality,
    placed::ChargePlacedPayment,
    metadata_hash::CheckChainMetadata,
>;
type ExtrinsicWith<Extension> = generic::UncheckedExtrinsic<
    MultiAddress<AccountId, ()>,
    RuntimeCall,
    MultiSignature,
    Extension,
>;

/// Only extensions that wallets know. Fair ordering adds none.
pub type TxExtension = Extensions<
    frame_system::CheckNonZeroSender<Runtime>,
    frame_system::CheckMortality<Runtime>,
    pallet_transaction_payment::ChargeTransactionPayment<Runtime>,
    frame_metadata_hash_extension::CheckMetadataHash<Runtime>,
>;
type Extensions<Sender, Mortality, Payment, MetadataHash> = (
    Sender,
    frame_system::CheckSpecVersion<Runtime>,
    frame_system::CheckTxVersion<Runtime>,
    frame_system::CheckGenesis<Runtime>,
    Mortality,
    frame_system::CheckNonce<Runtime>,
    frame_system::CheckWeight<Runtime>,
    Payment,
    MetadataHash,
);

pub type Executive = frame_executive::Executive<
    Runtime,
    Block,
    frame_system::ChainContext<Runtime>,
    Runtime,
    AllPalletsWithSystem,
>;

/// The decimal places of the built-in chains' token. [`token`] has those of any chain.
pub const DECIMALS: u32 = 12;
/// One whole token of the built-in chains.
pub const UNIT: Balance = (10 as Balance).pow(DECIMALS);
/// The least that an account can hold on the built-in chains.
pub const EXISTENTIAL_DEPOSIT: Balance = UNIT / 1000;
/// The largest validator set.
pub const MAX_VALIDATORS: u32 = 100;

#[sp_version::runtime_version]
pub const VERSION: sp_version::RuntimeVersion = sp_version::RuntimeVersion {
    spec_name: alloc::borrow::Cow::Borrowed("fairlane"),
    impl_name: alloc::borrow::Cow::Borrowed("fairlane"),
    authoring_version: 1,
    spec_version: 7,
    impl_version: 1,
    apis: apis::VERSIONS,
    transaction_version: 1,
    system_version: 1,
};

sp_runtime::impl_opaque_keys! {
    /// The keys of one validator.
    pub struct SessionKeys {
        pub aura: Aura,
        pub grandpa: Grandpa,
        pub lane: Microblocks,
    }
}

// The indices are part of every transaction and event: they never change.
macro_rules! runtime_with {
    ($($extra:tt)*) => {
        frame_support::construct_runtime!(
            pub enum Runtime {
                System: frame_system = 0,
                Timestamp: pallet_timestamp = 1,
                SlotLength: slot_length = 2,
                Token: token = 3,

                Balances: pallet_balances = 10,
                TransactionPayment: pallet_transaction_payment = 11,
                Sudo: pallet_sudo = 12,
                Multisig: pallet_multisig = 13,
                Utility: pallet_utility = 14,
                Proxy: pallet_proxy = 15,
                Members: members = 16,

                ValidatorSet: pallet_validator_set = 20,
                Session: pallet_session = 21,
                Aura: pallet_aura = 22,
                Grandpa: pallet_grandpa = 23,
                RollCall: roll_call = 24,

                Microblocks: pallet_microblocks = 30,
                FairOrdering: pallet_fair_ordering = 31,
                Placed: placed = 32,

                Assets: pallet_assets::<Instance1> = 40,
                PoolAssets: pallet_assets::<Instance2> = 41,
                AssetConversion: pallet_asset_conversion = 42,

                $($extra)*
            }
        );
    };
}

#[cfg(not(feature = "probes"))]
runtime_with!();
#[cfg(feature = "probes")]
runtime_with! {
    Notary: notary = 100,
    Probes: probes = 200,
}
