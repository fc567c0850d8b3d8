//! Links that cannot carry what the clients send.

use fairlane_scale::Setup;

/// Chunks queue for seconds here. If validators took them for lost, repairs would fill the links.
#[test]
fn slow_links_carry_transactions_and_not_repairs() {
    let outcome = Setup::saturated(25).on_slow_links().run_fairlane();
    assert!(outcome.per_second > 2500.0 && outcome.bytes_received < 512.0, "{outcome:?}");
}

#[test]
fn faulty_validators_draw_a_small_share_of_a_slow_link() {
    let attacked = Setup { faulty: 10, ..Setup::saturated(32).on_slow_links() }.run_fairlane();
    assert!((0.04..0.06).contains(&attacked.repair_share), "{attacked:?}");
}

#[test]
#[ignore = "a target that is missed, as docs/performance.md says: scripts/test --full runs it"]
fn faulty_validators_leave_nine_tenths_of_the_throughput() {
    let healthy = Setup::saturated(32).on_slow_links();
    let attacked = Setup { faulty: 10, ..healthy.clone() }.run_fairlane();
    assert!(attacked.per_second >= 0.9 * healthy.run_fairlane().per_second, "{attacked:?}");
}

#[test]
fn groups_of_transactions_change_no_result() {
    let setup = Setup::saturated(16).on_slow_links();
    let (grouped, single) = (setup.run_fairlane(), Setup { group: 1, ..setup }.run_fairlane());
    let ratios =
        [grouped.per_second / single.per_second, grouped.bytes_received / single.bytes_received];
    assert!(ratios.iter().all(|ratio| (0.96..1.04).contains(ratio)), "{grouped:?} {single:?}");
}
