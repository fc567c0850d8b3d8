//! Runs a runtime's FRAME benchmarks, and writes each pallet's `weights/measured.rs`.
//! `scripts/bench weights` runs it. The arguments are the Wasm file and the folder of the pallets.
//!
//! It is the part of `frame-omni-bencher` that Fairlane needs, without a second build of the SDK.

use codec::{Decode, Encode};
use frame_benchmarking::{
    Analysis, BenchmarkBatch, BenchmarkConfig, BenchmarkList, BenchmarkMetadata, BenchmarkResult,
    BenchmarkSelector::{ExtrinsicTime, Reads, Writes},
};
use sc_client_db::BenchmarkingState;
use sc_executor::WasmExecutor;
use sp_core::traits::{CallContext, RuntimeCode, WrappedRuntimeCode};
use sp_keystore::{testing::MemoryKeystore, KeystoreExt};
use sp_runtime::{traits::BlakeTwo256, BuildStorage};
use sp_state_machine::StateMachine;

const STEPS: u32 = 8;
const REPEATS: u32 = 20;

type Host = (sp_io::SubstrateHostFunctions, frame_benchmarking::benchmarking::HostFunctions);

struct Runtime {
    code: Vec<u8>,
    executor: WasmExecutor<Host>,
    state: BenchmarkingState<BlakeTwo256>,
}

fn main() {
    let [_, wasm, pallets] = &std::env::args().collect::<Vec<_>>()[..] else {
        panic!("give the Wasm file and the folder of the pallets")
    };
    let genesis = fairlane_runtime::RuntimeGenesisConfig::default().build_storage().unwrap();
    let runtime = Runtime {
        code: std::fs::read(wasm).unwrap(),
        executor: WasmExecutor::builder().build(),
        state: BenchmarkingState::new(genesis, None, false, true).unwrap(),
    };
    for list in runtime.call::<Vec<BenchmarkList>>("Benchmark_benchmark_metadata", false) {
        let functions: String =
            list.benchmarks.iter().map(|b| runtime.function(&list, b)).collect();
        let folder = text(&list.pallet).replace("pallet_", "").replace('_', "-");
        let source = format!(
            "//! Written by `scripts/bench weights`: {STEPS} steps per component, {REPEATS} repeats per step.\n\n\
             use frame_support::weights::{{constants::ParityDbWeight, Weight}};\n\n\
             fn cost(picoseconds: u64, reads: u64, writes: u64) -> Weight {{\n    \
                 Weight::from_parts(picoseconds, 0).saturating_add(ParityDbWeight::get().reads_writes(reads, writes))\n\
             }}\n{functions}"
        );
        std::fs::write(format!("{pallets}/{folder}/src/weights/measured.rs"), source).unwrap();
    }
}

fn text(bytes: &[u8]) -> &str {
    std::str::from_utf8(bytes).unwrap()
}

impl Runtime {
    fn function(&self, list: &BenchmarkList, benchmark: &BenchmarkMetadata) -> String {
        let name = text(&benchmark.name);
        eprintln!("{}::{name}", text(&list.pallet));
        let results = self.run(list, benchmark);
        let [time, reads, writes] =
            [ExtrinsicTime, Reads, Writes].map(|of| Analysis::max(&results, of).unwrap());
        // A fit can put the base below the fastest run.
        let base = time.base.max(time.minimum);
        let mut body = format!("cost({base}, {}, {})", reads.base, writes.base);
        for (i, component) in time.names.iter().enumerate() {
            let each =
                format!("cost({}, {}, {})", time.slopes[i], reads.slopes[i], writes.slopes[i]);
            body +=
                &format!("\n        .saturating_add({each}.saturating_mul({component}.into()))");
        }
        let parameters: Vec<_> = time.names.iter().map(|name| format!("{name}: u32")).collect();
        format!("\npub fn {name}({}) -> Weight {{\n    {body}\n}}\n", parameters.join(", "))
    }

    /// Varies each component in turn, with the others at their highest.
    fn run(&self, list: &BenchmarkList, benchmark: &BenchmarkMetadata) -> Vec<BenchmarkResult> {
        let highest: Vec<_> =
            benchmark.components.iter().map(|(name, _, high)| (*name, *high)).collect();
        let mut points = vec![highest.clone()];
        for (index, (_, low, high)) in benchmark.components.iter().enumerate() {
            for step in 0..STEPS - 1 {
                let mut point = highest.clone();
                point[index].1 = low + (high - low) * step / (STEPS - 1);
                points.push(point);
            }
        }
        let measure = |selected_components: Vec<_>| {
            let run = |verify, internal_repeats| {
                let config = BenchmarkConfig {
                    pallet: list.pallet.clone(),
                    instance: list.instance.clone(),
                    benchmark: benchmark.name.clone(),
                    selected_components: selected_components.clone(),
                    verify,
                    internal_repeats,
                };
                self.call::<Result<Vec<BenchmarkBatch>, String>>(
                    "Benchmark_dispatch_benchmark",
                    config,
                )
                .unwrap()
            };
            // Its assertions would count as its time.
            run(true, 1);
            run(false, REPEATS).remove(0).results
        };
        points.into_iter().flat_map(measure).collect()
    }

    fn call<R: Decode>(&self, method: &str, argument: impl Encode) -> R {
        let code = WrappedRuntimeCode(self.code.as_slice().into());
        let code = RuntimeCode { code_fetcher: &code, heap_pages: None, hash: Vec::new() };
        let (mut overlay, mut extensions) =
            (Default::default(), sp_externalities::Extensions::new());
        extensions.register(KeystoreExt::new(MemoryKeystore::new()));
        let (state, executor, data) = (&self.state, &self.executor, argument.encode());
        let mut machine = StateMachine::new(
            state,
            &mut overlay,
            executor,
            method,
            &data,
            &mut extensions,
            &code,
            CallContext::Offchain,
        );
        R::decode(&mut &machine.execute().unwrap()[..]).unwrap()
    }
}
