//! The median rule against the cases of its executable specification.

use fairlane_primitives::{
    ordering::{LogError, Median, Rule, Table},
    Stamp, TxHash,
};
use serde::Deserialize;
use std::collections::HashSet;

#[derive(Deserialize)]
struct Case {
    trace: Trace,
    released: Vec<Vec<TxHash>>,
}

#[derive(Deserialize)]
struct Trace {
    validators: usize,
    blocks: Vec<Vec<Log>>,
}

#[derive(Deserialize)]
struct Log {
    validator: u16,
    stamps: Vec<(TxHash, u64)>,
    next: u64,
}

fn stamp(tx: u8, number: u64) -> Stamp {
    Stamp { tx: TxHash::repeat_byte(tx), number }
}

#[test]
fn every_case_releases_what_the_specification_does() {
    let cases: Vec<_> = include_str!("vectors/median.jsonl").lines().collect();
    assert_eq!(cases.len(), 25);
    for (line, case) in cases.into_iter().enumerate() {
        let Case { trace, released } = serde_json::from_str(case).unwrap();
        let mut table = Table::new(trace.validators, Median.max_faulty(trace.validators));
        let mut gone = HashSet::new();
        let blocks = trace.blocks.iter().map(|logs| {
            for log in logs {
                let stamps: Vec<_> =
                    log.stamps.iter().map(|&(tx, number)| Stamp { tx, number }).collect();
                table.extend(log.validator, &stamps, log.next, 0, |tx| gone.contains(tx)).unwrap();
            }
            let txs = Median.release(&mut table).concat();
            gone.extend(txs.clone());
            txs
        });
        assert_eq!(blocks.collect::<Vec<_>>(), released, "line {}", line + 1);
    }
}

#[test]
fn a_log_that_breaks_its_promise_changes_nothing() {
    let mut table = Table::new(4, 1);
    table.extend(0, &[stamp(1, 5)], 10, 0, |_| false).unwrap();
    let before = table.clone();
    let cases = [
        (0, vec![stamp(2, 9)], 20, LogError::StampTooLow { index: 0, floor: 10 }),
        (0, vec![stamp(2, 11), stamp(3, 11)], 20, LogError::StampTooLow { index: 1, floor: 12 }),
        (0, vec![stamp(2, 11)], 11, LogError::CounterTooLow),
        (0, vec![], 9, LogError::CounterTooLow),
        (0, vec![stamp(2, u64::MAX)], u64::MAX, LogError::CounterTooLow),
        (4, vec![], 20, LogError::UnknownLane),
    ];
    for (lane, stamps, next, error) in cases {
        assert_eq!(table.extend(lane, &stamps, next, 0, |_| false), Err(error));
        assert_eq!(table, before);
    }
}

#[test]
fn only_what_cannot_be_released_expires() {
    let mut table = Table::new(4, 1);
    // 1 has one stamp, 2 has a liar's huge median, and 3 waits only for a third counter.
    table.extend(0, &[stamp(1, 1), stamp(2, 2), stamp(3, 3)], 9, 7, |_| false).unwrap();
    table.extend(1, &[stamp(3, 4), stamp(2, 1 << 60)], 1 << 61, 7, |_| false).unwrap();
    assert_eq!((table.next_expiry(), table.expire(6)), (Some(7), 0));
    assert_eq!((table.expire(7), table.next_expiry()), (2, None));
    assert_eq!(table.medians().collect::<Vec<_>>(), [(4, TxHash::repeat_byte(3))]);
    assert_eq!(table.stamps_per_lane(), [1, 1, 0, 0]);
}
