//! Makes a race fair. An entry names a transaction as soon as it has it, and its peers keep the
//! number of that moment until the microblock comes.
//!
//! While a reservation is open, this validator publishes no counter past it. So each one ends soon,
//! and a lane that lets them lapse gets none. A lapse makes a place later, and reveals nothing.

use super::{send, Lanes};
use crate::{
    handover::{Outgoing, Supply},
    limits::{
        BUSY_NAMES_MICROS, FORGIVEN_MICROS, LAPSE_MICROS, MICROBLOCK_BODIES, NAMES_MICROS,
        RESERVATION_HOPS,
    },
    name, Action, Message, Now,
};
use fairlane_primitives::{LaneIndex, TxHash};
use sp_core::{bounded::BoundedVec, H256};
use std::collections::{HashMap, VecDeque};

/// The names that a lane may have open: those of the microblock that is on its way, and of the next.
const OPEN_NAMES: usize = 2 * MICROBLOCK_BODIES as usize;

/// One lane's.
#[derive(Default)]
pub(super) struct Reservations {
    numbers: HashMap<H256, u64>,
    /// Each name with the uptime at which it lapses, oldest first. The first is in `numbers`.
    deadlines: VecDeque<(H256, u64)>,
    /// When its lapses are paid off.
    debt_until: u64,
}

/// How far this validator has named its own bodies.
#[derive(Default)]
pub(super) struct Naming {
    /// How many of those that have yet to leave.
    pub count: usize,
    /// The uptime before which it names no more.
    next_at: u64,
    is_waiting: bool,
}

impl Naming {
    pub fn next_tick(&self) -> Option<u64> {
        self.is_waiting.then_some(self.next_at)
    }
}

impl Reservations {
    /// Ends the reservation for `tx`, and returns its number.
    pub fn redeem(&mut self, tx: &TxHash) -> Option<u64> {
        self.deadlines.front()?;
        let number = self.numbers.remove(&name(tx));
        while self.deadlines.pop_front_if(|(name, _)| !self.numbers.contains_key(name)).is_some() {}
        number
    }

    pub fn lowest(&self) -> Option<u64> {
        self.numbers.get(&self.deadlines.front()?.0).copied()
    }

    pub fn next_tick(&self) -> Option<u64> {
        self.deadlines.front().map(|(_, until)| *until)
    }

    /// Ends all of them if the oldest has had its time.
    pub fn lapse(&mut self, now: Now) {
        if self.next_tick().is_some_and(|until| until <= now.uptime) {
            *self = Self {
                debt_until: self.debt_until.max(now.uptime) + LAPSE_MICROS,
                ..Self::default()
            };
        }
    }
}

impl Lanes {
    pub(super) fn on_reserve(
        &mut self,
        from: LaneIndex,
        names: &[H256],
        supply: &mut impl Supply,
        now: Now,
    ) {
        let (time, until) = (self.time(now), now.uptime + self.timing.hops(RESERVATION_HOPS));
        let is_shut = self.is_shut(from);
        let held = &mut self.lane_mut(from).reservations;
        let has_room = held.deadlines.len() + names.len() <= OPEN_NAMES;
        if is_shut || !has_room || held.debt_until > now.uptime + FORGIVEN_MICROS {
            return;
        }
        for (name, number) in names.iter().zip(supply.take_numbers(time, names.len())..=u64::MAX) {
            if *held.numbers.entry(*name).or_insert(number) == number {
                held.deadlines.push_back((*name, until));
            }
        }
    }

    /// Names the clients' new bodies, if their microblock is likely to come in time.
    pub(super) fn name_bodies(&mut self, supply: &impl Supply, now: Now, out: &mut Vec<Action>) {
        let is_late =
            |flight: &super::flight::Flight| flight.sent_at + self.timing.hops(2) < now.uptime;
        let is_worth_it = supply.unspread_count() > self.own.naming.count
            && !self.own.is_set_ending
            && !self.own.is_window_full
            && !self.own.flight.as_ref().is_some_and(is_late);
        self.own.naming.is_waiting = is_worth_it && now.uptime < self.own.naming.next_at;
        if !is_worth_it || self.own.naming.is_waiting {
            return;
        }
        let least = if supply.is_busy() { BUSY_NAMES_MICROS } else { NAMES_MICROS };
        self.own.naming.next_at = now.uptime + least.max(self.pace.interval() / 4);
        let bodies = supply.unspread();
        let (count, ..) = self.parcels.take(&bodies, self.is_sealing());
        self.name(&bodies[..count], out);
    }

    /// Names those of the first `bodies` to leave that have no name yet. In long rounds the
    /// reservations would lapse.
    pub(super) fn name(&mut self, bodies: &[Outgoing], out: &mut Vec<Action>) {
        let new = bodies.iter().skip(self.own.naming.count);
        let names = BoundedVec::truncate_from(new.map(|body| name(&body.tx)).collect());
        self.own.naming.count += names.len();
        if !names.is_empty() && !self.pace.is_round_long() {
            send(out, self.peers(), Message::Reserve(names));
        }
    }
}
