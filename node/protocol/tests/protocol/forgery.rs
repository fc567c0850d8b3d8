//! Lane 3 of four, played by hand. Its microblocks stamp nothing.

use crate::cluster::*;
use fairlane_primitives::{
    stamps_digest,
    testing::{pair, Committee},
    Header, LaneHead, LaneIndex,
};
use fairlane_protocol::{
    name, Action, Body, CertifiedHeader, Code, Coded, Event, Fault, Message, Origin, Parcel,
    Payload, Record,
};
use sp_core::H256;
use sp_runtime::traits::{BlakeTwo256, Hash};

pub const LIAR: LaneIndex = 3;

pub fn without_lane_3() -> Cluster {
    let mut cluster = Cluster::shipped(4);
    cluster.cut_off = vec![LIAR];
    cluster
}

pub fn certified(header: &Header) -> CertifiedHeader {
    let certificate = Committee::new(4, CHAIN).certify(header);
    CertifiedHeader {
        header: header.clone(),
        certificate,
        countersignature: Committee::countersign(header),
    }
}

/// A good parcel that declares this light and heavy room.
pub fn parcel(bodies: &[Body], room: (u64, u64)) -> Parcel {
    Parcel::wrap(&Code::new(4).unwrap(), (&pair(3), ()), bodies, room, BlakeTwo256::hash)
}

/// Names `body` to validator 1, and returns its clock.
pub fn reserve(cluster: &mut Cluster, body: &Body) -> u64 {
    let message = Message::Reserve(vec![name(&hash(body))].try_into().unwrap());
    cluster.feed(1, Event::Received { from: LIAR, message });
    cluster.now.clock
}

pub struct Forged {
    pub header: Header,
    pub coded: Coded,
    pub parcel: Option<Parcel>,
    /// The header whose certificate comes with an offer.
    pub parent: Option<Header>,
}

impl Forged {
    pub fn new(parent: Option<&Self>, bodies: &[Body]) -> Self {
        Self::sealed(parent, parcel(bodies, (0, 0)))
    }

    pub fn sealed(parent: Option<&Self>, parcel: Parcel) -> Self {
        Self::of(parent, &[], Some(parcel))
    }

    pub fn unsealed(parent: Option<&Self>, bodies: &[Body]) -> Self {
        Self::of(parent, bodies, None)
    }

    fn of(parent: Option<&Self>, bodies: &[Body], parcel: Option<Parcel>) -> Self {
        let (runs, spans) = Default::default();
        let bodies = bodies.to_vec().try_into().unwrap();
        let listing = parcel.as_ref().map(|parcel| parcel.listing.clone());
        let payload = Payload { checked_at: 0, bodies, runs, spans, next: 0, listing };
        let coded = payload.encode_for(&Code::new(4).unwrap(), &pair(3), ());
        let parent = parent.map(|parent| parent.header.clone());
        let header = Header {
            chain: CHAIN,
            set: 0,
            lane: LIAR,
            position: parent.as_ref().map_or(1, |parent| parent.position + 1),
            parent: parent.as_ref().map_or(H256::zero(), Header::hash),
            stamps: stamps_digest(&[], 0),
            root: coded.root(),
        };
        Self { header, coded, parcel, parent }
    }

    /// Asks for a vote. Returns whether it came, or how the lane is blamed.
    pub fn offer(&self, cluster: &mut Cluster, to: LaneIndex) -> Result<bool, Fault> {
        let message = Message::Disperse {
            header: self.header.clone(),
            signature: self.header.sign(&pair(3)),
            parent: self.parent.as_ref().map(certified).map(Box::new),
            chunk: self.coded.chunk(to),
            parcel: self.parcel.as_ref().map(|it| Box::new((it.listing.seal, it.coded.chunk(to)))),
        };
        let (sent, told) = (cluster.wire.len(), cluster.other.len());
        cluster.feed(to, Event::Received { from: LIAR, message });
        if let Some((_, Action::Blame(LIAR, fault))) = cluster.other.drain(told..).next_back() {
            return Err(fault);
        }
        Ok(cluster.wire.range(sent..).any(|(.., message)| matches!(message, Message::Vote { .. })))
    }

    /// Gives a validator the certificate and enough chunks, and returns its clock.
    pub fn show(&self, cluster: &mut Cluster, to: LaneIndex) -> u64 {
        for from in [LIAR, (to + 1) % LIAR] {
            let (certified, chunk) = (certified(&self.header), Some(self.coded.chunk(from)));
            let message = Message::Certified { certified, chunk };
            cluster.feed(to, Event::Received { from, message });
        }
        cluster.now.clock
    }

    /// Does what a correct owner would, with the three other validators.
    pub fn spread(self, cluster: &mut Cluster) -> Self {
        (0..LIAR).for_each(|to| assert_eq!(self.offer(cluster, to), Ok(true)));
        (0..LIAR).for_each(|to| _ = self.show(cluster, to));
        cluster.run(20);
        self
    }

    /// Its listing with the proof, as a validator has them that was shown the microblock.
    pub fn carried(&self) -> Message {
        let mut cluster = without_lane_3();
        assert_eq!(self.offer(&mut cluster, 0), Ok(true));
        if let Some(parent) = &self.parent {
            let head = LaneHead { position: parent.position, header: parent.hash(), next: 0 };
            cluster.chain.heads[usize::from(LIAR)] = head;
            cluster.tell_finalized(0);
        }
        self.show(&mut cluster, 0);
        let proof = cluster.journals[0].iter().find_map(|record| match record {
            Record::Listed { proof, .. } => proof.clone(),
            _ => None,
        });
        Message::Carried(Box::new((self.parcel.as_ref().unwrap().listing.clone(), *proof.unwrap())))
    }

    pub fn piece(&self, index: LaneIndex) -> Message {
        let at = Origin { set: 0, lane: LIAR, position: self.header.position };
        Message::Piece { at, index, chunk: self.parcel.as_ref().unwrap().coded.chunk(index) }
    }
}
