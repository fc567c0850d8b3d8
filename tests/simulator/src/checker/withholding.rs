//! What validators may give up on, and what a faulty one cannot take back.

use super::Checker;
use crate::{chain::BlockData, NodeId};
use fairlane_primitives::TxHash;

impl Checker {
    /// A faulty validator has sent a sound parcel. Once a part has a place, all must have its turn.
    pub fn bind(&mut self, parcel: Vec<TxHash>) {
        parcel.iter().for_each(|tx| _ = self.txs.entry(*tx).or_default());
        self.bound.push(parcel);
    }

    /// A validator that is down counts among the `f`. With more, the pieces of a parcel that `block`
    /// gives up may be with those alone.
    pub fn excuse(&mut self, block: &BlockData, members: usize, running: &[NodeId]) {
        let sound = running.iter().filter(|node| self.correct.contains(node)).count();
        if members - sound > fairlane_primitives::max_faulty(members) {
            self.bound.retain(|parcel| !parcel.iter().any(|tx| block.withheld.contains(tx)));
            for tx in &block.withheld {
                self.txs.entry(*tx).or_default().is_excused = true;
            }
        }
    }

    /// `members` are those of the finalized `block` itself.
    pub fn closed(&mut self, block: &BlockData, members: &[NodeId]) {
        let closed = (0..).zip(members).filter(|(lane, _)| block.is_closed(*lane));
        let closed = Vec::from_iter(closed.map(|(_, node)| *node));
        self.report.closed_lanes = self.report.closed_lanes.max(closed.len() as u64);
        if let Some(node) = closed.iter().find(|node| self.correct.contains(node)) {
            self.fail("agreement", format!("the lane of correct node {node} is closed"));
        }
    }

    pub(super) fn check_withholding(&mut self, block: &BlockData) {
        self.report.withheld += block.withheld.len() as u64;
        if let Some(tx) = self.bound.iter().flatten().find(|tx| block.withheld.contains(tx)) {
            self.fail("no choice", format!("{tx} lost its place, so its owner could have chosen"));
        }
        for tx in &block.withheld {
            let history = self.txs.entry(*tx).or_default();
            history.has_lost_place = true;
            if !std::mem::take(&mut history.is_excused) && !history.is_forged {
                self.fail("inclusion", format!("{tx} was given up, and no faulty lane listed it"));
            }
        }
        self.bound.retain(|parcel| parcel.iter().any(|tx| self.txs[tx].turn_in.is_none()));
        self.report.split_blocks += u64::from(self.has_split_parcel());
    }

    pub(super) fn check_bound_parcels(&mut self) {
        if let Some(parcel) = self.begun_parcel() {
            self.fail("no choice", format!("only a part of {parcel:?} had its turn"));
        }
    }

    pub(super) fn has_split_parcel(&self) -> bool {
        let placed = |parcel: &[TxHash]| parcel.iter().filter(|tx| self.txs[tx].is_placed).count();
        self.bound.iter().any(|parcel| (1..parcel.len()).contains(&placed(parcel)))
    }

    pub(super) fn begun_parcel(&self) -> Option<&Vec<TxHash>> {
        self.bound.iter().find(|parcel| parcel.iter().any(|tx| self.txs[tx].is_placed))
    }
}
