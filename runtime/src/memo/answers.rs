//! Stands in for the host's storage and hashes while a call runs, as a parachain's validation does.
//!
//! A host function that changes the state must be among them. A test fails when the SDK adds one.

use super::recent::Recent;
use alloc::vec::Vec;
use bytes::Bytes;
use sp_io::{hashing, storage, KillStorageResult};

/// The longest value that is remembered.
const VALUE_BYTES: usize = 256;

/// A host function, and its last answers.
struct Hashes(fn(&[u8]) -> [u8; 16], Recent<[u8; 16], 4, 32>);

struct Memory {
    values: Recent<Option<Bytes>, 13, 128>,
    twox_128: Hashes,
    blake2_128: Hashes,
    get: fn(&[u8]) -> Option<Bytes>,
    set: fn(&[u8], &[u8]),
    append: fn(&[u8], Vec<u8>),
    clear: fn(&[u8]),
    clear_prefix: fn(&[u8], Option<u32>) -> KillStorageResult,
    rollback: fn(),
}

environmental::environmental!(memory: Memory);

/// Runs `call` with the stand-ins. It must not be nested.
pub fn remembering<R>(call: impl FnOnce() -> R) -> R {
    let mut answers = Memory {
        values: Recent::new(),
        twox_128: Hashes(hashing::host_twox_128.get(), Recent::new()),
        blake2_128: Hashes(hashing::host_blake2_128.get(), Recent::new()),
        get: storage::host_get.get(),
        set: storage::host_set.get(),
        append: storage::host_append.get(),
        clear: storage::host_clear.get(),
        clear_prefix: storage::host_clear_prefix.get(),
        rollback: storage::host_rollback_transaction.get(),
    };
    memory::using(&mut answers, || {
        let _until_dropped = (
            hashing::host_twox_128.replace_implementation(|data| with(|m| m.twox_128.of(data))),
            hashing::host_blake2_128.replace_implementation(|data| with(|m| m.blake2_128.of(data))),
            storage::host_get.replace_implementation(get),
            storage::host_set.replace_implementation(|key, new| changing(key, |m| m.set)(key, new)),
            storage::host_append
                .replace_implementation(|key, item| changing(key, |m| m.append)(key, item)),
            storage::host_clear.replace_implementation(|key| changing(key, |m| m.clear)(key)),
            storage::host_clear_prefix.replace_implementation(|start, most| {
                changing_all(|m| m.clear_prefix)(start, most)
            }),
            storage::host_rollback_transaction
                .replace_implementation(|| changing_all(|m| m.rollback)()),
        );
        call()
    })
}

impl Hashes {
    fn of(&mut self, data: &[u8]) -> [u8; 16] {
        self.1.answer(data, self.0, |_| true)
    }
}

fn get(key: &[u8]) -> Option<Bytes> {
    // The host writes some of the keys with a colon by itself, such as the roots of child tries.
    let is_kept = |value: &Option<Bytes>| {
        !key.starts_with(b":") && value.as_ref().is_none_or(|value| value.len() <= VALUE_BYTES)
    };
    with(|memory| memory.values.answer(key, memory.get, is_kept))
}

/// Forgets the value of `key`, and returns the host function that will change it.
fn changing<F>(key: &[u8], function: fn(&Memory) -> F) -> F {
    with(|memory| {
        memory.values.forget(key);
        function(memory)
    })
}

fn changing_all<F>(function: fn(&Memory) -> F) -> F {
    with(|memory| {
        memory.values.forget_all();
        function(memory)
    })
}

fn with<R>(step: impl FnOnce(&mut Memory) -> R) -> R {
    memory::with(step).expect("the stand-ins are dropped before `using` returns")
}
