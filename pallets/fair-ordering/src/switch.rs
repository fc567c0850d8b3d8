//! Switching fair ordering on and off. Either takes effect between two blocks.

use crate::{
    queue::{self, Line},
    Config, CurrentMode, DrainUntil, Error, Event, Horizon, Mode, Pallet, ParkedSenders, Starting,
};
use frame_support::pallet_prelude::*;
use frame_system::pallet_prelude::BlockNumberFor;
use sp_runtime::Saturating;

pub(crate) fn enable<T: Config>() -> Result<(), Error<T>> {
    ensure!(!Pallet::<T>::is_fair(), Error::AlreadyEnabled);
    ensure!(pallet_microblocks::Pallet::<T>::has_enough_keys(), Error::TooFewKeys);
    // Their accounts' nonces have moved on unseen.
    ensure!(ParkedSenders::<T>::count() == 0, Error::TooSoon);
    pallet_microblocks::Pallet::<T>::renew_lanes();
    Starting::<T>::put(());
    Ok(())
}

/// Stops the lanes, and lets the queue run out.
pub(crate) fn drain<T: Config>() {
    Starting::<T>::kill();
    if CurrentMode::<T>::get() == Mode::Fair {
        extend_drain::<T>(frame_system::Pallet::<T>::block_number());
        set_mode::<T>(Mode::Draining);
    }
}

/// `advanced` says whether the block took anything from the queue.
pub(crate) fn end_block<T: Config>(now: BlockNumberFor<T>, advanced: bool) {
    if Starting::<T>::take().is_some() {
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
