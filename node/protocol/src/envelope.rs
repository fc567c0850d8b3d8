//! Hides the open part of a microblock, so that nobody learns its hashes before the certificate.
//!
//! An *envelope* is a payload without stamps, whose one body is the hidden payload.

use crate::{
    hiding::{reveal, Secret},
    Chunk, Code, Coded, Payload,
};
use codec::{Decode, Encode};
use fairlane_primitives::{LaneIndex, LanePair};
use sp_core::{bounded::BoundedVec, H256};
use std::{collections::BTreeMap, sync::Arc};

/// Starts an envelope's body, and ends in the format's version. No extrinsic starts so: as a length,
/// these bytes are beyond any block.
const MARK: &[u8] = b"fairlane/hidden/1";

impl Secret {
    /// The envelope of `payload`.
    fn hide(&self, place: impl Encode, payload: &Payload, needed: usize) -> Payload {
        let mut text = payload.encode();
        if payload.listing.is_some() {
            payload.listing.encode_to(&mut text);
        }
        let body = [MARK, &self.conceal(place, text, needed)].concat();
        Payload {
            checked_at: 0,
            bodies: BoundedVec::truncate_from(vec![Arc::new(body)]),
            runs: Default::default(),
            spans: Default::default(),
            next: payload.next,
            listing: None,
        }
    }
}

impl Payload {
    /// Codes it in an envelope, with keys from `pair` for a `place` that no other payload has.
    pub fn encode_for(&self, code: &Code, pair: &LanePair, place: impl Encode) -> Coded {
        let envelope = Secret::of(pair).hide(place, self, code.needed());
        code.encode(&envelope.encode()).with_seal(self.seal_digest())
    }

    /// [`Self::parse`], and then the content if that is an envelope. The result depends on `bytes`
    /// alone, so all validators come to the same verdict.
    pub fn open(bytes: &[u8]) -> Option<Self> {
        let outer = Self::parse(bytes)?;
        let hidden = match &outer.bodies[..] {
            [body] if outer.runs.is_empty() => body.strip_prefix(MARK),
            _ => None,
        };
        let Some(hidden) = hidden else { return Some(outer) };
        let text = reveal(hidden)?;
        let rest = &mut &text[..];
        let payload = Self::decode(rest).ok()?;
        // Padding decodes as no listing.
        let listing = if rest.is_empty() { None } else { Decode::decode(rest).ok()? };
        Some(Self { listing, ..payload }).filter(Self::is_sound)
    }
}

impl Code {
    /// [`Self::decode`], with the payload opened, and the chunk of `lane`'s owner. The payload must
    /// list the parcel that the root commits to.
    pub fn rebuild(
        &self,
        root: H256,
        chunks: &BTreeMap<LaneIndex, Chunk>,
        lane: LaneIndex,
    ) -> Option<(Payload, Chunk)> {
        let (bytes, coded) = self.decode(root, chunks)?;
        let payload =
            Payload::open(&bytes).filter(|payload| payload.seal_digest() == coded.seal)?;
        Some((payload, coded.chunk(lane)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{hiding::KEY, limits::*, Run, Span};
    use fairlane_primitives::{api::MAX_TRANSACTION_BYTES, testing::pair, TxHash};

    fn payload(len: usize) -> Payload {
        Payload::new(7, vec![Arc::new(vec![9; len])], std::iter::empty(), 5)
    }

    fn hide(place: u8, payload: &Payload, needed: usize) -> Vec<u8> {
        Secret::of(&pair(0)).hide(place, payload, needed).encode()
    }

    #[test]
    fn an_envelope_opens_only_whole() {
        let (content, bytes) = (payload(100), hide(0, &payload(100), 2));
        assert_eq!(Payload::open(&bytes).as_ref(), Some(&content));
        assert_eq!(Payload::open(&content.encode()).as_ref(), Some(&content));
        let start = bytes.windows(MARK.len()).position(|at| at == MARK).unwrap() + MARK.len();
        for index in start..bytes.len() - 10 {
            let mut changed = bytes.clone();
            changed[index] ^= 1;
            assert_eq!(Payload::open(&changed), None, "byte {index}");
        }
    }

    #[test]
    fn the_key_differs_by_validator_place_and_content() {
        let start = |bytes: Vec<u8>| bytes[24..56].to_vec();
        let other = Secret::of(&pair(1)).hide(0u8, &payload(100), 2).encode();
        let first = hide(0, &payload(100), 2);
        assert_eq!(first, hide(0, &payload(100), 2));
        let later = Payload { next: 6, ..payload(100) };
        for bytes in [other, hide(1, &payload(100), 2), hide(0, &later, 2)] {
            assert_ne!(start(bytes), start(first.clone()));
        }
    }

    #[test]
    fn every_set_has_a_keys_worth_of_columns_that_are_all_ciphertext() {
        for (n, len) in (1..=100).chain([256]).flat_map(|n| [0, 150, 900, 20_000].map(|l| (n, l))) {
            let code = Code::new(n).unwrap();
            let bytes = hide(0, &payload(len), code.needed());
            let width = code.chunk_len(bytes.len());
            // In the coded bytes, which begin with a length of four.
            let start =
                4 + bytes.windows(MARK.len()).position(|at| at == MARK).unwrap() + MARK.len();
            let end = start + Payload::parse(&bytes).unwrap().bodies[0].len() - MARK.len();
            let is_open = |column: &usize| {
                (0..code.needed()).all(|row| (start..end).contains(&(row * width + column)))
            };
            assert!((0..width).filter(is_open).count() >= KEY, "n = {n}, {len} bytes");
        }
    }

    #[test]
    fn the_longest_payload_fits_in_an_envelope() {
        let stamps = MICROBLOCK_STAMPS as usize;
        let longest = Payload {
            runs: vec![Run::Hash(TxHash::zero()); stamps].try_into().unwrap(),
            spans: vec![Span { gap: u64::MAX, count: u16::MAX }; stamps].try_into().unwrap(),
            ..payload(MAX_TRANSACTION_BYTES as usize)
        };
        assert!(hide(0, &longest, 86).len() <= PAYLOAD_BYTES);
    }
}
