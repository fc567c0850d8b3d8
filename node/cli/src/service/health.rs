//! Tells the service's health monitor what only the node knows.

use fairlane_service::Host;
use sp_consensus::SyncOracle;

pub fn observer(sync: impl SyncOracle + Send + Sync) -> impl Fn() -> Host + Send + Sync {
    move || {
        let mut host = Host::default();
        // Warp sync counts as syncing even while it has no peer.
        host.is_syncing = sync.is_major_syncing() && !sync.is_offline();
        host
    }
}
