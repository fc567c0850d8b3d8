//! Times block import in the Wasm runtime, and prints JSON. `scripts/bench` runs it.
//!
//! An argument names another build of the runtime.

mod chain;

use chain::{hashes, record, transfers, Chain, Wasm, HORIZON};
use codec::Encode;
use fairlane_runtime::Extrinsic;
use serde_json::{json, Value};
use sp_core::H256;
use std::time::Duration;

const BLOCK: usize = 1000;
/// Per lane and block, as on a busy chain.
const MICROBLOCKS: usize = 16;
const MEASURED_BLOCKS: usize = 10;
const TRIES: usize = 3;
const SETS: [usize; 5] = [4, 10, 22, 64, fairlane_runtime::MAX_VALIDATORS as usize];

// The node's.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    let other = std::env::args().nth(1).map(|path| std::fs::read(path).unwrap());
    let own = || fairlane_runtime::WASM_BINARY.expect("the runtime is built").to_vec();
    let wasm = Wasm::new(other.unwrap_or_else(own));
    let transfers = transfers(BLOCK * (HORIZON as usize + MEASURED_BLOCKS + 10));
    let [bare, short_queue, long_queue] = per_transfer(&wasm, &transfers);
    let results = json!({
        "bareMicros": bare,
        "fairMicros": short_queue,
        "fairMicrosAtTenTimesTheQueue": long_queue,
        "lone": SETS.map(|n| inherent(&wasm, n, (1, 2))),
        "busy": SETS.map(|n| inherent(&wasm, n, (300, 10))),
    });
    println!("{results}");
}

/// The microseconds to import one transfer in a full block: with fair ordering off, with one
/// block's worth in the queue, and with ten. The three take turns, so that noise hits them alike.
fn per_transfer(wasm: &Wasm, transfers: &[Extrinsic]) -> [f64; 3] {
    let blocks: Vec<_> = transfers.chunks(BLOCK).collect();
    let mut chains = [0, 1, 10].map(|queued| {
        let mut chain = Chain::new(wasm, 4, queued > 0);
        for block in blocks[..queued].chunks(2) {
            let batch = chain.stamp(&hashes(&block.concat()), MICROBLOCKS);
            chain.import(Some(batch), &[], 0);
        }
        (chain, queued, Duration::MAX)
    });
    for index in 0..HORIZON as usize + MEASURED_BLOCKS {
        let tries = if index < HORIZON as usize { 0 } else { TRIES };
        for (chain, queued, shortest) in &mut chains {
            let batch =
                (*queued > 0).then(|| chain.stamp(&hashes(blocks[index + *queued]), MICROBLOCKS));
            let time = chain.import(batch, blocks[index], tries);
            if tries > 0 {
                *shortest = time.min(*shortest);
            }
        }
    }
    chains.map(|(.., time)| time.as_secs_f64() * 1e6 / BLOCK as f64)
}

/// The size of an inherent in which all `n` lanes stamp `count` transactions in so many
/// `microblocks`, and the time that it adds to a block's import.
fn inherent(wasm: &Wasm, n: usize, (count, microblocks): (u32, usize)) -> Value {
    let mut chain = Chain::new(wasm, n, true);
    let empty = chain.import(None, &[], TRIES);
    let txs: Vec<_> = (0..count).map(|i| H256(sp_io::hashing::blake2_256(&i.encode()))).collect();
    let batch = chain.stamp(&txs, microblocks);
    let bytes = record(batch.clone()).encoded_size();
    let time = chain.import(Some(batch), &[], TRIES).saturating_sub(empty);
    json!({ "validators": n, "bytes": bytes, "millis": time.as_secs_f64() * 1e3 })
}
