//! Seals whatever an adversary likes into its lane, and collects the votes.

use super::Context;
use crate::{
    chain::{BlockData, GENESIS_HASH},
    crypto, NodeId, Time, MILLISECOND,
};
use codec::Encode;
use fairlane_primitives::{
    api::Verdict, stamps_digest, Batch, BatchBuilder, Certificate, Footprint, Header, LaneHead,
    LaneIndex, LanePair, LaneSignature, Stamp, TxHash,
};
use fairlane_protocol::{Body, CertifiedHeader, Code, Coded, Message, Parcel, Payload, Run, Span};
use rand::seq::SliceRandom;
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
    /// What they were last told.
    pub announcement: Option<Message>,
    /// Whether a request for votes comes with the certificate before it.
    pub shows_parent: bool,
    /// Whether it has the peers reserve numbers for the hashes that it launches.
    pub reserves: bool,
    /// How long it waits for votes before it asks again.
    pub patience: Time,
}

pub struct Flight {
    pub header: Header,
    pub coded: Coded,
    pub parcel: Option<Parcel>,
    stamps: Vec<Stamp>,
    hashes: Vec<TxHash>,
    next: u64,
    to: Vec<LaneIndex>,
    votes: BTreeMap<LaneIndex, LaneSignature>,
}

/// What a microblock spreads.
enum Cargo {
    Open(Vec<Body>),
    Sealed(Parcel),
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
            announcement: None,
            shows_parent: true,
            reserves: true,
            patience: RESEND,
        }
    }

    /// Whether it can seal. If not, it asks for the missing votes again now and then.
    pub fn is_ready(&mut self, context: &mut Context) -> bool {
        let set = context.finalized.settings.validators.id;
        if set != self.set {
            let Self { reserves, patience, .. } = *self;
            *self = Self { set, reserves, patience, ..Self::new(&self.league) };
        }
        if context.now.uptime >= self.sent_at + self.patience {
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
        let cargo = match context.seals() && !bodies.is_empty() {
            true => Cargo::Sealed(self.wrap(context, &bodies, room_of(context, &bodies))),
            false => Cargo::Open(bodies),
        };
        self.draft_with(context, (stamps, next), cargo, to)
    }

    /// A parcel for the next microblock, which declares this light and heavy room.
    pub fn wrap(&self, context: &Context, bodies: &[Body], room: (u64, u64)) -> Parcel {
        let (code, pair) = keys(context);
        Parcel::wrap(&code, (&pair, self.tip.position), bodies, room, crypto::hash)
    }

    /// A microblock for all peers that spreads `parcel`, and stamps its hashes as early as it can.
    pub fn draft_parcel(&self, context: &Context, parcel: Parcel) -> Flight {
        let (stamps, next) = self.lowest(parcel.listing.hashes.iter().copied());
        self.draft_with(context, (&stamps, next), Cargo::Sealed(parcel), context.peers())
    }

    /// The earliest stamps that it can give `txs`, and the counter after them.
    pub fn lowest(&self, txs: impl IntoIterator<Item = TxHash>) -> (Vec<Stamp>, u64) {
        let numbered = (self.tip.next..).zip(txs);
        let stamps = Vec::from_iter(numbered.map(|(number, tx)| Stamp { tx, number }));
        let next = self.tip.next + stamps.len() as u64;
        (stamps, next)
    }

    fn draft_with(
        &self,
        context: &Context,
        (stamps, next): (&[Stamp], u64),
        cargo: Cargo,
        to: Vec<LaneIndex>,
    ) -> Flight {
        let floors = std::iter::once(0).chain(stamps.iter().map(|stamp| stamp.number + 1));
        let spans: Vec<_> = stamps
            .iter()
            .zip(floors)
            .map(|(stamp, floor)| Span { gap: stamp.number - floor, count: 1 })
            .collect();
        let runs: Vec<_> = stamps.iter().map(|stamp| Run::Hash(stamp.tx)).collect();
        let (hashes, bodies, parcel) = match cargo {
            Cargo::Open(bodies) => {
                (bodies.iter().map(|it| crypto::hash(it)).collect(), bodies, None)
            }
            Cargo::Sealed(parcel) => (parcel.listing.hashes.to_vec(), Vec::new(), Some(parcel)),
        };
        let payload = Payload {
            checked_at: context.best.number,
            bodies: bodies.try_into().unwrap(),
            runs: runs.try_into().unwrap(),
            spans: spans.try_into().unwrap(),
            next,
            listing: parcel.as_ref().map(|parcel| parcel.listing.clone()),
        };
        let (code, pair) = keys(context);
        let coded = match parcel {
            Some(_) => payload.encode_for(&code, &pair, self.tip.position),
            None => code.encode(&payload.encode()),
        };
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
            parcel,
            stamps: stamps.to_vec(),
            hashes,
            next,
            to,
            votes: BTreeMap::new(),
        }
    }

    /// A microblock that spreads `bodies`, and stamps them as early as it can.
    pub fn draft_bodies(&self, context: &Context, bodies: Vec<Body>, to: Vec<LaneIndex>) -> Flight {
        let (stamps, next) = self.lowest(bodies.iter().map(|body| crypto::hash(body)));
        self.draft(context, &stamps, next, bodies, to)
    }

    pub fn launch(&mut self, context: &mut Context, mut flights: Vec<Flight>) {
        for flight in &mut flights {
            context.deeds.drafted.extend(&flight.hashes);
            if self.reserves && !flight.hashes.is_empty() {
                context.reserve(flight.to.clone(), &flight.hashes);
            }
            for (lane, id) in (0..).zip(context.members).filter(|(_, id)| self.league.contains(id))
            {
                flight.votes.insert(lane, crypto::vote(&flight.header, &crypto::pair(*id)));
            }
        }
        self.flights = flights;
        self.disperse(context);
    }

    /// Adds its own lane to the batch for a block on `parent`.
    pub fn record(&self, batch: Option<Batch>, parent: &BlockData) -> Option<Batch> {
        let lane = self.history.first().filter(|_| parent.settings.validators.id == self.set);
        let lane = lane.map(|(first, ..)| first.header.lane).filter(|it| !parent.is_closed(*it));
        // The node may by chance have sealed the very microblock that was certified.
        let mut batch = batch.unwrap_or_default();
        batch.lanes.retain(|update| Some(update.lane) != lane);
        let (mut builder, lane) = (BatchBuilder::from(batch), lane.map(usize::from));
        if let Some((lane, mut room)) =
            lane.and_then(|lane| Some((lane, *parent.progress.room.get(lane)? as usize)))
        {
            let mut head = parent.progress.heads[lane];
            let news = self.history.iter().skip(head.position as usize);
            for (certified, stamps, next) in
                news.take(parent.settings.lane_microblocks_per_block as usize)
            {
                let Some(left) = room.checked_sub(stamps.len()) else { break };
                let short = Certificate::short(certified.countersignature.clone());
                let pushed = builder.push(head, &certified.header, stamps, *next, &short);
                (head, room) = (pushed.unwrap(), left);
            }
        }
        builder.finish()
    }

    /// Goes on as if `flight` were certified. Only its own blocks will have it.
    pub fn pretend(&mut self, context: &Context, Flight { header, stamps, next, .. }: Flight) {
        self.tip = LaneHead { position: header.position, header: header.hash(), next };
        let nobody = Certificate::new(&context.finalized.settings.validators, &BTreeMap::new());
        self.history.push((countersigned(context, header, nobody), stamps, next));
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
        let certified = countersigned(context, header, Certificate::new(set, &votes));
        if self.history.len() < self.tip.position as usize {
            self.history.push((certified.clone(), stamps, next));
        }
        let chunk = Some(coded.chunk(context.lane));
        let message = Message::Certified { certified, chunk };
        self.announcement = Some(message.clone());
        context.send(self.audience.clone().unwrap_or_else(|| context.peers()), message);
    }

    fn disperse(&mut self, context: &mut Context) {
        self.sent_at = context.now.uptime.max(context.send_at);
        self.flights.retain(|flight| flight.header.position > self.tip.position);
        let shown = self.history.last().filter(|_| self.shows_parent);
        for Flight { header, coded, parcel, to, votes, .. } in &self.flights {
            for &peer in to {
                let (signature, parent) = (
                    votes[&context.lane].clone(),
                    shown.map(|(parent, ..)| Box::new(parent.clone())),
                );
                let (header, chunk) = (header.clone(), coded.chunk(peer));
                let parcel =
                    parcel.as_ref().map(|it| Box::new((it.listing.seal, it.coded.chunk(peer))));
                context
                    .send([peer], Message::Disperse { header, signature, parent, chunk, parcel });
            }
        }
    }
}

/// The same shards, but for one bit. So they are no codeword.
pub fn spoil(context: &mut Context, coded: &Coded) -> Coded {
    let lanes = 0..context.members.len() as LaneIndex;
    let mut shards: Vec<_> = lanes.map(|lane| coded.chunk(lane).data.to_vec()).collect();
    shards.choose_mut(context.rng).unwrap()[0] ^= 1;
    Coded::from_shards(shards)
}

fn countersigned(context: &Context, header: Header, certificate: Certificate) -> CertifiedHeader {
    let pair = crypto::pair(context.members[usize::from(context.lane)]);
    let countersignature = crypto::vote(&header.as_certified(), &pair);
    CertifiedHeader { header, certificate, countersignature }
}

fn keys(context: &Context) -> (Code, LanePair) {
    let node = context.members[usize::from(context.lane)];
    (Code::new(context.members.len()).unwrap(), crypto::pair(node))
}

/// The light and heavy room that a correct validator would declare.
fn room_of(context: &Context, bodies: &[Body]) -> (u64, u64) {
    let block = u64::from(Footprint::BLOCK);
    let rooms = bodies.iter().filter_map(|body| {
        let Verdict::Valid(footprint) = context.best.check(crypto::hash(body), body) else {
            return None;
        };
        let room = u64::from(footprint.room);
        Some(block / (block / room.clamp(1, block)))
    });
    rooms.fold((0, 0), |(light, heavy), room| match room > block / context.members.len() as u64 {
        true => (light, heavy + room),
        false => (light + room, heavy),
    })
}
