//! Validators whose disks go back.

mod common;

use common::passes;
use fairlane_simulator::{
    adversaries::Kind, run, runtime::Sabotage, Load, Rollback, Scenario, MILLISECOND,
};

fn scenario(seed: u64, rollback: Rollback) -> Scenario {
    let mut scenario = Scenario::calm(seed, [4, 4, 7][seed as usize % 3]);
    (scenario.adversaries, scenario.load) = (vec![Kind::RollsBack(rollback)], Load::Steady(10));
    scenario.weather.delay = [1, 40][seed as usize % 2] * MILLISECOND;
    scenario
}

#[test]
fn no_snapshot_makes_a_key_sign_twice_and_only_an_old_journal_costs_a_new_set() {
    for rollback in Rollback::ALL {
        let reports = Vec::from_iter((0..24).map(|seed| passes(&scenario(seed, rollback))));
        assert!(reports.iter().all(|report| report.equivocators == 0 && report.set_changes <= 1));
        let renewals = reports.iter().map(|report| report.set_changes).sum::<u64>();
        println!("{rollback:?}: {renewals} renewals in 24 runs");
        assert_eq!(renewals == 0, rollback == Rollback::Database, "{rollback:?}");
    }
}

#[test]
fn the_checker_catches_a_key_that_trusts_its_journal() {
    let sabotage = Some(Sabotage::TrustsJournal);
    let is_caught = |seed| {
        let violation = run(&Scenario { sabotage, ..scenario(seed, Rollback::Disk) }).err();
        violation.is_some_and(|found| found.guarantee == "one header per position")
    };
    assert!((0..24).any(is_caught));
}
