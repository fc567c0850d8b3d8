//! What the node's parts have in common.

use super::compiled::Executor;
use fairlane_runtime::{OpaqueBlock as Block, RuntimeApi};
use sc_consensus_aura::SlotDuration;
use sp_consensus_aura::inherents::InherentDataProvider as SlotProvider;
use sp_timestamp::InherentDataProvider as TimeProvider;

pub type Client = sc_service::TFullClient<Block, RuntimeApi, Executor>;
pub type Backend = sc_service::TFullBackend<Block>;

/// The current slot and time, as inherent data.
pub fn clock(slot: SlotDuration) -> (SlotProvider, TimeProvider) {
    let time = TimeProvider::from_system_time();
    (SlotProvider::from_timestamp_and_slot_duration(*time, slot), time)
}
