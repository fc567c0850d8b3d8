//! A node's driver: what `fairlane-service` does, without the machine.

use super::{trace, Happening, Task, World};
use crate::{
    adversaries::Kind,
    chain::{BlockId, GENESIS_HASH},
    crypto,
    runtime::Sabotage,
    workload::{Submission, Wallet},
    NodeId, Time, MILLISECOND,
};
use codec::Encode;
use fairlane_primitives::{api::Settings, LaneIndex, LaneKey, TxHash};
use fairlane_protocol::{Action, Code, Config, Event, Message, Node, Now, Record, Ticket};
use rand::Rng;
use std::collections::{BTreeMap, VecDeque};

const CLOCK_AT_START: Time = 1 << 50;
/// It sends nothing.
const ADMIN: u64 = u64::MAX;

pub struct Host {
    /// `None` while it is down.
    pub node: Option<Node>,
    pub journal: Vec<Record>,
    /// Records that wait for an urgent one, with their times. A crash loses them.
    unflushed: Vec<(Record, Time)>,
    /// Counts its starts.
    pub run: u32,
    pub best: BlockId,
    pub finalized: BlockId,
    pub clock_offset: i64,
    /// Makes it crash in its next step that stores something, before or after the flush.
    pub doomed: Option<bool>,
    /// Whether it has stopped for good.
    pub is_dead: bool,
    /// Each with the node that forwarded it, if one did.
    pub tickets: BTreeMap<Ticket, (Submission, Option<NodeId>)>,
    /// The answers that it keeps back: the ticket, and whether the transaction is ready.
    pub undecided: BTreeMap<TxHash, Option<(Ticket, bool)>>,
    /// What it has accepted, for the clients who will send it again.
    pub accepted: BTreeMap<TxHash, Submission>,
    /// Its saturating clients, who take turns.
    pub wallets: VecDeque<Wallet>,
    pub set: u64,
    /// The set that had begun before its last start.
    pub found_set: Option<u64>,
    /// Its journal and its finalized block, as its operator has copied them.
    pub snapshot: (Vec<Record>, BlockId),
    /// The node of each lane.
    pub members: Vec<NodeId>,
    next_tick: Option<Time>,
}

impl Host {
    pub fn new(wallets: VecDeque<Wallet>) -> Self {
        let (journal, tickets, members) = Default::default();
        Self {
            node: None,
            journal,
            unflushed: Vec::new(),
            run: 0,
            best: 0,
            finalized: 0,
            clock_offset: 0,
            doomed: None,
            is_dead: false,
            tickets,
            undecided: BTreeMap::new(),
            accepted: BTreeMap::new(),
            wallets,
            set: 0,
            found_set: None,
            snapshot: Default::default(),
            members,
            next_tick: None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.node.as_ref().is_some_and(|node| node.usage() == Default::default())
    }

    pub fn lane_of(&self, id: NodeId) -> Option<LaneIndex> {
        self.members.iter().position(|member| *member == id).map(|lane| lane as LaneIndex)
    }
}

impl World {
    /// Starts a node from its journal.
    pub(super) fn boot(&mut self, id: NodeId) {
        self.start(id, &self.hosts[id].journal.clone());
        self.tell_finalized(id, self.hosts[id].finalized, Vec::new());
        self.greet(id);
    }

    /// Tells a node its new finalized block. If that has another validator set, the node first
    /// starts again from its memory, and as in the service it learns all the news before it ticks.
    pub(super) fn follow(&mut self, id: NodeId, route: Vec<BlockId>) {
        let (host, finalized) = (&self.hosts[id], self.hosts[id].finalized);
        let set = self.chain[finalized].settings.validators.id;
        let Some(records) = host.node.as_ref().filter(|_| set != host.set).map(Node::snapshot)
        else {
            return self.tell_finalized(id, finalized, route);
        };
        self.start(id, &records);
        self.tell(id, self.best_event(id));
        self.tell_finalized(id, finalized, route);
        self.greet(id);
    }

    fn start(&mut self, id: NodeId, records: &[Record]) {
        let settings = self.chain[self.hosts[id].finalized].settings.clone();
        let members = self.members(&settings);
        let set = settings.validators.id;
        let mut config = Config::new(GENESIS_HASH, settings, Some(crypto::pair(id)), crypto::hash);
        config.tempo = self.scenario.tempo();
        config.past = self.past(id, set, members.iter().position(|member| *member == id));
        config.entries = self.entries(&members);
        config.timing = self.scenario.timing;
        let (node, actions) =
            Node::start_with(&config, &crypto::Remembered, records, self.clock(id));
        self.note_stranded(&node);
        self.trace(id, || format!("starts in set {set}, of nodes {members:?}"));

        self.drop_clients(id);
        let host = &mut self.hosts[id];
        (host.node, host.set, host.members, host.next_tick) = (Some(node), set, members, None);
        host.run += 1;
        self.checker.started(id);
        self.perform(id, actions);
    }

    fn greet(&mut self, id: NodeId) {
        self.tell_best(id);
        (0..self.hosts.len()).for_each(|peer| self.link(id, peer));
    }

    pub(super) fn crash(&mut self, id: NodeId) {
        self.trace(id, || "crashes".into());
        let host = &mut self.hosts[id];
        (host.node, host.doomed) = (None, None);
        host.unflushed.clear();
        self.drop_clients(id);
        (0..self.hosts.len()).for_each(|peer| self.unlink(peer, id));
    }

    /// In half of the runs a node is told when it loses a peer. In the others the link just goes quiet.
    pub(super) fn unlink(&mut self, id: NodeId, peer: NodeId) {
        if let Some(lane) = self.hosts[id].lane_of(peer).filter(|_| self.scenario.seed % 2 == 1) {
            self.step(id, Event::Disconnected(lane));
        }
    }

    /// Tells two nodes that they can reach each other.
    pub(super) fn link(&mut self, a: NodeId, b: NodeId) {
        if a != b
            && self.network.connects(a, b)
            && [a, b].iter().all(|id| self.hosts[*id].node.is_some())
        {
            for (id, peer) in [(a, b), (b, a)] {
                if let Some(lane) = self.hosts[id].lane_of(peer) {
                    self.step(id, Event::Connected(lane));
                }
            }
        }
    }

    pub(super) fn members(&self, settings: &Settings) -> Vec<NodeId> {
        let owner =
            |key: &LaneKey| (0..self.hosts.len()).find(|id| crypto::key(*id) == *key).unwrap();
        settings.validators.keys.iter().map(owner).collect()
    }

    pub(super) fn receive(&mut self, from: NodeId, to: NodeId, set: u64, message: Message) {
        let host = &self.hosts[to];
        let Some(lane) = host.lane_of(from).filter(|_| host.set == set && host.node.is_some())
        else {
            return;
        };
        if let Message::Disperse { header, .. } = &message {
            if self.kinds.get(&from).is_some_and(Kind::rolls_back) {
                self.checker.offered(from, header);
            }
        }
        if let Message::Reserve(names) = &message {
            self.checker.named(to, names, self.now);
        }
        self.with_adversary(to, |adversary, context| adversary.receives(context, lane, &message));
        self.step(to, Event::Received { from: lane, message });
    }

    pub(super) fn run_task(&mut self, id: NodeId, run: u32, task: Task) {
        let host = &mut self.hosts[id];
        if host.run != run {
            return;
        }
        let event = match task {
            Task::Tick if host.next_tick.take_if(|at| *at == self.now).is_none() => return,
            Task::Tick => Event::Tick,
            Task::Check(tx, body) => {
                let best = &self.chain[host.best];
                Event::Checked { tx, at: best.number, verdict: best.check(tx, &body) }
            }
            Task::Locate(txs) => Event::Located(self.chain[host.finalized].locate(txs)),
            Task::Review(txs) => Event::Reviewed(self.chain[host.finalized].review(&txs)),
        };
        self.step(id, event);
    }

    /// Tells a node what had its turn in the blocks that its best chain has gained.
    pub(super) fn tell_enacted(&mut self, id: NodeId, mut old_best: BlockId) {
        let (chain, best) = (&self.chain, self.hosts[id].best);
        while !chain.descends(best, old_best) {
            old_best = chain[old_best].parent;
        }
        let blocks = chain.between(old_best, best).into_iter();
        let blocks = blocks.map(|block| chain[block].settled().collect()).collect();
        self.tell(id, Event::Enacted { since: chain[old_best].number + 1, blocks });
    }

    pub(super) fn tell_best(&mut self, id: NodeId) {
        self.step(id, self.best_event(id));
    }

    fn best_event(&self, id: NodeId) -> Event {
        let best = &self.chain[self.hosts[id].best];
        let same_set = best.settings.validators.id == self.hosts[id].set;
        let progress = if same_set { best.progress.clone() } else { Default::default() };
        Event::Best { number: best.number, progress, upcoming: best.upcoming.clone() }
    }

    pub(super) fn tell_finalized(&mut self, id: NodeId, block: BlockId, route: Vec<BlockId>) {
        let blocks = route.iter().map(|block| &self.chain[*block]);
        let executed = Vec::from_iter(blocks.clone().flat_map(|block| block.executed()));
        let discarded = Vec::from_iter(blocks.flat_map(|block| block.progress.discarded.clone()));
        // A node that lags may have accepted one after the others had settled it.
        executed.iter().chain(&discarded).for_each(|tx| self.checker.ended(id, *tx));
        let number = self.chain[block].number;
        if self.scenario.has_admin {
            self.tell(id, Event::Admins(vec![ADMIN.encode()]));
        }
        self.trace(id, || format!("finalizes block {number}"));
        let is_hasty = self.scenario.sabotage == Some(Sabotage::OpenOnBest);
        let progress = &self.chain[if is_hasty { self.hosts[id].best } else { block }].progress;
        let (heads, sealing) = (progress.heads.clone(), progress.sealing.clone());
        self.step(id, Event::Finalized { number, heads, executed, discarded, sealing });
    }

    pub(super) fn clock(&self, id: NodeId) -> Now {
        let clock = (CLOCK_AT_START + self.now).saturating_add_signed(self.hosts[id].clock_offset);
        Now { clock, uptime: self.now }
    }

    /// A step without a tick, for news that more follows at once.
    fn tell(&mut self, id: NodeId, event: Event) {
        let now = self.clock(id);
        let actions = self.hosts[id].node.as_mut().map(|node| node.handle(now, event));
        self.perform(id, actions.unwrap_or_default());
    }

    pub(super) fn step(&mut self, id: NodeId, event: Event) {
        let now = self.clock(id);
        let host = &mut self.hosts[id];
        let Some(node) = &mut host.node else { return };
        let mut actions = node.handle(now, event);
        actions.extend(node.handle(now, Event::Tick));
        // Only a microblock that certifies itself at once leaves more to do.
        let is_alone = host.members.len() < 2;
        assert!(
            is_alone || node.next_tick().is_none_or(|at| at > self.now),
            "node {id} would spin"
        );
        let wanted = node.next_tick().map(|at| at.max(self.now));
        if let Some(at) = wanted.filter(|at| host.next_tick.is_none_or(|planned| *at < planned)) {
            host.next_tick = Some(at);
            let run = host.run;
            self.at(at, Happening::Local { node: id, run, task: Task::Tick });
        }
        self.perform(id, actions);
    }

    fn perform(&mut self, id: NodeId, actions: Vec<Action>) {
        let has_effect = |action: &Action| matches!(action, Action::Store(_) | Action::Send { .. });
        if actions.iter().any(has_effect) {
            self.count_step(id);
        }
        let (mut records, mut rest) = (Vec::new(), Vec::new());
        for action in actions {
            self.trace(id, || trace::action(&action));
            match action {
                Action::Store(record) => records.push(record),
                action => rest.push(action),
            }
        }
        let doomed = self.hosts[id].doomed.filter(|_| !records.is_empty());
        let is_urgent = records.iter().any(Record::is_urgent);
        let is_certified = records.iter().any(|it| matches!(it, Record::Certified { .. }));
        records.into_iter().for_each(|record| self.store(id, record));
        if is_urgent && doomed != Some(false) {
            self.flush(id);
        }
        if doomed.is_some() {
            return self.crash(id);
        }
        rest.into_iter().for_each(|action| self.act(id, action));
        if is_certified {
            self.note_certificate(id);
        }
    }

    fn store(&mut self, id: NodeId, record: Record) {
        self.checker.recorded(id, self.hosts[id].members.len(), &record, self.now);
        if let Record::Listed { hashes, .. } = &record {
            self.with_adversary(id, |adversary, _| {
                hashes.iter().for_each(|tx| adversary.sees(*tx))
            });
        }
        self.hosts[id].unflushed.push((record, self.now));
    }

    pub(super) fn flush(&mut self, id: NodeId) {
        for (record, at) in std::mem::take(&mut self.hosts[id].unflushed) {
            self.checker.stored(id, &record, at);
            self.hosts[id].journal.push(record);
        }
    }

    fn act(&mut self, id: NodeId, action: Action) {
        let run = self.hosts[id].run;
        let soon = |world: &mut Self, task| {
            let delay = world.rng.gen_range(50..3 * MILLISECOND);
            world.at(world.now + delay, Happening::Local { node: id, run, task });
        };
        match action {
            Action::Check { tx, body, .. } => soon(self, Task::Check(tx, body)),
            Action::Locate(txs) => soon(self, Task::Locate(txs)),
            Action::Review(txs) => soon(self, Task::Review(txs)),
            Action::Send { to, message } if self.adversaries.contains_key(&id) => {
                self.with_adversary(id, |adversary, context| adversary.sends(context, &to, message))
            }
            Action::Send { to, mut message } => {
                if self.scenario.sabotage == Some(Sabotage::NoHiding) {
                    self.unhide(id, &to, &mut message);
                }
                let Host { set, members, .. } = &self.hosts[id];
                let receivers = to.iter().map(|lane| members[usize::from(*lane)]);
                self.checker.shown(*set, receivers, &message);
                to.into_iter().for_each(|to| self.send(id, to, message.clone()))
            }
            Action::SendOutside(message) if !self.adversaries.contains_key(&id) => {
                let is_outside = |to: &_| *to != id && self.hosts[id].lane_of(*to).is_none();
                for to in Vec::from_iter((0..self.hosts.len()).filter(is_outside)) {
                    self.transmit(id, to, message.clone());
                }
            }
            Action::Forward { to, body } => self.forward(id, &to, &body),
            Action::Undecided(tx) => _ = self.hosts[id].undecided.insert(tx, None),
            Action::Decided(tx) => self.decide(id, tx, None),
            Action::Answer { ticket, result } => self.answer(id, ticket, result),
            Action::Ended(tx, ending) => self.end(id, tx, ending),
            Action::Blame(lane, fault) => {
                self.checker.blamed(id, self.hosts[id].members[usize::from(lane)], fault)
            }
            _ => {}
        }
    }

    /// Replaces the piece in a dispersal by that of the same bodies, coded as they are.
    fn unhide(&self, id: NodeId, to: &[LaneIndex], message: &mut Message) {
        let Message::Disperse { parcel: Some(parcel), .. } = message else { return };
        let bodies = self.hosts[id].journal.iter().rev().find_map(|record| match record {
            Record::Listed { seal, bodies, .. } if *seal == Some(parcel.0) => Some(bodies.encode()),
            _ => None,
        });
        let mut text = bodies.unwrap();
        text.resize(parcel.0.bytes as usize, 0);
        parcel.1 = Code::new(self.hosts[id].members.len()).unwrap().encode(&text).chunk(to[0]);
    }

    pub(super) fn send(&mut self, from: NodeId, to: LaneIndex, message: Message) {
        self.transmit(from, self.hosts[from].members[usize::from(to)], message);
    }

    fn transmit(&mut self, from: NodeId, to: NodeId, message: Message) {
        let host = &self.hosts[from];
        let (set, bytes) = (host.set, message.encoded_size());
        let is_inside = [from, to].iter().all(|id| host.members.contains(id));
        self.checker.sent(from, to, set, &message, bytes, self.now);
        if let Some(at) = self.network.transmit(from, to, bytes, self.now, &mut self.rng) {
            match is_inside {
                true => self.at(at, Happening::Message { from, to, set, message }),
                false => self.at(at, Happening::Outside { to, message }),
            }
        }
    }
}
