//! Keeps a lane's order, and its reserved numbers, while this node cannot stamp one of its bodies
//! yet. A hold ends before any of those numbers would be lost.

use super::{Arrival, Checked, Earliest, Origin};
use fairlane_primitives::TxHash;
use std::collections::VecDeque;

pub(super) struct Hold {
    pub blocker: TxHash,
    pub earliest: Earliest,
    /// The blocker's own deadline.
    until: u64,
    pub behind: Behind,
}

/// The lane's later arrivals. If one of them causes the next hold, that takes over the rest.
#[derive(Default)]
pub(super) struct Behind {
    arrivals: VecDeque<(Arrival, Checked)>,
    /// Each arrival's deadline, unless a later arrival has an earlier one. So the first is the lowest.
    deadlines: VecDeque<u64>,
}

impl Hold {
    pub fn new(blocker: TxHash, earliest: Earliest, until: u64) -> Self {
        Self { blocker, earliest, until, behind: Behind::default() }
    }

    pub fn until(&self) -> u64 {
        self.behind.deadlines.front().map_or(self.until, |first| self.until.min(*first))
    }

    /// A reservation also serves what is before it in its lane, which keeps the lane's order.
    /// Returns how many of those behind the blocker it now serves.
    pub fn push(&mut self, arrival: Arrival, checked: Checked) -> usize {
        let Behind { arrivals, deadlines } = &mut self.behind;
        let (reserved, mut served) = (arrival.earliest.reserved, 0);
        if reserved.is_some() {
            let before = arrivals.iter_mut().rev().map(|(arrival, _)| &mut arrival.earliest);
            for earliest in before.take_while(|earliest| earliest.reserved.is_none()) {
                earliest.reserved = reserved;
                served += 1;
            }
            self.earliest.reserved = self.earliest.reserved.or(reserved);
        }
        let own = deadline(&arrival);
        while deadlines.pop_back_if(|other| *other > own).is_some() {}
        deadlines.push_back(own);
        arrivals.push_back((arrival, checked));
        served
    }
}

impl Behind {
    pub fn pop(&mut self) -> Option<(Arrival, Checked)> {
        let (arrival, checked) = self.arrivals.pop_front()?;
        self.deadlines.pop_front_if(|first| *first == deadline(&arrival));
        Some((arrival, checked))
    }
}

fn deadline(arrival: &Arrival) -> u64 {
    match arrival.origin {
        Origin::Lane { hold_until, .. } => hold_until,
        Origin::Client(..) | Origin::Recheck => u64::MAX,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::payload::BodyRef;
    use fairlane_primitives::api::Verdict;

    fn push(hold: &mut Hold, hold_until: u64, number: Option<u64>) -> usize {
        let at = BodyRef { lane: 1, position: 1, index: 0 };
        let arrival = Arrival {
            tx: TxHash::zero(),
            body: Vec::new().into(),
            origin: Origin::Lane { at, checked_at: 0, since: 0, hold_until },
            earliest: Earliest { time: 0, reserved: number.map(|number| (1, number)) },
        };
        hold.push(arrival, Checked { at: 0, verdict: Verdict::Settled })
    }

    #[test]
    fn it_ends_at_the_first_deadline_of_those_that_are_left() {
        let mut hold = Hold::new(TxHash::zero(), Earliest::at(0), 80);
        for deadline in [50, 30, 30, 70, 60, 90] {
            push(&mut hold, deadline, None);
        }
        let mut ends = vec![hold.until()];
        while hold.behind.pop().is_some() {
            ends.push(hold.until());
        }
        assert_eq!(ends, [30, 30, 30, 60, 60, 80, 80]);
    }

    #[test]
    fn a_body_without_a_number_gets_the_next_one_of_its_lane() {
        let mut hold = Hold::new(TxHash::zero(), Earliest::at(0), 80);
        let numbers = [None, None, Some(7), None, Some(9), None];
        assert_eq!(numbers.map(|number| push(&mut hold, 80, number)), [0, 0, 2, 0, 1, 0]);
        assert_eq!(hold.earliest.reserved, Some((1, 7)));
        let behind = std::iter::from_fn(|| hold.behind.pop());
        let numbers: Vec<_> = behind.map(|(arrival, _)| arrival.earliest.reserved).collect();
        let [first, second] = [7, 9].map(|number| Some((1, number)));
        assert_eq!(numbers, [first, first, first, second, second, None]);
    }
}
