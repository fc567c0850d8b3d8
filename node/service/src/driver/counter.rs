//! Brings a counter back that has followed a clock into the future.
//!
//! A lane's counter never falls, so that takes a new set, and new numbers for the stamps that the
//! new lane would begin with.

use fairlane_protocol::Record;
use std::collections::{BTreeMap, BTreeSet};

/// By how many microseconds a number may be ahead. Less than this mends itself as soon as a new set.
const TOLERANCE: u64 = 10_000_000;

pub(super) fn is_ahead(number: u64, time: u64) -> bool {
    number > time.saturating_add(TOLERANCE)
}

/// Moves the stamps that are ahead of `time` back to it, in their order, unless the lanes of `set`
/// have begun. Returns whether it moved any.
pub(super) fn renumber(records: &mut [Record], set: u64, time: u64) -> bool {
    let has_begun = records.iter().any(|record| match record {
        Record::Sealed { header, .. } => header.set == set,
        Record::Pruned { set: id, heads } => *id == set && heads.iter().any(|h| h.position > 0),
        _ => false,
    });
    if has_begun {
        return false;
    }
    let mut numbers = Vec::new();
    for record in records {
        match record {
            Record::Stamped { number, .. } | Record::StampedWithTags { number, .. } => {
                numbers.push(number)
            }
            Record::Listed { numbers: listed, .. } => numbers.extend(listed.iter_mut().flatten()),
            Record::Restamped(stamps) => numbers.extend(stamps.iter_mut().map(|(_, it)| it)),
            _ => {}
        }
    }
    let (ahead, kept): (BTreeSet<_>, BTreeSet<_>) =
        numbers.iter().map(|number| **number).partition(|number| is_ahead(*number, time));
    let first = kept.last().map_or(0, |last| last.saturating_add(1)).max(time);
    let moves: BTreeMap<_, _> = ahead.into_iter().zip(first..=u64::MAX).collect();
    for number in &mut numbers {
        **number = moves.get(number).copied().unwrap_or(**number);
    }
    !moves.is_empty()
}

#[cfg(test)]
mod tests {
    use super::*;
    use fairlane_primitives::LaneHead;

    const HOUR: u64 = 3_600_000_000;

    fn stamps(numbers: [u64; 4]) -> Vec<Record> {
        let stamp = |number| Record::Stamped {
            body: Default::default(),
            number,
            footprint: Default::default(),
        };
        numbers.map(stamp).to_vec()
    }

    #[test]
    fn stamps_from_the_future_keep_their_order_behind_the_others() {
        let mut records = stamps([9 * HOUR, 50, 8 * HOUR, 120]);
        assert!(renumber(&mut records, 1, 100));
        assert_eq!(records, stamps([122, 50, 121, 120]));
        assert!(!renumber(&mut records, 1, 100));
    }

    #[test]
    fn a_lane_that_has_begun_keeps_its_numbers() {
        let heads = vec![LaneHead { position: 1, ..Default::default() }];
        let mut records = [stamps([HOUR; 4]), vec![Record::Pruned { set: 1, heads }]].concat();
        assert_eq!([1, 2].map(|set| renumber(&mut records, set, 100)), [false, true]);
    }
}
