//! Whether this node can get transactions executed, and if not, why and what to do.
//!
//! The other tasks leave [`Signs`]. A task of its own looks at them and at the chain, so it goes on
//! when they are stuck, and tells the log, the metrics and `fairlane_health`.

mod adoption;
mod alarm;
mod checks;
mod gauges;
mod pending;
mod rpc;
#[cfg(test)]
mod tests;
mod view;

pub(crate) use rpc::Report;

use crate::{
    chain::{
        mode::{Mode, ModeReader},
        runtime::{Client, FairBlock},
        slot::Slots,
    },
    clock::Clock,
    options::Options,
    report::{protection::Protection, signs::Signs, Reports},
    slot_clock::SlotClock,
    state::Reader,
};
use adoption::Adoption;
use fairlane_primitives::{LaneIndex, LaneKey, KEY_TYPE};
use sc_keystore::LocalKeystore;
use sp_keystore::Keystore;
use sp_runtime::SaturatedConversion;
use std::{
    marker::PhantomData,
    sync::Arc,
    time::{Duration, Instant},
};

const INTERVAL: Duration = Duration::from_millis(250);
/// The most that passes between two looks. A node that was frozen must not blame its peers.
const LONGEST_STEP: Duration = Duration::from_secs(1);
/// For how long the driver's state is awaited.
const LOCK_WAIT: Duration = Duration::from_millis(100);
/// How often the runtime's setup is read, and the keystore while the node does not sign.
const KEYS_INTERVAL: Duration = Duration::from_secs(2);
/// A node whose best block is no older is in sync, whatever its peers claim to have.
const RECENT_SLOTS: u64 = 8;

/// What the node around the service knows of its own health. See [`crate::Service::observe`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Host {
    /// Whether it is catching up with peers that it has.
    pub is_syncing: bool,
    /// What is wrong with its keys, and the remedy.
    pub key_problem: Option<String>,
    /// The free space on its disk, in MiB.
    pub free_mib: Option<u64>,
    /// The size of that disk, in MiB.
    pub size_mib: Option<u64>,
    /// The free space at which it stops.
    pub floor_mib: u64,
}

pub(crate) type Observer = Box<dyn Fn() -> Host + Send + Sync>;

pub(crate) struct Monitor<B, C> {
    client: Arc<C>,
    state: Reader,
    mode: ModeReader,
    clock: Clock,
    slot: Slots,
    signs: Signs,
    protection: Protection,
    keystore: Option<Arc<LocalKeystore>>,
    gauges: gauges::Gauges,
    view: view::View,
    pending: pending::Pending,
    alarm: alarm::Alarm,
    keys: Option<(Instant, Vec<LaneKey>)>,
    adoption: Option<(Instant, Option<Adoption>)>,
    has_warned_of_fall: bool,
    pub observer: Option<Observer>,
    pub report: Report,
    block: PhantomData<B>,
}

impl<B: FairBlock, C: Client<B>> Monitor<B, C> {
    pub fn new(
        client: Arc<C>,
        state: Reader,
        mode: ModeReader,
        SlotClock { clock, slot }: SlotClock,
        Reports { protection, signs, .. }: Reports,
        options: &Options,
    ) -> Self {
        Self {
            client,
            state,
            mode,
            clock,
            slot,
            signs,
            protection,
            keystore: options.keystore.clone(),
            gauges: gauges::Gauges::new(options.registry.as_ref()),
            view: view::View::new(options.keystore.is_some(), !options.trusted.is_empty()),
            pending: Default::default(),
            alarm: Default::default(),
            keys: None,
            adoption: None,
            has_warned_of_fall: false,
            observer: None,
            report: Report::default(),
            block: PhantomData,
        }
    }

    pub async fn run(mut self) {
        let mut last = Instant::now();
        loop {
            let before = std::mem::replace(&mut last, Instant::now());
            self.look((last - before).min(LONGEST_STEP));
            tokio::time::sleep(INTERVAL).await;
        }
    }

    fn look(&mut self, step: Duration) {
        let (info, signs) = (self.client.info(), self.signs.take());
        let slot = self.slot.micros();
        let mut host = self.observer.as_ref().map(|observe| observe());
        if let Some(host) = host.as_mut().filter(|host| host.is_syncing) {
            let header = self.client.header(info.best_hash).ok().flatten();
            let built = header.and_then(|header| self.slot.of(&header)).unwrap_or(0);
            let recent = self.slot.tempo().blocks(RECENT_SLOTS);
            host.is_syncing = built.saturating_add(recent) < self.clock.now().clock / slot.max(1);
        }
        let mode = self.mode.read().clone();
        let sight = view::Sight {
            slot: Duration::from_micros(slot),
            genesis: info.genesis_hash,
            best: info.best_number.saturated_into(),
            finalized: info.finalized_number.saturated_into(),
            keys: if signs.lane.is_none() { self.keys() } else { Vec::new() },
            void: self.void_lanes(),
            reaction: self.protection.reaction(),
            races: self.protection.races(),
            doubt: if let Mode::Unknown(doubt) = mode { Some(doubt) } else { None },
            host,
            adoption: self.adoption(),
            signs,
        };
        self.view.advance(sight, step);
        self.view.stall = self.pending.look(&*self.client, &self.state, &self.view, step);

        let findings = checks::all(&self.view);
        self.alarm.sound(&findings, step);
        self.warn_of_fall(&findings);
        self.gauges.show(&self.view, &findings, self.alarm.is_on());
        self.report.publish(findings);
    }

    fn adoption(&mut self) -> Option<Adoption> {
        self.adoption.take_if(|(read, _)| read.elapsed() >= KEYS_INTERVAL);
        let read = || (Instant::now(), Adoption::read(&*self.client, &self.slot));
        self.adoption.get_or_insert_with(read).1.clone()
    }

    /// It is no stall: transactions execute, and unfairly.
    fn warn_of_fall(&mut self, findings: &[checks::Finding]) {
        let has_fallen = self.view.now.adoption.as_ref().is_some_and(|it| it.setup.has_fallen_back);
        let is_news = !std::mem::replace(&mut self.has_warned_of_fall, has_fallen) && has_fallen;
        if let Some(found) = findings.iter().find(|it| is_news && it.check == "switch") {
            let remedy = found.remedy.as_deref().unwrap_or_default();
            log::warn!(target: crate::LOG, "{} {remedy}", found.summary);
        }
    }

    /// The last answer stands while the driver is busy.
    fn void_lanes(&self) -> Vec<LaneIndex> {
        match self.state.try_read_for(LOCK_WAIT) {
            Some(node) => node.iter().flat_map(|node| node.void_lanes()).collect(),
            None => self.view.now.void.clone(),
        }
    }

    fn keys(&mut self) -> Vec<LaneKey> {
        self.keys.take_if(|(read, _)| read.elapsed() >= KEYS_INTERVAL);
        let read = || {
            let keys = self.keystore.iter().flat_map(|store| store.ed25519_public_keys(KEY_TYPE));
            (Instant::now(), keys.map(LaneKey::from).collect())
        };
        self.keys.get_or_insert_with(read).1.clone()
    }
}
