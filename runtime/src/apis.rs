//! The runtime's entry points.

use crate::*;
use fairlane_primitives::{api as fair, TxHash};
use frame_support::{genesis_builder_helper, traits::OnRuntimeUpgrade, weights::Weight};
use pallet_fair_ordering::Limits;
use pallet_transaction_payment::{FeeDetails, RuntimeDispatchInfo};
use pallet_transaction_payment_rpc_runtime_api as payment;
use sp_consensus_aura::{sr25519::AuthorityId as AuraId, SlotDuration};
use sp_consensus_grandpa as grandpa;
use sp_core::{crypto::KeyTypeId, OpaqueMetadata, H256};
use sp_genesis_builder::PresetId;
use sp_inherents::{CheckInherentsResult, InherentData};
use sp_runtime::{
    traits::Block as BlockT,
    transaction_validity::{TransactionSource, TransactionValidity},
    ApplyExtrinsicResult, ExtrinsicInclusionMode,
};

pub(crate) const VERSIONS: sp_version::ApisVec = RUNTIME_API_VERSIONS;

#[cfg(feature = "runtime-benchmarks")]
frame_benchmarking::define_benchmarks!(
    [pallet_microblocks, Microblocks]
    [pallet_fair_ordering, FairOrdering]
    [pallet_validator_set, ValidatorSet]
);

sp_api::impl_runtime_apis! {
    impl fairlane_primitives::api::FairOrderingApi<Block> for Runtime {
        fn settings() -> Option<fair::Settings> {
            FairOrdering::settings()
        }

        fn progress() -> fair::Progress {
            FairOrdering::progress()
        }

        fn check(source: TransactionSource, bodies: Vec<Vec<u8>>, at: H256) -> Vec<fair::Verdict> {
            memo::around(|| FairOrdering::check(source, bodies, at))
        }

        fn places(txs: Vec<TxHash>) -> Vec<fair::Place> {
            FairOrdering::places(txs)
        }

        fn upcoming() -> Vec<TxHash> {
            FairOrdering::upcoming()
        }

        fn advance(bodies: Vec<Vec<u8>>) -> fair::Advance {
            memo::around(|| FairOrdering::advance(bodies, Executive::apply_extrinsic))
        }
    }

    impl fairlane_primitives::api::FairStatusApi<Block> for Runtime {
        fn status() -> fair::Status {
            FairOrdering::status()
        }

        fn notes() -> Vec<fair::Note> {
            FairOrdering::notes()
        }
    }

    impl fairlane_primitives::api::FairSendersApi<Block> for Runtime {
        fn senders(bodies: Vec<Vec<u8>>) -> Vec<fair::Sender> {
            memo::around(|| FairOrdering::senders(bodies))
        }
    }

    impl fairlane_primitives::api::FairRescueApi<Block> for Runtime {
        fn rescues(bodies: Vec<Vec<u8>>, at: H256) -> Vec<Option<fair::Rescue>> {
            FairOrdering::rescues(bodies, at)
        }
    }

    impl sp_api::Core<Block> for Runtime {
        fn version() -> sp_version::RuntimeVersion {
            VERSION
        }

        fn initialize_block(header: &<Block as BlockT>::Header) -> ExtrinsicInclusionMode {
            Executive::initialize_block(header)
        }

        fn execute_block(block: <Block as BlockT>::LazyBlock) {
            memo::around(|| Executive::execute_block(block))
        }
    }

    impl sp_block_builder::BlockBuilder<Block> for Runtime {
        fn inherent_extrinsics(data: InherentData) -> Vec<<Block as BlockT>::Extrinsic> {
            data.create_extrinsics()
        }

        fn check_inherents(
            block: <Block as BlockT>::LazyBlock,
            data: InherentData,
        ) -> CheckInherentsResult {
            data.check_extrinsics(&block)
        }

        fn apply_extrinsic(extrinsic: <Block as BlockT>::Extrinsic) -> ApplyExtrinsicResult {
            if extrinsic.is_signed() {
                let body = codec::Encode::encode(&extrinsic);
                FairOrdering::note_dry_run(bounds::Bounds::check(&body)?);
            }
            memo::around(|| Executive::apply_extrinsic(extrinsic))
        }

        fn finalize_block() -> <Block as BlockT>::Header {
            memo::around(Executive::finalize_block)
        }
    }

    impl sp_transaction_pool::runtime_api::TaggedTransactionQueue<Block> for Runtime {
        fn validate_transaction(
            source: TransactionSource,
            extrinsic: <Block as BlockT>::Extrinsic,
            at: <Block as BlockT>::Hash,
        ) -> TransactionValidity {
            let body = codec::Encode::encode(&extrinsic);
            let mut body = bounds::Bounds::check(&body)?;
            memo::around(|| {
                Executive::validate_transaction(source, extrinsic, at)
                    .map_err(|error| ended_eras::explain(error, || codec::Decode::decode(&mut body).ok()))
            })
        }
    }

    impl sp_offchain::OffchainWorkerApi<Block> for Runtime {
        fn offchain_worker(header: &<Block as BlockT>::Header) {
            Executive::offchain_worker(header)
        }
    }

    impl sp_api::Metadata<Block> for Runtime {
        fn metadata_versions() -> Vec<u32> {
            Runtime::metadata_versions()
        }

        fn metadata_at_version(version: u32) -> Option<OpaqueMetadata> {
            Runtime::metadata_at_version(version)
        }

        fn metadata() -> OpaqueMetadata {
            OpaqueMetadata::new(Runtime::metadata().into())
        }
    }

    impl sp_genesis_builder::GenesisBuilder<Block> for Runtime {
        fn preset_names() -> Vec<PresetId> {
            presets::names()
        }

        fn get_preset(name: &Option<PresetId>) -> Option<Vec<u8>> {
            genesis_builder_helper::get_preset::<RuntimeGenesisConfig>(name, presets::get)
        }

        fn build_state(json: Vec<u8>) -> sp_genesis_builder::Result {
            genesis_builder_helper::build_state::<RuntimeGenesisConfig>(json)?;
            sessions::AdoptValidators::on_runtime_upgrade();
            if FairOrdering::settings().is_some() && !Microblocks::has_enough_keys() {
                return Err("fairOrdering is enabled, but the validators have no lane keys: \
                            give them in session.keys or microblocks.keys"
                    .into());
            }
            Ok(())
        }
    }

    impl sp_session::SessionKeys<Block> for Runtime {
        fn generate_session_keys(
            owner: Vec<u8>,
            seed: Option<Vec<u8>>,
        ) -> sp_session::OpaqueGeneratedSessionKeys {
            SessionKeys::generate(&owner, seed).into()
        }

        fn decode_session_keys(keys: Vec<u8>) -> Option<Vec<(Vec<u8>, KeyTypeId)>> {
            SessionKeys::decode_into_raw_public_keys(&keys)
        }
    }

    impl sp_consensus_aura::AuraApi<Block, AuraId> for Runtime {
        fn authorities() -> Vec<AuraId> {
            pallet_aura::Authorities::<Runtime>::get().into_inner()
        }

        fn slot_duration() -> SlotDuration {
            SlotDuration::from_millis(Aura::slot_duration())
        }
    }

    impl sp_consensus_grandpa::GrandpaApi<Block> for Runtime {
        fn current_set_id() -> grandpa::SetId {
            Grandpa::current_set_id()
        }

        fn grandpa_authorities() -> grandpa::AuthorityList {
            Grandpa::grandpa_authorities()
        }

        // Nothing is staked, so the chain takes no reports of GRANDPA equivocations.
        fn generate_key_ownership_proof(
            _: grandpa::SetId,
            _: grandpa::AuthorityId,
        ) -> Option<grandpa::OpaqueKeyOwnershipProof> {
            None
        }

        fn submit_report_equivocation_unsigned_extrinsic(
            _: grandpa::EquivocationProof<H256, u32>,
            _: grandpa::OpaqueKeyOwnershipProof,
        ) -> Option<()> {
            None
        }
    }

    impl frame_system_rpc_runtime_api::AccountNonceApi<Block, AccountId, Nonce> for Runtime {
        fn account_nonce(account: AccountId) -> Nonce {
            System::account_nonce(account)
        }
    }

    impl payment::TransactionPaymentApi<Block, Balance> for Runtime {
        fn query_info(
            extrinsic: <Block as BlockT>::Extrinsic,
            len: u32,
        ) -> RuntimeDispatchInfo<Balance> {
            TransactionPayment::query_info(extrinsic, len)
        }

        fn query_fee_details(
            extrinsic: <Block as BlockT>::Extrinsic,
            len: u32,
        ) -> FeeDetails<Balance> {
            TransactionPayment::query_fee_details(extrinsic, len)
        }

        fn query_length_to_fee(len: u32) -> Balance {
            TransactionPayment::length_to_fee(len)
        }

        fn query_weight_to_fee(weight: Weight) -> Balance {
            TransactionPayment::weight_to_fee(weight)
        }
    }

    impl payment::TransactionPaymentCallApi<Block, Balance, RuntimeCall> for Runtime {
        fn query_call_info(call: RuntimeCall, len: u32) -> RuntimeDispatchInfo<Balance> {
            TransactionPayment::query_call_info(call, len)
        }

        fn query_call_fee_details(call: RuntimeCall, len: u32) -> FeeDetails<Balance> {
            TransactionPayment::query_call_fee_details(call, len)
        }

        fn query_length_to_fee(len: u32) -> Balance {
            TransactionPayment::length_to_fee(len)
        }

        fn query_weight_to_fee(weight: Weight) -> Balance {
            TransactionPayment::weight_to_fee(weight)
        }
    }

    impl pallet_asset_conversion::AssetConversionApi<Block, Balance, AssetKind> for Runtime {
        fn quote_price_tokens_for_exact_tokens(
            asset1: AssetKind,
            asset2: AssetKind,
            amount: Balance,
            include_fee: bool,
        ) -> Option<Balance> {
            AssetConversion::quote_price_tokens_for_exact_tokens(asset1, asset2, amount, include_fee)
        }

        fn quote_price_exact_tokens_for_tokens(
            asset1: AssetKind,
            asset2: AssetKind,
            amount: Balance,
            include_fee: bool,
        ) -> Option<Balance> {
            AssetConversion::quote_price_exact_tokens_for_tokens(asset1, asset2, amount, include_fee)
        }

        fn get_reserves(asset1: AssetKind, asset2: AssetKind) -> Option<(Balance, Balance)> {
            AssetConversion::get_reserves(asset1, asset2).ok()
        }
    }

    #[cfg(feature = "runtime-benchmarks")]
    impl frame_benchmarking::Benchmark<Block> for Runtime {
        fn benchmark_metadata(
            extra: bool,
        ) -> (Vec<frame_benchmarking::BenchmarkList>, Vec<frame_support::traits::StorageInfo>) {
            use frame_benchmarking::BenchmarkList;
            let mut list = Vec::<BenchmarkList>::new();
            list_benchmarks!(list, extra);
            (list, <AllPalletsWithSystem as frame_support::traits::StorageInfoTrait>::storage_info())
        }

        fn dispatch_benchmark(
            config: frame_benchmarking::BenchmarkConfig,
        ) -> Result<Vec<frame_benchmarking::BenchmarkBatch>, alloc::string::String> {
            use frame_support::traits::WhitelistedStorageKeys;
            let mut batches = Vec::<frame_benchmarking::BenchmarkBatch>::new();
            let always_in_memory = AllPalletsWithSystem::whitelisted_storage_keys();
            let params = (&config, &always_in_memory);
            add_benchmarks!(params, batches);
            Ok(batches)
        }
    }

    #[cfg(feature = "try-runtime")]
    impl frame_try_runtime::TryRuntime<Block> for Runtime {
        fn on_runtime_upgrade(checks: frame_try_runtime::UpgradeCheckSelect) -> (Weight, Weight) {
            let weight = Executive::try_runtime_upgrade(checks).expect("the upgrade's checks fail");
            (weight, config::BlockWeights::get().max_block)
        }

        fn execute_block(
            block: <Block as BlockT>::LazyBlock,
            check_root: bool,
            check_signatures: bool,
            select: frame_try_runtime::TryStateSelect,
        ) -> Weight {
            Executive::try_execute_block(block, check_root, check_signatures, select)
                .expect("the block's checks fail")
        }
    }
}

/// Lets one node drive Aura with either kind of key. A node only passes the call on to a chain's
/// own Wasm, and the macro above can implement an API just once.
#[cfg(feature = "std")]
impl<B: BlockT, C: sp_api::CallApiAt<B> + 'static>
    sp_consensus_aura::AuraApi<B, sp_consensus_aura::ed25519::AuthorityId> for RuntimeApiImpl<B, C>
where
    Self: sp_consensus_aura::AuraApi<B, AuraId>,
{
    fn __runtime_api_internal_call_api_at(
        &self,
        at: B::Hash,
        params: Vec<u8>,
        name: &dyn Fn(sp_version::RuntimeVersion) -> &'static str,
    ) -> Result<Vec<u8>, sp_api::ApiError> {
        sp_consensus_aura::AuraApi::<B, AuraId>::__runtime_api_internal_call_api_at(
            self, at, params, name,
        )
    }
}
