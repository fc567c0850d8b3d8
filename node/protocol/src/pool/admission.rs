//! What becomes of a checked arrival.

use super::{
    accounts::account_of,
    forwarding::Route,
    intake::{Arrival, Checked},
    quota::{Candidate, Grant},
    Peer, Pool, Stamped, State, Tag, Tx,
};
use crate::{limits::RUN_LENGTH, payload::BodyRef, Action, Ending, Record, Refusal, GOSSIP};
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
            Some(Tx { state: State::Stamped(_), .. }) if !self.is_observer() => {
                if let Some(tx) = self.remove(&hash) {
                    self.insert(hash, Tx { promised: true, provides, ..tx });
                }
                out.push(Action::Store(Record::Accepted(body)));
                return Ok((hash, true));
            }
            None if self.withdrawn.contains(&hash) => return Err(Refusal::Settled),
            Some(_) | None => {}
        }
        let rivals = self.take_rivals(&provides, at)?;
        let ready = self.provided.contains_all(&requires) && !self.follows_gap(&provides, at);
        let candidate = Candidate { body: &body, provides: &provides, peer, at, is_ready: ready };
        let grant = self.find_room(&candidate, &requires, out);
        let mut replaces = Vec::new();
        for (old, mut tx) in rivals {
            match grant {
                // The entry decides which of the two stays.
                Ok(_) if self.is_observer() => {
                    tx.route.is_corrected = true;
                    replaces.push(old);
                    self.insert(old, tx);
                }
                Ok(_) => self.revoke(old, &tx, Ending::Replaced(hash), out),
                Err(_) => self.insert(old, tx),
            }
        }
        let route = Route::new(at, replaces);
        let room = grant?.room;

        let is_entrusted = !self.is_observer() && peer.is_some_and(|peer| peer != GOSSIP);
        out.extend(is_entrusted.then_some(Action::Store(Record::Entrusted(hash))));
        let needs_record = if self.is_observer() { peer.is_none() } else { !ready };
        if needs_record {
            out.push(Action::Store(Record::Accepted(body.clone())));
        }
        let is_stamped_elsewhere = self.remove(&hash).is_some();
        let claim = self.take_time(&account_of(&provides), ready);
        let state = self.first_wait(at, earliest.time, Some(requires));
        let tx = Tx::new(body, None, provides, state);
        let mut tx = Tx { peer, is_entrusted, room, claim, is_stamped_elsewhere, route, ..tx };
        self.forward(&mut tx, out);
        if ready {
            self.stamp(hash, tx, earliest, out);
        } else {
            self.insert(hash, tx);
        }
        Ok((hash, ready))
    }

    fn find_room(
        &mut self,
        candidate: &Candidate,
        requires: &[Tag],
        out: &mut Vec<Action>,
    ) -> Result<Grant, Refusal> {
        let grant = self.within_quotas(candidate)?;
        if !candidate.is_ready {
            self.make_room_for_future(candidate, grant, out)?;
        } else if self.provided.run_length(requires) >= RUN_LENGTH {
            return Err(Refusal::Full);
        }
        Ok(grant)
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
            Some(tx) => {
                tx.is_stamped_elsewhere = true;
                self.adopt(hash, spread_at.lane)
            }
            None => {
                let state = self.first_wait(checked.at, earliest.time, None);
                let tx = Tx::new(body, Some(spread_at.lane), Vec::new(), state);
                self.insert(hash, Tx { spread_at: Some(spread_at), ..tx });
            }
        }
        self.resolve(hash, checked, earliest, out);
    }
}
