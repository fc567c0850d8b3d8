//! Ed25519 alone, without `MultiSignature`'s tag.

use codec::{Decode, DecodeWithMemTracking, Encode};
use scale_info::TypeInfo;
use sp_core::ed25519;
use sp_runtime::{
    traits::{IdentifyAccount, Lazy, Verify},
    AccountId32,
};

pub type AccountId = AccountId32;
pub type Lookup = sp_runtime::traits::AccountIdLookup<AccountId, ()>;

#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Signature(ed25519::Signature);

pub struct Signer(ed25519::Public);

impl IdentifyAccount for Signer {
    type AccountId = AccountId32;

    fn into_account(self) -> AccountId32 {
        self.0.into()
    }
}

impl Verify for Signature {
    type Signer = Signer;

    fn verify<L: Lazy<[u8]>>(&self, message: L, signer: &AccountId32) -> bool {
        self.0.verify(message, &ed25519::Public::from_raw(*signer.as_ref()))
    }
}
