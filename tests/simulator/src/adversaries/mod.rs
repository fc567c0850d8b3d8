//! Faulty validators. Each has a real node inside, and changes what it says and builds.

mod abort;
mod author;
mod bad_coding;
mod bystander;
mod chooser;
mod equivocate;
mod flood_lane;
mod flood_repair;
mod forger;
mod hider;
mod junk;
mod league;
mod liar;
mod reactor;
mod reader;
mod silent;
mod smuggler;
mod splitter;
mod staller;
mod usurper;
mod voider;
mod withhold;

pub(crate) use chooser::Menu;
pub(crate) use league::League;
pub use voider::Flaw;

use crate::{
    chain::BlockData,
    workload::{Sender, Wallet},
    NodeId, Rng, Rollback, Scenario, Time,
};
use fairlane_primitives::{api::Progress, LaneIndex, TxHash};
use fairlane_protocol::{name, Body, Message, Now};
use forger::Forger;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Silent,
    StampsReversed,
    StampsEarly,
    StampsHuge,
    StampsJunk,
    Equivocates,
    CodesBadly,
    WithholdsChunks,
    WithholdsCertificates,
    FloodsLane,
    /// The same, with transactions of which this many fit a block.
    FloodsRoom(u64),
    FloodsRepair,
    OmitsLanes,
    CutsLanes,
    StuffsBlocks,
    BuildsForks,
    Smuggles,
    Aborts,
    Reacts,
    /// What the scenario's hunt says.
    Chooses,
    StampsSuccessors,
    SendsVoid(Flaw),
    /// Lists the others' hashes in a void parcel, as their certificates show them.
    Usurps,
    /// The same, but it is told each hash as soon as the entry has it.
    UsurpsEarly,
    SplitsParcels,
    HidesCertificates,
    /// Its bodies match their hashes and are no transactions. Each has so many bytes.
    SendsJunk(usize),
    CertifiesLate,
    NeverCertifies,
    HoldsReservations,
    VotesLate,
    NeverVotes,
    CertifiesAndVotesLate,
    /// Its node does not run.
    Down,
    /// It does nothing wrong, for comparison.
    Behaves,
    /// The same, but it builds no block, as if it were down.
    SkipsSlots,
    /// It behaves, until its operator stops it and puts back a part of an old disk.
    RollsBack(Rollback),
}

impl Kind {
    pub(crate) fn rolls_back(&self) -> bool {
        matches!(self, Self::RollsBack(_))
    }

    /// Those that abuse reservations and votes.
    pub const DELAYING: [Self; 6] = [
        Self::CertifiesLate,
        Self::NeverCertifies,
        Self::HoldsReservations,
        Self::VotesLate,
        Self::NeverVotes,
        Self::CertifiesAndVotesLate,
    ];

    /// Those that abuse the time in which a body is sealed.
    pub const UNSEALING: [Self; 8] = [
        Self::StampsSuccessors,
        Self::SendsVoid(Flaw::Coding),
        Self::SendsVoid(Flaw::Hashes),
        Self::SendsVoid(Flaw::Room),
        Self::Usurps,
        Self::UsurpsEarly,
        Self::SplitsParcels,
        Self::SendsJunk(8),
    ];

    /// Those that attack the order, the lanes and the blocks.
    pub const ALL: [Self; 17] = [
        Self::Silent,
        Self::StampsReversed,
        Self::StampsEarly,
        Self::StampsHuge,
        Self::StampsJunk,
        Self::Equivocates,
        Self::CodesBadly,
        Self::WithholdsChunks,
        Self::WithholdsCertificates,
        Self::FloodsLane,
        Self::FloodsRepair,
        Self::OmitsLanes,
        Self::CutsLanes,
        Self::StuffsBlocks,
        Self::BuildsForks,
        Self::Smuggles,
        Self::Aborts,
    ];
}

pub(crate) fn create(
    kind: Kind,
    id: NodeId,
    league: &Rc<League>,
    scenario: &Scenario,
) -> Box<dyn Adversary> {
    let (forger, wallet) = (Forger::new(&league.nodes), Wallet::new(id as u64, scenario));
    let liar = |lie| liar::Liar::new(Forger::new(&league.nodes), lie);
    match kind {
        Kind::Silent => Box::new(silent::Silent),
        Kind::StampsReversed => Box::new(liar(liar::Lie::Reversed)),
        Kind::StampsEarly => Box::new(liar(liar::Lie::Early)),
        Kind::StampsHuge => Box::new(liar(liar::Lie::Huge)),
        Kind::StampsJunk => Box::new(liar(liar::Lie::Junk)),
        Kind::Equivocates => Box::new(equivocate::Equivocator::new(forger)),
        Kind::CodesBadly => Box::new(bad_coding::BadCoder { forger, wallet }),
        Kind::WithholdsChunks => Box::new(withhold::Withholder::Chunks),
        Kind::WithholdsCertificates => Box::new(withhold::Withholder::Certificates),
        Kind::FloodsLane => Box::new(flood_lane::Flooder::new(forger, wallet, scenario)),
        Kind::FloodsRoom(fitting) => {
            Box::new(flood_lane::Flooder::of_room(forger, wallet, fitting, scenario))
        }
        Kind::FloodsRepair => Box::new(flood_repair::RepairFlooder),
        Kind::OmitsLanes => {
            Box::new(author::Author(liar(liar::Lie::Selective), author::Trick::Omit))
        }
        Kind::CutsLanes => Box::new(author::Author(liar(liar::Lie::Reversed), author::Trick::Cut)),
        Kind::StuffsBlocks => Box::new(author::Author(liar(liar::Lie::Junk), author::Trick::Stuff)),
        Kind::BuildsForks => Box::new(author::Author(liar(liar::Lie::Early), author::Trick::Fork)),
        Kind::Smuggles => Box::new(smuggler::Smuggler { forger, wallet, salt: 0 }),
        Kind::Aborts => Box::new(abort::Aborter { forger, wallet }),
        Kind::Reacts => Box::new(reactor::Reactor::new(forger, league.clone(), scenario)),
        Kind::Chooses => Box::new(chooser::Chooser::new(id, forger, league.clone(), scenario)),
        Kind::StampsSuccessors => Box::new(liar(liar::Lie::Successors)),
        Kind::SendsVoid(flaw) => Box::new(voider::Voider::new(forger, wallet, flaw, scenario)),
        Kind::Usurps | Kind::UsurpsEarly => {
            Box::new(usurper::Usurper::new(forger, kind == Kind::UsurpsEarly))
        }
        Kind::SplitsParcels => {
            Box::new(splitter::Splitter { forger, wallet, until: scenario.calm_at })
        }
        Kind::HidesCertificates => {
            Box::new(hider::Hider { forger, wallet, until: scenario.calm_at, secret: None })
        }
        Kind::SendsJunk(bytes) => Box::new(junk::Litterer::new(forger, bytes, scenario)),
        Kind::CertifiesLate
        | Kind::NeverCertifies
        | Kind::HoldsReservations
        | Kind::VotesLate
        | Kind::NeverVotes
        | Kind::CertifiesAndVotesLate => {
            Box::new(staller::Staller::new(kind, forger, wallet, scenario))
        }
        Kind::Down | Kind::Behaves | Kind::SkipsSlots => Box::new(bystander::Bystander(kind)),
        Kind::RollsBack(_) => Box::new(bystander::Bystander(Kind::Behaves)),
    }
}

/// By default an adversary behaves, but for its own lane if it has a forger.
pub(crate) trait Adversary {
    /// What seals its lane in place of its node.
    fn forger(&mut self) -> Option<&mut Forger> {
        None
    }

    /// A transaction's hash has reached it.
    fn sees(&mut self, _tx: TxHash) {}

    /// A client has just given `body` to a correct node. No real validator would know that.
    fn is_told(&mut self, _context: &mut Context, _body: &Body) {}

    /// Called many times per slot.
    fn pulse(&mut self, _context: &mut Context) {}

    /// A message for its node, which gets it too.
    fn receives(&mut self, context: &mut Context, from: LaneIndex, message: &Message) {
        if let Some(forger) = self.forger() {
            forger.receive(context, from, message);
        }
    }

    /// Its node wants to send a message.
    fn sends(&mut self, context: &mut Context, to: &[LaneIndex], message: Message) {
        if !(self.forger().is_some() && context.is_about_own_lane(&message)) {
            context.send(to.iter().copied(), message);
        }
    }

    /// The blocks that it builds in its slot. Each goes to a different part of the network.
    fn authors(&mut self, _context: &mut Context) -> Vec<Plan> {
        vec![Plan::default()]
    }

    /// Whether its node is started.
    fn runs(&self) -> bool {
        true
    }

    /// Whether it helps to finalize.
    fn votes(&self) -> bool {
        true
    }
}

/// What an adversary knows and does in one call.
pub(crate) struct Context<'a> {
    pub now: Now,
    pub lane: LaneIndex,
    /// The node of each lane.
    pub members: &'a [NodeId],
    pub finalized: &'a BlockData,
    pub best: &'a BlockData,
    pub rng: &'a mut Rng,
    /// What it sends from here on leaves no earlier than this.
    pub send_at: Time,
    pub deeds: Deeds,
}

#[derive(Default)]
pub(crate) struct Deeds {
    pub outbox: Vec<(Time, LaneIndex, Message)>,
    /// The hashes that it has named or listed.
    pub drafted: Vec<TxHash>,
    /// What it gives to single nodes, as a client and over its own links.
    pub direct: Vec<(NodeId, Body)>,
    /// Sound parcels, of which all must have its turn or nothing.
    pub bound: Vec<Vec<TxHash>>,
    /// What it gives to all correct nodes, as a client.
    pub submitted: Vec<Body>,
    /// What it has read, and the rival that it made for it.
    pub reactions: Vec<(Sender, TxHash)>,
    /// Transactions that it knows will never be certified.
    pub smuggled: Vec<TxHash>,
}

impl<'a> Context<'a> {
    pub fn new(
        now: Now,
        lane: LaneIndex,
        members: &'a [NodeId],
        finalized: &'a BlockData,
        best: &'a BlockData,
        rng: &'a mut Rng,
    ) -> Self {
        Self { now, lane, members, finalized, best, rng, send_at: 0, deeds: Deeds::default() }
    }

    pub fn peers(&self) -> Vec<LaneIndex> {
        (0..self.members.len() as LaneIndex).filter(|lane| *lane != self.lane).collect()
    }

    pub fn send(&mut self, to: impl IntoIterator<Item = LaneIndex>, message: Message) {
        self.deeds.outbox.extend(to.into_iter().map(|to| (self.send_at, to, message.clone())));
    }

    pub fn reserve(&mut self, to: impl IntoIterator<Item = LaneIndex>, txs: &[TxHash]) {
        self.deeds.drafted.extend(txs);
        self.send(to, Message::Reserve(Vec::from_iter(txs.iter().map(name)).try_into().unwrap()));
    }

    /// Whether peers vote for parcels.
    pub fn seals(&self) -> bool {
        self.finalized.progress.sealing.is_some()
    }

    pub fn is_about_own_lane(&self, message: &Message) -> bool {
        match message {
            Message::Disperse { .. } | Message::Reserve(_) => true,
            Message::Certified { certified, .. } => certified.header.lane == self.lane,
            _ => false,
        }
    }
}

/// How an author builds one block.
#[derive(Clone)]
pub(crate) struct Plan {
    /// Whether it builds beside the best block and not on it.
    pub orphans_best: bool,
    /// The most transactions that get their turn.
    pub turns: usize,
    /// By lane: the most stamps that it records, or `None` to leave the lane out.
    pub lanes: Vec<Option<u32>>,
}

impl Default for Plan {
    fn default() -> Self {
        Self { orphans_best: false, turns: usize::MAX, lanes: Vec::new() }
    }
}

impl Plan {
    /// The parent's progress, changed so that a node packs only what the plan wants.
    pub fn narrow(&self, mut parent: Progress) -> Progress {
        let lanes = parent.heads.iter_mut().zip(&mut parent.room);
        for ((head, room), wanted) in lanes.zip(&self.lanes) {
            match wanted {
                Some(stamps) => *room = *stamps.min(room),
                None => head.position = u64::MAX - 1,
            }
        }
        parent
    }
}
