//! Feeds the protocol its events, and carries out its actions once their records are on disk.

use crate::{
    checker::Checker,
    follower::{Best, Finalized},
    inbox::{self, Input, Inputs, Reply},
    journal::{JournalError, Store},
    network::Peers,
    watchers::{Watch, Watchers},
    Options, SharedNode, LOG,
};
use fairlane_primitives::{api::Settings, LanePair, TxHash, ValidatorSet};
use fairlane_protocol::{Action, Config, Event, Node, Now, Ticket};
use sp_core::H256;
use std::{collections::HashMap, sync::atomic::Ordering, time::Duration};

/// The most inputs that share one flush of the journal.
const INPUTS_PER_FLUSH: usize = 512;

pub(crate) struct Driver {
    chain: H256,
    hash: fn(&[u8]) -> TxHash,
    options: Options,
    node: SharedNode,
    store: Store,
    peers: Peers,
    checker: Checker,
    watchers: Watchers,
    /// What the node was started with.
    settings: Option<Settings>,
    has_key: bool,
    /// The last event about the best block, for a node that starts afresh, with the block's set.
    best: Option<(Option<u64>, Event)>,
    /// One entry per transaction that is being checked.
    clients: HashMap<Ticket, (Reply, Option<Watch>)>,
    next_ticket: Ticket,
    /// Held back until the journal is flushed.
    actions: Vec<Action>,
}

impl Driver {
    pub fn new(
        chain: H256,
        hash: fn(&[u8]) -> TxHash,
        options: Options,
        node: SharedNode,
        peers: Peers,
        checker: Checker,
    ) -> Self {
        Self {
            chain,
            hash,
            store: Store::new(options.directory.clone(), chain),
            options,
            node,
            peers,
            checker,
            watchers: Watchers::default(),
            settings: None,
            has_key: false,
            best: None,
            clients: HashMap::new(),
            next_ticket: 0,
            actions: Vec::new(),
        }
    }

    /// Restores the node, so that it is there before the first client is.
    pub fn start(&mut self, finalized: Finalized) -> Result<(), JournalError> {
        let now = inbox::now();
        self.step([(now, Input::Finalized(Box::new(finalized)))], now).map(drop)
    }

    pub async fn run(mut self, mut inputs: Inputs) {
        let mut batch = Vec::new();
        let mut next_tick = Some(0u64);
        loop {
            let pause = next_tick.map_or(u64::MAX, |at| at.saturating_sub(inbox::now().uptime));
            let receive = inputs.recv_many(&mut batch, INPUTS_PER_FLUSH);
            if tokio::time::timeout(Duration::from_micros(pause), receive).await == Ok(0) {
                return;
            }
            // The counter must not pass the arrival of what is still in the queue.
            let now = inbox::now();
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
        let shared = self.node.clone();
        let unflushed = shared.unflushed.lock();
        let mut node = shared.state.lock();
        for (at, input) in inputs {
            self.apply(&mut node, at, input)?;
        }
        self.handle(&mut node, tick_at, Event::Tick);
        let next_tick = node.as_ref().and_then(Node::next_tick);
        shared.running.store(node.is_some(), Ordering::Release);
        shared.full.store(node.as_ref().is_some_and(Node::is_full), Ordering::Release);
        shared.busy.store(node.as_ref().is_some_and(Node::is_busy), Ordering::Release);
        drop(node);

        self.store.flush(|| shared.state.lock().as_ref().map(Node::snapshot))?;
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
                self.next_ticket += 1;
                self.clients.insert(self.next_ticket, (reply, watch));
                self.handle(node, at, Event::Submitted { ticket: self.next_ticket, body, source });
            }
            Input::Peer { set, event } if Some(set) == self.set() => self.handle(node, at, event),
            Input::Submit { .. } | Input::Peer { .. } => {}
            Input::Answers(events) => events.into_iter().for_each(|e| self.handle(node, at, e)),
            Input::Best(best) => self.on_best(node, at, *best),
            Input::Finalized(finalized) => self.on_finalized(node, at, *finalized)?,
        }
        Ok(())
    }

    fn on_best(&mut self, node: &mut Option<Node>, at: Now, best: Best) {
        let Best { number, set, progress, upcoming, retracted, enacted } = best;
        retracted.into_iter().for_each(|block| self.watchers.retracted(block));
        enacted.iter().for_each(|block| self.watchers.enacted(block));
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
        let Finalized { number, settings, heads, blocks, leapt, first_block } = finalized;
        if leapt {
            self.watchers.lost_track();
        }
        blocks.iter().for_each(|block| self.watchers.finalized(block));
        if let Some(settings) = settings {
            self.follow(node, at, settings, number, first_block)?;
        }
        let settled = blocks.into_iter().flat_map(|b| b.extrinsics.into_iter().chain(b.discarded));
        self.handle(node, at, Event::Finalized { number, heads, settled: settled.collect() });
        if node.as_ref().is_some_and(|node| node.usage() == Default::default()) {
            self.store.note_idle();
        }
        Ok(())
    }

    /// Starts the node, or starts it again if the chain's terms or this node's part have changed.
    /// It follows finalized blocks, so no fork can take it back to an earlier validator set.
    fn follow(
        &mut self,
        node: &mut Option<Node>,
        at: Now,
        settings: Settings,
        finalized: u64,
        first_block: Option<H256>,
    ) -> Result<(), JournalError> {
        let recovered = self.store.recover(finalized, first_block)?;
        let changed = recovered.is_some() || self.settings.as_ref() != Some(&settings);
        if !changed && self.has_key {
            return Ok(());
        }
        let key = self.find_key(&settings.validators).filter(|_| self.store.is_recovered());
        if !changed && key.is_none() {
            return Ok(());
        }
        let mut records = recovered.unwrap_or_default();
        records.extend(node.iter().flat_map(Node::snapshot));

        // What the old node has left to do speaks of its own validator set.
        self.store.flush(|| None)?;
        self.perform_all();
        self.clients.clear();

        let mut config = Config::new(self.chain, settings, key, self.hash);
        config.is_vote = crate::signatures::is_vote;
        (config.pool_limit, config.pool_bytes) = (self.options.pool_limit, self.options.pool_bytes);
        let (started, actions) = Node::start(&config, &records, at);
        self.report_role(&started, &config.settings.validators);
        self.peers.set_identity(config.settings.validators.clone(), config.key.clone());
        (self.settings, self.has_key) = (Some(config.settings), config.key.is_some());
        *node = Some(started);
        self.take(actions);
        self.tell_best(node, at);
        Ok(())
    }

    /// The pair is kept in memory: the keystore would read and derive it for every vote.
    fn find_key(&self, set: &ValidatorSet) -> Option<LanePair> {
        let keystore = self.options.keystore.as_ref()?;
        set.keys.iter().find_map(|key| keystore.key_pair(key).ok().flatten())
    }

    fn report_role(&self, node: &Node, set: &ValidatorSet) {
        let n = set.keys.len();
        match node.lane() {
            Some(lane) => {
                log::info!(target: LOG, "Fair ordering is on: this node has lane {lane} of {n}")
            }
            None if self.options.keystore.is_some() && self.store.is_recovered() => log::warn!(
                target: LOG,
                "This validator's keystore has none of the {n} lane keys (key type `lane`, \
                 ed25519). It only forwards transactions until it has one."
            ),
            None => log::info!(target: LOG, "Fair ordering is on: forwarding to {n} validators"),
        }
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
                Action::Store(record) => self.store.append(record),
                // Nothing of these leaves the node, so they need not wait for the disk.
                Action::Check { .. } | Action::Review(_) => self.perform(action),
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
            Action::Check { tx, body, source } => self.checker.check(tx, body, source),
            Action::Review(txs) => self.checker.review(txs),
            Action::Send { to, message } => self.peers.send(&to, message),
            Action::Forward { to, body } => self.peers.forward(&to, body),
            Action::Blame(lane, fault) => self.peers.blame(lane, fault),
            Action::Ready(tx) => self.watchers.ready(&tx),
            Action::Ended(tx, ending) => self.watchers.ended(&tx, ending),
            Action::Answer { ticket, result } => {
                let Some((reply, watch)) = self.clients.remove(&ticket) else { return };
                if let (Ok((tx, ready)), Some(watch)) = (result, watch) {
                    self.watchers.add(tx, watch, ready);
                }
                reply(result.map(|(tx, _)| tx));
            }
            action => log::error!(target: LOG, "The protocol is newer than its driver: {action:?}"),
        }
    }
}
