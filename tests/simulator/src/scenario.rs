//! What one run is made of, and how a seed chooses it.

use crate::{
    adversaries::Kind,
    clients,
    hunt::Hunt,
    runtime::{Sabotage, BLOCK_WEIGHT},
    Burst, NodeId, Regions, Rng, Rollback, Time, MILLISECOND, SECOND,
};
use fairlane_primitives::{ordering::Policy, Tempo};
use fairlane_protocol::Timing;
use rand::{seq::SliceRandom, Rng as _, SeedableRng};

/// The part of the seeds that run [`Scenario::on_small_chain`].
const SMALL_CHAINS: f64 = 0.25;

#[derive(Clone, Debug)]
pub struct Scenario {
    pub seed: u64,
    pub validators: usize,
    /// The faulty validators. Their lanes are chosen at random.
    pub adversaries: Vec<Kind>,
    /// A hostile client, beside those of the load.
    pub client: Option<clients::Kind>,
    pub weather: Weather,
    pub load: Load,
    /// When clients stop sending and the network stops misbehaving.
    pub calm_at: Time,
    pub slot: Time,
    pub horizon: u32,
    pub capacity: u32,
    /// Whether nodes keep room for an admin, who sends nothing.
    pub has_admin: bool,
    pub forwards: Forwards,
    /// How many transactions fit a block.
    pub block_room: u64,
    /// How many an author has the time to execute.
    pub turns_per_slot: usize,
    pub block_bytes: u32,
    /// In picoseconds. Half of it is for transactions.
    pub block_weight: u64,
    pub sabotage: Option<Sabotage>,
    pub policy: Policy,
    /// From which slot on which nodes are the validators. One more node exists if there are any.
    pub changes: Vec<(u64, Vec<NodeId>)>,
    /// Where the nodes are. Without it, each link has a delay of its own, up to the weather's.
    pub regions: Option<Regions>,
    pub timing: Timing,
    /// The slot of the `setCode` that brings a runtime which can wait for sealed bodies.
    pub sealed_from: u64,
    /// Victims with secrets, and how [`Kind::Chooses`] goes after them.
    pub hunt: Option<Hunt>,
    /// Whether the run prints each step.
    pub is_traced: bool,
}

/// Where the operators let a node without a lane send its clients' transactions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Forwards {
    Nowhere,
    /// To two correct validators.
    ToTrusted,
    ToAll,
}

/// A family of scenarios.
#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Suite {
    /// The median rule, and one validator set.
    Median,
    /// The validator set changes under load.
    Changes,
    /// The batch rule.
    Batch,
    /// Validators in regions, of which `f` pry and react to what they can read.
    Reaction,
    /// Correct validators on a good network, and a hostile client.
    Clients,
}

impl Suite {
    pub fn scenario(self, seed: u64) -> Scenario {
        let mut rng = Rng::seed_from_u64(!seed);
        match self {
            Self::Median => Scenario::from_seed(seed),
            Self::Changes => {
                let (n, policy) = *[
                    (4, Policy::Median),
                    (4, Policy::Median),
                    (6, Policy::Median),
                    (5, batch(100)),
                ]
                .choose(&mut rng)
                .unwrap();
                let mut scenario = Scenario::random(seed, Some((n, policy)));
                scenario.calm_at += 4 * SECOND;
                // One joins, and later any one leaves and the others' lanes are shuffled.
                let mut members: Vec<_> = (0..=n).collect();
                let mut slot = rng.gen_range(1..5);
                scenario.changes.push((slot, members.clone()));
                members.shuffle(&mut rng);
                members.pop();
                slot += rng.gen_range(1..7);
                scenario.changes.push((slot, members));
                let flags = [Forwards::Nowhere, Forwards::ToTrusted, Forwards::ToAll];
                scenario.forwards = *flags.choose(&mut rng).unwrap();
                scenario
            }
            Self::Reaction => {
                let n = [(4, 6), (7, 3), (10, 1)].choose_weighted(&mut rng, |n| n.1).unwrap().0;
                let policy = if n > 4 && rng.gen_bool(0.25) { batch(100) } else { Policy::Median };
                let mut scenario = Scenario::reaction(seed, n, policy, rng.gen_bool(0.5));
                if rng.gen_bool(0.15) {
                    let mut members: Vec<_> = (0..n).collect();
                    members.rotate_left(1);
                    scenario.changes.push((1, members));
                    scenario.calm_at += SECOND;
                }
                if rng.gen_bool(SMALL_CHAINS) {
                    scenario = Scenario { capacity: 8 * n as u32, ..scenario.on_small_chain() };
                }
                scenario
            }
            Self::Clients => {
                let n = [(4, 6), (7, 3), (10, 1)].choose_weighted(&mut rng, |n| n.1).unwrap().0;
                let kind = *clients::Kind::all().choose(&mut rng).unwrap();
                let scenario = Scenario::hostile(seed, n, kind);
                match kind.sends_long_ones() && rng.gen_bool(0.9) {
                    true => scenario.with_short_blocks(),
                    false => scenario,
                }
            }
            Self::Batch => {
                let sets = [
                    (5, 100, 60),
                    (4, 100, 6),
                    (3, 66, 6),
                    (6, 90, 10),
                    (7, 80, 10),
                    (9, 100, 5),
                    (9, 75, 3),
                ];
                let (n, gamma, _) = *sets.choose_weighted(&mut rng, |set| set.2).unwrap();
                Scenario::random(seed, Some((n, batch(gamma))))
            }
        }
    }
}

fn batch(gamma_percent: u8) -> Policy {
    Policy::Batch { gamma_percent }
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
    /// How many blocks finality stays behind the best one.
    pub finality_lag: u64,
    /// For how long finality stands still, once, while blocks and messages go on.
    pub finality_pause: Time,
    pub mishap: Option<Mishap>,
}

/// What happens to the first correct validator that a client turns to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mishap {
    /// It stops for good, once it has sent the certificates of all that it has accepted.
    Dies,
    /// It reaches nobody for so long, from the moment that the client turns to it.
    IsCutOff(Time),
    /// It crashes after so many steps that store or send something, and starts again. `flushed`
    /// says whether the next step's write survives.
    Restarts { steps: u32, flushed: bool },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Load {
    /// This many users, with races, runs of nonces, conflicts and emptied accounts among them.
    Users(u32),
    /// Each correct validator's clients send more than its share, all the time.
    Saturating,
    /// This many a second, each from an account of its own to one correct validator.
    Steady(u32),
    /// This many accounts a second send two nonces each, which reach a validator backwards.
    Pairs(u32),
    /// One validator gets this at once, while bystanders send a transfer to each twice a second.
    Burst(Burst),
    /// This many a second from 500 accounts. A client that is refused does not insist.
    Overload(u32),
    /// An attacker times this many transactions so that each links the last into a longer cycle.
    Cycle(u32),
}

impl Scenario {
    /// Correct validators with default flags, on a good network and with a built-in chain's terms.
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
            finality_lag: 0,
            finality_pause: 0,
            mishap: None,
        };
        Self {
            seed,
            validators,
            adversaries: Vec::new(),
            client: None,
            weather,
            load: Load::Users(12),
            calm_at: 6 * SECOND,
            slot: 500 * MILLISECOND,
            horizon: 512,
            capacity: 16384,
            has_admin: true,
            forwards: Forwards::Nowhere,
            block_room: 200,
            turns_per_slot: usize::MAX,
            block_bytes: 5 << 20,
            block_weight: BLOCK_WEIGHT,
            sabotage: None,
            policy: Policy::Median,
            changes: Vec::new(),
            regions: None,
            timing: Timing::default(),
            sealed_from: 0,
            hunt: None,
            is_traced: false,
        }
    }

    /// Another chain's terms, whose limits a short run can reach, and late finality.
    pub fn on_small_chain(self) -> Self {
        let (capacity, weather) =
            (64 * self.validators as u32, Weather { finality_lag: 2, ..self.weather });
        Self { slot: SECOND, horizon: 32, capacity, has_admin: false, weather, ..self }
    }

    /// As many validators as the rule tolerates react, whatever the clocks say.
    pub fn reaction(seed: u64, validators: usize, policy: Policy, is_saturated: bool) -> Self {
        let mut rng = Rng::seed_from_u64(seed);
        let mut scenario = Self {
            adversaries: vec![Kind::Reacts; policy.max_faulty(validators)],
            load: if is_saturated { Load::Saturating } else { Load::Steady(1) },
            calm_at: 5 * SECOND,
            block_room: if is_saturated { 3 * validators as u64 } else { 200 },
            // One more, in case the set changes.
            regions: Some(Regions::random(validators + 1, &mut rng)),
            policy,
            ..Self::calm(seed, validators)
        };
        scenario.weather.skew = [0, 10, 20, 1000].choose(&mut rng).unwrap() * MILLISECOND;
        scenario
    }

    pub fn hostile(seed: u64, validators: usize, client: clients::Kind) -> Self {
        Self {
            client: Some(client),
            load: Load::Pairs(2),
            calm_at: if client == clients::Kind::Drains { 60 * SECOND } else { 20 * SECOND },
            block_room: 1000,
            ..Self::calm(seed, validators)
        }
    }

    /// They keep a run quick, when it is their bytes that a client is after.
    pub fn with_short_blocks(self) -> Self {
        Self { block_bytes: 384 << 10, ..self }
    }

    pub fn from_seed(seed: u64) -> Self {
        Self::random(seed, None)
    }

    fn random(seed: u64, set: Option<(usize, Policy)>) -> Self {
        let mut rng = Rng::seed_from_u64(seed);
        // A run costs about n³, so large sets are rare.
        let sizes = [(1, 4), (4, 110), (5, 30), (6, 20), (7, 27), (10, 8), (31, 1)];
        let n = sizes.choose_weighted(&mut rng, |(_, weight)| *weight).unwrap().0;
        let (n, policy) = set.unwrap_or((n, Policy::Median));
        let mut scenario = Self { policy, ..Self::calm(seed, n) };
        let f = policy.max_faulty(n);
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
        // No guarantee may depend on these, however wrong they are.
        let (bound, allowance) =
            *[(125, 20), (125, 20), (10, 1), (500, 100)].choose(&mut rng).unwrap();
        scenario.timing = Timing::new(bound, allowance).unwrap();
        if rng.gen_bool(0.1) {
            scenario.adversaries.fill(*Kind::DELAYING.choose(&mut rng).unwrap());
        }
        scenario.weather.finality_lag = *[0, 0, 2].choose(&mut rng).unwrap();
        // An outage lasts for three horizons.
        if scenario.weather.outage {
            scenario.horizon = 64;
        }
        if rng.gen_bool(SMALL_CHAINS) {
            scenario = scenario.on_small_chain();
        }
        // A lane takes such large transactions one at a time. Their successors wait for a horizon only.
        if scenario.block_room < n as u64 {
            scenario.horizon = scenario.horizon.max(128);
        }
        if rng.gen_bool(0.25) {
            let kinds = scenario.adversaries.iter_mut();
            let shared = *Kind::UNSEALING.choose(&mut rng).unwrap();
            kinds.filter(|_| in_league || rng.gen()).for_each(|kind| *kind = shared);
        }
        // Beyond the patience of validators who wait for a body, and on a small chain the horizon.
        let pauses = [(0, 17), (2, 1), (12, 1), (40, 1)];
        scenario.weather.finality_pause =
            pauses.choose_weighted(&mut rng, |pause| pause.1).unwrap().0 * SECOND;
        if rng.gen_bool(0.05) {
            scenario.sealed_from = rng.gen_range(1..12);
        }
        if faulty < f && rng.gen_bool(0.25) {
            scenario.adversaries.push(Kind::RollsBack(*Rollback::ALL.choose(&mut rng).unwrap()));
        }
        scenario
    }

    pub(crate) fn tempo(&self) -> Tempo {
        Tempo::new(self.slot / MILLISECOND)
    }

    /// How many of the load's transactions fit a lane's share, by their number and by their room.
    pub(crate) fn share(&self) -> u64 {
        u64::from(self.capacity).min(8 * self.block_room) / self.validators as u64
    }

    pub(crate) fn nodes(&self) -> usize {
        self.validators + usize::from(!self.changes.is_empty())
    }

    /// Whether every message arrives and no node stops. A new set drops the old one's messages.
    pub(crate) fn is_lossless(&self) -> bool {
        self.has_good_links() && !self.adversaries.iter().any(Kind::rolls_back)
    }

    /// The same, but for validators whose disks go back.
    pub(crate) fn has_good_links(&self) -> bool {
        let Weather { loss, partitions, outage, restarts, mishap, .. } = self.weather;
        let none_stops = !outage && restarts == 0 && mishap.is_none();
        loss == 0.0 && partitions == 0 && none_stops && self.changes.is_empty()
    }
}
