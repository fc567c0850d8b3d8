//! What one run is made of, and how a seed chooses it.

use crate::{adversaries::Kind, runtime::Sabotage, Rng, Time, MILLISECOND, SECOND};
use rand::{seq::SliceRandom, Rng as _, SeedableRng};

#[derive(Clone, Debug)]
pub struct Scenario {
    pub seed: u64,
    pub validators: usize,
    /// The faulty validators. Their lanes are chosen at random.
    pub adversaries: Vec<Kind>,
    pub weather: Weather,
    pub load: Load,
    /// When clients stop sending and the network stops misbehaving.
    pub calm_at: Time,
    pub horizon: u32,
    pub capacity: u32,
    /// How many transactions fit a block.
    pub block_room: u64,
    pub sabotage: Option<Sabotage>,
}

/// What goes wrong without being anybody's fault.
#[derive(Clone, Debug)]
pub struct Weather {
    /// The most that a link delays a message, apart from bandwidth.
    pub delay: Time,
    /// Each node's upload, in bytes per second.
    pub bandwidth: u64,
    pub loss: f64,
    pub partitions: u32,
    /// Whether more than `f` validators are away for longer than the horizon.
    pub outage: bool,
    pub restarts: u32,
    /// The most that two clocks differ at the start.
    pub skew: Time,
    pub clock_jumps: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Load {
    /// This many users, with races, runs of nonces, conflicts and emptied accounts among them.
    Users(u32),
    /// Each correct validator's clients send more than its share, all the time.
    Saturating,
}

impl Scenario {
    /// Correct validators on a good network.
    pub fn calm(seed: u64, validators: usize) -> Self {
        let weather = Weather {
            delay: 5 * MILLISECOND,
            bandwidth: 12_500_000,
            loss: 0.0,
            partitions: 0,
            outage: false,
            restarts: 0,
            skew: 0,
            clock_jumps: 0,
        };
        Self {
            seed,
            validators,
            adversaries: Vec::new(),
            weather,
            load: Load::Users(12),
            calm_at: 6 * SECOND,
            horizon: 32,
            capacity: 64 * validators as u32,
            block_room: 200,
            sabotage: None,
        }
    }

    pub fn from_seed(seed: u64) -> Self {
        let mut rng = Rng::seed_from_u64(seed);
        // A run costs about n³, so large sets are rare.
        let sizes = [(1, 4), (4, 110), (5, 30), (6, 20), (7, 27), (10, 8), (31, 1)];
        let n = sizes.choose_weighted(&mut rng, |(_, weight)| *weight).unwrap().0;
        let mut scenario = Self::calm(seed, n);
        let f = (n - 1) / 3;
        let faulty = [0, rng.gen_range(0..=f), f, f, f][rng.gen_range(0..5)];
        let (shared, in_league) = (*Kind::ALL.choose(&mut rng).unwrap(), rng.gen_bool(0.5));
        let kinds = std::iter::repeat_with(|| {
            if in_league {
                shared
            } else {
                *Kind::ALL.choose(&mut rng).unwrap()
            }
        });
        scenario.adversaries = kinds.take(faulty).collect();
        scenario.load = Load::Users(if n > 10 { 3 } else { rng.gen_range(1..12) });
        scenario.block_room = *[8, 30, 200].choose(&mut rng).unwrap();
        scenario.calm_at = rng.gen_range(2..8) * SECOND;

        let weather = &mut scenario.weather;
        weather.delay = [1, 5, 40, 200].choose(&mut rng).unwrap() * MILLISECOND;
        weather.bandwidth = [50_000, 12_500_000].choose(&mut rng).unwrap() * n as u64;
        weather.skew = [0, 2, 50, 5000].choose(&mut rng).unwrap() * MILLISECOND;
        if rng.gen_bool(0.65) {
            weather.loss = *[0.0, 0.0, 0.02, 0.25].choose(&mut rng).unwrap();
            weather.partitions = rng.gen_range(0..3);
            weather.restarts = *[0, 0, 1, 3, 8].choose(&mut rng).unwrap();
            weather.clock_jumps = *[0, 0, 0, 2].choose(&mut rng).unwrap();
            weather.outage = (4..=10).contains(&n) && rng.gen_bool(0.08);
        }
        scenario
    }

    /// Whether every message arrives and no node stops.
    pub(crate) fn is_lossless(&self) -> bool {
        let Weather { loss, partitions, outage, restarts, .. } = self.weather;
        loss == 0.0 && partitions == 0 && !outage && restarts == 0
    }
}
