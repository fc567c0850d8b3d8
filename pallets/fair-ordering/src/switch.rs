//! Switching fair ordering on and off. Either takes effect between two blocks.

use crate::{
    queue::{self, Line},
    Config, CurrentMode, DrainUntil, Error, Event, FellBack, Horizon, Mode, Pallet, ParkedSenders,
};
use frame_support::pallet_prelude::*;
use frame_system::pallet_prelude::BlockNumberFor;
use sp_runtime::Saturating;

type Lanes<T> = pallet_microblocks::Pallet<T>;

pub(crate) fn enable<T: Config>() -> Result<(), Error<T>> {
    ensure!(!Pallet::<T>::is_fair(), Error::AlreadyEnabled);
    ensure!(Lanes::<T>::has_enough_keys(), Error::TooFewKeys);
    ensure!(Lanes::<T>::unused_set().is_some(), Error::NoSlot);
    // Their accounts' nonces have moved on unseen.
    ensure!(ParkedSenders::<T>::count() == 0, Error::TooSoon);
    FellBack::<T>::kill();
    Lanes::<T>::await_readiness();
    Ok(())
}

pub(crate) fn disable<T: Config>() -> Result<(), Error<T>> {
    let has_fallen_back = FellBack::<T>::take().is_some();
    ensure!(stop::<T>() || has_fallen_back, Error::NotEnabled);
    Ok(())
}

/// The new validators have too few keys, so no transaction could execute again, not even one that
/// registers a key.
pub(crate) fn fall_back<T: Config>() {
    if stop::<T>() {
        FellBack::<T>::put(());
        let keyless = pallet_microblocks::Keyless::<T>::get();
        Pallet::<T>::deposit_event(Event::FellBack { keyless });
    }
}

/// Stops the lanes, and lets the queue run out. Returns whether fair ordering was on or awaited.
fn stop<T: Config>() -> bool {
    let is_on = CurrentMode::<T>::get() == Mode::Fair;
    if is_on {
        extend_drain::<T>(frame_system::Pallet::<T>::block_number());
        set_mode::<T>(Mode::Draining);
    }
    Lanes::<T>::cease_awaiting() || is_on
}

/// `advanced` says whether the block took anything from the queue.
pub(crate) fn end_block<T: Config>(now: BlockNumberFor<T>, advanced: bool) {
    if Lanes::<T>::take_start() {
        return set_mode::<T>(Mode::Fair);
    }
    let Some(deadline) = DrainUntil::<T>::get() else { return };
    let mut line = Line::<T>::load();
    if line.pop().is_some() {
        if advanced {
            return extend_drain::<T>(now);
        }
        if now < deadline {
            return;
        }
        // No author has the bodies, as when finality has stopped. Whoever has them gives them to
        // the stock pool.
        line.clear();
        line.save();
        queue::forget_later::<T>(now);
    }
    DrainUntil::<T>::kill();
    set_mode::<T>(Mode::Stock);
}

fn extend_drain<T: Config>(now: BlockNumberFor<T>) {
    DrainUntil::<T>::put(now.saturating_add(Horizon::<T>::get().into()));
}

fn set_mode<T: Config>(mode: Mode) {
    CurrentMode::<T>::put(mode);
    Pallet::<T>::deposit_event(Event::ModeChanged { mode });
}
