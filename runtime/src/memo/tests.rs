use super::{recent::Recent, spares::Spares};
use crate::{testing::*, token::*, *};
use codec::Encode;
use frame_system::Call::{kill_prefix, kill_storage, set_heap_pages, set_storage};
use sc_executor::{sp_wasm_interface::HostFunctions, WasmExecutor};
use sp_core::traits::{CallContext, CodeExecutor, RuntimeCode, WrappedRuntimeCode};
use sp_keyring::Sr25519Keyring::{Alice, Bob};
use sp_runtime::{traits::Header as _, Digest, DigestItem};
use std::collections::BTreeMap;

/// Each way of changing a value comes between two reads of it.
fn changes() -> Vec<RuntimeCall> {
    let key = CurrentPrices::<Runtime>::hashed_key().to_vec();
    let dearer = || {
        let prices = Prices { weight_fee: 7 * UNIT, ..Prices::default() };
        sudo(set_storage { items: vec![(key.clone(), prices.encode())] })
    };
    let undone = vec![dearer(), transfer(Bob, UNIT), transfer(Bob, Balance::MAX)];
    vec![
        pallet_utility::Call::batch_all { calls: undone }.into(),
        dearer(),
        sudo(kill_storage { keys: vec![key.clone()] }),
        dearer(),
        sudo(kill_prefix { prefix: key[..31].to_vec(), subkeys: 1 }),
        // It appends to the digest, which Aura has read.
        sudo(set_heap_pages { pages: 2048 }),
    ]
}

/// `execute_block` fails unless it reaches the header's state root and digest.
#[test]
fn wasm_imports_what_native_code_has_built() {
    let block = genesis(12).execute_with(|| {
        let digest = Digest { logs: vec![DigestItem::PreRuntime(*b"aura", 1u64.encode())] };
        let nothing = Default::default();
        Executive::initialize_block(&Header::new(1, nothing, nothing, GENESIS, digest));
        let time = BlockExtrinsic::new_bare(pallet_timestamp::Call::set { now: 1000 }.into());
        let calls = changes().into_iter().flat_map(|call| [call, transfer(Bob, UNIT)]);
        let all = [time].into_iter().chain(calls.map(|call| signed(Alice, call, None)));
        let apply = |xt: &BlockExtrinsic| assert!(Executive::apply_extrinsic(xt.clone()).is_ok());
        let extrinsics = all.inspect(apply).collect();
        Block { extrinsics, header: Executive::finalize_block() }
    });

    let code = WrappedRuntimeCode(WASM_BINARY.unwrap().into());
    let code = RuntimeCode { code_fetcher: &code, heap_pages: None, hash: vec![1] };
    let executor = WasmExecutor::<sp_io::SubstrateHostFunctions>::builder().build();
    let (mut state, context) = (genesis(12), CallContext::Onchain { import: true });
    let (result, _) =
        executor.call(&mut state.ext(), &code, "Core_execute_block", &block.encode(), context);
    result.unwrap();
}

#[test]
fn the_host_has_no_new_way_to_change_the_state() {
    let hooked = ["append", "clear", "clear_prefix", "rollback_transaction", "set"];
    let reading = ["changes_root", "exists", "get", "next_key", "read", "root"];
    let known = [&hooked[..], &reading, &["commit_transaction", "start_transaction"]].concat();
    for function in sp_io::storage::HostFunctions::host_functions() {
        let (name, _) = function.name().rsplit_once("_version_").unwrap();
        assert!(known.contains(&name.trim_start_matches("ext_storage_")), "{name}");
    }
}

/// Seeded numbers below a bound.
fn dice() -> impl FnMut(usize) -> usize {
    let mut state = [0; 8];
    move |bound| {
        state = sp_io::hashing::twox_64(&state);
        (u64::from_le_bytes(state) % bound as u64) as usize
    }
}

/// The questions differ in one bit or in their length alone, and outnumber the slots.
#[test]
fn an_answer_is_the_present_one_and_a_repeat_is_not_asked() {
    let (mut roll, mut recent) = (dice(), Recent::<usize, 2, 4>::new());
    let mut truth = BTreeMap::new();
    for step in 1..20_000 {
        let mut key = vec![0; roll(19)];
        if let Some(byte) = key.get_mut(roll(24)) {
            *byte = 1;
        }
        match roll(40) {
            0 => {
                truth.values_mut().for_each(|value| *value += 1);
                recent.forget_all();
            }
            1..10 => {
                truth.insert(key.clone(), step);
                recent.forget(&key);
            }
            _ => {}
        }
        let (present, is_kept) = (*truth.entry(key.clone()).or_insert(step), step % 5 > 0);
        assert_eq!(recent.answer(&key, |_| present, |_| is_kept), present);
        if is_kept {
            let repeat = recent.answer(&key, |_| 0, |_| false);
            assert_eq!(repeat, if key.len() <= 16 { present } else { 0 });
        }
    }
}

/// Gives out the same few addresses again and again, in any size.
#[derive(Default)]
struct Host {
    sizes: BTreeMap<*mut u8, u32>,
    calls: usize,
}

impl Host {
    fn malloc(&mut self, bytes: u32) -> *mut u8 {
        let mut blocks = (1..).map(|index| std::ptr::without_provenance_mut(64 * index));
        let block = blocks.find(|block| !self.sizes.contains_key(block)).unwrap();
        self.sizes.insert(block, bytes);
        self.calls += 1;
        block
    }

    fn free(&mut self, block: *mut u8) {
        assert!(self.sizes.remove(&block).is_some(), "freed twice");
    }
}

#[test]
fn a_block_is_long_enough_has_one_user_and_returns_to_the_host() {
    let (mut roll, mut host, mut spares) = (dice(), Host::default(), Spares::new());
    let mut used = Vec::new();
    for step in 0..20_000 {
        let is_growing = step / 400 % 2 == 0;
        if !used.is_empty() && roll(10) >= if is_growing { 7 } else { 3 } {
            spares.give(used.swap_remove(roll(used.len())), |block| host.free(block));
            continue;
        }
        let bytes = ((1 << roll(12)) + roll(3) - 1) as u32;
        // The host also allocates by itself, for what it returns.
        let block = match roll(8) {
            0 => host.malloc(bytes),
            _ => spares.take(bytes, |bytes| host.malloc(bytes)),
        };
        assert!(host.sizes[&block] >= bytes && !used.contains(&block));
        used.push(block);
    }
    used.into_iter().chain(spares.into_blocks()).for_each(|block| host.free(block));
    assert!(host.sizes.is_empty());
}

#[test]
fn a_freed_block_serves_the_next_of_its_size() {
    let (mut host, mut spares) = (Host::default(), Spares::new());
    for bytes in 65..=128 {
        let block = spares.take(bytes, |bytes| host.malloc(bytes));
        spares.give(block, |block| host.free(block));
    }
    assert_eq!(host.calls, 1);
}
