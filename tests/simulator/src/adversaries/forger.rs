//! Seals whatever an adversary likes into its lane, and collects the votes.

use super::Context;
use crate::{
    chain::{BlockData, GENESIS_HASH},
    crypto, NodeId, Time, MILLISECOND,
};
use codec::Encode;
use fairlane_primitives::{
    stamps_digest, Batch, BatchBuilder, Certificate, Header, LaneHead, LaneIndex, LaneSignature,
    Stamp, TxHash,
};
use fairlane_protocol::{Body, CertifiedHeader, Code, Coded, Message, Payload, Run, Span};
use std::collections::BTreeMap;

const RESEND: Time = 700 * MILLISECOND;

pub struct Forger {
    league: Vec<NodeId>,
    set: u64,
    pub tip: LaneHead,
    /// More than one means that it equivocates.
    flights: Vec<Flight>,
    sent_at: Time,
    /// What it has had certified, with the stamps and the counter.
    history: Vec<(CertifiedHeader, Vec<Stamp>, u64)>,
    /// Who is told of certificates. `None` is everyone.
    pub audience: Option<Vec<LaneIndex>>,
    /// Whether its own chunk goes with them.
    pub shares: bool,
    /// How many blocks it claims to be ahead.
    pub lead: u64,
}

pub struct Flight {
    pub header: Header,
    pub coded: Coded,
    stamps: Vec<Stamp>,
    bodies: Vec<TxHash>,
    next: u64,
    to: Vec<LaneIndex>,
    votes: BTreeMap<LaneIndex, LaneSignature>,
}

impl Forger {
    pub fn new(league: &[NodeId]) -> Self {
        let league = league.to_vec();
        Self {
            league,
            set: 0,
            tip: LaneHead::default(),
            flights: Vec::new(),
            sent_at: 0,
            history: Vec::new(),
            audience: None,
            shares: true,
            lead: 0,
        }
    }

    /// Whether it can seal. If not, it asks for the missing votes again now and then.
    pub fn is_ready(&mut self, context: &mut Context) -> bool {
        let set = context.finalized.settings.validators.id;
        if set != self.set {
            *self = Self { set, shares: self.shares, lead: self.lead, ..Self::new(&self.league) };
        }
        if context.now.uptime >= self.sent_at + RESEND {
            self.disperse(context);
        }
        self.flights.is_empty()
    }

    /// The next microblock, for the peers in `to`. `stamps` ascend from the tip's counter.
    pub fn draft(
        &self,
        context: &Context,
        stamps: &[Stamp],
        next: u64,
        bodies: Vec<Body>,
        to: Vec<LaneIndex>,
    ) -> Flight {
        let floors = std::iter::once(0).chain(stamps.iter().map(|stamp| stamp.number + 1));
        let spans: Vec<_> = stamps
            .iter()
            .zip(floors)
            .map(|(stamp, floor)| Span { gap: stamp.number - floor, count: 1 })
            .collect();
        let runs: Vec<_> = stamps.iter().map(|stamp| Run::Hash(stamp.tx)).collect();
        let hashes = bodies.iter().map(|body| crypto::hash(body)).collect();
        let payload = Payload {
            checked_at: context.best.number + self.lead,
            bodies: bodies.try_into().unwrap(),
            runs: runs.try_into().unwrap(),
            spans: spans.try_into().unwrap(),
            next,
        };
        let coded = Code::new(context.members.len()).unwrap().encode(&payload.encode());
        let header = Header {
            chain: GENESIS_HASH,
            set: self.set,
            lane: context.lane,
            position: self.tip.position + 1,
            parent: self.tip.header,
            stamps: stamps_digest(stamps, next),
            root: coded.root(),
        };
        Flight {
            header,
            coded,
            stamps: stamps.to_vec(),
            bodies: hashes,
            next,
            to,
            votes: BTreeMap::new(),
        }
    }

    /// A microblock that spreads `bodies`, and stamps them as early as it can.
    pub fn draft_bodies(&self, context: &Context, bodies: Vec<Body>, to: Vec<LaneIndex>) -> Flight {
        let numbered = (self.tip.next..).zip(&bodies);
        let stamps: Vec<_> =
            numbered.map(|(number, body)| Stamp { tx: crypto::hash(body), number }).collect();
        self.draft(context, &stamps, self.tip.next + stamps.len() as u64, bodies, to)
    }

    pub fn launch(&mut self, context: &mut Context, mut flights: Vec<Flight>) {
        for flight in &mut flights {
            context.drafted.push((flight.header.clone(), flight.bodies.clone()));
            for (lane, id) in (0..).zip(context.members).filter(|(_, id)| self.league.contains(id))
            {
                flight.votes.insert(lane, flight.header.sign(&crypto::pair(*id)));
            }
        }
        self.flights = flights;
        self.disperse(context);
    }

    /// Adds its own lane, which its node knows nothing of, to the batch for a block on `parent`.
    pub fn record(&self, batch: Option<Batch>, parent: &BlockData) -> Option<Batch> {
        let mut builder = batch.map(BatchBuilder::from).unwrap_or_default();
        let lane = self.history.first().filter(|_| parent.settings.validators.id == self.set);
        let lane = lane.map(|(first, ..)| usize::from(first.header.lane));
        if let Some((lane, mut room)) =
            lane.and_then(|lane| Some((lane, *parent.progress.room.get(lane)? as usize)))
        {
            let mut head = parent.progress.heads[lane];
            let news = self.history.iter().skip(head.position as usize);
            for (certified, stamps, next) in
                news.take(parent.settings.lane_microblocks_per_block as usize)
            {
                let Some(left) = room.checked_sub(stamps.len()) else { break };
                let pushed =
                    builder.push(head, &certified.header, stamps, *next, &certified.certificate);
                (head, room) = (pushed.unwrap(), left);
            }
        }
        builder.finish()
    }

    /// Gives up on the votes that it is collecting.
    pub fn abandon(&mut self) {
        self.flights.clear();
    }

    pub fn receive(&mut self, context: &mut Context, from: LaneIndex, message: &Message) {
        let Message::Vote { signature, .. } = message else { return };
        let set = &context.finalized.settings.validators;
        let is_for = |flight: &Flight| {
            set.key(from).is_some_and(|key| crypto::is_vote(&flight.header, key, signature))
        };
        let Some(index) = self.flights.iter().position(is_for) else { return };
        self.flights[index].votes.insert(from, signature.clone());
        if self.flights[index].votes.len() < set.quorum() {
            return;
        }
        let Flight { header, coded, stamps, next, votes, .. } = self.flights.swap_remove(index);
        // A rival stays in the race, in case the protocol lets it win too.
        self.flights.retain(|rival| {
            rival.to.iter().any(|lane| !rival.votes.contains_key(lane) && !votes.contains_key(lane))
        });
        self.tip = LaneHead { position: header.position, header: header.hash(), next };
        let certified = CertifiedHeader { header, certificate: Certificate::new(set, &votes) };
        if self.history.len() < self.tip.position as usize {
            self.history.push((certified.clone(), stamps, next));
        }
        let chunk = self.shares.then(|| coded.chunk(context.lane));
        let message = Message::Certified { certified, chunk };
        context.send(self.audience.clone().unwrap_or_else(|| context.peers()), message);
    }

    fn disperse(&mut self, context: &mut Context) {
        self.sent_at = context.now.uptime.max(context.send_at);
        self.flights.retain(|flight| flight.header.position > self.tip.position);
        for Flight { header, coded, to, votes, bodies, .. } in &self.flights {
            for &peer in to {
                let (signature, parent) = (
                    votes[&context.lane].clone(),
                    self.history.last().map(|(parent, ..)| Box::new(parent.clone())),
                );
                let (header, chunk) = (header.clone(), coded.chunk(peer));
                let message = match bodies.is_empty() {
                    true => Message::Disperse { header, signature, parent, chunk },
                    false => Message::Reserve { header, signature, parent, chunk },
                };
                context.send([peer], message);
            }
        }
    }
}
