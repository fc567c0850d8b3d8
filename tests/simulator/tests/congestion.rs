//! Links that cannot carry what the clients send.

use fairlane_simulator::scale::Setup;

/// Chunks queue for seconds here. If validators took them for lost, repairs would fill the links.
#[test]
fn slow_links_carry_transactions_and_not_repairs() {
    let outcome = Setup::saturated(25).on_slow_links().run_fairlane();
    assert!(outcome.per_second > 2500.0 && outcome.bytes_received < 512.0, "{outcome:?}");
}
