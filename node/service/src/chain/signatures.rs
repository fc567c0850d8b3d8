//! Verifies each signature once. A node meets a transaction's when it checks it and again when it
//! executes it, and a certificate's on the wire and again in the inherent.
//!
//! Only signatures that the stock function has accepted are remembered, under a hash of all of its
//! input. So every result is the stock function's, and a node without this imports the same blocks.

// The SDK's macro generates public items without documentation, and callers that only tests use.
#![allow(missing_docs, dead_code)]

use fairlane_primitives::{Header, LaneKey, LaneSignature};
use parking_lot::Mutex;
use schnellru::{ByLength, LruMap};
use sp_core::{ed25519, sr25519, Pair};
use sp_externalities::ExternalitiesExt;
use sp_runtime_interface::{
    pass_by::{PassFatPointerAndRead, PassPointerAndRead},
    runtime_interface,
};
use std::sync::LazyLock;

/// The stock host functions, with sr25519 and ed25519 checks that remember. For `WasmExecutor`.
pub type HostFunctions =
    sp_wasm_interface::ExtendedHostFunctions<sp_io::SubstrateHostFunctions, crypto::HostFunctions>;

/// The most signatures that are remembered.
const REMEMBERED: u32 = 56_000;

static ACCEPTED: LazyLock<Mutex<LruMap<blake3::Hash, ()>>> =
    LazyLock::new(|| Mutex::new(LruMap::new(ByLength::new(REMEMBERED))));

fn verify<P: Pair>(scheme: u8, signature: &P::Signature, message: &[u8], key: &P::Public) -> bool {
    // All parts but the last have a fixed length.
    let mut hasher = blake3::Hasher::new();
    hasher.update(&[scheme]).update(signature.as_ref()).update(key.as_ref()).update(message);
    let input = hasher.finalize();
    if ACCEPTED.lock().get(&input).is_some() {
        return true;
    }
    let is_good = P::verify(signature, message, key);
    if is_good {
        ACCEPTED.lock().insert(input, ());
    }
    is_good
}

const SR25519: u8 = 0;
const ED25519: u8 = 1;

/// Remembers the votes that the lanes verify, for the runtime.
pub(crate) struct Votes;

impl fairlane_protocol::Crypto for Votes {
    fn is_vote(&self, header: &Header, key: &LaneKey, signature: &LaneSignature) -> bool {
        verify::<ed25519::Pair>(ED25519, signature.as_ref(), header.hash().as_bytes(), key.as_ref())
    }
}

/// The names of the trait and its functions are those of the host functions that they replace.
#[runtime_interface]
trait Crypto {
    fn sr25519_verify(
        signature: PassPointerAndRead<&sr25519::Signature, 64>,
        message: PassFatPointerAndRead<&[u8]>,
        key: PassPointerAndRead<&sr25519::Public, 32>,
    ) -> bool {
        sr25519::Pair::verify_deprecated(signature, message, key)
    }

    #[version(2)]
    fn sr25519_verify(
        signature: PassPointerAndRead<&sr25519::Signature, 64>,
        message: PassFatPointerAndRead<&[u8]>,
        key: PassPointerAndRead<&sr25519::Public, 32>,
    ) -> bool {
        verify::<sr25519::Pair>(SR25519, signature, message, key)
    }

    fn ed25519_verify(
        signature: PassPointerAndRead<&ed25519::Signature, 64>,
        message: PassFatPointerAndRead<&[u8]>,
        key: PassPointerAndRead<&ed25519::Public, 32>,
    ) -> bool {
        // A chain can ask for an older library, which judges some signatures differently.
        let has_dalek = |mut ext: &mut dyn sp_externalities::Externalities| {
            ext.extension::<sp_io::UseDalekExt>().is_some()
        };
        match sp_externalities::with_externalities(has_dalek) {
            Some(true) => sp_io::crypto::ed25519_verify(signature, message, key),
            _ => verify::<ed25519::Pair>(ED25519, signature, message, key),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use sp_core::ByteArray;
    use sp_wasm_interface::HostFunctions as _;

    #[test]
    fn the_runtime_sees_the_same_functions() {
        let sorted = |mut functions: Vec<&dyn sp_wasm_interface::Function>| {
            functions.sort_by_key(|function| function.name().to_owned());
            functions.iter().map(|f| (f.name().to_owned(), f.signature())).collect::<Vec<_>>()
        };
        let stock = sp_io::SubstrateHostFunctions::host_functions();
        assert_eq!(sorted(HostFunctions::host_functions()), sorted(stock));
    }

    /// Each byte of a remembered input is changed in turn, and each is tried under both schemes.
    #[test]
    fn every_result_is_the_stock_functions() {
        let message = b"a message";
        let (sr, ed) = (sr25519::Pair::from_seed(&[1; 32]), ed25519::Pair::from_seed(&[1; 32]));
        let goods = [
            [sr.sign(message).as_slice(), sr.public().as_slice(), message].concat(),
            [ed.sign(message).as_slice(), ed.public().as_slice(), message].concat(),
            // Points of small order, on which ed25519 libraries disagree.
            vec![0; 105],
        ];
        let mut accepted = 0;
        for good in goods {
            let changed = (0..good.len()).map(|at| {
                let mut input = good.clone();
                input[at] ^= 1 << (at % 8);
                input
            });
            for input in [good.clone(), good.clone()].into_iter().chain(changed) {
                let (signature, key): ([u8; 64], [u8; 32]) =
                    (input[..64].try_into().unwrap(), input[64..96].try_into().unwrap());
                let message = &input[96..];
                let ours = [
                    crypto::sr25519_verify(&signature.into(), message, &key.into()),
                    crypto::ed25519_verify(&signature.into(), message, &key.into()),
                ];
                let stock = [
                    sp_io::crypto::sr25519_verify(&signature.into(), message, &key.into()),
                    sp_io::crypto::ed25519_verify(&signature.into(), message, &key.into()),
                ];
                assert_eq!(ours, stock);
                accepted += usize::from(ours.contains(&true));
            }
        }
        assert!(accepted >= 4);
    }
}
