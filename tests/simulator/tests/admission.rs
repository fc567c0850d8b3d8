//! Bursts and overload, with the settings that we ship.

mod common;

use common::passes;
use fairlane_simulator::{Burst, Load, Report, Scenario, Time, MILLISECOND, SECOND};

/// As on a busy machine, where a block's time is up long before its weight is.
fn scenario(validators: usize, load: Load, seconds: Time) -> Scenario {
    let (block_room, turns_per_slot, calm_at) = (2048, 400, seconds * SECOND);
    Scenario { load, block_room, turns_per_slot, calm_at, ..Scenario::calm(0, validators) }
}

fn longest_bystanders_wait(report: &Report) -> Time {
    let bystanders = report.waits.values().filter(|(at, _)| !Burst::DURING.contains(at));
    bystanders.map(|(_, wait)| *wait).max().unwrap()
}

#[test]
fn a_burst_is_final_in_its_order_and_delays_a_bystander_by_two_seconds_at_most() {
    let transfers = Burst { accounts: 1, nonces: 5000, fitting: 2048, bytes: 0 };
    let batches = Burst { nonces: 10, fitting: 4, bytes: 60_000, ..transfers };
    let remarks = Burst { accounts: 12, nonces: 1, bytes: 900_000, ..transfers };
    for n in [1, 4, 7] {
        let idle = passes(&scenario(n, Load::Burst(Burst { accounts: 0, ..transfers }), 5));
        for burst in [transfers, batches, remarks, Burst { fitting: 1, ..batches }] {
            let report = passes(&scenario(n, Load::Burst(burst), 15));
            let mut ends =
                Vec::from_iter(report.waits.values().filter(|it| Burst::DURING.contains(&it.0)));
            ends.sort_unstable();
            let ends = Vec::from_iter(ends.into_iter().map(|(at, wait)| at + wait));
            let delay =
                longest_bystanders_wait(&report).saturating_sub(longest_bystanders_wait(&idle));
            let took = ends.last().unwrap() - Burst::DURING.start;
            println!(
                "n = {n}, {burst:?}: {} ms, bystanders {} ms more",
                took / MILLISECOND,
                delay / MILLISECOND
            );
            assert_eq!(
                (ends.len() as u64, report.honest_refusals),
                (burst.accounts * u64::from(burst.nonces), 0)
            );
            assert!(ends.is_sorted() && delay <= 2 * SECOND);
        }
    }
}

#[test]
fn an_overloaded_chain_keeps_its_rate_and_refuses_what_would_wait_for_over_a_minute() {
    let (peak, seconds) = (800, 24);
    for times in [3, 10] {
        let report = passes(&scenario(4, Load::Overload(times * peak), seconds));
        let rate = report.steady / (seconds * 2 / 3);
        let longest = report.waits.values().map(|(_, wait)| *wait).max().unwrap();
        let Report { honest_refusals, most_pooled, .. } = report;
        println!("{times} times: {rate} a second, {} ms, {honest_refusals} refusals, {most_pooled} in a pool", longest / MILLISECOND);
        assert!(10 * rate >= 9 * u64::from(peak) && longest <= 60 * SECOND);
        assert!(honest_refusals > 0 && most_pooled <= 8192 + 125);
    }
}
