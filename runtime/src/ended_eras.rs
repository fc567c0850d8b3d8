//! Tells a transaction whose era has ended from one with a bad signature.
//!
//! An era names its first block only by the remainder of that block's number. Once the era has ended,
//! the runtime takes a later block for the first, and the signature does not match that one's hash.

use crate::{BlockExtrinsic, Runtime, System};
use codec::Encode;
use frame_support::pallet_prelude::*;
use sp_runtime::{
    generic::{Era, Preamble, SignedPayload},
    traits::{TransactionExtension, Verify},
    MultiAddress,
};

/// How many earlier eras are tried, and how many bytes may be hashed for that. Any bad signature
/// costs as much.
const TRIES: (usize, usize) = (4, 256 * 1024);

/// `AncientBirthBlock` in place of `BadProof`, if `extrinsic` was signed for an earlier era.
pub(crate) fn explain(
    error: TransactionValidityError,
    extrinsic: impl FnOnce() -> Option<BlockExtrinsic>,
) -> TransactionValidityError {
    let is_bad = error == InvalidTransaction::BadProof.into();
    match is_bad && extrinsic().and_then(has_ended) == Some(true) {
        true => InvalidTransaction::AncientBirthBlock.into(),
        false => error,
    }
}

fn has_ended(extrinsic: BlockExtrinsic) -> Option<bool> {
    let Preamble::Signed(MultiAddress::Id(signer), signature, extension) = &extrinsic.preamble
    else {
        return None;
    };
    let era @ Era::Mortal(period, _) = extension.4.era() else { return None };
    let earlier = |birth: &u64| u64::checked_sub(*birth, period);
    let births =
        core::iter::successors(earlier(&era.birth(System::block_number().into())), earlier);
    let mut hashes = births
        .take(TRIES.0.min(TRIES.1 / extrinsic.encoded_size()))
        .map_while(|birth| frame_system::BlockHash::<Runtime>::try_get(birth as u32).ok());
    let mut implicit = extension.implicit().ok()?;
    Some(hashes.any(|hash| {
        implicit.4 = hash;
        let payload =
            SignedPayload::from_raw(extrinsic.function.clone(), extension.clone(), implicit);
        payload.using_encoded(|bytes| signature.verify(bytes, signer))
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{remark, signed_in, with_decimals};
    use fairlane_primitives::api::Verdict;
    use sp_core::H256;
    use sp_keyring::Sr25519Keyring::Bob;

    #[test]
    fn an_era_that_has_ended_is_named_and_a_bad_signature_is_not_excused() {
        with_decimals(12, || {
            let hash = |number: u32| H256::from_low_u64_be(number.into());
            (1..100).for_each(|at| frame_system::BlockHash::<Runtime>::insert(at, hash(at)));
            System::set_block_number(100);
            let refusal = |birth: u32, signed_for| {
                let era = (Era::mortal(4, birth.into()), signed_for);
                let body = signed_in(era, Bob, 0, remark(), None).encode();
                let source = TransactionSource::External;
                match crate::FairOrdering::check(source, vec![body], hash(100)).remove(0) {
                    Verdict::Invalid(TransactionValidityError::Invalid(why)) => Some(why),
                    _ => None,
                }
            };
            assert_eq!(refusal(98, hash(98)), None);
            for birth in [96, 90, 82] {
                let ended = Some(InvalidTransaction::AncientBirthBlock);
                assert_eq!(refusal(birth, hash(birth)), ended, "born in {birth}");
            }
            assert_eq!(refusal(78, hash(78)), Some(InvalidTransaction::BadProof));
            assert_eq!(refusal(90, hash(91)), Some(InvalidTransaction::BadProof));
        });
    }
}
