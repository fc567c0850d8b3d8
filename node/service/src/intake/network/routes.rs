//! The proven link to each lane's owner, and the links to all other nodes.

use super::{accounts::Account, outbox::Outbox};
use fairlane_primitives::LaneIndex;
use sc_network::PeerId;
use std::{collections::HashMap, sync::Arc};

#[derive(Default)]
pub(super) struct Routes {
    /// The validator set that they are for.
    pub set: u64,
    pub by_lane: HashMap<LaneIndex, Route>,
    /// The other links.
    pub outside: Vec<Route>,
}

#[derive(Clone)]
pub(super) struct Route {
    pub peer: PeerId,
    pub outbox: Outbox,
    pub account: Arc<Account>,
}

impl Routes {
    /// Those of `lanes` in the validator set `set` that are linked.
    pub fn to(&self, set: u64, lanes: &[LaneIndex]) -> Vec<(LaneIndex, Route)> {
        let lanes = lanes.iter().filter(|_| self.set == set);
        lanes.filter_map(|lane| Some((*lane, self.by_lane.get(lane)?.clone()))).collect()
    }
}
