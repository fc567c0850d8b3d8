//! The batch rule against the cases of its executable specification, and against a plain
//! restatement of it on tables that span many windows.

#![cfg(test)]

use fairlane_primitives::{
    ordering::{Aequitas, Policy, Rule, Table},
    Stamp, TxHash,
};
use rand::{Rng, SeedableRng};
use serde_json::Value;
use std::collections::{BTreeSet, HashSet};

const BATCH: Policy = Policy::Batch { gamma_percent: 100 };

fn tx(id: u64) -> TxHash {
    TxHash::from_low_u64_be(id)
}

/// `number(lane, id)` is the lane's stamp for a transaction, if it has one.
fn table(n: usize, f: usize, txs: u64, mut number: impl FnMut(u64, u64) -> Option<u64>) -> Table {
    let mut table = Table::new(n, f);
    for lane in 0..n as u16 {
        let stamp = |id| Some(Stamp { tx: tx(id), number: number(lane.into(), id)? });
        let mut stamps: Vec<_> = (0..txs).filter_map(stamp).collect();
        stamps.sort_by_key(|stamp| stamp.number);
        stamps.dedup_by_key(|stamp| stamp.number);
        table.extend(lane, &stamps, 1 << 62, 0, |_| false).unwrap();
    }
    table
}

#[test]
fn every_case_releases_what_the_specification_does() {
    let cases: Vec<_> = include_str!("vectors/batch.jsonl").lines().collect();
    assert_eq!(cases.len(), 25);
    for (line, case) in cases.into_iter().enumerate() {
        let case: Value = serde_json::from_str(case).unwrap();
        let number = |value: &Value| value.as_u64().unwrap();
        let trace = &case["trace"];
        let rule = Aequitas::new(number(&trace["gamma_percent"]) as u8).unwrap();
        let n = number(&trace["validators"]) as usize;
        let (mut table, mut gone) = (Table::new(n, rule.max_faulty(n)), HashSet::new());
        let blocks = trace["blocks"].as_array().unwrap().iter().map(|logs| {
            for log in logs.as_array().unwrap() {
                let stamps: Vec<(TxHash, u64)> =
                    serde_json::from_value(log["stamps"].clone()).unwrap();
                let stamps: Vec<_> =
                    stamps.iter().map(|&(tx, number)| Stamp { tx, number }).collect();
                let (lane, next) = (number(&log["validator"]) as u16, number(&log["next"]));
                table.extend(lane, &stamps, next, 0, |tx| gone.contains(tx)).unwrap();
            }
            let txs = rule.release(&mut table).concat();
            gone.extend(txs.clone());
            txs
        });
        let expected: Vec<Vec<TxHash>> = serde_json::from_value(case["released"].clone()).unwrap();
        assert_eq!(blocks.collect::<Vec<_>>(), expected, "line {}", line + 1);
    }
}

#[test]
fn one_liar_tips_the_median_but_not_the_batch_rule() {
    let (a, b) = (tx(0), tx(1));
    let stamps = table(5, 1, 2, |lane, id| match lane {
        4 => Some([100, 1][id as usize]),
        _ => Some(10 * (lane + 1) + id),
    });
    let order = |policy: Policy| policy.release(&mut stamps.clone(), None).transactions().collect();
    assert_eq!([Policy::Median, BATCH].map::<_, Vec<_>>(order), [[b, a], [a, b]]);
}

#[test]
fn gamma_and_the_size_of_the_set_decide_the_faults() {
    let faults = |gamma_percent, n| Policy::Batch { gamma_percent }.max_faulty(n);
    assert_eq!([4, 5, 8, 9].map(|n| faults(100, n)), [0, 1, 1, 2]);
    assert_eq!([8, 9].map(|n| faults(75, n)), [0, 1]);
    let valid = [50, 51, 100, 101].map(|gamma_percent| Policy::Batch { gamma_percent }.is_valid());
    assert_eq!(valid, [false, true, true, false]);
}

/// The rule as it is defined: every pair, and every closure.
fn plainly(table: &Table, gamma_percent: usize) -> Vec<Vec<TxHash>> {
    let (n, f) = (table.counters().len(), table.max_faulty());
    let mut txs: Vec<_> = table.entries().collect();
    txs.sort_by_key(|(tx, _)| (table.median(tx), *tx));
    let first = |b: usize, a: usize| {
        let is_first = |(number, lane): &&(u64, u16)| {
            txs[a].1.iter().all(|(other, by)| by != lane || number < other)
        };
        txs[b].1.iter().filter(is_first).count()
    };
    let all = 0..txs.len();
    let doubt = n - (gamma_percent * n).div_ceil(100) + f;
    let row = |b| all.clone().map(|a| a == b || first(b, a) <= doubt).collect::<Vec<_>>();
    let mut needs: Vec<_> = all.clone().map(row).collect();
    for via in all.clone() {
        let onward = needs[via].clone();
        for row in needs.iter_mut().filter(|row| row[via]) {
            row.iter_mut().zip(&onward).for_each(|(known, more)| *known |= more);
        }
    }
    let is_ready = |b: &usize| all.clone().all(|a| !needs[*b][a] || txs[a].1.len() >= n - f);
    let mut ready: BTreeSet<_> = all.clone().filter(is_ready).collect();
    let mut batches = Vec::new();
    while let Some(&b) =
        ready.iter().find(|b| ready.iter().all(|a| !needs[**b][*a] || needs[*a][**b]))
    {
        let batch: Vec<_> = ready.extract_if(.., |a| needs[b][*a]).collect();
        batches.push(batch.into_iter().map(|index| txs[index].0).collect());
    }
    batches
}

#[test]
fn windows_change_nothing() {
    let (mut released, mut in_cycles, mut held) = (0, 0, 0);
    for seed in 0..450 {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let (n, gamma) = (rng.gen_range(1..14), [51, 66, 80, 100, 100][rng.gen_range(0..5)]);
        let rule = Aequitas::new(gamma).unwrap();
        let (f, txs) = (rule.max_faulty(n), rng.gen_range(1..260));
        let (jitter, gaps) = ([1, 2000, 9000, 90_000][rng.gen_range(0..4)], rng.gen_range(0..3));
        let mut stamps = table(n, f, txs, |lane, id| {
            let lie = rng.gen_range(0..1 << (10 * (seed % 4) + 10));
            let in_cycle = seed % 2 == 0 && id / 20 % 2 == 0;
            let honest = if in_cycle { rotation(n as u64, lane, id) } else { 1000 * id }
                + rng.gen_range(0..jitter);
            let is_missing = rng.gen_ratio(gaps * gaps * id as u32, 8000);
            (!is_missing).then_some(if lane < f as u64 { lie } else { honest })
        });
        let expected = plainly(&stamps, gamma.into());
        assert_eq!(rule.release(&mut stamps), expected, "seed {seed}");
        released += expected.len();
        in_cycles += expected.iter().filter(|batch| batch.len() > 1).count();
        held += stamps.entries().count();
    }
    assert!(released > 5000 && in_cycles > 200 && held > 5000, "{released} {in_cycles} {held}");
}

#[test]
fn traffic_that_always_overlaps_needs_no_fallback() {
    // The lanes' clocks are 300 transactions apart, and all of them see the same order.
    let mut stamps = table(5, 1, 10_000, |lane, id| Some(id + 300 * lane));
    let outcome = BATCH.release(&mut stamps, None);
    assert!(outcome.transactions().eq((0..10_000).map(tx)));
    assert!(outcome.releases.iter().all(|release| !release.overdue));
}

#[test]
fn stamps_that_do_not_overlap_cost_little() {
    let mut stamps = table(5, 1, 10_000, |lane, id| Some(10 * id + lane));
    let outcome = BATCH.release(&mut stamps, None);
    assert_eq!(outcome.transactions().count(), 10_000);
    assert!(outcome.work < Aequitas::work(10_000, 5) / 16, "{}", outcome.work);
}

/// Most lanes have each transaction before the next, and after the one `n - 1` further on.
fn rotation(n: u64, lane: u64, id: u64) -> u64 {
    1000 * id + (1000 * n - 499) * ((id + lane) % n)
}

fn endless_cycle(txs: u64) -> Table {
    table(3, 0, txs, |lane, id| Some(rotation(3, lane, id)))
}

#[test]
fn a_cycle_beyond_the_window_is_cut_by_the_median() {
    let policy = Policy::Batch { gamma_percent: 66 };
    let short = policy.release(&mut endless_cycle(100), None);
    assert!(short.releases[0].batches[0].len() > 90, "the cycle is not one batch");

    let mut stamps = endless_cycle(5000);
    let outcome = policy.release(&mut stamps, None);
    let oldest = &outcome.releases[0];
    assert!(oldest.overdue && oldest.batches.concat().is_sorted());
    assert_eq!(outcome.transactions().count(), 5000);
}

#[test]
fn one_run_does_bounded_work_and_the_next_goes_on() {
    let policy = Policy::Batch { gamma_percent: 66 };
    let mut stamps = endless_cycle(30_000);
    let first = policy.release(&mut stamps, None);
    assert!(first.work <= (1 << 22) + Aequitas::work(Aequitas::WINDOW, 3));
    // Each full window gives up on half of itself, and none starts once the work is spent.
    let windows = (1u32 << 22).div_ceil(Aequitas::work(Aequitas::WINDOW, 3)) as usize;
    assert_eq!(stamps.entries().count(), 30_000 - windows * Aequitas::WINDOW / 2);
    assert!(policy.release(&mut stamps, None).transactions().count() > 0);
}

#[test]
fn what_is_overdue_goes_by_its_median_and_frees_the_rest() {
    // Transaction 0 is first wherever it is stamped, and never gets its fourth stamp.
    let mut stamps = table(5, 1, 3, |lane, id| (id > 0 || lane > 1).then_some(10 * id + lane));
    let mut blocked =
        table(5, 1, 3, |lane, id| (lane > u64::from(id == 0)).then_some(10 * id + lane));
    assert_eq!(BATCH.release(&mut stamps, None).transactions().count(), 2);
    assert_eq!(BATCH.release(&mut blocked, Some(3)).releases, []);
    let releases = BATCH.release(&mut blocked, Some(4)).releases;
    let seen: Vec<_> = releases.iter().map(|r| (r.overdue, r.batches.concat())).collect();
    assert_eq!(seen, [(true, vec![tx(0)]), (false, vec![tx(1), tx(2)])]);
}
