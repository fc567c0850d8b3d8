//! Links that keep their order, like TCP, but may lose what is on them.

use crate::{NodeId, Rng, Time, Weather, SECOND};
use rand::Rng as _;

pub struct Network {
    /// By sender, then receiver.
    latency: Vec<Vec<Time>>,
    last_arrival: Vec<Vec<Time>>,
    uplink_free_at: Vec<Time>,
    bandwidth: u64,
    pub loss: f64,
    /// Nodes hear each other only within a side.
    pub sides: Vec<u8>,
}

impl Network {
    pub fn new(nodes: usize, weather: &Weather, rng: &mut Rng) -> Self {
        let mut row = || (0..nodes).map(|_| rng.gen_range(50..=weather.delay / 2)).collect();
        Self {
            latency: (0..nodes).map(|_| row()).collect(),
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
        *arrival = (sent + latency + rng.gen_range(0..=latency)).max(*arrival);
        Some(*arrival)
    }

    /// The delay of a block, which has a connection of its own.
    pub fn block_delay(&self, from: NodeId, to: NodeId) -> Time {
        2 * self.latency[from][to]
    }
}
