//! No reaction, and the delay that abusing it can cause. `scripts/simulate --suite reaction` runs more.

mod common;

use common::passes;
use fairlane_primitives::ordering::Policy;
use fairlane_protocol::Step;
use fairlane_simulator::{
    adversaries::Kind, run, Load, Regions, Report, Scenario, Suite, MILLISECOND, SECOND,
};

#[test]
fn no_rival_gets_ahead() {
    let mut total = Report::default();
    (0..100).for_each(|seed| total.add(&passes(&Suite::Reaction.scenario(seed))));
    assert!(total.reactions > 500 && total.set_changes > 5 && total.batch_pairs > 0, "{total}");
}

#[test]
fn no_rival_gets_ahead_when_room_is_what_runs_out() {
    let mut total = Report::default();
    for (seed, n) in (0..12).zip([4, 7].into_iter().cycle()) {
        let scenario = Scenario {
            block_room: [n as u64, 4 * n as u64][seed as usize / 2 % 2],
            calm_at: 10 * SECOND,
            ..Scenario::reaction(seed, n, Policy::Median, true)
        };
        total.add(&passes(&scenario));
    }
    assert!(total.reactions > 50 && total.honest_refusals > 1000, "{total}");
}

#[test]
fn a_rival_gets_ahead_if_any_step_is_left_out() {
    for step in [Step::Reserve, Step::Hide, Step::Wait] {
        for (n, is_saturated) in [(4, false), (4, true), (7, false), (7, true)] {
            let whole = |seed| Scenario::reaction(seed, n, Policy::Median, is_saturated);
            let broken =
                |seed| Some((seed, run(&Scenario { skipped: Some(step), ..whole(seed) }).err()?));
            let (seed, violation) = (0..200)
                .find_map(broken)
                .unwrap_or_else(|| panic!("{step:?} is not needed at n = {n}, {is_saturated}"));
            assert_eq!(violation.guarantee, "no reaction", "{step:?}: {violation}");
            println!("Without {step:?}, n = {n}, saturated: {is_saturated}: seed {seed}");
            assert!(passes(&whole(seed)).reactions > 0);
        }
    }
}

#[test]
fn clocks_beyond_the_allowance_break_this_guarantee_and_no_other() {
    let violations = (0..20).filter_map(|seed| {
        let mut scenario = Scenario::reaction(seed, 4, Policy::Median, false);
        scenario.weather.skew = SECOND;
        run(&scenario).err().map(|violation| violation.guarantee)
    });
    let violations: Vec<_> = violations.collect();
    assert!(!violations.is_empty() && violations.iter().all(|name| *name == "no reaction"));
}

/// In milliseconds, the median and the most that `kind` adds to the time until a place is fixed.
fn added_delay((usual, kind): (Kind, Kind), regions: &Regions, n: usize, rate: u32) -> (i64, i64) {
    let delays = |kind| {
        let scenario = Scenario {
            adversaries: vec![kind; (n - 1) / 3],
            load: Load::Steady(rate),
            calm_at: if rate < 10 { 20 * SECOND } else { 7 * SECOND },
            regions: Some(regions.clone()),
            ..Scenario::calm(1, n)
        };
        passes(&scenario).delays
    };
    let (usual, abused) = (delays(usual), delays(kind));
    // New lanes first wait for their peers.
    let steady = usual.iter().filter(|(_, (sent, _))| *sent > 2 * SECOND);
    let added =
        steady.map(|(tx, (_, usual))| (abused[tx].1 as i64 - *usual as i64) / MILLISECOND as i64);
    let mut added: Vec<_> = added.collect();
    added.sort_unstable();
    (added[added.len() / 2], added[added.len() - 1])
}

fn settings() -> impl Iterator<Item = (Regions, usize, u32)> {
    let places = [4, 7].into_iter().flat_map(|n| [(Regions::one(n), n), (Regions::two(n), n)]);
    places.flat_map(|(regions, n)| [2, 60].map(|rate| (regions.clone(), n, rate)))
}

#[test]
fn abusing_reservations_and_votes_adds_at_most_600_ms() {
    for kind in Kind::DELAYING {
        let added = settings()
            .map(|(regions, n, rate)| added_delay((Kind::Behaves, kind), &regions, n, rate));
        let added: Vec<_> = added.collect();
        println!("{kind:?}: {added:?}");
        let most = added.iter().map(|(_, most)| *most).max().unwrap();
        assert!((100..=600).contains(&most), "{kind:?} adds {most} ms");
    }
}

#[test]
fn a_validator_that_is_down_adds_nothing() {
    // Its link is closed, or open and dead. In one place, the rest make a quorum as fast without it.
    for kind in [Kind::Down, Kind::Silent] {
        for (n, rate) in [(4, 2), (4, 60), (7, 2), (7, 60)] {
            let (median, most) = added_delay((Kind::SkipsSlots, kind), &Regions::one(n), n, rate);
            println!("{kind:?}, n = {n}, {rate} a second: {median} ms, and {most} at most");
            // A busy lane's rounds shift against the arrivals, either way. None waits for the bound.
            let (shift, longest_shift) = if rate < 10 { (1, 25) } else { (10, 100) };
            assert!(median <= shift && most <= longest_shift, "{kind:?}");
        }
    }
}
