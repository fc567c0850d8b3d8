//! Its own microblocks. Its counter starts at zero, so each stamp is below any correct validator's.

use crate::{hash, Outbox, Seat};
use fairlane_primitives::{
    stamps_digest, Certificate, Footprint, Header, LaneHead, LaneIndex, LaneSignature, Stamp,
};
use fairlane_protocol::{name, Body, CertifiedHeader, Coded, Message, Parcel, Payload, Run, Span};
use sp_core::bounded::BoundedVec;
use std::collections::{BTreeMap, VecDeque};

/// What each parcel declares: enough for a few swaps.
const ROOM: u64 = Footprint::BLOCK as u64 / 64;
/// The most microblocks that may wait for the one before.
const DRAFTS: usize = 256;

pub struct Draft {
    pub listed: Vec<Body>,
    /// What its parcel holds. `None` on a chain that does not seal.
    pub hidden: Option<Vec<Body>>,
    pub stamped: Vec<Body>,
}

struct Flight {
    header: Header,
    coded: Coded,
    parcel: Option<Parcel>,
    votes: BTreeMap<LaneIndex, LaneSignature>,
}

pub struct Own<'a> {
    seat: &'a Seat,
    tip: LaneHead,
    flight: Option<Flight>,
    drafts: VecDeque<Draft>,
}

/// Names `bodies`. The peers keep the numbers of this moment for them.
pub fn reserve(bodies: &[Body], out: &mut Outbox) {
    let names = bodies.iter().map(|body| name(&hash(body))).collect();
    out.push((None, Message::Reserve(BoundedVec::truncate_from(names))));
}

impl<'a> Own<'a> {
    pub fn new(seat: &'a Seat) -> Self {
        Self { seat, tip: LaneHead::default(), flight: None, drafts: VecDeque::new() }
    }

    pub fn push(&mut self, draft: Draft, out: &mut Outbox) {
        assert!(self.drafts.len() < DRAFTS, "the peers have stopped voting");
        self.drafts.push_back(draft);
        self.launch(out);
    }

    pub fn receive(&mut self, from: LaneIndex, message: &Message, out: &mut Outbox) {
        let (Message::Vote { position, signature }, Some(flight)) = (message, &mut self.flight)
        else {
            return;
        };
        if *position == flight.header.position {
            flight.votes.insert(from, signature.clone());
        }
        let Seat { set, lane, pair, .. } = self.seat;
        if let Some(flight) = self.flight.take_if(|it| it.votes.len() >= set.quorum()) {
            let certificate = Certificate::new(set, &flight.votes);
            let countersignature = flight.header.as_certified().sign(pair);
            let certified =
                CertifiedHeader { header: flight.header, certificate, countersignature };
            out.push((
                None,
                Message::Certified { certified, chunk: Some(flight.coded.chunk(*lane)) },
            ));
            println!("certified {position}");
            self.launch(out);
        }
    }

    /// Asks for the votes that are missing.
    pub fn repeat(&self, out: &mut Outbox) {
        let Some(Flight { header, coded, parcel, votes }) = &self.flight else { return };
        let lanes = 0..self.seat.set.keys.len() as LaneIndex;
        for peer in lanes.filter(|lane| !votes.contains_key(lane)) {
            let message = Message::Disperse {
                header: header.clone(),
                signature: votes[&self.seat.lane].clone(),
                parent: None,
                chunk: coded.chunk(peer),
                parcel: parcel.as_ref().map(|it| Box::new((it.listing.seal, it.coded.chunk(peer)))),
            };
            out.push((Some(peer), message));
        }
    }

    fn launch(&mut self, out: &mut Outbox) {
        let Some(draft) = self.drafts.pop_front_if(|_| self.flight.is_none()) else { return };
        let Seat { chain, set, lane, pair, code } = self.seat;
        let (position, first) = (self.tip.position + 1, self.tip.next);
        let place = (chain, set.id, position);
        let parcel = draft.hidden.map(|hidden| {
            let mut parcel = Parcel::wrap(code, (pair, place), &hidden, (ROOM, 0), hash);
            let hashes = draft.listed.iter().map(|body| hash(body)).collect();
            parcel.listing = fairlane_protocol::Listing::new(parcel.listing.seal, hashes);
            parcel
        });
        let stamp = |(body, number): (&Body, u64)| Stamp { tx: hash(body), number };
        let stamps = Vec::from_iter(draft.stamped.iter().zip(first..).map(stamp));
        let span = (!stamps.is_empty()).then_some(Span { gap: first, count: stamps.len() as u16 });
        let next = first + stamps.len() as u64;
        let payload = Payload {
            checked_at: 0,
            bodies: BoundedVec::truncate_from(if parcel.is_some() { vec![] } else { draft.listed }),
            runs: BoundedVec::truncate_from(stamps.iter().map(|it| Run::Hash(it.tx)).collect()),
            spans: BoundedVec::truncate_from(Vec::from_iter(span)),
            next,
            listing: parcel.as_ref().map(|parcel| parcel.listing.clone()),
        };
        let coded = payload.encode_for(code, pair, place);
        let header = Header {
            chain: *chain,
            set: set.id,
            lane: *lane,
            position,
            parent: self.tip.header,
            stamps: stamps_digest(&stamps, next),
            root: coded.root(),
        };
        self.tip = LaneHead { position, header: header.hash(), next };
        let votes = BTreeMap::from([(*lane, header.sign(pair))]);
        self.flight = Some(Flight { header, coded, parcel, votes });
        self.repeat(out);
    }
}
