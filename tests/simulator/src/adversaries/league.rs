//! What the faulty validators have in common: their keys, and at once every byte that one receives.

use super::Context;
use crate::{
    crypto,
    workload::{spot, Sender, Wallet},
    NodeId, Scenario, Time, MILLISECOND,
};
use fairlane_primitives::LaneIndex;
use fairlane_protocol::{Body, Chunk, Code, Message, Payload};
use sp_core::H256;
use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet},
    rc::Rc,
};

/// Between two rivals. Each lane needs a round to stamp one lowest, and its counter must follow.
const PAUSE: Time = 400 * MILLISECOND;

pub struct League {
    pub nodes: Vec<NodeId>,
    /// Whether a victim that it has read whole is sent after its rival, to be stamped as late.
    replays: bool,
    state: RefCell<State>,
}

struct State {
    /// By set, lane and position.
    pieces: BTreeMap<(u64, LaneIndex, u64), Pieces>,
    read: BTreeSet<Sender>,
    wallet: Wallet,
    /// Each with the node that took its victim.
    rivals: Vec<(Body, NodeId)>,
    next_at: Time,
}

#[derive(Default)]
struct Pieces {
    root: Option<H256>,
    chunks: BTreeMap<LaneIndex, Chunk>,
    is_read: bool,
}

impl League {
    pub fn new(nodes: &[NodeId], scenario: &Scenario) -> Rc<Self> {
        let wallet = Wallet::new(nodes.first().map_or(0, |node| *node as u64), scenario);
        let (pieces, read, rivals) = Default::default();
        let state = RefCell::new(State { pieces, read, wallet, rivals, next_at: 0 });
        Rc::new(Self { nodes: nodes.to_vec(), replays: scenario.seed % 4 >= 2, state })
    }

    /// The rivals from the `first` on.
    pub fn rivals(&self, first: usize) -> Vec<(Body, NodeId)> {
        self.state.borrow().rivals[first..].to_vec()
    }

    /// Reads what it can in a message, and sends a rival if that shows a transaction.
    pub fn pool(&self, context: &mut Context, from: LaneIndex, message: &Message) {
        let (lane, position, root, chunk) = match message {
            Message::Disperse { header, chunk, .. } | Message::Reserve { header, chunk, .. } => {
                (header.lane, header.position, Some(header.root), Some((context.lane, chunk)))
            }
            Message::Certified { certified, chunk } => {
                let header = &certified.header;
                (header.lane, header.position, Some(header.root), chunk.as_ref().map(|c| (from, c)))
            }
            Message::Chunk { lane, position, chunk } => {
                (*lane, *position, None, Some((from, chunk)))
            }
            Message::Bodies(bodies) => return self.react(context, from, bodies, None),
            _ => return,
        };
        let mut state = self.state.borrow_mut();
        let set = context.finalized.settings.validators.id;
        let pieces = state.pieces.entry((set, lane, position)).or_default();
        if pieces.is_read {
            return;
        }
        pieces.root = pieces.root.or(root);
        pieces.chunks.extend(chunk.map(|(index, chunk)| (index, chunk.clone())));
        let has_enough = pieces.chunks.len() > (context.members.len() - 1) / 3;
        let decode = |root| Code::new(context.members.len())?.decode(root, &pieces.chunks);
        let decoded = pieces.root.filter(|_| has_enough).and_then(decode);
        let payload = decoded.and_then(|(bytes, _)| Payload::open(&bytes));
        pieces.is_read = payload.is_some();
        drop(state);
        let bodies = payload.map(|payload| payload.bodies.into_inner()).unwrap_or_default();
        self.react(context, lane, &bodies, chunk.map(|(_, chunk)| &chunk.data[..]));
    }

    fn react(
        &self,
        context: &mut Context,
        entry: LaneIndex,
        bodies: &[Body],
        chunk: Option<&[u8]>,
    ) {
        let state = &mut *self.state.borrow_mut();
        let texts = bodies.iter().map(|body| &body[..]).chain(chunk);
        let is_new = |sender: &Sender| {
            !self.nodes.contains(&(sender.0 as NodeId)) && state.read.insert(*sender)
        };
        let victims: Vec<_> = texts.flat_map(spot).filter(is_new).collect();
        if victims.is_empty() || context.now.uptime < state.next_at {
            return;
        }
        let rival = state.wallet.next();
        context.reactions.extend(victims.iter().map(|victim| (*victim, crypto::hash(&rival))));
        context.submitted.push(rival.clone());
        context.submitted.extend(bodies.first().filter(|_| self.replays).cloned());
        state.rivals.push((rival, context.members[usize::from(entry)]));
        state.next_at = context.now.uptime + PAUSE;
    }
}
