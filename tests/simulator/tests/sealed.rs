//! Sealed order. Every suite checks it: these are the cases that need care.

mod common;

use common::passes;
use fairlane_primitives::ordering::Policy;
use fairlane_simulator::{
    adversaries::Kind,
    hunt::{Row, Trick},
    run,
    runtime::Sabotage,
    Load, Mishap, Report, Scenario, Suite, MILLISECOND, SECOND,
};

fn total(scenarios: impl IntoIterator<Item = Scenario>) -> Report {
    let mut total = Report::default();
    scenarios.into_iter().for_each(|scenario| total.add(&passes(&scenario)));
    total
}

/// `f` validators of one `kind`, on links that take up to 100 ms.
fn against(kind: Kind, seed: u64, n: usize) -> Scenario {
    let mut scenario = Scenario { adversaries: vec![kind; (n - 1) / 3], ..Scenario::calm(seed, n) };
    scenario.weather.delay = 100 * MILLISECOND;
    scenario
}

/// One transaction, whose entry has this `mishap`.
fn lone(mishap: Mishap, seed: u64, n: usize) -> Scenario {
    let mut scenario =
        Scenario { load: Load::Steady(1), calm_at: SECOND, ..Scenario::calm(seed, n) };
    scenario.weather.mishap = Some(mishap);
    scenario
}

#[test]
fn no_rival_gets_ahead() {
    let total = total((0..60).map(|seed| Suite::Reaction.scenario(seed)));
    assert!(total.reactions > 300 && total.set_changes > 3 && total.batch_pairs > 0, "{total}");
}

#[test]
fn no_rival_gets_ahead_when_room_is_what_runs_out() {
    let total = total((0..12).zip([4, 7].into_iter().cycle()).map(|(seed, n)| Scenario {
        block_room: [n as u64, 4 * n as u64][seed as usize / 2 % 2],
        calm_at: 10 * SECOND,
        ..Scenario::reaction(seed, n, Policy::Median, true)
    }));
    assert!(total.reactions > 50 && total.most_waiting > 4, "{total}");
}

#[test]
fn the_checker_catches_bodies_that_can_be_read_early() {
    for n in [4, 7] {
        assert!(passes(&Scenario::calm(0, n)).sealed >= 12);
        for (sabotage, how) in [
            (Sabotage::OpenOnBest, "could rebuild it"),
            (Sabotage::NoParcels, "could rebuild it"),
            (Sabotage::NoHiding, "in plain text"),
        ] {
            let scenario = Scenario { sabotage: Some(sabotage), ..Scenario::calm(0, n) };
            let violation = run(&scenario).expect_err("it went unnoticed");
            assert_eq!(violation.guarantee, "sealed order", "{sabotage:?}: {violation}");
            assert!(violation.detail.contains(how), "{sabotage:?}: {violation}");
        }
    }
}

#[test]
fn a_chooser_does_no_better_than_its_coin_unless_bodies_open_early() {
    for (validators, regions) in [(4, 2), (7, 1)] {
        let tallies = |is_sealed| {
            let row = Row { trick: Trick::Standing, validators, regions, rate: 0, is_sealed };
            [true, false].map(|reads| row.tally(reads, 3).unwrap())
        };
        let [reads, coin] = tallies(true);
        assert!(reads.chosen >= 25 && reads.right <= coin.right, "{reads} against {coin}");
        let [reads, coin] = tallies(false);
        assert!(reads.right >= 25 && coin.right <= 20, "{reads} against {coin}");
    }
}

#[test]
fn a_nonce_that_is_placed_before_its_predecessor_stays_sealed() {
    let scenarios = (0..6).zip([4, 4, 7].into_iter().cycle());
    let total = total(scenarios.map(|(seed, n)| Scenario {
        // Runs of nonces to one entry, or also scattered over several.
        load: if seed % 2 == 0 { Load::Pairs(20) } else { Load::Users(30) },
        ..against(Kind::StampsSuccessors, seed, n)
    }));
    assert!(total.placed_early > 3 && total.skipped_or_parked > 0, "{total}");
}

#[test]
fn a_hash_that_a_void_parcel_lists_too_executes_and_stays_sealed() {
    for kind in [Kind::Usurps, Kind::UsurpsEarly] {
        let total = total((0..6).map(|seed| against(kind, seed, [4, 4, 7][seed as usize % 3])));
        assert!(total.closed_lanes >= 6 && total.sealed > 50, "{kind:?}: {total}");
    }
}

#[test]
fn a_place_that_was_given_up_before_the_entry_was_heard_opens_nothing() {
    let total = total((0..12).map(|seed| Scenario {
        adversaries: vec![Kind::UsurpsEarly],
        ..lone(Mishap::IsCutOff((1 + seed) * SECOND), seed, [4, 7][seed as usize % 2])
    }));
    assert!(total.withheld_secrets > 3 && total.executed == 12 && total.sealed == 12, "{total}");
}

#[test]
fn a_new_set_opens_a_parcel_of_which_the_old_one_placed_a_part() {
    let total = total((0..30).map(|seed| {
        Scenario {
            changes: (1..4)
                .map(|step| (3 * step, Vec::from_iter((0..4).map(|id| (id + step as usize) % 4))))
                .collect(),
            load: Load::Steady(8),
            ..against(Kind::SplitsParcels, seed, 4)
        }
    }));
    assert!(total.split_at_changes > 0, "{total}");
}

#[test]
fn a_transaction_executes_though_its_entry_dies_after_the_certificate() {
    for (seed, n) in (0..8).zip([4, 7].into_iter().cycle()) {
        let mut scenario = lone(Mishap::Dies, seed, n);
        scenario.weather.finality_pause = seed / 4 * 20 * SECOND;
        let report = passes(&scenario);
        assert!(report.deaths == 1 && report.executed == 1 && report.sealed == 1, "{report}");
    }
}

#[test]
fn a_transaction_executes_at_whatever_step_its_entry_restarts() {
    for flushed in [false, true] {
        let restart = |steps| passes(&lone(Mishap::Restarts { steps, flushed }, steps.into(), 4));
        // Until the entry has no such step.
        let reports = Vec::from_iter((0..).map(restart).take_while(|report| report.starts > 4));
        println!("{} steps", reports.len());
        assert!(reports.len() > 8 && reports.iter().all(|it| it.executed == 1 && it.sealed == 1));
    }
}

#[test]
fn a_pause_of_finality_beyond_the_horizon_reveals_nothing_and_loses_nothing() {
    let total = total((0..8).map(|seed| {
        let horizon = if seed == 0 { 512 } else { 64 };
        let mut scenario = Scenario { horizon, ..Scenario::calm(seed, [4, 7][seed as usize % 2]) };
        scenario.weather.finality_pause = 3 * u64::from(horizon) / 2 * scenario.slot;
        scenario
    }));
    assert!(total.past_horizon > 20 && total.withheld == 0, "{total}");
}

#[test]
fn a_chain_is_sealed_from_its_upgrade_on() {
    for (seed, n) in [(0, 4), (1, 4), (2, 7)] {
        let scenario =
            Scenario { load: Load::Steady(20), sealed_from: 5, ..Scenario::calm(seed, n) };
        let report = passes(&scenario);
        assert!(report.executed == 120 && (20..100).contains(&report.sealed), "{report}");
    }
}

/// A parcel waits long for its certificate in the first. In the others, a validator has missed a
/// part of a lane when the set ends.
#[test]
fn a_late_certificate_and_a_gap_in_an_old_lane_cost_no_place() {
    let total = total([683, 1613, 3249].map(|seed| Suite::Changes.scenario(seed)));
    assert_eq!(total.withheld, 0, "{total}");
}
