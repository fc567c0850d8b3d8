//! The Wasm runtime on a state in memory, with the stock executor and host functions.

use codec::{Decode, Encode};
use fairlane_primitives::{testing::Committee, Batch, Stamp};
use fairlane_runtime::{
    AccountId, Extrinsic, Header, RuntimeCall, RuntimeGenesisConfig, UNIT, VERSION,
};
use sc_executor::WasmExecutor;
use sp_core::{
    sr25519,
    traits::{CallContext, CodeExecutor, Externalities, RuntimeCode, WrappedRuntimeCode},
    Pair, H256,
};
use sp_io::{hashing::blake2_256, SubstrateHostFunctions, TestExternalities};
use sp_runtime::{
    generic::{Era, SignedPayload},
    traits::Header as _,
    ApplyExtrinsicResult, BuildStorage, Digest, DigestItem,
};
use std::time::{Duration, Instant};

const GENESIS: H256 = H256::repeat_byte(69);
const SENDERS: usize = 1000;
/// Short, so that the measured blocks also forget as much as they release.
pub const HORIZON: u32 = 16;

pub struct Wasm {
    executor: WasmExecutor<SubstrateHostFunctions>,
    code: Vec<u8>,
    hash: Vec<u8>,
}

impl Wasm {
    pub fn new(code: Vec<u8>) -> Self {
        Self { executor: WasmExecutor::builder().build(), hash: blake2_256(&code).to_vec(), code }
    }
}

pub struct Chain<'a> {
    wasm: &'a Wasm,
    state: TestExternalities,
    tip: (u32, H256),
    pub committee: Committee,
    clock: u64,
}

fn sender(index: usize) -> sr25519::Pair {
    sr25519::Pair::from_seed(&blake2_256(&(index as u64).encode()))
}

/// Transfers between existing accounts, in an order in which they can execute.
pub fn transfers(count: usize) -> Vec<Extrinsic> {
    let senders: Vec<_> = (0..SENDERS).map(sender).collect();
    let transfer = |index: usize| {
        let (from, to) = (&senders[index % SENDERS], &senders[(index + 1) % SENDERS]);
        let dest = AccountId::from(to.public()).into();
        let call = RuntimeCall::from(pallet_balances::Call::transfer_keep_alive { dest, value: 1 });
        let extension: fairlane_runtime::TxExtension = (
            frame_system::CheckNonZeroSender::new(),
            frame_system::CheckSpecVersion::new(),
            frame_system::CheckTxVersion::new(),
            frame_system::CheckGenesis::new(),
            frame_system::CheckMortality::from(Era::Immortal),
            frame_system::CheckNonce::from((index / SENDERS) as u32),
            frame_system::CheckWeight::new(),
            Decode::decode(&mut &[0][..]).unwrap(),
            frame_metadata_hash_extension::CheckMetadataHash::new(false),
        );
        let implicit = (
            (),
            VERSION.spec_version,
            VERSION.transaction_version,
            GENESIS,
            GENESIS,
            (),
            (),
            (),
            None,
        );
        let signature = SignedPayload::from_raw(call.clone(), extension.clone(), implicit)
            .using_encoded(|bytes| from.sign(bytes));
        Extrinsic::new_signed(
            call,
            AccountId::from(from.public()).into(),
            signature.into(),
            extension,
        )
    };
    (0..count).map(transfer).collect()
}

pub fn hashes(extrinsics: &[Extrinsic]) -> Vec<H256> {
    extrinsics.iter().map(|extrinsic| extrinsic.using_encoded(blake2_256).into()).collect()
}

pub fn record(batch: Batch) -> Extrinsic {
    Extrinsic::new_bare(pallet_microblocks::Call::record { batch }.into())
}

impl<'a> Chain<'a> {
    pub fn new(wasm: &'a Wasm, validators: usize, fair: bool) -> Self {
        let committee = Committee::new(validators, GENESIS);
        let mut genesis = RuntimeGenesisConfig::default();
        genesis.balances.balances =
            (0..SENDERS).map(|i| (sender(i).public().into(), 1000 * UNIT)).collect();
        genesis.aura.authorities = vec![sender(0).public().into()];
        (genesis.fair_ordering.enabled, genesis.fair_ordering.horizon) = (fair, HORIZON);
        let mut state = TestExternalities::new(genesis.build_storage().unwrap());
        let key = |item: &[u8]| {
            [sp_io::hashing::twox_128(b"Microblocks"), sp_io::hashing::twox_128(item)].concat()
        };
        state.insert(key(b"Keys"), committee.set.keys.encode());
        state.insert(key(b"Heads"), committee.heads.encode());
        Self { wasm, state, tip: (0, GENESIS), committee, clock: 1 << 50 }
    }

    /// Every validator stamps `txs`, spread over `microblocks` each.
    pub fn stamp(&mut self, txs: &[H256], microblocks: usize) -> Batch {
        let mut logs = Vec::new();
        for part in 0..microblocks {
            let txs = &txs[part * txs.len() / microblocks..(part + 1) * txs.len() / microblocks];
            let stamps: Vec<_> = (self.clock..)
                .step_by(500)
                .zip(txs)
                .map(|(number, tx)| Stamp { tx: *tx, number })
                .collect();
            self.clock += 500 * (txs.len() as u64 + 1);
            logs.extend(
                (0..self.committee.heads.len() as u16)
                    .map(|lane| (lane, stamps.clone(), self.clock)),
            );
        }
        self.committee.batch(&logs).unwrap()
    }

    /// Builds a block, and returns the shortest of `tries` imports.
    pub fn import(
        &mut self,
        batch: Option<Batch>,
        transactions: &[Extrinsic],
        tries: usize,
    ) -> Duration {
        let number = self.tip.0 + 1;
        let digest =
            Digest { logs: vec![DigestItem::PreRuntime(*b"aura", u64::from(number).encode())] };
        let time = Extrinsic::new_bare(
            pallet_timestamp::Call::set { now: 1000 * u64::from(number) }.into(),
        );
        let extrinsics: Vec<_> =
            [time].into_iter().chain(batch.map(record)).chain(transactions.to_vec()).collect();

        self.state.ext().storage_start_transaction();
        let header = Header::new(number, H256::zero(), H256::zero(), self.tip.1, digest);
        self.call("Core_initialize_block", &header.encode());
        for extrinsic in &extrinsics {
            let result = self.call("BlockBuilder_apply_extrinsic", &extrinsic.encode());
            assert_eq!(ApplyExtrinsicResult::decode(&mut &result[..]).unwrap(), Ok(Ok(())));
        }
        let header =
            Header::decode(&mut &self.call("BlockBuilder_finalize_block", &[])[..]).unwrap();
        self.tip = (number, header.hash());
        let block = (header, extrinsics).encode();

        let times = (0..tries).map(|_| {
            self.state.ext().storage_rollback_transaction().unwrap();
            self.state.ext().storage_start_transaction();
            let start = Instant::now();
            self.call("Core_execute_block", &block);
            start.elapsed()
        });
        let shortest = times.min().unwrap_or_default();
        self.state.ext().storage_commit_transaction().unwrap();
        self.state.commit_all().unwrap();
        // That leaves the changes in memory too, where the next block would hash them again.
        let state = std::mem::take(&mut self.state);
        let (pairs, root) = state.into_raw_snapshot();
        self.state =
            TestExternalities::from_raw_snapshot(pairs, root, sp_runtime::StateVersion::V1);
        shortest
    }

    fn call(&mut self, method: &str, data: &[u8]) -> Vec<u8> {
        let code = WrappedRuntimeCode(self.wasm.code.as_slice().into());
        let code =
            RuntimeCode { code_fetcher: &code, heap_pages: None, hash: self.wasm.hash.clone() };
        let context = CallContext::Onchain { import: true };
        self.wasm.executor.call(&mut self.state.ext(), &code, method, data, context).0.unwrap()
    }
}
