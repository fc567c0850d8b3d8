//! What becomes of a checked arrival.

use super::{
    accounts::account_of,
    forwarding::Route,
    intake::{Arrival, Checked},
    quota::{Candidate, Grant},
    Peer, Pool, State, Tag, Tx,
};
use crate::{limits::RUN_LENGTH, Action, Ending, Record, Refusal, GOSSIP};
use fairlane_primitives::{api::Verdict, TxHash};

impl Pool {
    /// Returns the hash, and whether the transaction is on its way.
    pub(super) fn admit(
        &mut self,
        Arrival { tx: hash, body, earliest, .. }: Arrival,
        peer: Option<Peer>,
        Checked { at, verdict, is_contested }: Checked,
        out: &mut Vec<Action>,
    ) -> Result<(TxHash, bool), Refusal> {
        let (requires, provides) = match verdict {
            Verdict::Valid { requires, provides } => (requires, provides),
            Verdict::Invalid(error) => return Err(Refusal::Invalid(error)),
            Verdict::Settled => return Err(Refusal::Settled),
        };
        match self.txs.get(&hash) {
            Some(Tx { state: State::Settled, .. }) => return Err(Refusal::Settled),
            Some(_) => return Err(Refusal::Duplicate),
            None if self.withdrawn.contains(&hash) => return Err(Refusal::Settled),
            None => {}
        }
        let rivals = self.take_rivals(&provides, at)?;
        let ready = !is_contested
            && self.provided.contains_all(&requires)
            && !self.follows_gap(&provides, at);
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
        let claim = self.take_time(&account_of(&provides), ready);
        let state = self.first_wait(at, Some(requires));
        let tx = Tx::new(body, provides, state);
        let mut tx =
            Tx { peer, is_entrusted, room, claim, route, is_stamped_elsewhere: is_contested, ..tx };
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
}
