//! When a transaction's place is fixed, from the correct validators' stamps and counters.

use fairlane_primitives::max_faulty;

pub struct Places {
    max_faulty: usize,
    /// By group: each lane that has stamped it, with the number.
    stamps: Vec<Vec<(usize, u64)>>,
    /// Each lane's certified counter.
    counters: Vec<u64>,
    /// Those after each certificate, with its time.
    history: Vec<(u64, Vec<u64>)>,
}

impl Places {
    pub fn new(validators: usize) -> Self {
        let (max_faulty, counters) = (max_faulty(validators), vec![0; validators]);
        Self { max_faulty, stamps: Vec::new(), counters, history: Vec::new() }
    }

    /// Returns `false` if the lane has stamped it before. Only the first stamp counts.
    pub fn stamped(&mut self, id: usize, lane: usize, number: u64) -> bool {
        self.stamps.resize(self.stamps.len().max(id + 1), Vec::new());
        let is_first = self.stamps[id].iter().all(|(by, _)| *by != lane);
        self.stamps[id].extend(is_first.then_some((lane, number)));
        is_first
    }

    pub fn certified(&mut self, lane: usize, next: u64, now: u64) {
        self.counters[lane] = next;
        self.history.push((now, self.counters.clone()));
    }

    /// When the median rule could first release it, from all that was certified by then.
    pub fn fixed_at(&self, id: usize) -> Option<u64> {
        let open = self.history.partition_point(|(_, counters)| !self.is_fixed(id, counters));
        self.history.get(open).map(|(at, _)| *at)
    }

    /// Whether the median rule releases it when the lanes have come up to `counters`.
    pub fn is_fixed(&self, id: usize, counters: &[u64]) -> bool {
        let certified = self
            .stamps
            .get(id)
            .into_iter()
            .flatten()
            .filter(|(lane, number)| *number < counters[*lane]);
        let mut numbers: Vec<u64> = certified.map(|(_, number)| *number).collect();
        if numbers.len() <= self.max_faulty {
            return false;
        }
        let median = *numbers.select_nth_unstable(self.max_faulty).1;
        counters.iter().filter(|next| **next > median).count() > 2 * self.max_faulty
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_place_needs_two_stamps_of_four_and_three_counters_past_them() {
        let mut places = Places::new(4);
        for (lane, number) in [(0, 10), (1, 20), (2, 30)] {
            places.stamped(0, lane, number);
        }
        for (lane, next, now) in [(0, 11, 1), (1, 21, 2), (2, 31, 3)] {
            places.certified(lane, next, now);
        }
        assert_eq!(places.fixed_at(0), None);
        places.certified(3, 21, 4);
        places.certified(0, 40, 5);
        assert_eq!(places.fixed_at(0), Some(4));
    }
}
