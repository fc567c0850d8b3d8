//! Faulty validators. Each has a real node inside, and changes what it says and builds.

mod abort;
mod author;
mod bad_coding;
mod equivocate;
mod flood_lane;
mod flood_repair;
mod forger;
mod liar;
mod silent;
mod smuggler;
mod withhold;

use crate::{chain::BlockData, workload::Wallet, NodeId, Rng, Scenario};
use fairlane_primitives::{api::Progress, LaneIndex, TxHash};
use fairlane_protocol::{Body, Message, Now};
use forger::Forger;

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
    FloodsRepair,
    OmitsLanes,
    CutsLanes,
    StuffsBlocks,
    BuildsForks,
    Smuggles,
    Aborts,
}

impl Kind {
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

/// `league` is all the faulty nodes. They share their keys.
pub(crate) fn create(
    kind: Kind,
    id: NodeId,
    league: &[NodeId],
    scenario: &Scenario,
) -> Box<dyn Adversary> {
    let (forger, wallet) = (Forger::new(league), Wallet::new(id as u64, scenario));
    let liar = |lie| liar::Liar::new(Forger::new(league), lie);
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
        Kind::FloodsRepair => Box::new(flood_repair::RepairFlooder),
        Kind::OmitsLanes => {
            Box::new(author::Author(liar(liar::Lie::Selective), author::Trick::Omit))
        }
        Kind::CutsLanes => Box::new(author::Author(liar(liar::Lie::Reversed), author::Trick::Cut)),
        Kind::StuffsBlocks => Box::new(author::Author(liar(liar::Lie::Junk), author::Trick::Stuff)),
        Kind::BuildsForks => Box::new(author::Author(liar(liar::Lie::Early), author::Trick::Fork)),
        Kind::Smuggles => Box::new(smuggler::Smuggler { forger, wallet, salt: 0 }),
        Kind::Aborts => Box::new(abort::Aborter { forger, wallet }),
    }
}

/// By default an adversary behaves, but for its own lane if it has a forger.
pub(crate) trait Adversary {
    /// What seals its lane in place of its node.
    fn forger(&mut self) -> Option<&mut Forger> {
        None
    }

    /// A transaction has reached it.
    fn sees(&mut self, _body: &Body) {}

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
    pub outbox: Vec<(LaneIndex, Message)>,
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
        Self { now, lane, members, finalized, best, rng, outbox: Vec::new(), smuggled: Vec::new() }
    }

    pub fn peers(&self) -> Vec<LaneIndex> {
        (0..self.members.len() as LaneIndex).filter(|lane| *lane != self.lane).collect()
    }

    pub fn send(&mut self, to: impl IntoIterator<Item = LaneIndex>, message: Message) {
        self.outbox.extend(to.into_iter().map(|to| (to, message.clone())));
    }

    pub fn is_about_own_lane(&self, message: &Message) -> bool {
        match message {
            Message::Disperse { .. } => true,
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
