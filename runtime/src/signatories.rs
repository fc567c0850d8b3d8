//! Tells a node which multisig a transaction acts for, so that an admin's signatories need no flag.

use crate::{AccountId, Multisig, Runtime, TxExtension};
use alloc::vec::Vec;
use codec::{Compact, Decode, Encode};
use frame_support::{traits::PalletInfoAccess, BoundedVec};
use sp_runtime::{generic::Preamble, MultiAddress, MultiSignature};

type Head = Preamble<MultiAddress<AccountId, ()>, MultiSignature, TxExtension>;
type Others = BoundedVec<AccountId, <Runtime as pallet_multisig::Config>::MaxSignatories>;

/// The encoded account of the multisig that `body` proposes, approves or cancels for. The signer is
/// part of that account, so nobody else can name it. Only the start of `body` is read.
pub fn multisig_of(mut body: &[u8]) -> Option<Vec<u8>> {
    let (_, head, pallet, call) = <(Compact<u32>, Head, u8, u8)>::decode(&mut body).ok()?;
    let Preamble::Signed(MultiAddress::Id(signer), ..) = head else { return None };
    let threshold = match call {
        _ if usize::from(pallet) != Multisig::index() => return None,
        // `as_multi_threshold_1`
        0 => 1,
        // `as_multi`, `approve_as_multi` and `cancel_as_multi`
        1..=3 => u16::decode(&mut body).ok()?,
        _ => return None,
    };
    let mut all = Others::decode(&mut body).ok()?.into_inner();
    all.push(signer);
    all.sort();
    Some(Multisig::multi_account_id(&all, threshold).encode())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{remark, signed, with_decimals};
    use pallet_multisig::Call;
    use sp_keyring::Sr25519Keyring::{Alice, Bob, Charlie};

    #[test]
    fn each_of_a_signatorys_calls_names_its_multisig_and_a_strangers_does_not() {
        let (threshold, call_hash, max_weight) = (2, [0; 32], Default::default());
        let (others, call) = (|| vec![Bob.to_account_id()], || Box::new(remark()));
        let (maybe_timepoint, timepoint) = (None, Default::default());
        let calls: [(u16, Call<Runtime>); 4] = [
            (1, Call::as_multi_threshold_1 { other_signatories: others(), call: call() }),
            (
                2,
                Call::as_multi {
                    threshold,
                    other_signatories: others(),
                    maybe_timepoint,
                    call: call(),
                    max_weight,
                },
            ),
            (
                2,
                Call::approve_as_multi {
                    threshold,
                    other_signatories: others(),
                    maybe_timepoint,
                    call_hash,
                    max_weight,
                },
            ),
            (
                2,
                Call::cancel_as_multi {
                    threshold,
                    other_signatories: others(),
                    timepoint,
                    call_hash,
                },
            ),
        ];
        let mut both = [Alice.to_account_id(), Bob.to_account_id()];
        both.sort();
        with_decimals(12, || {
            for (threshold, call) in calls {
                let account = Some(Multisig::multi_account_id(&both, threshold).encode());
                let body = signed(Alice, call.clone(), None).encode();
                assert_eq!(multisig_of(&body), account);
                assert_ne!(multisig_of(&signed(Charlie, call, None).encode()), account);
                assert_eq!(multisig_of(&body[..110]), None);
            }
            assert_eq!(multisig_of(&signed(Alice, remark(), None).encode()), None);
        });
    }
}
