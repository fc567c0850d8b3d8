//! The inherent for a block that this validator authors.

use super::{lane::Content, Lanes};
use crate::Run;
use fairlane_primitives::{api::Progress, Batch, BatchBuilder, Certificate, Stamp, TxHash};

impl Lanes {
    /// All that is certified past the parent block's heads, as far as each lane has room.
    pub fn batch(&self, parent: &Progress, max_microblocks: usize) -> Option<Batch> {
        let mut builder = BatchBuilder::default();
        for (lane, (head, room)) in self.lanes.iter().zip(parent.heads.iter().zip(&parent.room)) {
            let (mut head, mut room) = (*head, *room as usize);
            for (position, slot) in lane.slots.range(head.position + 1..).take(max_microblocks) {
                let mut push = || {
                    let certified = slot.certified.as_ref().filter(|_| !lane.is_void(*position))?;
                    let content = slot.content.as_ref()?;
                    room = room.checked_sub(content.payload.stamps())?;
                    let (stamps, next) = (self.stamps(content)?, content.payload.next);
                    let short = Certificate::short(certified.countersignature.clone());
                    let form =
                        if parent.sealing.is_some() { &short } else { &certified.certificate };
                    builder.push(head, &certified.header, &stamps, next, form)
                };
                let Some(next) = push() else { break };
                head = next;
            }
        }
        builder.finish()
    }

    /// `None` if it points at a microblock that this validator lacks. Its owner can always record it.
    fn stamps(&self, content: &Content) -> Option<Vec<Stamp>> {
        let txs = content.stamped.clone().or_else(|| self.resolve(&content.payload.runs))?;
        let stamps = txs.into_iter().zip(content.payload.numbers());
        Some(stamps.map(|(tx, number)| Stamp { tx, number }).collect())
    }

    fn resolve(&self, runs: &[Run]) -> Option<Vec<TxHash>> {
        let mut txs = Vec::new();
        for run in runs {
            match *run {
                Run::Hash(tx) => txs.push(tx),
                Run::Bodies { lane, position, first, count } => {
                    let content = self.lanes.get(usize::from(lane))?.content(position)?;
                    txs.extend(content.hashes.get(first.into()..)?.get(..count.into())?);
                }
            }
        }
        Some(txs)
    }
}
