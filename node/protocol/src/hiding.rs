//! Makes any `f` chunks of a microblock tell nothing of its content.
//!
//! This is the all-or-nothing transform of Resch and Plank's *AONT-RS*: the content is encrypted
//! under a key of its own, and followed by that key masked with a hash of the ciphertext. A parcel is
//! hidden so. So is the open part of its microblock, as the one body of an *envelope*, a payload without
//! stamps: nobody learns the parcel's hashes before the certificate.

use crate::{Code, Coded, Payload};
use chacha20::{
    cipher::{KeyIvInit, StreamCipher},
    ChaCha20,
};
use codec::{Decode, Encode};
use fairlane_primitives::LanePair;
use sp_core::{bounded::BoundedVec, Pair};
use std::sync::Arc;

/// Starts an envelope's body, and ends in the format's version. No extrinsic starts so: as a length,
/// these bytes are beyond any block.
const MARK: &[u8] = b"fairlane/hidden/1";
const KEY: usize = 32;
/// More than the bytes around the ciphertext that anyone can guess, apart from the code's padding.
const KNOWN: usize = 40;

/// The source of one validator's keys.
pub(crate) struct Secret([u8; KEY]);

impl Secret {
    pub fn of(pair: &LanePair) -> Self {
        Self(blake3::derive_key("fairlane/hidden/1 secret", &pair.to_raw_vec()))
    }

    /// Hides `text`, for a code that rebuilds from `needed` chunks. Zeros may be added to it.
    ///
    /// The key follows from the secret, the `place` and the text. So no two texts share one, and a
    /// validator that restarts arrives at the root that it has signed.
    pub fn conceal(&self, place: impl Encode, mut text: Vec<u8>, needed: usize) -> Vec<u8> {
        // The code works on columns, of one byte from each data chunk. One chunk too few leaves a
        // byte of a column open, unless any byte in it is known. This gives a key's worth of those.
        text.resize(text.len().max(needed * (KEY + KNOWN + needed)), 0);
        let mut hasher = blake3::Hasher::new_keyed(&self.0);
        let key = hasher.update(&place.encode()).update(&text).finalize().into();
        apply_cipher(key, &mut text);
        let masked = mask(key, &text);
        text.extend(masked);
        text
    }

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

/// Undoes [`Secret::conceal`], which takes no secret.
pub(crate) fn reveal(hidden: &[u8]) -> Option<Vec<u8>> {
    let (ciphertext, masked) = hidden.split_last_chunk()?;
    let mut text = ciphertext.to_vec();
    apply_cipher(mask(*masked, ciphertext), &mut text);
    Some(text)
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

/// Each key is used once, so the nonce can be fixed.
fn apply_cipher(key: [u8; KEY], text: &mut [u8]) {
    ChaCha20::new(&key.into(), &Default::default()).apply_keystream(text);
}

fn mask(key: [u8; KEY], ciphertext: &[u8]) -> [u8; KEY] {
    let hash = blake3::derive_key("fairlane/hidden/1 mask", ciphertext);
    std::array::from_fn(|index| key[index] ^ hash[index])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{limits::*, Code, Run, Span};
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
