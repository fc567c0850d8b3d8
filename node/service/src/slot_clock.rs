//! The time, for the parts that also count it in slots.

use crate::{chain::slot::Slots, clock::Clock};

#[derive(Clone)]
pub(crate) struct SlotClock {
    pub clock: Clock,
    pub slot: Slots,
}
