//! What becomes of a checked arrival.

use super::{
    intake::{Arrival, Checked},
    quota::Candidate,
    Peer, Pool, Stamped, State, Tag, Tx,
};
use crate::{limits::RUN_LENGTH, payload::BodyRef, Action, Record, Refusal};
use fairlane_primitives::{api::Verdict, TxHash};

impl Pool {
    /// Returns the hash, and whether the transaction is on its way.
    pub(super) fn admit_from_client(
        &mut self,
        Arrival { tx: hash, body, earliest, .. }: Arrival,
        peer: Option<Peer>,
        Checked { at, verdict }: Checked,
        out: &mut Vec<Action>,
    ) -> Result<(TxHash, bool), Refusal> {
        let (requires, provides) = match verdict {
            Verdict::Valid { requires, provides } => (requires, provides),
            Verdict::Invalid(error) => return Err(Refusal::Invalid(error)),
            Verdict::Settled => return Err(Refusal::Settled),
        };
        match self.txs.get(&hash) {
            Some(Tx { state: State::Settled, .. }) => return Err(Refusal::Settled),
            Some(Tx { promised: true, .. }) => return Err(Refusal::Duplicate),
            // A peer spread it first. The client may well have sent it to all, and wants a watch.
            Some(Tx { state: State::Stamped(_), .. }) => {
                if let Some(tx) = self.remove(&hash) {
                    self.insert(hash, Tx { promised: true, provides, ..tx });
                }
                out.push(Action::Store(Record::Accepted(body)));
                return Ok((hash, true));
            }
            Some(Tx { state: State::Waiting(_), .. }) | None => {}
        }
        let is_taken = |tag: &Tag| self.provided.contains(tag) || self.waiting.promises(tag);
        if provides.iter().any(is_taken) {
            return Err(Refusal::NonceTaken);
        }
        let ready = self.provided.contains_all(&requires);
        let candidate = Candidate { body: &body, provides: &provides, peer, at, is_ready: ready };
        let grant = self.within_quotas(&candidate)?;
        if !ready {
            self.make_room_for_future(&candidate, grant, out)?;
        } else if self.provided.run_length(&requires) >= RUN_LENGTH {
            return Err(Refusal::Full);
        }

        if !ready || self.is_observer() {
            out.push(Action::Store(Record::Accepted(body.clone())));
        }
        self.remove(&hash);
        let state = self.first_wait(at, earliest.time, Some(requires));
        let mut tx = Tx { peer, room: grant.room, ..Tx::new(body, None, provides, state) };
        self.forward(&mut tx, out);
        if ready {
            self.stamp(hash, tx, earliest, out);
        } else {
            self.insert(hash, tx);
        }
        Ok((hash, ready))
    }

    /// A second transaction for one nonce is stamped too. Otherwise each validator could keep the
    /// one that it saw first, and none would get enough stamps.
    pub(super) fn admit_from_lane(
        &mut self,
        Arrival { tx: hash, body, earliest, .. }: Arrival,
        spread_at: BodyRef,
        checked: Checked,
        out: &mut Vec<Action>,
    ) {
        match self.txs.get_mut(&hash) {
            Some(Tx { state: State::Settled, .. }) => return,
            Some(Tx { state: State::Stamped(Stamped { review_at: None, .. }), .. }) => {
                return self.move_up(hash, earliest, out);
            }
            Some(Tx { state: State::Stamped(_), .. }) => {
                if matches!(checked.verdict, Verdict::Valid { .. }) {
                    if let Some(tx) = self.remove(&hash) {
                        self.stamp(hash, Tx { spread_at: Some(spread_at), ..tx }, earliest, out);
                    }
                }
                return;
            }
            Some(_) => self.adopt(hash, spread_at.lane),
            None => {
                let state = self.first_wait(checked.at, earliest.time, None);
                let tx = Tx::new(body, Some(spread_at.lane), Vec::new(), state);
                self.insert(hash, Tx { spread_at: Some(spread_at), ..tx });
            }
        }
        self.resolve(hash, checked, earliest, out);
    }
}
