//! What the faulty validators have in common: their keys, and at once every byte that one receives.

use super::{chooser::Cabal, reader::Reader, Context};
use crate::{
    crypto,
    workload::{sender_of, Sender, Wallet},
    NodeId, Scenario, Time, MILLISECOND,
};
use fairlane_primitives::LaneIndex;
use fairlane_protocol::{Body, Message};
use std::{cell::RefCell, collections::BTreeSet, rc::Rc};

/// Between two rivals. Each lane needs a round to stamp one lowest, and its counter must follow.
const PAUSE: Time = 400 * MILLISECOND;

pub struct League {
    pub nodes: Vec<NodeId>,
    /// Whether a victim that it has read whole is sent after its rival, to be stamped as late.
    replays: bool,
    state: RefCell<State>,
    pub reader: RefCell<Reader>,
    pub cabal: RefCell<Cabal>,
}

struct State {
    read: BTreeSet<Sender>,
    wallet: Wallet,
    /// Each with the node that took its victim.
    rivals: Vec<(Body, NodeId)>,
    next_at: Time,
}

impl League {
    pub fn new(nodes: &[NodeId], scenario: &Scenario) -> Rc<Self> {
        let wallet = Wallet::new(nodes.first().map_or(0, |node| *node as u64), scenario);
        let (reader, cabal, read, rivals) = Default::default();
        let state = RefCell::new(State { read, wallet, rivals, next_at: 0 });
        Rc::new(Self {
            nodes: nodes.to_vec(),
            replays: scenario.seed % 4 >= 2,
            state,
            reader,
            cabal,
        })
    }

    /// The rivals from the `first` on.
    pub fn rivals(&self, first: usize) -> Vec<(Body, NodeId)> {
        self.state.borrow().rivals[first..].to_vec()
    }

    /// Reads what it can in a message, and sends a rival if that shows a transaction.
    pub fn pool(&self, context: &mut Context, from: LaneIndex, message: &Message) {
        let Some((at, bodies)) = self.reader.borrow_mut().take(context, from, message) else {
            return;
        };
        let state = &mut *self.state.borrow_mut();
        let is_new = |sender: &Sender| {
            !self.nodes.contains(&(sender.0 as NodeId)) && state.read.insert(*sender)
        };
        let victims: Vec<_> =
            bodies.iter().filter_map(|body| sender_of(body)).filter(is_new).collect();
        if victims.is_empty() || context.now.uptime < state.next_at {
            return;
        }
        let rival = state.wallet.next();
        context
            .deeds
            .reactions
            .extend(victims.iter().map(|victim| (*victim, crypto::hash(&rival))));
        context.deeds.submitted.push(rival.clone());
        context.deeds.submitted.extend(bodies.first().filter(|_| self.replays).cloned());
        state.rivals.push((rival, context.members[usize::from(at.lane)]));
        state.next_at = context.now.uptime + PAUSE;
    }
}
