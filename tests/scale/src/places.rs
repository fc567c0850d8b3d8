//! When a transaction's place is fixed, from the correct validators' stamps and counters.

use fairlane_primitives::max_faulty;

pub struct Places {
    max_faulty: usize,
    /// By group.
    numbers: Vec<Vec<u64>>,
    /// By lane: each certified counter, and when it was certified.
    counters: Vec<Vec<(u64, u64)>>,
}

impl Places {
    pub fn new(validators: usize) -> Self {
        let counters = vec![Vec::new(); validators];
        Self { max_faulty: max_faulty(validators), numbers: Vec::new(), counters }
    }

    pub fn stamped(&mut self, id: usize, number: u64) {
        self.numbers.resize(self.numbers.len().max(id + 1), Vec::new());
        self.numbers[id].push(number);
    }

    pub fn certified(&mut self, lane: usize, next: u64, now: u64) {
        self.counters[lane].push((next, now));
    }

    /// The `(f + 1)`-th lowest stamp of a group that has ended.
    pub fn median(&self, id: usize) -> u64 {
        *self.numbers[id].clone().select_nth_unstable(self.max_faulty).1
    }

    /// When `2f + 1` counters had passed that.
    pub fn fixed_at(&self, id: usize) -> u64 {
        let median = self.median(id);
        let passed = self.counters.iter().filter_map(|counters| {
            counters.get(counters.partition_point(|(next, _)| *next <= median)).map(|(_, at)| *at)
        });
        *passed.collect::<Vec<_>>().select_nth_unstable(2 * self.max_faulty).1
    }
}
