//! Where nodes are, for runs in which distance decides.

use crate::{NodeId, Rng, Time};
use rand::{seq::SliceRandom, Rng as _};

/// A map on which a distance is a one-way delay in milliseconds. With a link's jitter, the longest
/// stays within the default delay bound.
const PLACES: [(f64, f64); 5] = [(0.0, 0.0), (6.0, 3.0), (40.0, 0.0), (72.0, 20.0), (50.0, 92.0)];
/// The delay within a place, in milliseconds.
const LOCAL: f64 = 0.3;

#[derive(Clone, Debug)]
pub struct Regions(Vec<(f64, f64)>);

impl Regions {
    /// All in one place.
    pub fn one(nodes: usize) -> Self {
        Self(vec![PLACES[0]; nodes])
    }

    /// Half of them 40 ms from the others.
    pub fn two(nodes: usize) -> Self {
        Self((0..nodes).map(|node| PLACES[2 * (2 * node / nodes)]).collect())
    }

    /// Spread evenly over all places, from the `first` on.
    pub fn five(nodes: usize, first: usize) -> Self {
        Self((0..nodes).map(|node| PLACES[(first + node) % PLACES.len()]).collect())
    }

    pub(crate) fn random(nodes: usize, rng: &mut Rng) -> Self {
        let count = *[1, 2, 2, 3, 5, 5].choose(rng).unwrap();
        let places: Vec<_> = PLACES.choose_multiple(rng, count).collect();
        Self((0..nodes).map(|_| *places[rng.gen_range(0..count)]).collect())
    }

    pub(crate) fn delay(&self, a: NodeId, b: NodeId) -> Time {
        let (a, b) = (self.0[a], self.0[b]);
        (1000.0 * (LOCAL + (a.0 - b.0).hypot(a.1 - b.1))) as Time
    }
}
