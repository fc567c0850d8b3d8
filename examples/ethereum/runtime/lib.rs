//! A small chain that takes Ethereum transactions through `pallet-revive`, and orders them fairly.
//!
//! What fair ordering asks of such a runtime is in [`fair`]. `docs/ethereum.md` is the manual.

#![no_std]
// FRAME's macros expand to `expect`.
#![allow(clippy::expect_used)]
#![recursion_limit = "256"]

extern crate alloc;

mod apis;
mod config;
pub mod ethereum;
pub mod fair;

use alloc::{borrow::Cow, vec::Vec};
use sp_runtime::{generic, traits::BlakeTwo256, AccountId32, MultiAddress, MultiSignature};

pub type AccountId = AccountId32;
pub type Address = MultiAddress<AccountId, ()>;
pub type Balance = u128;
pub type BlockNumber = u32;
pub type Nonce = u32;
pub type Header = generic::Header<BlockNumber, BlakeTwo256>;
pub type Block = generic::Block<Header, Extrinsic>;

/// The SDK's extrinsic in a wrapper, which also takes a bare `revive.ethTransact`.
pub type Extrinsic =
    pallet_revive::evm::runtime::UncheckedExtrinsic<Address, MultiSignature, ethereum::Extra>;

type Executive = frame_executive::Executive<
    Runtime,
    Block,
    frame_system::ChainContext<Runtime>,
    Runtime,
    AllPalletsWithSystem,
>;

pub const SLOT_MILLIS: u64 = 500;

/// The token has 12 decimals, and Ethereum's tools see 18.
pub const TOKEN: Balance = 1_000_000_000_000;

#[sp_version::runtime_version]
pub const VERSION: sp_version::RuntimeVersion = sp_version::RuntimeVersion {
    spec_name: Cow::Borrowed("fairlane-ethereum"),
    impl_name: Cow::Borrowed("fairlane-ethereum"),
    authoring_version: 1,
    spec_version: 1,
    impl_version: 1,
    apis: apis::VERSIONS,
    transaction_version: 1,
    system_version: 1,
};

frame_support::construct_runtime!(
    pub enum Runtime {
        System: frame_system = 0,
        Timestamp: pallet_timestamp = 1,
        Aura: pallet_aura = 2,
        Grandpa: pallet_grandpa = 3,
        Balances: pallet_balances = 4,
        TransactionPayment: pallet_transaction_payment = 5,
        Sudo: pallet_sudo = 6,
        // The SDK's Ethereum RPC server looks for this name.
        Revive: pallet_revive = 10,
        Microblocks: pallet_microblocks = 50,
        FairOrdering: pallet_fair_ordering = 51,
    }
);

sp_runtime::impl_opaque_keys! {
    pub struct SessionKeys {
        pub aura: Aura,
        pub grandpa: Grandpa,
        // With this here, `--alice` and its kin make their lane keys too.
        pub lane: Microblocks,
    }
}
