//! The delay that a faulty validator can cause the others.

mod common;

use common::passes;
use fairlane_primitives::TxHash;
use fairlane_simulator::{
    adversaries::{Flaw, Kind},
    Load, Regions, Report, Scenario, Time, MILLISECOND, SECOND,
};
use std::collections::BTreeMap;

/// For each client's transaction, when it came and how long it took until its place was fixed.
type Delays = BTreeMap<TxHash, (Time, Time)>;

fn delays(kind: Kind, (regions, n, rate): &(Regions, usize, u32)) -> Delays {
    let scenario = Scenario {
        adversaries: vec![kind; (n - 1) / 3],
        load: Load::Steady(*rate),
        calm_at: if *rate < 10 { 20 * SECOND } else { 7 * SECOND },
        regions: Some(regions.clone()),
        ..Scenario::calm(1, *n)
    };
    passes(&scenario).delays
}

/// In milliseconds, the median and the most.
fn added_delay(usual: &Delays, abused: &Delays) -> (i64, i64) {
    let added = usual
        .iter()
        .map(|(tx, (_, usual))| (abused[tx].1 as i64 - *usual as i64) / MILLISECOND as i64);
    let mut added: Vec<_> = added.collect();
    added.sort_unstable();
    (added[added.len() / 2], added[added.len() - 1])
}

#[test]
fn abusing_reservations_and_votes_adds_at_most_600_ms() {
    let places = [4, 7].into_iter().flat_map(|n| [(Regions::one(n), n), (Regions::two(n), n)]);
    let settings = places.flat_map(|(regions, n)| [2, 60].map(|rate| (regions.clone(), n, rate)));
    let usual = Vec::from_iter(settings.map(|setting| (delays(Kind::Behaves, &setting), setting)));
    for kind in Kind::DELAYING {
        let added = usual.iter().map(|(usual, setting)| added_delay(usual, &delays(kind, setting)));
        let added: Vec<_> = added.collect();
        println!("{kind:?}: {added:?}");
        let most = added.iter().map(|(_, most)| *most).max().unwrap();
        // Nobody waits for a vote beyond a quorum, so one that is kept costs only the way to another.
        let least = if matches!(kind, Kind::VotesLate | Kind::NeverVotes) { 40 } else { 300 };
        assert!((least..=600).contains(&most), "{kind:?} adds {most} ms");
    }
}

#[test]
fn a_validator_that_is_down_adds_nothing() {
    for (n, rate) in [(4, 2), (4, 60), (7, 2), (7, 60)] {
        // In one place, the rest make a quorum as fast without it.
        let setting = (Regions::one(n), n, rate);
        let usual = delays(Kind::SkipsSlots, &setting);
        // Its link is closed, or open and dead.
        for kind in [Kind::Down, Kind::Silent] {
            let (median, most) = added_delay(&usual, &delays(kind, &setting));
            println!("{kind:?}, n = {n}, {rate} a second: {median} ms, and {most} at most");
            // A busy lane's rounds shift against the arrivals, either way.
            let (shift, longest_shift) = if rate < 10 { (1, 25) } else { (10, 100) };
            assert!(median <= shift && most <= longest_shift, "{kind:?}");
        }
    }
}

/// A steady load beside `f` faulty validators of one `kind`.
fn steady(kind: Kind, n: usize, seed: u64) -> Scenario {
    Scenario {
        adversaries: vec![kind; (n - 1) / 3],
        load: Load::Steady(8),
        calm_at: 10 * SECOND,
        regions: Some(Regions::two(n)),
        ..Scenario::calm(seed, n)
    }
}

/// For each client's transaction, when it came and how much later than `usual` its turn was final.
fn added_waits(usual: &Report, abused: &Report) -> Vec<(Time, Time)> {
    let waits = usual.waits.iter();
    waits.map(|(tx, (sent, wait))| (*sent, abused.waits[tx].1.saturating_sub(*wait))).collect()
}

#[test]
fn a_void_parcel_delays_the_others_once_by_3_s_at_most_and_closes_its_lane() {
    for (seed, n) in [(0, 4), (3, 4), (7, 4), (1, 7), (6, 7), (2, 10)] {
        let usual = passes(&steady(Kind::Behaves, n, seed));
        for flaw in [Flaw::Coding, Flaw::Hashes, Flaw::Room] {
            let abused = passes(&steady(Kind::SendsVoid(flaw), n, seed));
            let added = added_waits(&usual, &abused);
            let most = added.iter().map(|(_, added)| *added).max().unwrap();
            // A faulty author's block may lack a lane, which costs a slot.
            let held = || added.iter().filter(|(_, added)| *added > SECOND).map(|(sent, _)| *sent);
            let lasted = held().max().zip(held().min()).map_or(0, |(last, first)| last - first);
            println!("{flaw:?}, n = {n}: {} ms at most", most / MILLISECOND);
            assert!(most <= 3 * SECOND && lasted <= 3 * SECOND, "{flaw:?}, n = {n}: {added:?}");
            assert!(abused.withheld > 0 && abused.closed_lanes == (n as u64 - 1) / 3, "{abused}");
        }
    }
}

#[test]
fn a_parcel_of_which_a_part_is_placed_does_not_hold_the_queue_for_long() {
    let mut split_blocks = 0;
    for (seed, n) in [(0, 4), (1, 4), (2, 4), (0, 7), (1, 7)] {
        let abused = passes(&steady(Kind::SplitsParcels, n, seed));
        let added = added_waits(&passes(&steady(Kind::Behaves, n, seed)), &abused);
        let most = added.iter().map(|(_, added)| *added).max().unwrap();
        println!("n = {n}: {} ms at most, {} blocks", most / MILLISECOND, abused.split_blocks);
        assert!(most <= 2 * SECOND, "n = {n}: {most} µs");
        split_blocks += abused.split_blocks;
    }
    assert!(split_blocks > 0);
}

#[test]
fn a_lane_that_is_recorded_without_its_certificates_holds_nobody_up() {
    for (seed, n) in (0..10).zip([4, 4, 4, 4, 7].into_iter().cycle()) {
        // Longer than microblocks are kept.
        let long = |kind| Scenario {
            calm_at: 24 * SECOND,
            load: Load::Steady(2),
            ..steady(kind, n, seed)
        };
        let (usual, abused) =
            (passes(&long(Kind::Behaves)), passes(&long(Kind::HidesCertificates)));
        let most = added_waits(&usual, &abused).into_iter().map(|(_, added)| added).max().unwrap();
        println!("n = {n}: {} ms at most", most / MILLISECOND);
        assert!(most <= 3 * SECOND && abused.executed > usual.executed, "{most} µs: {abused}");
    }
}

#[test]
fn junk_takes_no_more_of_the_blocks_than_its_lanes_share() {
    for (n, bytes, least) in [(4, 8, 20), (4, 100_000, 20), (4, 850_000, 10), (7, 8, 20)] {
        // As much time for transactions as the ready runtime has, so that the skips' weight counts.
        let weighed = |kind| {
            passes(&Scenario {
                block_weight: 1_500_000_000_000,
                block_room: 2000,
                calm_at: 4 * SECOND,
                ..steady(kind, n, 0)
            })
        };
        let abused = weighed(Kind::SendsJunk(bytes));
        let added = added_waits(&weighed(Kind::Behaves), &abused);
        let most = added.iter().map(|(_, added)| *added).max().unwrap();
        println!("n = {n}, {bytes} bytes each: {} ms at most", most / MILLISECOND);
        // All lanes share eight blocks. A faulty author may cost one more, and so may a part of a block.
        let blocks = (8 * ((n - 1) / 3)).div_ceil(n) as u64 + 2;
        assert!(
            abused.skipped_or_parked > least && most <= blocks * SECOND / 2 + SECOND / 10,
            "{most} µs: {abused}"
        );
    }
}
