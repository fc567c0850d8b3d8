//! Sends nothing, builds nothing and finalizes nothing.

use super::{Adversary, Context, Plan};
use fairlane_primitives::LaneIndex;
use fairlane_protocol::Message;

pub struct Silent;

impl Adversary for Silent {
    fn sends(&mut self, _: &mut Context, _: &[LaneIndex], _: Message) {}

    fn authors(&mut self, _: &mut Context) -> Vec<Plan> {
        Vec::new()
    }

    fn votes(&self) -> bool {
        false
    }
}
