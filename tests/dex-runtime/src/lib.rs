//! An exchange chain of stock pallets. With the feature `fair`, it is the same chain after it has
//! adopted fair ordering, with its old fees and no bound on decoding.
//!
//! It differs from the Fairlane runtime wherever it can: in its signatures, its extensions, its
//! Aura keys and its pallets' indices. With the feature `short`, its accounts are Ethereum's 20 bytes.

#![cfg_attr(not(feature = "std"), no_std)]
// FRAME's macros expand to `expect`, and generate public items without documentation.
#![allow(clippy::expect_used, missing_docs)]
#![recursion_limit = "256"]

extern crate alloc;

pub mod apis;
mod config;
mod fees;
#[cfg_attr(feature = "short", path = "short.rs")]
mod signature;

use alloc::vec::Vec;
use signature::AccountId;
use sp_runtime::{
    generic,
    traits::{BlakeTwo256, StaticLookup},
};

pub type Balance = u128;
pub type Block = generic::Block<generic::Header<u32, BlakeTwo256>, Extrinsic>;
pub type Extrinsic = generic::UncheckedExtrinsic<
    <signature::Lookup as StaticLookup>::Source,
    RuntimeCall,
    signature::Signature,
    (
        frame_system::CheckGenesis<Runtime>,
        frame_system::CheckSpecVersion<Runtime>,
        frame_system::CheckNonce<Runtime>,
        pallet_transaction_payment::ChargeTransactionPayment<Runtime>,
        frame_system::CheckWeight<Runtime>,
        frame_system::WeightReclaim<Runtime>,
    ),
>;
type Executive = frame_executive::Executive<
    Runtime,
    Block,
    frame_system::ChainContext<Runtime>,
    Runtime,
    AllPalletsWithSystem,
>;

macro_rules! runtime {
    ($spec:tt, $($added:tt)*) => {
        #[sp_version::runtime_version]
        pub const VERSION: sp_version::RuntimeVersion = sp_version::RuntimeVersion {
            spec_name: alloc::borrow::Cow::Borrowed("dex"),
            impl_name: alloc::borrow::Cow::Borrowed("dex"),
            authoring_version: 1,
            spec_version: $spec,
            impl_version: 1,
            apis: apis::VERSIONS,
            transaction_version: 1,
            system_version: 1,
        };

        frame_support::construct_runtime!(
            pub enum Runtime {
                System: frame_system = 0,
                Timestamp: pallet_timestamp = 3,
                Balances: pallet_balances = 4,
                TransactionPayment: pallet_transaction_payment = 5,
                Sudo: pallet_sudo = 6,
                Session: pallet_session = 7,
                Aura: pallet_aura = 8,
                Grandpa: pallet_grandpa = 9,
                Assets: pallet_assets::<Instance1> = 30,
                PoolAssets: pallet_assets::<Instance2> = 31,
                AssetConversion: pallet_asset_conversion = 32,
                $($added)*
            }
        );
    };
}

#[cfg(not(feature = "fair"))]
runtime!(1,);
#[cfg(feature = "fair")]
runtime!(
    2,
    Microblocks: pallet_microblocks = 50,
    FairOrdering: pallet_fair_ordering = 51,
);

sp_runtime::impl_opaque_keys! {
    pub struct SessionKeys {
        pub aura: Aura,
        pub grandpa: Grandpa,
    }
}
