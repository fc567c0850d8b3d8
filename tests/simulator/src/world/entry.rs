//! What passes between clients and nodes, and from a node without a lane to the validators.

use super::{trace, Happening, World};
use crate::{
    crypto,
    workload::{sender_of, Expect, Submission},
    Forwards, Load, NodeId, Time, MILLISECOND,
};
use fairlane_primitives::{LaneIndex, TxHash};
use fairlane_protocol::{Body, Ending, Entries, Event, Node, Record, Refusal, Ticket, GOSSIP};
use sp_runtime::transaction_validity::TransactionSource;

const RETRY: Time = 200 * MILLISECOND;
const ANSWER_BYTES: usize = 48;

fn account_of(body: &Body) -> Option<u64> {
    sender_of(body).map(|(account, _)| account)
}

impl World {
    pub(super) fn entries(&self, members: &[NodeId]) -> Entries {
        let correct = (0..).zip(members).filter(|(_, id)| !self.adversaries.contains_key(id));
        match self.scenario.forwards {
            Forwards::Nowhere => Entries::Nobody,
            Forwards::ToTrusted => {
                Entries::Trusted(correct.map(|(lane, _)| lane).take(2).collect())
            }
            Forwards::ToAll => Entries::All,
        }
    }

    fn refuses_clients(&self, node: &Node) -> bool {
        node.lane().is_none() && self.scenario.forwards == Forwards::Nowhere
    }

    pub(super) fn note_stranded(&mut self, node: &Node) {
        if self.refuses_clients(node) {
            self.stranded
                .extend(node.snapshot().iter().filter_map(Record::promise).filter_map(account_of));
        }
    }

    pub(super) fn submit(&mut self, submission: Submission, forwarder: Option<NodeId>) {
        let (id, tx) = (submission.to, crypto::hash(&submission.body));
        if self.adversaries.contains_key(&id) {
            self.unanswered -= 1;
            self.checker.arrived(id, tx, self.now);
            self.checker.expose(tx);
            return self.with_adversary(id, |adversary, _| adversary.sees(tx));
        }
        if self.hosts[id].is_dead {
            self.unanswered -= 1;
            return self.go_elsewhere(submission, false);
        }
        let Some(node) = &self.hosts[id].node else { return self.retry(submission) };
        if !self.refuses_clients(node) {
            self.checker.arrived(id, tx, self.now);
        }
        self.trace(id, || format!("is given {}", trace::body(&submission.body)));
        self.checker.entrusted(tx, self.chain[self.hosts[id].finalized].number);
        self.note_client(id);
        for faulty in Vec::from_iter(self.adversaries.keys().copied()) {
            self.with_adversary(faulty, |it, context| it.is_told(context, &submission.body));
        }
        self.scheduled += 1;
        let (ticket, body) = (self.scheduled, submission.body.clone());
        self.hosts[id]
            .tickets
            .insert(ticket, (Submission { at: self.now, ..submission }, forwarder));
        let event = match forwarder {
            Some(from) => Event::Forwarded { ticket, body, peer: GOSSIP + 1 + from as u64 },
            None => Event::Submitted { ticket, body, source: TransactionSource::External },
        };
        self.step(id, event);
    }

    pub(super) fn forward(&mut self, id: NodeId, lanes: &[LaneIndex], body: &Body) {
        let named = self.entries(&self.hosts[id].members);
        for lane in lanes {
            let is_named = match &named {
                Entries::Nobody => false,
                Entries::Trusted(trusted) => trusted.contains(lane),
                Entries::All => true,
            };
            assert!(is_named, "node {id} gave a body to lane {lane}, which nobody named");
            let to = self.hosts[id].members[usize::from(*lane)];
            if let Some(at) = self.network.transmit(id, to, body.len(), self.now, &mut self.rng) {
                let (body, expect) = (body.clone(), Expect::Ends);
                let submission = Submission { at, to, body, expect, insists: false };
                self.unanswered += 1;
                self.checker.planned(&submission);
                self.at(at, Happening::Forward(submission, id));
            }
        }
    }

    pub(super) fn hear_answer(&mut self, id: NodeId, set: u64, event: Event) {
        if self.hosts[id].set == set {
            self.step(id, event);
        }
    }

    pub(super) fn answer(
        &mut self,
        id: NodeId,
        ticket: Ticket,
        result: Result<(TxHash, bool), Refusal>,
    ) {
        let host = &mut self.hosts[id];
        if let Ok((tx, is_ready)) = result {
            if let Some(kept @ None) = host.undecided.get_mut(&tx) {
                *kept = Some((ticket, is_ready));
                return;
            }
        }
        let (submission, forwarder) = host.tickets.remove(&ticket).expect("one answer per ticket");
        let (tx, lane) = (crypto::hash(&submission.body), host.node.as_ref().and_then(Node::lane));
        if let Some((to, by)) = forwarder.zip(host.lane_of(id)) {
            let (set, best) = (host.set, self.chain[host.best].number);
            let event = Event::Answered { by, tx, best, result: result.map(drop) };
            if let Some(at) = self.network.transmit(id, to, ANSWER_BYTES, self.now, &mut self.rng) {
                self.at(at, Happening::Answer { to, set, event });
            }
        }
        match result {
            Err(Refusal::Full | Refusal::OverQuota) => {
                self.checker.refused(&submission);
                if let (Load::Overload(_), Some((account, nonce))) =
                    (self.scenario.load, sender_of(&submission.body))
                {
                    let wallets = self.hosts[id].wallets.iter_mut();
                    wallets
                        .filter(|it| it.account() == account)
                        .for_each(|it| it.go_back_to(nonce));
                }
                return self.retry(submission);
            }
            Err(Refusal::NoEntry) => self.go_elsewhere(submission, false),
            // The second was on disk when the node crashed.
            Ok(_) | Err(Refusal::Duplicate) => {
                let is_ready = result.is_ok_and(|(_, is_ready)| is_ready);
                self.checker.accepted(&submission, is_ready && lane.is_some());
                if submission.insists {
                    self.hosts[id].accepted.insert(tx, submission);
                }
            }
            Err(_) => {}
        }
        self.unanswered -= 1;
    }

    /// Gives the answer that was kept back, or else `refusal`.
    pub(super) fn decide(&mut self, id: NodeId, tx: TxHash, refusal: Option<Refusal>) {
        if let Some((ticket, is_ready)) = self.hosts[id].undecided.remove(&tx).flatten() {
            self.answer(id, ticket, refusal.map_or(Ok((tx, is_ready)), Err));
            self.checker.decided(id, tx);
        }
    }

    pub(super) fn end(&mut self, id: NodeId, tx: TxHash, ending: Ending) {
        self.decide(id, tx, if let Ending::Refused(why) = ending { Some(why) } else { None });
        self.checker.ended(id, tx);
        let Some(submission) = self.hosts[id].accepted.remove(&tx) else { return };
        let is_stranded =
            account_of(&submission.body).is_some_and(|it| self.stranded.contains(&it));
        match ending {
            Ending::Displaced => {
                self.checker.refused(&submission);
                self.unanswered += 1;
                self.retry(submission);
            }
            // No other account's transaction may need a second try.
            Ending::Dropped if is_stranded => self.go_elsewhere(submission, true),
            _ => {}
        }
    }

    /// A client that insists turns to the next correct node.
    fn go_elsewhere(&mut self, submission: Submission, was_accepted: bool) {
        let nodes = self.hosts.len();
        let mut others = (1..nodes).map(|step| (submission.to + step) % nodes);
        let to = others.find(|id| !self.adversaries.contains_key(id));
        if let Some(to) = to.filter(|_| submission.insists) {
            self.checker.turned_away(was_accepted);
            self.plan(Submission { at: self.now + RETRY, to, ..submission });
        }
    }

    fn retry(&mut self, submission: Submission) {
        match submission.insists {
            true => self.at(self.now + RETRY, Happening::Submit(submission)),
            false => self.unanswered -= 1,
        }
    }

    pub(super) fn drop_clients(&mut self, id: NodeId) {
        self.hosts[id].undecided.clear();
        std::mem::take(&mut self.hosts[id].tickets).into_values().for_each(|(s, _)| self.retry(s));
    }
}
