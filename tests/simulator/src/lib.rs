//! A deterministic simulation of Fairlane: the real `fairlane-protocol` and the real pallets, on a
//! virtual network with virtual clocks. One seed gives one run.
//!
//! Aura and GRANDPA are modelled: authors take turns, the longest chain wins, and a block is final
//! a few link delays after `n - f` connected validators have it.

pub mod adversaries;
mod chain;
mod checker;
pub mod clients;
mod crypto;
pub mod hunt;
mod network;
mod regions;
pub mod runtime;
mod scenario;
mod workload;
mod world;

pub use checker::{Report, Violation};
pub use regions::Regions;
pub use scenario::{Forwards, Load, Mishap, Scenario, Suite, Weather};
pub use workload::Burst;
pub use world::Rollback;

/// Virtual microseconds.
pub type Time = u64;
/// A node's index. It stays the same when its lane changes.
pub type NodeId = usize;
type Rng = rand_chacha::ChaCha8Rng;

pub const MILLISECOND: Time = 1000;
pub const SECOND: Time = 1000 * MILLISECOND;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn origin(header: &fairlane_primitives::Header) -> fairlane_protocol::Origin {
    fairlane_protocol::Origin { set: header.set, lane: header.lane, position: header.position }
}

/// Runs a scenario to its end.
pub fn run(scenario: &Scenario) -> Result<Report, Violation> {
    let run = std::panic::AssertUnwindSafe(|| world::World::new(scenario.clone()).run());
    std::panic::catch_unwind(run).unwrap_or_else(|_| Err(Violation::new("no panic", "see above")))
}
