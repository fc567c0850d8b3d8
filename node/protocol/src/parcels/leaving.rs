//! A validator that has left the set still owes the pieces that its votes promised.
//!
//! It opens its parcels by the same rule as before. It has no lane, so it stamps nothing, and nobody
//! asks it for anything.

use super::{Parcels, NO_LANE};
use crate::{
    limits::{BUNDLE_BYTES, REPAIR_BODIES},
    Action, BlockNumber, Config, Message, Record,
};
use codec::Encode;
use fairlane_primitives::{api::Sealing, TxHash};

impl Parcels {
    /// What a node without a lane has of earlier sets, if anything.
    pub fn of_leaver(config: &Config, records: &[Record]) -> Option<Self> {
        let mut parcels = Self::new(config, NO_LANE);
        let is_earlier = |record: &&Record| match record.set() {
            Some(set) => set < config.settings.validators.id,
            None => matches!(record, Record::Spent(_) | Record::Restamped(_)),
        };
        parcels.restore(records.iter().filter(is_earlier));
        (!parcels.is_empty()).then_some(parcels)
    }

    pub fn is_empty(&self) -> bool {
        self.held.is_empty()
    }

    /// All that a leaver does with a finalized block.
    pub fn follow_from_outside(
        &mut self,
        (number, settled, sealing): (BlockNumber, &[TxHash], &Sealing),
        uptime: u64,
        out: &mut Vec<Action>,
    ) {
        let first = self.queue.first().copied();
        self.finalized((number, Vec::new()), settled, sealing);
        if first.is_some_and(|tx| self.queue.first() == Some(&tx) && self.known.contains_key(&tx)) {
            self.offer_first_in_line(out);
        }
        self.open_due(uptime, out);
        self.spend(out);
        self.prune(|_| 0, out);
        self.carry(out);
        self.locate(out);
        self.age();
    }

    /// What a validator would answer if its peers asked for them. Its pieces may have been lost on
    /// the way, and an entry's bodies also serve those who never knew its parcel.
    fn offer_first_in_line(&self, out: &mut Vec<Action>) {
        let txs = &self.queue[..self.queue.len().min(REPAIR_BODIES as usize)];
        let mut bytes = 0;
        let messages = self.answer(txs, |tx| self.body(tx).cloned()).take_while(|message| {
            let had_room = bytes < BUNDLE_BYTES;
            bytes +=
                if matches!(message, Message::Piece { .. }) { message.encoded_size() } else { 0 };
            had_room
        });
        out.extend(messages.map(|message| Action::Send { to: self.peers().collect(), message }));
    }
}
