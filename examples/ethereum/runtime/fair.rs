//! All that fair ordering asks of this runtime, except for its entry points in `apis.rs`.

use crate::{
    ethereum::payload, AccountId, Address, Aura, Extrinsic, FairOrdering, Runtime, SLOT_MILLIS,
};
use alloc::vec::Vec;
use codec::Encode;
use frame_support::{derive_impl, parameter_types};
use pallet_fair_ordering::{fees, Bounded, HasSender, Limits, Senders, WithSudo};
use pallet_revive::{evm::TransactionSigned, AccountId32Mapper, AddressMapper};

/// Names the sender of either kind of transaction.
pub struct Signers;

impl Senders<Runtime> for Signers {
    fn sender(extrinsic: &Extrinsic) -> Option<Vec<u8>> {
        extrinsic.0.sender().or_else(|| {
            let transaction = TransactionSigned::decode(payload(extrinsic)?).ok()?;
            let signer = transaction.recover_eth_address().ok()?;
            let account = AccountId32Mapper::<Runtime>::to_fallback_account_id(&signer);
            Some(Address::Id(account).encode())
        })
    }
}

/// An Ethereum transaction can hold a runtime call, which `pallet-revive` decodes later and out of
/// [`Bounded`]'s sight. A limit on its length bounds that too.
pub struct ShortPayloads;

impl Limits<Runtime> for ShortPayloads {
    fn allows(extrinsic: &Extrinsic) -> bool {
        payload(extrinsic).is_none_or(|payload| payload.len() <= 128 * 1024)
    }
}

parameter_types! {
    /// A validator's account is its Aura key.
    pub Validators: Vec<AccountId> = pallet_aura::Authorities::<Runtime>::get()
        .into_iter()
        .map(|key| sp_core::sr25519::Public::from(key).into())
        .collect();
    pub Admins: Vec<AccountId> = pallet_sudo::Key::<Runtime>::get().into_iter().collect();
}

#[derive_impl(pallet_microblocks::config_preludes::Defaults<SLOT_MILLIS>)]
impl pallet_microblocks::Config for Runtime {
    type Validators = pallet_microblocks::FromList<Validators>;
    type Sink = FairOrdering;
}

#[derive_impl(pallet_fair_ordering::config_preludes::Defaults<SLOT_MILLIS>)]
impl pallet_fair_ordering::Config for Runtime {
    type Extrinsics = Bounded<WithSudo<Signers>, ShortPayloads>;
    type IsPriced = fees::IsPriced<Runtime>;
    type Admins = Admins;
    type FindAuthor = Aura;
}
