//! Gets ahead of whatever its league can read: it stamps the rival lowest and the victim never, and
//! in its blocks it leaves out the lanes that stamped the victim first.
//!
//! To read early it asks for chunks and bodies at once, and baits its peers with its own piece.

use super::{Adversary, Context, Forger, League, Plan};
use crate::{crypto, origin, NodeId, Regions, Scenario, Time, MILLISECOND};
use fairlane_primitives::{LaneIndex, TxHash};
use fairlane_protocol::{limits::REPAIR_BODIES, Message};
use std::rc::Rc;

/// How far its counter runs ahead, so that the watermark can pass the rival without the cut lanes.
const LEAD: Time = 150 * MILLISECOND;

pub struct Reactor {
    forger: Forger,
    league: Rc<League>,
    regions: Option<Regions>,
    /// A vote that is kept delays the certificate, and one that is given hastens it.
    keeps_votes: bool,
    /// How many of the league's rivals it has stamped.
    stamped: usize,
    /// The hashes whose bodies it has yet to ask for.
    seen: Vec<TxHash>,
}

impl Reactor {
    pub fn new(forger: Forger, league: Rc<League>, scenario: &Scenario) -> Self {
        let keeps_votes = scenario.seed.is_multiple_of(2);
        Self {
            forger,
            league,
            regions: scenario.regions.clone(),
            keeps_votes,
            stamped: 0,
            seen: Vec::new(),
        }
    }

    fn stamp_rivals(&mut self, context: &mut Context) {
        let rivals = self.league.rivals(self.stamped);
        if !self.forger.is_ready(context) || rivals.is_empty() {
            return;
        }
        self.stamped += rivals.len();
        let bodies: Vec<_> = rivals.into_iter().map(|(body, _)| body).collect();
        let (stamps, next) = self.forger.lowest(bodies.iter().map(|body| crypto::hash(body)));
        let next = next.max(context.now.clock + LEAD);
        let flight = self.forger.draft(context, &stamps, next, bodies, context.peers());
        self.forger.launch(context, vec![flight]);
    }
}

impl Adversary for Reactor {
    fn forger(&mut self) -> Option<&mut Forger> {
        Some(&mut self.forger)
    }

    fn sees(&mut self, tx: TxHash) {
        self.seen.push(tx);
    }

    fn pulse(&mut self, context: &mut Context) {
        self.stamp_rivals(context);
    }

    fn receives(&mut self, context: &mut Context, from: LaneIndex, message: &Message) {
        self.forger.receive(context, from, message);
        self.league.pool(context, from, message);
        if let Message::Disperse { header, parcel: Some(parcel), .. } = message {
            let positions = vec![header.position].try_into().unwrap();
            context.send([from], Message::WantChunks { lane: from, positions });
            let (at, index, chunk) = (origin(header), context.lane, parcel.1.clone());
            context.send(context.peers(), Message::Piece { at, index, chunk });
        }
        self.seen.truncate(REPAIR_BODIES as usize);
        if !self.seen.is_empty() {
            let wanted = std::mem::take(&mut self.seen).try_into().unwrap();
            context.send(context.peers(), Message::WantBodies(wanted));
        }
        self.stamp_rivals(context);
    }

    fn sends(&mut self, context: &mut Context, to: &[LaneIndex], message: Message) {
        let is_kept = match message {
            Message::Vote { .. } => self.keeps_votes,
            Message::Chunk { .. } | Message::Piece { .. } => true,
            _ => context.is_about_own_lane(&message),
        };
        let is_friend = |lane: &LaneIndex| {
            matches!(message, Message::Vote { .. })
                && self.league.nodes.contains(&context.members[usize::from(*lane)])
        };
        let to: Vec<_> = to.iter().copied().filter(|lane| !is_kept || is_friend(lane)).collect();
        context.send(to, message);
    }

    fn authors(&mut self, context: &mut Context) -> Vec<Plan> {
        let Some((_, entry)) = self.league.rivals(0).pop() else { return vec![Plan::default()] };
        let distance = |node: NodeId| self.regions.as_ref().map(|map| map.delay(entry, node));
        let members = context.members.iter().copied();
        let mut nearest: Vec<_> = members.filter(|id| !self.league.nodes.contains(id)).collect();
        nearest.sort_by_key(|node| (*node != entry, distance(*node)));
        nearest.truncate(self.league.nodes.len());
        let lanes =
            context.members.iter().map(|node| (!nearest.contains(node)).then_some(u32::MAX));
        vec![Plan { lanes: lanes.collect(), ..Plan::default() }]
    }
}
