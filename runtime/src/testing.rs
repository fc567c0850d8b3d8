//! A chain in memory, for the runtime's tests.

use crate::*;
use codec::Encode;
use frame_support::traits::fungible::Inspect;
use sp_core::H256;
use sp_keyring::Sr25519Keyring as Key;
use sp_runtime::{
    generic::{Era, SignedPayload},
    ApplyExtrinsicResult, BuildStorage,
};

pub const GENESIS: H256 = H256::repeat_byte(69);

/// Alice is the sudo key, and she, Bob and Charlie have a million tokens.
pub fn genesis(decimals: u8) -> sp_io::TestExternalities {
    let mut genesis = RuntimeGenesisConfig::default();
    let funds = 1_000_000 * (10 as Balance).pow(decimals.into());
    (genesis.token.symbol, genesis.token.decimals) = ("EXM".into(), decimals);
    genesis.balances.balances =
        [Key::Alice, Key::Bob, Key::Charlie].map(|key| (key.to_account_id(), funds)).into();
    genesis.sudo.key = Some(Key::Alice.to_account_id());
    sp_io::TestExternalities::new(genesis.build_storage().unwrap())
}

/// Runs `test` in block 1.
pub fn with_decimals(decimals: u8, test: impl FnOnce()) {
    genesis(decimals).execute_with(|| {
        System::set_block_number(1);
        test()
    });
}

/// With a metadata hash, the mode is 1.
pub fn signed(key: Key, call: impl Into<RuntimeCall>, hash: Option<[u8; 32]>) -> BlockExtrinsic {
    signed_in((Era::Immortal, GENESIS), key, 0, call, hash)
}

/// For an era and the hash of its birth, with the signer's next nonce but `ahead`.
pub fn signed_in(
    (era, birth): (Era, H256),
    key: Key,
    ahead: Nonce,
    call: impl Into<RuntimeCall>,
    hash: Option<[u8; 32]>,
) -> BlockExtrinsic {
    let (call, who) = (call.into(), key.to_account_id());
    let extension = (
        members::CheckMember::default(),
        frame_system::CheckSpecVersion::new(),
        frame_system::CheckTxVersion::new(),
        frame_system::CheckGenesis::new(),
        placed::CheckPlacedMortality::from(era),
        frame_system::CheckNonce::from(System::account_nonce(&who) + ahead),
        frame_system::CheckWeight::new(),
        placed::ChargePlacedPayment::from(0),
        metadata_hash::CheckChainMetadata::new(hash.is_some()),
    );
    let (spec, format) = (VERSION.spec_version, VERSION.transaction_version);
    let implicit = ((), spec, format, GENESIS, birth, (), (), (), hash);
    let payload = SignedPayload::from_raw(call.clone(), extension.clone(), implicit);
    let signature = payload.using_encoded(|bytes| key.sign(bytes));
    BlockExtrinsic::new_signed(call, who.into(), signature.into(), extension)
}

pub fn send(key: Key, call: impl Into<RuntimeCall>) -> ApplyExtrinsicResult {
    Executive::apply_extrinsic(signed(key, call, None))
}

pub fn balance(key: Key) -> Balance {
    Balances::total_balance(&key.to_account_id())
}

/// What `call` takes from its signer.
pub fn cost(key: Key, call: impl Into<RuntimeCall>) -> Balance {
    let before = balance(key);
    assert!(send(key, call).is_ok());
    before - balance(key)
}

pub fn transfer(to: Key, value: Balance) -> RuntimeCall {
    pallet_balances::Call::transfer_keep_alive { dest: to.to_account_id().into(), value }.into()
}

pub fn remark() -> RuntimeCall {
    frame_system::Call::remark_with_event { remark: vec![1] }.into()
}

pub fn sudo(call: impl Into<RuntimeCall>) -> RuntimeCall {
    pallet_sudo::Call::sudo { call: Box::new(call.into()) }.into()
}

pub fn batch(calls: Vec<RuntimeCall>) -> RuntimeCall {
    pallet_utility::Call::batch { calls }.into()
}

pub fn by_proxy(real: AccountId, call: RuntimeCall) -> RuntimeCall {
    let (real, call) = (real.into(), Box::new(call));
    pallet_proxy::Call::proxy { real, force_proxy_type: None, call }.into()
}
