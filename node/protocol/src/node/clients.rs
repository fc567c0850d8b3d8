//! A client's transaction, from its arrival until it is stamped or forwarded.

use super::{Node, Role};
use crate::{
    admission::Peer, handover::Supply, intake::Arrival, Action, BlockNumber, Body, Ending, Now,
    Record, Refusal, Ticket, GOSSIP,
};
use fairlane_primitives::{api::Verdict, TxHash};
use sp_runtime::transaction_validity::TransactionSource;

/// The source of whatever a peer forwards.
pub(super) const FORWARDED: TransactionSource = TransactionSource::External;

impl Node {
    pub(super) fn arrive(
        &mut self,
        (ticket, body): (Ticket, Body),
        (source, mut peer): (TransactionSource, Option<Peer>),
        time: u64,
        out: &mut Vec<Action>,
    ) {
        let tx = (self.hash)(&body);
        // A peer may send one many times, which must cost no check.
        let mut refusal = peer.and_then(|_| self.admission.knows(&tx));
        let mut number = 0;
        match &mut self.role {
            Role::Validator(_, stamper) => number = stamper.take_numbers(time, 1),
            // An off-chain worker's transaction is as public as gossip.
            Role::Forwarder(_) if source == TransactionSource::Local => peer = Some(GOSSIP),
            // What a peer forwards was meant for this node's lane, and for nobody else's.
            Role::Forwarder(forwarder) => {
                let is_welcome = peer.map_or(forwarder.takes_clients(), |peer| peer == GOSSIP);
                refusal = if is_welcome { refusal } else { Some(Refusal::NoEntry) };
            }
        }
        match refusal {
            Some(refusal) => out.push(Action::Answer { ticket, result: Err(refusal) }),
            None => self.intake.push(Arrival { ticket, tx, body, peer, number }, source, out),
        }
        self.hold_counter();
    }

    pub(super) fn checked(
        &mut self,
        tx: TxHash,
        (at, verdict): (BlockNumber, Verdict),
        now: Now,
        out: &mut Vec<Action>,
    ) {
        let is_recheck = self.admission.is_rechecking(&tx);
        match &mut self.role {
            Role::Validator(lanes, _) => {
                if lanes.parcels.measured(&tx, &verdict, out) {
                    lanes.tend_word(false, out);
                }
            }
            Role::Forwarder(forwarder) if is_recheck && matches!(verdict, Verdict::Valid(_)) => {
                forwarder.repeat(&tx, at, out)
            }
            Role::Forwarder(_) => {}
        }
        if is_recheck {
            self.admission.rechecked(tx, (at, verdict.clone()), out);
            self.give_turns(None, now, out);
        }
        self.intake.checked(tx, at, verdict);
        while let Some((arrival, at, verdict)) = self.intake.pop() {
            let ticket = arrival.ticket;
            let result = self.admit(arrival, (at, verdict), now, out);
            out.push(Action::Answer { ticket, result });
            self.hold_counter();
        }
    }

    /// A node without a lane has passed its transactions on, and cannot call one back.
    pub(super) fn withdraw(&mut self, ticket: Ticket, tx: TxHash, now: Now, out: &mut Vec<Action>) {
        let is_allowed = self.role.window().is_some_and(|it| self.admission.is_revocable(&tx, it));
        if is_allowed {
            self.admission.end(tx, Ending::Withdrawn, out);
            self.give_turns(None, now, out);
        }
        let result = is_allowed.then_some((tx, false)).ok_or(Refusal::Irrevocable);
        out.push(Action::Answer { ticket, result });
    }

    /// Follows every change to the pool: stamps all whose turn has come, and starts the checks that
    /// are due. The client of `arrived` has yet to get its answer.
    pub(super) fn give_turns(&mut self, arrived: Option<TxHash>, now: Now, out: &mut Vec<Action>) {
        let time = self.time(now);
        for tx in self.admission.take_gone() {
            match &mut self.role {
                Role::Validator(_, stamper) => _ = stamper.remove(&tx),
                Role::Forwarder(forwarder) => forwarder.remove(&tx, &mut self.admission),
            }
        }
        while let Some(taken) = self.admission.release(&self.role.window()) {
            out.extend((Some(taken.tx) != arrived).then_some(Action::Ready(taken.tx)));
            match &mut self.role {
                Role::Validator(_, stamper) => stamper.stamp(taken, time, out),
                Role::Forwarder(forwarder) => forwarder.expect(taken.tx),
            }
        }
        self.admission.recheck_due(out);
    }

    /// Returns the hash, and whether the transaction is on its way.
    fn admit(
        &mut self,
        Arrival { tx, body, peer, .. }: Arrival,
        (at, verdict): (BlockNumber, Verdict),
        now: Now,
        out: &mut Vec<Action>,
    ) -> Result<(TxHash, bool), Refusal> {
        let (admission, window) = (&mut self.admission, self.role.window());
        let is_entrusted = window.is_some() && peer.is_some_and(|peer| peer != GOSSIP);
        let must_keep = window.is_some() || peer.is_none();
        let rivals = admission.admit((tx, body), (peer, is_entrusted), (at, verdict), &window, out);
        match (&mut self.role, admission.get(&tx).zip(rivals.clone().ok())) {
            (Role::Validator(..), Some((_, rivals))) => {
                rivals.into_iter().for_each(|old| admission.end(old, Ending::Replaced(tx), out));
                out.extend(is_entrusted.then_some(Action::Store(Record::Entrusted(tx))));
            }
            (Role::Forwarder(forwarder), Some((taken, rivals))) => {
                forwarder.forward((taken, peer.is_some()), (at, rivals), (admission, now), out)
            }
            (_, None) => {}
        }
        // Also after a refusal, which may have displaced others.
        self.give_turns(Some(tx), now, out);
        rivals?;
        let is_on_its_way = self.admission.is_stamped(&tx);
        if must_keep && !(is_on_its_way && self.role.lanes().is_some()) {
            out.extend(self.admission.get(&tx).map(|taken| Action::Store(taken.into_record())));
        }
        Ok((tx, is_on_its_way))
    }

    fn hold_counter(&mut self) {
        if let Role::Validator(_, stamper) = &mut self.role {
            stamper.hold_at(self.intake.earliest());
        }
    }
}
