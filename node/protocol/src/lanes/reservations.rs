//! Makes a race fair. An entry names a transaction as soon as it has it, and its peers keep the
//! number of that moment until the microblock comes.
//!
//! While a reservation is open, this validator publishes no counter past it. So each one ends soon,
//! and a lane that lets them lapse gets none. A lapse makes a place later, and reveals nothing.

use super::Lanes;
use crate::{
    handover::Supply,
    limits::{LAPSE_MICROS, MICROBLOCK_BODIES, RESERVATION_HOPS},
    name, Bucket, Now,
};
use fairlane_primitives::{LaneIndex, TxHash};
use sp_core::H256;
use std::collections::{HashMap, VecDeque};

/// The names that a lane may have open: those of the microblock that is on its way, and of the next.
const OPEN_NAMES: usize = 2 * MICROBLOCK_BODIES as usize;

/// One lane's.
#[derive(Default)]
pub(super) struct Reservations {
    numbers: HashMap<H256, u64>,
    /// Each name with the uptime at which it lapses, oldest first. The first is in `numbers`.
    deadlines: VecDeque<(H256, u64)>,
    /// With more than two it gets no reservation. A correct lane may restart or stumble.
    lapses: Bucket,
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
            self.lapses.drain(now.uptime, (1, LAPSE_MICROS)).add(1, u64::MAX);
            *self = Self { lapses: self.lapses, ..Self::default() };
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
        if is_shut || !has_room || held.lapses.drain(now.uptime, (1, LAPSE_MICROS)).level() > 2 {
            return;
        }
        for (name, number) in names.iter().zip(supply.take_numbers(time, names.len())..=u64::MAX) {
            if *held.numbers.entry(*name).or_insert(number) == number {
                held.deadlines.push_back((*name, until));
            }
        }
    }
}
