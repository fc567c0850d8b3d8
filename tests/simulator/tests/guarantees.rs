//! A quick share of the simulation. `scripts/simulate` runs all of it.

mod common;

use common::passes;
use fairlane_primitives::ordering::Policy;
use fairlane_simulator::{
    adversaries::Kind, run, runtime::Sabotage, Forwards, Load, Report, Scenario, Suite,
    MILLISECOND, SECOND,
};

#[test]
fn the_first_seeds_keep_every_guarantee() {
    let mut total = Report::default();
    (0..200).for_each(|seed| total.add(&passes(&Scenario::from_seed(seed))));
    assert!(
        total.ordered_pairs > 10_000
            && total.skipped_or_parked > 100
            && total.faults_noticed > 100
            && total.equivocators > 0,
        "{total}"
    );
}

#[test]
fn a_rival_may_win_whose_client_got_no_answer() {
    passes(&Scenario::from_seed(5533).on_small_chain());
}

#[test]
fn a_nonce_that_waited_for_room_is_not_overtaken_by_its_successor() {
    [342, 562].into_iter().for_each(|seed| _ = passes(&Scenario::from_seed(seed).on_small_chain()));
}

#[test]
fn a_transaction_that_its_entry_has_dropped_holds_up_no_other_of_its_lane() {
    passes(&Scenario::from_seed(3878));
}

#[test]
fn a_validator_that_lags_opens_nothing_for_a_place_that_is_gone() {
    passes(&Suite::Changes.scenario(3472));
}

#[test]
fn one_seed_gives_one_run() {
    for scenario in (0..12).map(Scenario::from_seed) {
        assert_eq!(passes(&scenario), passes(&scenario));
    }
    assert_ne!(passes(&Scenario::calm(1, 4)).order, passes(&Scenario::calm(2, 4)).order);
}

#[test]
fn every_size_holds_against_f_of_each_adversary() {
    for (seed, kind) in (0..).zip(Kind::ALL) {
        for n in [4, 7] {
            let scenario =
                Scenario { adversaries: vec![kind; (n - 1) / 3], ..Scenario::calm(seed, n) };
            assert!(passes(&scenario).ordered_pairs > 20, "{kind:?}");
        }
    }
    for n in [1, 5, 6, 10, 31] {
        let adversaries = Kind::ALL[..(n - 1) / 3].to_vec();
        assert!(
            passes(&Scenario { adversaries, load: Load::Users(4), ..Scenario::calm(0, n) })
                .executed
                >= 4
        );
    }
}

/// Pompē's other case: stamps that a slow network makes expire. The transaction must still execute.
#[test]
fn an_outage_longer_than_the_horizon_loses_nothing() {
    let mut total = Report::default();
    for seed in 0..20 {
        let horizon = if seed == 0 { 512 } else { 64 };
        let mut scenario = Scenario { horizon, ..Scenario::calm(seed, 4) };
        scenario.weather.outage = true;
        scenario.weather.delay = 300 * MILLISECOND;
        total.add(&passes(&scenario));
    }
    assert!(total.past_horizon > 0, "no stamp expired: {total}");
}

/// `f` lanes flood, and the correct validators' clients get at least this part of the turns.
/// The turns must be enough for `seconds` of full blocks, of the 30 that count.
fn assert_share(scenario: &Scenario, (parts, whole): (u64, u64), seconds: u64) {
    let (n, Report { steady, steady_for_clients, .. }) = (scenario.validators, passes(scenario));
    println!("n = {n}: {steady_for_clients} of {steady} were correct validators' clients'");
    let room = seconds * SECOND / scenario.slot * scenario.block_room;
    assert!(steady >= room, "the blocks were not full: {steady}");
    assert!(steady_for_clients < steady, "the flood did not get through at all");
    assert!(whole * steady_for_clients >= parts * steady, "n = {n}: {steady_for_clients}");
}

fn floods() -> [Scenario; 4] {
    [(0, 4), (1, 4), (0, 7), (0, 10)].map(|(seed, n)| Scenario {
        adversaries: vec![Kind::FloodsLane; (n - 1) / 3],
        load: Load::Saturating,
        calm_at: 45 * SECOND,
        block_room: 4 * n as u64,
        ..Scenario::calm(seed, n)
    })
}

/// A correct validator keeps the last eighth of its room for modest accounts, and a flood does not.
/// Of many validators' turns, that leaves the correct ones' clients 7 in 11.
#[test]
fn flooding_lanes_get_no_more_than_their_share_of_the_room() {
    floods().iter().for_each(|scenario| assert_share(scenario, (7, 11), 28));
}

#[test]
fn flooding_lanes_get_no_more_than_their_share_of_the_capacity() {
    for scenario in floods() {
        let capacity = 32 * scenario.validators as u32;
        // With such late finality, seven eighths of the shares do not quite fill the blocks.
        assert_share(&Scenario { capacity, ..scenario.on_small_chain() }, (2, 3), 26);
    }
}

#[test]
fn the_checker_catches_broken_rules() {
    for (sabotage, kind, guarantee) in [
        (Sabotage::LowerWatermark, Kind::OmitsLanes, "fair separability"),
        (Sabotage::LowestStamp, Kind::StampsEarly, "fair separability"),
        (Sabotage::NoParking, Kind::StampsEarly, "inclusion"),
    ] {
        let scenario = |seed| {
            let mut scenario = Scenario {
                adversaries: vec![kind],
                load: Load::Users(30),
                ..Scenario::calm(seed, 4)
            };
            scenario.weather.delay = 100 * MILLISECOND;
            scenario
        };
        let broken = |seed| {
            Some((seed, run(&Scenario { sabotage: Some(sabotage), ..scenario(seed) }).err()?))
        };
        let (seed, violation) =
            (0..400).find_map(broken).unwrap_or_else(|| panic!("{sabotage:?} went unnoticed"));
        assert_eq!(violation.guarantee, guarantee, "{sabotage:?}: {violation}");
        println!("{sabotage:?}, seed {seed}: {violation}");
        passes(&scenario(seed));
    }
}

#[test]
fn changes_of_the_validator_set_keep_every_guarantee() {
    let mut total = Report::default();
    (0..100).for_each(|seed| total.add(&passes(&Suite::Changes.scenario(seed))));
    assert!(
        total.set_changes > 150 && total.forked_changes > 5 && total.ordered_pairs > 3000,
        "{total}"
    );
    assert!(total.sent_elsewhere > total.stranded && total.stranded > 0, "{total}");
}

fn forwarding_to_all(seed: u64) -> Scenario {
    Scenario { forwards: Forwards::ToAll, ..Suite::Changes.scenario(seed).on_small_chain() }
}

#[test]
fn a_change_that_is_finalized_after_the_horizon_queues_nothing_again() {
    [954, 2061, 4637, 4852, 7196, 7581]
        .into_iter()
        .for_each(|seed| _ = passes(&forwarding_to_all(seed)));
}

#[test]
fn with_one_faulty_and_one_down_of_four_a_parcel_may_lose_its_place_and_nothing_is_lost() {
    [5980, 6301]
        .into_iter()
        .for_each(|it| assert!(passes(&Suite::Changes.scenario(it)).withheld > 0));
}

#[test]
fn a_parcel_that_needs_the_piece_of_a_validator_that_has_left_keeps_its_place() {
    [1055, 2581, 8063].into_iter().for_each(|seed| _ = passes(&Suite::Changes.scenario(seed)));
}

#[test]
fn a_parcel_that_was_given_up_stays_sealed_when_its_lane_goes_on() {
    passes(&Suite::Changes.scenario(2677));
}

#[test]
fn validators_that_were_cut_off_let_no_nonce_overtake_its_predecessor() {
    passes(&Suite::Changes.scenario(1533));
}

#[test]
fn a_hash_that_a_void_parcel_listed_in_the_last_set_is_stamped_when_its_entry_lists_it() {
    passes(&Suite::Changes.scenario(6249));
}

#[test]
fn a_validator_that_has_joined_helps_to_give_up_the_last_sets_void_parcels() {
    [8021, 9821, 9941].into_iter().for_each(|seed| _ = passes(&Suite::Changes.scenario(seed)));
}

#[test]
fn a_validator_that_has_left_forwards_a_waiting_nonce_again() {
    passes(&forwarding_to_all(1017));
}

#[test]
fn the_batch_rule_keeps_its_promise_and_the_others() {
    let mut total = Report::default();
    (0..100).for_each(|seed| total.add(&passes(&Suite::Batch.scenario(seed))));
    assert!(total.batch_pairs > 5000 && total.cycles > 10 && total.overdue > 0, "{total}");
    for (seed, kind) in (0..).zip(Kind::ALL) {
        let scenario =
            Scenario { adversaries: vec![kind], policy: BATCH, ..Scenario::calm(seed, 5) };
        assert!(passes(&scenario).batch_pairs > 20, "{kind:?}");
    }
}

#[test]
fn late_stamps_from_fewer_than_a_third_queue_nothing_again() {
    passes(&Suite::Batch.scenario(7003).on_small_chain());
}

const BATCH: Policy = Policy::Batch { gamma_percent: 100 };

#[test]
fn a_cycle_that_keeps_growing_stalls_nothing() {
    let mut scenario = Scenario {
        policy: BATCH,
        load: Load::Cycle(800),
        block_room: 2048,
        calm_at: 40 * SECOND,
        ..Scenario::calm(0, 5)
    };
    // Slow links, so that clients and not lanes bring each transaction first.
    scenario.weather.delay = 900 * MILLISECOND;
    (scenario.slot, scenario.weather.finality_lag) = (SECOND, 2);
    let report = passes(&scenario);
    assert!(report.executed == 800 && report.overdue > 0 && report.steady > 100, "{report}");
}

#[test]
fn the_checker_tells_the_median_from_the_batch_rule() {
    let scenario = |seed| {
        let mut scenario = Scenario {
            adversaries: vec![Kind::StampsEarly],
            policy: BATCH,
            load: Load::Users(30),
            ..Scenario::calm(seed, 5)
        };
        scenario.weather.skew = 200 * MILLISECOND;
        scenario
    };
    let broken = |seed| {
        Some((
            seed,
            run(&Scenario { sabotage: Some(Sabotage::NoBatches), ..scenario(seed) }).err()?,
        ))
    };
    let (seed, violation) =
        (0..100).find_map(broken).expect("the median passed for the batch rule");
    assert_eq!(violation.guarantee, "batch-order fairness", "{violation}");
    passes(&scenario(seed));
}
