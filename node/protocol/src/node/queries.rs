//! What a driver can ask a node.

use super::{Node, Role};
use crate::{lanes::Lanes, parcels::Parcels, room::Load, signing::Leave, Body, Concern};
use fairlane_primitives::{
    api::{Progress, Sender},
    Batch, Equivocation, LaneIndex, TxHash, Word,
};
use sp_runtime::transaction_validity::TransactionTag;

/// How much a node holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// Its clients' unsettled transactions.
    pub transactions: usize,
    /// Their bytes.
    pub transaction_bytes: usize,
    /// Those of them that have no stamp yet.
    pub waiting: usize,
    /// Their bytes.
    pub waiting_bytes: usize,
    /// Positions and parcels held, in all lanes.
    pub microblocks: usize,
    /// Their chunks' and bodies' bytes.
    pub microblock_bytes: usize,
}

impl Node {
    /// This node's lane, if it is a validator.
    pub fn lane(&self) -> Option<LaneIndex> {
        self.role.lanes().map(Lanes::me)
    }

    /// The id of its validator set.
    pub fn set_id(&self) -> u64 {
        self.set.id
    }

    /// Whether this validator may sign. A node without a lane has none.
    pub fn leave(&self) -> Option<Leave> {
        self.role.lanes().map(Lanes::leave)
    }

    /// The inherent for a block on top of the one with `parent`, if any lane can advance. Lanes
    /// of another validator set cannot.
    pub fn batch(&self, set: u64, parent: &Progress) -> Option<Batch> {
        self.role
            .lanes()
            .filter(|lanes| lanes.set_id() == set)?
            .batch(parent, self.microblocks_per_block)
    }

    /// For each lane whose owner this node has seen sign twice, a proof.
    pub fn equivocations(&self) -> impl Iterator<Item = &Equivocation> {
        self.role.lanes().into_iter().flat_map(Lanes::equivocations)
    }

    /// The words of validators who have given up on something, for a block on top of the one with
    /// `parent`. `None` unless they would change anything there.
    pub fn words(&self, set: u64, parent: &Progress) -> Option<Vec<Word>> {
        self.role.lanes().filter(|lanes| lanes.set_id() == set)?.words(parent)
    }

    /// The lanes in which this node has found a void microblock.
    pub fn void_lanes(&self) -> Vec<LaneIndex> {
        let lanes = self.role.lanes().into_iter().flat_map(|lanes| lanes.parcels.void_lanes());
        std::collections::BTreeSet::from_iter(lanes.map(|(lane, _)| lane)).into_iter().collect()
    }

    /// A body for a block. A sealed one comes only once its place is final, also at its entry.
    pub fn body(&self, tx: &TxHash) -> Option<Body> {
        let has_secrets = !self.is_unsealed && self.set.max_faulty() > 0;
        let own = || self.admission.get(tx).filter(|_| !has_secrets).map(|taken| taken.body);
        self.role.lanes().and_then(|lanes| lanes.body(tx)).cloned().or_else(own)
    }

    /// Any body that this node has. It may be a client's secret, and must not reach a peer.
    pub fn held_body(&self, tx: &TxHash) -> Option<Body> {
        self.admission.get(tx).map(|taken| taken.body).or_else(|| self.body(tx))
    }

    /// Its clients' transactions that are on their way, in this node's order.
    pub fn stamped(&self) -> impl Iterator<Item = TxHash> + '_ {
        self.admission.stamped()
    }

    /// Whether one of those provides `tag`.
    pub fn provides(&self, tag: &TransactionTag) -> bool {
        self.admission.provides(tag, true)
    }

    /// Whether a transaction that waits only for its turn provides `tag`. No peer may learn that.
    pub fn will_provide(&self, tag: &TransactionTag) -> bool {
        self.admission.provides(tag, false)
    }

    /// Those on their way for the encoded `account`, from the nonce `first` on, in this node's order.
    pub fn stamped_of(&self, account: &[u8], first: u64) -> Vec<(u64, TxHash)> {
        self.admission.stamped_of(account, first)
    }

    /// Its clients' stamped transactions that this validator's peers cannot read yet, in its order.
    pub fn hidden(&self) -> Vec<TxHash> {
        self.stamped().filter(|tx| self.hides(tx)).collect()
    }

    /// Whether this validator has stamped `tx` for a client, and its peers cannot read it yet.
    pub fn hides(&self, tx: &TxHash) -> bool {
        self.admission.is_stamped(tx) && self.role.lanes().is_some_and(|it| it.body(tx).is_none())
    }

    /// Whether the pool is so full that a driver should ask [`Self::may_take`] before it submits.
    pub fn is_crowded(&self) -> bool {
        self.admission.is_crowded(self.intake.load(), &self.role.window())
    }

    /// Whether `body` is worth its check. `ahead` transactions have yet to be submitted before it.
    pub fn may_take(
        &self,
        (sender, peer): (&Sender, Option<u64>),
        body: &[u8],
        ahead: u64,
    ) -> bool {
        let checked = self.intake.load() + Load { count: ahead, ..Load::default() };
        self.admission.may_take((sender, peer), (Load::of(body), checked), &self.role.window())
            || self.admission.knows(&(self.hash)(body)).is_some()
    }

    /// Whether it has so many transactions that blocks may come late.
    pub fn is_busy(&self) -> bool {
        matches!(&self.role, Role::Validator(lanes, stamper) if lanes.is_busy(stamper))
    }

    /// Why Sealed order may not hold for this node's clients.
    pub fn concerns(&self) -> Vec<Concern> {
        let is_exposed = self.is_unsealed && self.set.max_faulty() > 0;
        let lacks_entry = matches!(&self.role, Role::Forwarder(it) if !it.has_entry());
        let concerns = [(is_exposed, Concern::Unsealed), (lacks_entry, Concern::NoEntry)];
        concerns.into_iter().filter_map(|(holds, concern)| holds.then_some(concern)).collect()
    }

    /// How much the node holds.
    pub fn usage(&self) -> Usage {
        let (all, waiting) = self.admission.load();
        let all = all + self.intake.load();
        let (microblocks, microblock_bytes) = match self.role.lanes() {
            Some(lanes) => lanes.usage(),
            None => self.leftovers.as_ref().map_or((0, 0), Parcels::usage),
        };
        Usage {
            transactions: all.count as usize,
            transaction_bytes: all.bytes as usize,
            waiting: waiting.count as usize,
            waiting_bytes: waiting.bytes as usize,
            microblocks,
            microblock_bytes,
        }
    }
}
