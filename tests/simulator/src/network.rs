//! Links that keep their order, like TCP, but may lose what is on them.

use crate::{NodeId, Rng, Scenario, Time, SECOND};
use rand::Rng as _;

pub struct Network {
    /// By sender, then receiver.
    latency: Vec<Vec<Time>>,
    /// A message may take longer by the latency divided by this.
    steadiness: Time,
    last_arrival: Vec<Vec<Time>>,
    uplink_free_at: Vec<Time>,
    bandwidth: u64,
    pub loss: f64,
    /// Nodes hear each other only within a side.
    pub sides: Vec<u8>,
}

impl Network {
    /// Between regions, the links of the `faulty` are a fifth faster, except in a hunt.
    pub fn new(scenario: &Scenario, faulty: &[NodeId], rng: &mut Rng) -> Self {
        let (nodes, weather) = (scenario.nodes(), &scenario.weather);
        let is_fast = |node| scenario.hunt.is_none() && faulty.contains(&node);
        let mut latency = |a, b| match &scenario.regions {
            Some(regions) if is_fast(a) || is_fast(b) => regions.delay(a, b) * 4 / 5,
            Some(regions) => regions.delay(a, b),
            None => rng.gen_range(50..=weather.delay / 2),
        };
        Self {
            latency: (0..nodes).map(|a| (0..nodes).map(|b| latency(a, b)).collect()).collect(),
            steadiness: if scenario.regions.is_some() { 10 } else { 1 },
            last_arrival: vec![vec![0; nodes]; nodes],
            uplink_free_at: vec![0; nodes],
            bandwidth: weather.bandwidth,
            loss: weather.loss,
            sides: vec![0; nodes],
        }
    }

    pub fn connects(&self, a: NodeId, b: NodeId) -> bool {
        self.sides[a] == self.sides[b]
    }

    /// When a message arrives, if it does.
    pub fn transmit(
        &mut self,
        from: NodeId,
        to: NodeId,
        bytes: usize,
        now: Time,
        rng: &mut Rng,
    ) -> Option<Time> {
        if !self.connects(from, to) || (self.loss > 0.0 && rng.gen_bool(self.loss)) {
            return None;
        }
        let sent = self.uplink_free_at[from].max(now) + bytes as u64 * SECOND / self.bandwidth;
        self.uplink_free_at[from] = sent;
        let latency = self.latency[from][to];
        let arrival = &mut self.last_arrival[from][to];
        *arrival = (sent + latency + rng.gen_range(0..=latency / self.steadiness)).max(*arrival);
        Some(*arrival)
    }

    /// The least that anything takes.
    pub fn latency(&self, from: NodeId, to: NodeId) -> Time {
        self.latency[from][to]
    }

    /// The delay of a block, which has a connection of its own.
    pub fn block_delay(&self, from: NodeId, to: NodeId) -> Time {
        2 * self.latency[from][to]
    }
}
