//! Makes any `f` chunks tell nothing of what they code.
//!
//! This is the all-or-nothing transform of Resch and Plank's *AONT-RS*: the content is encrypted
//! under a key of its own, and followed by that key masked with a hash of the ciphertext.

use chacha20::{
    cipher::{KeyIvInit, StreamCipher},
    ChaCha20,
};
use codec::Encode;
use fairlane_primitives::LanePair;
use sp_core::Pair;

pub(crate) const KEY: usize = 32;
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
}

/// Undoes [`Secret::conceal`], which takes no secret.
pub(crate) fn reveal(hidden: &[u8]) -> Option<Vec<u8>> {
    let (ciphertext, masked) = hidden.split_last_chunk()?;
    let mut text = ciphertext.to_vec();
    apply_cipher(mask(*masked, ciphertext), &mut text);
    Some(text)
}

/// Each key is used once, so the nonce can be fixed.
fn apply_cipher(key: [u8; KEY], text: &mut [u8]) {
    ChaCha20::new(&key.into(), &Default::default()).apply_keystream(text);
}

fn mask(key: [u8; KEY], ciphertext: &[u8]) -> [u8; KEY] {
    let hash = blake3::derive_key("fairlane/hidden/1 mask", ciphertext);
    std::array::from_fn(|index| key[index] ^ hash[index])
}
