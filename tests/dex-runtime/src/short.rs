//! Ethereum's accounts and signatures, under the names that polkadot.js knows.

use codec::{Decode, DecodeWithMemTracking, Encode, MaxEncodedLen};
use scale_info::TypeInfo;
use sp_core::{ecdsa, H160};
use sp_io::{crypto::secp256k1_ecdsa_recover, hashing::keccak_256};
use sp_runtime::traits::{IdentifyAccount, Lazy, Verify};

pub type AccountId = AccountId20;
pub type Lookup = sp_runtime::traits::IdentityLookup<AccountId>;
pub type Signature = EthereumSignature;

#[derive(
    Clone,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Encode,
    Decode,
    DecodeWithMemTracking,
    MaxEncodedLen,
    TypeInfo,
    serde::Serialize,
    serde::Deserialize,
)]
pub struct AccountId20(H160);

impl core::fmt::Display for AccountId20 {
    fn fmt(&self, formatter: &mut core::fmt::Formatter) -> core::fmt::Result {
        write!(formatter, "{:?}", self.0)
    }
}

impl IdentifyAccount for AccountId20 {
    type AccountId = Self;

    fn into_account(self) -> Self {
        self
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct EthereumSignature(ecdsa::Signature);

impl Verify for EthereumSignature {
    type Signer = AccountId20;

    fn verify<L: Lazy<[u8]>>(&self, mut message: L, signer: &AccountId20) -> bool {
        secp256k1_ecdsa_recover(&self.0 .0, &keccak_256(message.get()))
            .is_ok_and(|key| keccak_256(&key).ends_with(signer.0.as_bytes()))
    }
}
