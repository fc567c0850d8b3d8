//! The event loop.

mod consensus;
mod disks;
mod entry;
mod faulty;
mod host;
mod trace;
mod weather;

pub use disks::Rollback;

use crate::{
    adversaries::{self, Adversary, League},
    chain::{BlockId, Chain},
    checker::{Checker, Report, Violation},
    clients::{self, Client},
    crypto,
    network::Network,
    workload::{Expect, Submission, Workload},
    Load, Mishap, NodeId, Rng, Scenario, Time, MILLISECOND, SECOND,
};
use fairlane_primitives::{LaneIndex, TxHash};
use fairlane_protocol::{limits::RETAINED_BLOCKS, signing::Leave, Body, Event, Message};
use host::Host;
use rand::{seq::SliceRandom, SeedableRng};
use std::{
    collections::{BTreeMap, BTreeSet},
    rc::Rc,
};

/// How often adversaries and saturating clients act.
const PULSE: Time = 50 * MILLISECOND;
/// How long a run may take to settle once it is calm, beside the horizon.
const PATIENCE: Time = 400 * SECOND;

// Nearly all are messages.
#[allow(clippy::large_enum_variant)]
enum Happening {
    Submit(Submission),
    /// From a node without a lane.
    Forward(Submission, NodeId),
    /// A validator's answer to that.
    Answer {
        to: NodeId,
        set: u64,
        event: Event,
    },
    Message {
        from: NodeId,
        to: NodeId,
        set: u64,
        message: Message,
    },
    /// To or from a node without a lane.
    Outside {
        to: NodeId,
        message: Message,
    },
    /// An adversary sends what it has kept back.
    Late {
        from: NodeId,
        to: LaneIndex,
        set: u64,
        message: Message,
    },
    /// For one run of a node: a restart forgets these.
    Local {
        node: NodeId,
        run: u32,
        task: Task,
    },
    Slot(u64),
    Finality,
    Announce {
        to: NodeId,
        best: BlockId,
        finalized: BlockId,
    },
    Pulse,
    Weather(weather::Change),
}

enum Task {
    Tick,
    Check(TxHash, Body),
    Locate(Vec<TxHash>),
    Review(Vec<(TxHash, Body)>),
}

pub struct World {
    scenario: Scenario,
    rng: Rng,
    now: Time,
    agenda: BTreeMap<(Time, u64), Happening>,
    scheduled: u64,
    network: Network,
    chain: Chain,
    finalized: BlockId,
    is_finality_paused: bool,
    hosts: Vec<Host>,
    adversaries: BTreeMap<NodeId, Box<dyn Adversary>>,
    kinds: BTreeMap<NodeId, adversaries::Kind>,
    league: Rc<League>,
    client: Option<Box<dyn Client>>,
    checker: Checker,
    /// When the last fault ends.
    calm_at: Time,
    /// What is still to happen to the first entry.
    mishap: Option<(NodeId, Mishap)>,
    /// Submissions that have had no answer for good.
    unanswered: usize,
    /// The accounts with a transaction at a validator that has left, and may give it to nobody.
    stranded: BTreeSet<u64>,
}

impl World {
    pub fn new(scenario: Scenario) -> Self {
        crypto::forget();
        let mut rng = Rng::seed_from_u64(scenario.seed);
        rng.set_stream(1);
        let nodes = scenario.nodes();
        let mut ids: Vec<_> = (0..nodes).collect();
        ids.shuffle(&mut rng);
        let (faulty, correct) = ids.split_at(scenario.adversaries.len());
        let kinds = faulty.iter().zip(&scenario.adversaries);
        let league = League::new(faulty, &scenario);
        let adversaries =
            kinds.map(|(id, kind)| (*id, adversaries::create(*kind, *id, &league, &scenario)));
        let mut workload = Workload::plan(&scenario, nodes, correct, &mut rng);
        let hosts = (0..nodes).map(|id| Host::new(workload.wallets(id, &scenario))).collect();
        let client = scenario
            .client
            .map(|kind| kind.create(workload.new_accounts(kind.accounts(&scenario))));

        let first = workload.submissions.iter().filter(|it| correct.contains(&it.to));
        let first_entry = first.min_by_key(|it| it.at).map(|it| it.to);

        let mut world = Self {
            network: Network::new(&scenario, faulty, &mut rng),
            chain: Chain::new(&scenario, workload.accounts),
            hosts,
            client,
            adversaries: adversaries.collect(),
            kinds: faulty.iter().copied().zip(scenario.adversaries.iter().copied()).collect(),
            league: league.clone(),
            mishap: first_entry.zip(scenario.weather.mishap),
            checker: Checker::new(&scenario, correct),
            calm_at: scenario
                .changes
                .iter()
                .fold(scenario.calm_at, |at, (slot, _)| at.max((slot + 6) * scenario.slot)),
            unanswered: 0,
            stranded: BTreeSet::new(),
            scenario,
            rng,
            now: 0,
            agenda: BTreeMap::new(),
            scheduled: 0,
            finalized: 0,
            is_finality_paused: false,
        };
        world.plan_weather();
        world.plan_rollbacks();
        for id in 0..nodes {
            if world.adversaries.get(&id).is_none_or(|adversary| adversary.runs()) {
                world.boot(id);
            }
        }
        workload.submissions.into_iter().for_each(|submission| world.plan(submission));
        world.at(world.scenario.slot, Happening::Slot(1));
        world.at(PULSE, Happening::Pulse);
        world
    }

    pub fn run(mut self) -> Result<Report, Violation> {
        let (slot, horizon) = (self.scenario.slot, u64::from(self.scenario.horizon));
        let deadline = self.calm_at + PATIENCE + horizon * slot;
        while self.now < deadline && !self.has_settled() {
            self.run_for(slot)?;
        }
        // Long enough for what nobody promised to be reviewed, expired and pruned.
        if self.adversaries.is_empty() && !self.hosts.iter().any(|host| host.is_dead) {
            let has_changed = self.chain[self.finalized].settings.validators.id > 0;
            let kept = if has_changed { horizon / 2 * 3 } else { horizon };
            let blocks = kept + self.scenario.tempo().blocks(2 * RETAINED_BLOCKS + 16);
            let deadline = self.now + blocks * slot;
            // After an outage, a validator asks for old microblocks for as long as peers may have them.
            let retained = self.scenario.tempo().blocks(RETAINED_BLOCKS) + 4;
            let asks_until =
                self.calm_at + u64::from(self.scenario.weather.outage) * retained * slot;
            while self.now < asks_until
                || self.now < deadline && !self.hosts.iter().all(Host::is_empty)
            {
                self.run_for(slot)?;
            }
            let sent = self.checker.messages();
            self.run_for(3 * SECOND)?;
            self.checker.check_idle(sent, self.hosts.iter().all(Host::is_empty))?;
        }
        // A validator that has gone back must come to sign again.
        let signs = |host: &Host| {
            host.node.as_ref().and_then(|node| node.leave()).is_none_or(|it| it == Leave::Granted)
        };
        while self.kinds.values().any(adversaries::Kind::rolls_back)
            && !self.hosts.iter().all(signs)
        {
            if self.now > deadline {
                return Err(Violation::new("recovery", "a validator never signed again"));
            }
            self.run_for(slot)?;
        }
        (0..self.hosts.len()).for_each(|id| self.flush(id));
        self.checker.tally(&self.league.cabal.borrow().menus);
        let last = &self.chain[self.finalized];
        self.checker.finish(last, self.chain.len() as u64 - 1 - last.number)
    }

    fn has_settled(&self) -> bool {
        self.now > self.calm_at + 3 * SECOND && self.unanswered == 0 && self.checker.has_settled()
    }

    fn run_for(&mut self, time: Time) -> Result<(), Violation> {
        let end = self.now + time;
        while let Some(next) = self.agenda.first_entry().filter(|next| next.key().0 <= end) {
            self.now = next.key().0;
            let happening = next.remove();
            self.happen(happening);
        }
        self.now = end;
        for (id, host) in self.hosts.iter().enumerate() {
            if let Some(node) = &host.node {
                self.checker.check_memory(id, node.usage());
            }
        }
        let node = |id: NodeId| self.hosts[id].node.as_ref();
        self.checker.note_bodies(|id, tx| node(id).is_some_and(|it| it.body(tx).is_some()));
        self.checker.verdict()
    }

    fn happen(&mut self, happening: Happening) {
        match happening {
            Happening::Submit(submission) => self.submit(submission, None),
            Happening::Forward(submission, from) => self.submit(submission, Some(from)),
            Happening::Answer { to, set, event } => self.hear_answer(to, set, event),
            Happening::Message { from, to, set, message } => self.receive(from, to, set, message),
            Happening::Late { from, to, set, message } if self.hosts[from].set == set => {
                self.send(from, to, message)
            }
            Happening::Late { .. } => {}
            Happening::Outside { to, message } => self.step(to, Event::FromOutside(message)),
            Happening::Local { node, run, task } => self.run_task(node, run, task),
            Happening::Slot(slot) => self.slot(slot),
            Happening::Finality => self.vote_on_finality(),
            Happening::Announce { to, best, finalized } => self.import(to, best, finalized),
            Happening::Weather(change) => self.change_weather(change),
            Happening::Pulse => self.pulse(),
        }
    }

    fn pulse(&mut self) {
        // Adversaries never stop: liveness must not need them to.
        if !self.adversaries.is_empty() || self.now < self.scenario.calm_at {
            self.at(self.now + PULSE, Happening::Pulse);
        }
        for id in 0..self.hosts.len() {
            if self.adversaries.contains_key(&id) {
                self.with_adversary(id, |adversary, context| adversary.pulse(context));
            } else if self.scenario.load == Load::Saturating && self.now < self.scenario.calm_at {
                self.saturate(id);
            } else if let Load::Overload(rate) = self.scenario.load {
                self.overload(id, rate);
            }
        }
        if self.now % (SECOND / 2) == SECOND / 4 && self.now < self.scenario.calm_at {
            self.let_client_act();
        }
    }

    fn let_client_act(&mut self) {
        let Some(client) = &mut self.client else { return };
        let (best, entries) =
            (&self.chain[self.hosts[0].best], Vec::from_iter(0..self.hosts.len()));
        let mut context =
            clients::Context { best, entries: &entries, rng: &mut self.rng, sent: Vec::new() };
        client.act(&mut context);
        for (to, body) in context.sent {
            self.plan(Submission { at: self.now, to, body, expect: Expect::Ends, insists: false });
        }
    }

    /// Fills a node's share to the brim.
    fn saturate(&mut self, to: NodeId) {
        let share = self.scenario.share() as usize;
        let waiting = self.checker.unsettled_at(to) + self.hosts[to].tickets.len();
        for _ in waiting..share + 2 {
            self.send_from_next_wallet(to, true);
        }
    }

    /// Each wallet sends one transaction at a time, so that a refusal leaves no gap in its nonces.
    fn overload(&mut self, to: NodeId, rate: u32) {
        let count = u64::from(rate) * PULSE / SECOND / self.hosts.len() as u64;
        let is_on = self.now < self.scenario.calm_at;
        for _ in 0..count.min(self.hosts[to].wallets.len() as u64) * u64::from(is_on) {
            self.send_from_next_wallet(to, false);
        }
    }

    fn send_from_next_wallet(&mut self, to: NodeId, insists: bool) {
        self.hosts[to].wallets.rotate_left(1);
        let body = self.hosts[to].wallets[0].next();
        self.plan(Submission { at: self.now, to, body, expect: Expect::Executes, insists });
    }

    fn plan(&mut self, submission: Submission) {
        self.unanswered += 1;
        self.checker.planned(&submission);
        self.at(submission.at, Happening::Submit(submission));
    }

    fn at(&mut self, time: Time, happening: Happening) {
        self.scheduled += 1;
        self.agenda.insert((time.max(self.now), self.scheduled), happening);
    }
}
