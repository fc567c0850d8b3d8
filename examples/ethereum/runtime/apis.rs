//! The runtime's entry points. The macro adds `ReviveApi` to those that are written here.

use crate::*;
use alloc::{vec, vec::Vec};
use fairlane_primitives::api as fair;
use frame_support::{genesis_builder_helper, weights::Weight};
use sp_api::impl_runtime_apis;
use sp_consensus_aura::{sr25519::AuthorityId as AuraId, SlotDuration};
use sp_consensus_grandpa as grandpa;
use sp_core::{crypto::KeyTypeId, OpaqueMetadata, H256};
use sp_genesis_builder::PresetId;
use sp_inherents::{CheckInherentsResult, InherentData};
use sp_runtime::transaction_validity::{TransactionSource, TransactionValidity};

type LazyBlock = <Block as sp_runtime::traits::Block>::LazyBlock;

pub(crate) const VERSIONS: sp_version::ApisVec = RUNTIME_API_VERSIONS;

pallet_revive::impl_runtime_apis_plus_revive_traits!(
    Runtime,
    Revive,
    Executive,
    ethereum::Extra,

    impl fair::FairOrderingApi<Block> for Runtime {
        fn settings() -> Option<fair::Settings> { FairOrdering::settings() }
        fn progress() -> fair::Progress { FairOrdering::progress() }
        fn upcoming() -> Vec<H256> { FairOrdering::upcoming() }
        fn places(txs: Vec<H256>) -> Vec<fair::Place> { FairOrdering::places(txs) }
        fn check(from: TransactionSource, txs: Vec<Vec<u8>>, at: H256) -> Vec<fair::Verdict> {
            FairOrdering::check(from, txs, at)
        }
        fn advance(txs: Vec<Vec<u8>>) -> fair::Advance {
            FairOrdering::advance(txs, Executive::apply_extrinsic)
        }
    }

    impl fair::FairStatusApi<Block> for Runtime {
        fn status() -> fair::Status { FairOrdering::status() }
        fn notes() -> Vec<fair::Note> { FairOrdering::notes() }
    }

    impl fair::FairSendersApi<Block> for Runtime {
        fn senders(txs: Vec<Vec<u8>>) -> Vec<fair::Sender> { FairOrdering::senders(txs) }
    }

    impl fair::FairRescueApi<Block> for Runtime {
        fn rescues(txs: Vec<Vec<u8>>, at: H256) -> Vec<Option<fair::Rescue>> {
            FairOrdering::rescues(txs, at)
        }
    }

    impl sp_api::Core<Block> for Runtime {
        fn version() -> sp_version::RuntimeVersion { VERSION }
        fn execute_block(block: LazyBlock) { Executive::execute_block(block) }
        fn initialize_block(header: &Header) -> sp_runtime::ExtrinsicInclusionMode {
            Executive::initialize_block(header)
        }
    }

    impl sp_api::Metadata<Block> for Runtime {
        fn metadata() -> OpaqueMetadata { OpaqueMetadata::new(Runtime::metadata().into()) }
        fn metadata_versions() -> Vec<u32> { Runtime::metadata_versions() }
        fn metadata_at_version(version: u32) -> Option<OpaqueMetadata> {
            Runtime::metadata_at_version(version)
        }
    }

    impl sp_block_builder::BlockBuilder<Block> for Runtime {
        fn inherent_extrinsics(data: InherentData) -> Vec<Extrinsic> { data.create_extrinsics() }
        fn finalize_block() -> Header { Executive::finalize_block() }
        fn check_inherents(block: LazyBlock, data: InherentData) -> CheckInherentsResult {
            data.check_extrinsics(&block)
        }
        fn apply_extrinsic(extrinsic: Extrinsic) -> sp_runtime::ApplyExtrinsicResult {
            Executive::apply_extrinsic(extrinsic)
        }
    }

    impl sp_transaction_pool::runtime_api::TaggedTransactionQueue<Block> for Runtime {
        // Only the stock pool looks at a priority.
        fn validate_transaction(from: TransactionSource, extrinsic: Extrinsic, at: H256) -> TransactionValidity {
            let bid = ethereum::bid(&extrinsic).unwrap_or(0);
            let mut valid = Executive::validate_transaction(from, extrinsic, at)?;
            valid.priority = valid.priority.saturating_add(bid);
            Ok(valid)
        }
    }

    impl sp_offchain::OffchainWorkerApi<Block> for Runtime {
        fn offchain_worker(header: &Header) { Executive::offchain_worker(header) }
    }

    impl sp_genesis_builder::GenesisBuilder<Block> for Runtime {
        fn preset_names() -> Vec<PresetId> { Vec::new() }
        fn get_preset(name: &Option<PresetId>) -> Option<Vec<u8>> {
            genesis_builder_helper::get_preset::<RuntimeGenesisConfig>(name, |_| None)
        }
        fn build_state(json: Vec<u8>) -> sp_genesis_builder::Result {
            genesis_builder_helper::build_state::<RuntimeGenesisConfig>(json)
        }
    }

    impl sp_session::SessionKeys<Block> for Runtime {
        fn generate_session_keys(owner: Vec<u8>, seed: Option<Vec<u8>>) -> sp_session::OpaqueGeneratedSessionKeys {
            SessionKeys::generate(&owner, seed).into()
        }
        fn decode_session_keys(keys: Vec<u8>) -> Option<Vec<(Vec<u8>, KeyTypeId)>> {
            SessionKeys::decode_into_raw_public_keys(&keys)
        }
    }

    impl sp_consensus_aura::AuraApi<Block, AuraId> for Runtime {
        fn authorities() -> Vec<AuraId> { pallet_aura::Authorities::<Runtime>::get().into_inner() }
        fn slot_duration() -> SlotDuration { SlotDuration::from_millis(SLOT_MILLIS) }
    }

    impl sp_consensus_grandpa::GrandpaApi<Block> for Runtime {
        fn current_set_id() -> grandpa::SetId { Grandpa::current_set_id() }
        fn grandpa_authorities() -> grandpa::AuthorityList { Grandpa::grandpa_authorities() }
        fn generate_key_ownership_proof(
            _: grandpa::SetId,
            _: grandpa::AuthorityId,
        ) -> Option<grandpa::OpaqueKeyOwnershipProof> {
            None
        }
        fn submit_report_equivocation_unsigned_extrinsic(
            _: grandpa::EquivocationProof<H256, BlockNumber>,
            _: grandpa::OpaqueKeyOwnershipProof,
        ) -> Option<()> {
            None
        }
    }

    impl frame_system_rpc_runtime_api::AccountNonceApi<Block, AccountId, Nonce> for Runtime {
        fn account_nonce(account: AccountId) -> Nonce { System::account_nonce(account) }
    }
);
