//! Feeds the protocol its events, and carries out its actions once their records are on disk.

pub(crate) mod checker;
mod counter;
mod credit;
pub(crate) mod journal;
mod restore;
mod role;
mod undecided;

use crate::{
    chain::{
        blocks::{Best, Finalized},
        slot::Slots,
    },
    clock::{note_delay, Clock},
    inbox::{
        watchers::{Watch, Watchers},
        Input, Inputs, Reply,
    },
    intake::network::Peers,
    options::Options,
    report::{metrics::Metrics, protection::Protection, signs::Signs, Reports},
    slot_clock::SlotClock,
    state::Owner,
    LOG,
};
use checker::Checker;
use fairlane_primitives::{
    api::{Progress, Settings},
    TxHash,
};
use fairlane_protocol::{Action, Ending, Event, Node, Now, Record, Ticket};
use journal::{JournalError, Store};
use sp_core::H256;
use std::{
    collections::BTreeMap,
    sync::Arc,
    time::{Duration, Instant},
};

/// The most inputs that share one flush of the journal.
const INPUTS_PER_FLUSH: usize = 512;

pub(crate) struct Driver {
    chain: H256,
    hash: fn(&[u8]) -> TxHash,
    options: Options,
    /// In an `Arc` only so that a step can hold its locks beside `&mut self`.
    state: Arc<Owner>,
    clock: Clock,
    slot: Slots,
    store: Store,
    peers: Peers,
    checker: Checker,
    watchers: Watchers,
    /// What the node was started with.
    settings: Option<Settings>,
    role: Option<role::Role>,
    restore: restore::Restore,
    /// While fair ordering is off: the block at which it ended, and what the next node must know.
    ended: Option<(u64, Vec<Record>)>,
    metrics: Metrics,
    protection: Protection,
    signs: Signs,
    /// The last event about the best block, for a node that starts afresh, with the block's set.
    best: Option<(Option<u64>, Event)>,
    /// One entry per transaction that is being checked.
    clients: BTreeMap<Ticket, Client>,
    undecided: undecided::Undecided,
    next_ticket: Ticket,
    /// Held back until the journal is flushed.
    actions: Vec<Action>,
}

/// Where the driver sends messages and checks.
pub(crate) struct Handles {
    pub peers: Peers,
    pub checker: Checker,
}

struct Client {
    /// For the next node, if this one ends before it answers.
    submitted: (Now, Event),
    reply: Reply,
    watch: Option<Watch>,
}

impl Driver {
    pub fn new(
        chain: H256,
        hash: fn(&[u8]) -> TxHash,
        options: Options,
        state: Owner,
        SlotClock { clock, slot }: SlotClock,
        Handles { peers, checker }: Handles,
        Reports { metrics, protection, signs }: Reports,
    ) -> Self {
        Self {
            chain,
            hash,
            store: Store::new(options.directory.clone(), chain),
            options,
            state: Arc::new(state),
            clock,
            slot,
            peers,
            checker,
            watchers: Watchers::default(),
            settings: None,
            role: None,
            restore: Default::default(),
            ended: None,
            metrics,
            protection,
            signs,
            best: None,
            clients: BTreeMap::new(),
            undecided: Default::default(),
            next_ticket: 0,
            actions: Vec::new(),
        }
    }

    /// Restores the node, so that it is there before the first client is.
    pub fn start(&mut self, finalized: Finalized) -> Result<(), JournalError> {
        let now = self.clock.now();
        self.step([(now, Input::Finalized(Box::new(finalized)))], now).map(drop)
    }

    pub async fn run(mut self, mut inputs: Inputs) {
        let mut batch = Vec::new();
        let mut next_tick = Some(0u64);
        loop {
            let pause = next_tick.map_or(u64::MAX, |at| at.saturating_sub(self.clock.now().uptime));
            let receive = inputs.recv_many(&mut batch, INPUTS_PER_FLUSH);
            if tokio::time::timeout(Duration::from_micros(pause), receive).await == Ok(0) {
                return;
            }
            // The counter must not pass the arrival of what is still in the queue.
            let now = self.clock.now();
            let tick_at = batch.last().filter(|_| !inputs.is_empty()).map_or(now, |last| last.at);
            match self.step(batch.drain(..).map(|arrived| (arrived.at, arrived.input)), tick_at) {
                Ok(at) => next_tick = at,
                Err(error) => return log::error!(target: LOG, "{error}"),
            }
        }
    }

    /// Returns when the node wants its next tick.
    fn step(
        &mut self,
        inputs: impl IntoIterator<Item = (Now, Input)>,
        tick_at: Now,
    ) -> Result<Option<u64>, JournalError> {
        let state = self.state.clone();
        let unflushed = state.unflushed();
        let mut node = state.lock();
        for (at, input) in inputs {
            self.apply(&mut node, at, input)?;
        }
        self.follow_leave(&mut node, tick_at)?;
        self.handle(&mut node, tick_at, Event::Tick);
        let next_tick = node.as_ref().and_then(Node::next_tick);
        let next_tick = next_tick.into_iter().chain(self.warn_of_journal(tick_at)).min();
        state.show_load(node.as_ref());
        self.protection.note_node(node.as_ref().map(Node::concerns));
        drop(node);

        let started = Instant::now();
        self.store.flush(|| state.lock().as_ref().map(Node::snapshot))?;
        note_delay("The journal's flush", started);
        drop(unflushed);
        self.perform_all();
        Ok(next_tick)
    }

    fn apply(
        &mut self,
        node: &mut Option<Node>,
        at: Now,
        input: Input,
    ) -> Result<(), JournalError> {
        match input {
            Input::Submit { body, source, reply, watch } if node.is_some() => {
                let event = |ticket| Event::Submitted { ticket, body, source };
                self.submit(node, at, event, reply, watch)
            }
            Input::Forward { body, peer, reply } if node.is_some() => {
                self.submit(node, at, |ticket| Event::Forwarded { ticket, body, peer }, reply, None)
            }
            Input::Withdraw(tx, reply) if node.is_some() => {
                self.submit(node, at, |ticket| Event::Withdrawn { ticket, tx }, reply, None)
            }
            Input::Peer { set, event } if Some(set) == self.set() => {
                if let Event::Received { from, message } = &event {
                    self.metrics.repair("received", Some(*from), 1, message);
                }
                self.handle(node, at, event)
            }
            Input::Submit { .. }
            | Input::Forward { .. }
            | Input::Withdraw(..)
            | Input::Peer { .. } => {}
            Input::Watch(tx, Some(watch)) => self.watchers.add(tx, watch, true),
            Input::Watch(tx, None) => self.watchers.ended(&tx, Ending::Dropped),
            Input::Answers(events) => events.into_iter().for_each(|e| self.handle(node, at, e)),
            Input::Best(best) => self.on_best(node, at, *best),
            Input::Finalized(finalized) => self.on_finalized(node, at, *finalized)?,
        }
        Ok(())
    }

    fn submit(
        &mut self,
        node: &mut Option<Node>,
        at: Now,
        event: impl FnOnce(Ticket) -> Event,
        reply: Reply,
        watch: Option<Watch>,
    ) {
        self.next_ticket += 1;
        let event = event(self.next_ticket);
        let client = Client { submitted: (at, event.clone()), reply, watch };
        self.clients.insert(self.next_ticket, client);
        self.handle(node, at, event);
    }

    fn on_best(&mut self, node: &mut Option<Node>, at: Now, best: Best) {
        self.signs.note_best(&best);
        let Best { number, set, progress, upcoming, retracted, enacted } = best;
        retracted.into_iter().for_each(|block| self.watchers.retracted(block));
        enacted.iter().for_each(|block| self.watchers.enacted(block));
        let mut blocks = Vec::from_iter(enacted.into_iter().map(|block| block.extrinsics));
        if let Some(last) = blocks.last_mut() {
            last.extend(&progress.discarded);
        }
        let since = (number + 1).saturating_sub(blocks.len() as u64);
        self.handle(node, at, Event::Enacted { since, blocks });
        // Only a finalized block's queue counts.
        let progress = Progress { sealing: None, ..progress };
        self.best = Some((set, Event::Best { number, progress, upcoming }));
        self.tell_best(node, at);
    }

    fn tell_best(&mut self, node: &mut Option<Node>, at: Now) {
        let Some((set, mut event)) = self.best.clone() else { return };
        if let (Event::Best { progress, .. }, true) = (&mut event, set != self.set()) {
            *progress = Default::default();
        }
        self.handle(node, at, event);
    }

    fn on_finalized(
        &mut self,
        node: &mut Option<Node>,
        at: Now,
        finalized: Finalized,
    ) -> Result<(), JournalError> {
        self.signs.note_finalized(&finalized);
        if finalized.leapt {
            self.watchers.lost_track();
        }
        finalized.blocks.iter().for_each(|block| self.watchers.finalized(block));
        self.follow(node, at, &finalized)?;
        let is_fair = finalized.settings.is_some();
        let Finalized { number, heads, blocks, admins, sealing, .. } = finalized;
        self.handle(node, at, Event::Admins([admins, self.options.admins.clone()].concat()));
        let executed = blocks.iter().flat_map(|block| &block.extrinsics).copied().collect();
        let discarded = blocks.into_iter().flat_map(|block| block.discarded).collect();
        self.handle(node, at, Event::Finalized { number, heads, executed, discarded, sealing });
        self.stop_if_off(node, number, is_fair)?;
        if node.as_ref().is_some_and(|node| node.usage() == Default::default()) {
            self.store.note_idle();
        }
        Ok(())
    }

    fn set(&self) -> Option<u64> {
        self.settings.as_ref().map(|settings| settings.validators.id)
    }

    fn handle(&mut self, node: &mut Option<Node>, at: Now, event: Event) {
        if let Some(node) = node {
            self.take(node.handle(at, event));
        }
    }

    fn take(&mut self, actions: Vec<Action>) {
        for action in actions {
            match action {
                Action::Store(record) => {
                    if let Some(body) = record.promise() {
                        self.checker.note_taken(body);
                    }
                    self.store.append(record)
                }
                // Nothing of these leaves the node, so they need not wait for the disk.
                Action::Check { .. } | Action::Review(_) | Action::Locate(_) => {
                    self.perform(action)
                }
                // Neither a restart nor the way past the queue may bring it back.
                Action::Ended(tx, Ending::Replaced(_) | Ending::Withdrawn) => {
                    self.store.hurry();
                    self.checker.revoke(&tx);
                    self.actions.push(action)
                }
                // Its client may sign another, so a restart must not bring it back.
                Action::Ended(_, Ending::Refused(_) | Ending::Dropped) => {
                    self.store.hurry();
                    self.actions.push(action)
                }
                action => self.actions.push(action),
            }
        }
    }

    fn perform_all(&mut self) {
        std::mem::take(&mut self.actions).into_iter().for_each(|action| self.perform(action));
    }

    fn perform(&mut self, action: Action) {
        match action {
            Action::Store(record) => self.store.append(record),
            Action::Check { tx, body, source } => {
                let is_crowded = self.state.load().is_crowded();
                self.checker.check((tx, body, source), is_crowded, self.clock.now().uptime)
            }
            Action::Review(txs) => self.checker.review(txs),
            Action::Locate(txs) => self.checker.locate(txs),
            Action::Send { to, message } => {
                let lane = self.role.and_then(role::Role::lane);
                self.metrics.repair("sent", lane, to.len(), &message);
                self.peers.send(lane, &to, message)
            }
            Action::SendOutside(message) => self.peers.send_outside(message),
            Action::Forward { to, body } => self.peers.forward(&to, body),
            Action::Blame(lane, fault) => self.peers.blame(lane, fault),
            Action::Ready(tx) => self.watchers.ready(&tx),
            Action::Undecided(tx) => self.undecided.keep_back(tx),
            Action::Decided(tx) => self.undecided.decide(&tx, None),
            Action::Ended(tx, ending) => {
                let refusal = if let Ending::Refused(why) = ending { Some(why) } else { None };
                self.undecided.decide(&tx, refusal);
                self.watchers.ended(&tx, ending)
            }
            Action::Answer { ticket, result } => {
                let Some(Client { reply, watch, .. }) = self.clients.remove(&ticket) else {
                    return;
                };
                if let (Ok((tx, ready)), Some(watch)) = (result, watch) {
                    self.watchers.add(tx, watch, ready);
                }
                self.undecided.answer(reply, result.map(|(tx, _)| tx));
            }
            action => log::error!(target: LOG, "The protocol is newer than its driver: {action:?}"),
        }
    }
}
