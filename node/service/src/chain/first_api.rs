//! Reads the verdicts of version 1 of `FairOrderingApi`, which a chain has until its `setCode`.

use codec::{Decode, DecodeAll};
use fairlane_primitives::{api::Verdict, Footprint, Nonce, TxHash};
use sp_runtime::transaction_validity::{TransactionTag, TransactionValidityError};

#[derive(Decode)]
pub(super) enum FirstVerdict {
    /// What it requires and provides. From runtime 5 on, the last tag has the rest of its footprint.
    Valid(Vec<TransactionTag>, Vec<TransactionTag>),
    Invalid(TransactionValidityError),
    Settled,
}

impl From<FirstVerdict> for Verdict {
    fn from(verdict: FirstVerdict) -> Self {
        let (requires, mut provides) = match verdict {
            FirstVerdict::Valid(requires, provides) => (requires, provides),
            FirstVerdict::Invalid(error) => return Self::Invalid(error),
            FirstVerdict::Settled => return Self::Settled,
        };
        let last = provides.last().and_then(|tag| tag.strip_prefix(b"flf1"));
        let rest =
            last.and_then(|mut tag| <(TxHash, u32, u8, Option<Nonce>)>::decode_all(&mut tag).ok());
        provides.pop_if(|_| rest.is_some());
        // Before that only the tag of `CheckNonce` names the account, which may be the admin's.
        let nonce =
            provides.iter().find_map(|tag| <([u8; 32], u32)>::decode_all(&mut &tag[..]).ok());
        let nonce = nonce.map(|(account, own)| {
            let (own, missing) = (u64::from(own), u64::from(!requires.is_empty()));
            Nonce { account: account.into(), own, next: own.saturating_sub(missing) }
        });
        let (_, room, longevity, nonce) = rest.unwrap_or((TxHash::zero(), 0, u8::MAX, nonce));
        // Only `FairRescueApi` can say whether it may pass.
        let (longevity, acts_for, may_pass) = (longevity.into(), None, true);
        Self::Valid(Footprint { requires, provides, room, longevity, nonce, acts_for, may_pass })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use codec::Encode;

    #[test]
    fn a_released_runtimes_tag_becomes_a_footprint() {
        let tag = [&b"flf1"[..], &[0xaa; 32], &[2, 1, 0, 0, 7], &[1, 4, 9, 3 * 4, 2 * 4]].concat();
        let read = |provides: Vec<Vec<u8>>| {
            let bytes = (0u8, vec![vec![4u8]], provides).encode();
            Verdict::from(FirstVerdict::decode_all(&mut &bytes[..]).unwrap())
        };
        let (requires, provides) = (vec![vec![4]], vec![vec![5]]);
        let plain =
            Footprint { requires, provides, longevity: 255, may_pass: true, ..Default::default() };
        assert_eq!(read(vec![vec![5]]), Verdict::Valid(plain.clone()));
        let Verdict::Valid(named) = read(vec![([9u8; 32], 3u32).encode()]) else { panic!() };
        assert_eq!(named.nonce, Some(Nonce { account: vec![9; 32], own: 3, next: 2 }));
        let nonce = Some(Nonce { account: vec![9], own: 3, next: 2 });
        let full = Footprint { room: 258, longevity: 7, nonce, ..plain };
        assert_eq!(read(vec![vec![5], tag]), Verdict::Valid(full));
    }
}
