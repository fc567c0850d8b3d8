//! Tells the service's health monitor what only the node knows.

use super::{disk, keys};
use fairlane_service::Host;
use sp_consensus::SyncOracle;

pub fn observer(
    sync: impl SyncOracle + Send + Sync,
    keys: keys::Report,
    disk: disk::Report,
) -> impl Fn() -> Host + Send + Sync {
    move || {
        let mut host = Host::default();
        // Warp sync counts as syncing even while it has no peer.
        host.is_syncing = sync.is_major_syncing() && !sync.is_offline();
        host.key_problem = keys.problem();
        (host.free_mib, host.size_mib) = disk.free_and_size_mib().unzip();
        host.floor_mib = disk.floor_mib();
        host
    }
}
