//! Links that cannot carry what the clients send.

use fairlane_scale::{Offer, Setup};

/// Chunks queue for seconds here. If validators took them for lost, repairs would fill the links.
#[test]
fn slow_links_carry_transactions_and_not_repairs() {
    let outcome = Setup::saturated(25).on_slow_links().run_fairlane();
    assert!(outcome.per_second > 2100.0 && outcome.bytes_received < 600.0, "{outcome:?}");
    assert!(outcome.repair_share < 0.01, "{outcome:?}");
}

/// And they draw only their share of the links for repair.
#[test]
fn faulty_validators_leave_nine_tenths_of_the_throughput() {
    for (setup, least) in
        [(Setup::saturated(16), 24_000.0), (Setup::saturated(32).on_slow_links(), 1800.0)]
    {
        // A saturated lane works in waves of some seconds, so one run can differ from the next by 5%.
        let runs =
            |faulty| [0, 1, 2].map(|seed| Setup { faulty, seed, ..setup.clone() }.run_fairlane());
        let (attacked, healthy) = (runs((setup.validators - 1) / 3), runs(0));
        let rates = [&attacked, &healthy].map(|runs| runs.each_ref().map(|run| run.per_second));
        println!("{rates:?}");
        assert!(rates[1].iter().all(|rate| *rate > least), "{rates:?}");
        assert!(rates[0].iter().sum::<f64>() >= 0.9 * rates[1].iter().sum::<f64>(), "{rates:?}");
        assert!(
            attacked.iter().all(|run| (0.04..0.06).contains(&run.repair_share)),
            "{attacked:?}"
        );
    }
}

/// Stamps queue behind pieces, so it takes more transactions on their way to fill the links.
#[test]
fn saturated_links_stay_busy() {
    let setup = Setup { offer: Offer::Outstanding(60_000), ..Setup::saturated(32) };
    let outcome = setup.run_fairlane();
    assert!(outcome.idle_share < 0.03, "{outcome:?}");
}

/// Entries name nothing once a round takes longer than the delay bound, as it does at saturation.
#[test]
fn links_with_room_to_spare_keep_the_reservations() {
    let setup = Setup { offer: Offer::Rate(8000), ..Setup::saturated(16) };
    let outcome = Setup { warmup_millis: 4000, millis: 12_000, ..setup }.run_fairlane();
    assert!(outcome.per_second > 7800.0 && outcome.lapsed_share < 0.05, "{outcome:?}");
}

#[test]
fn groups_of_transactions_change_no_result() {
    let setup = Setup::saturated(16).on_slow_links();
    let (grouped, single) = (setup.run_fairlane(), Setup { group: 1, ..setup }.run_fairlane());
    let ratios =
        [grouped.per_second / single.per_second, grouped.bytes_received / single.bytes_received];
    assert!(ratios.iter().all(|ratio| (0.96..1.04).contains(ratio)), "{grouped:?} {single:?}");
}
