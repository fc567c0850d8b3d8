//! The protocol's bounds and timers. Those that peers check are part of the wire format.

use crate::{BlockNumber, Body};
use fairlane_primitives::{api::MAX_TRANSACTION_BYTES, Footprint};

const KIB: usize = 1024;
const MIB: usize = 1024 * KIB;
pub(crate) const MILLIS: u64 = 1000;

/// The most stamps in a microblock of up to 32 validators, and the most runs and spans in any.
/// A chain's settings may allow fewer stamps.
pub const MICROBLOCK_STAMPS: u32 = 16384;
/// The most stamps in a microblock of the largest sets. A span can count them all.
pub(crate) const MOST_STAMPS: u32 = u16::MAX as u32;
/// The most bodies in a microblock.
pub const MICROBLOCK_BODIES: u32 = 2048;
/// The bytes of bodies after which a microblock or a message takes no more. One body may be longer.
pub const BUNDLE_BYTES: usize = 256 * KIB;
/// The longest encoded microblock: the longest body, and the most stamps at their longest.
pub const PAYLOAD_BYTES: usize = MAX_TRANSACTION_BYTES as usize + 768 * KIB;
/// The longest encoded message.
pub const MESSAGE_BYTES: usize = PAYLOAD_BYTES + 64 * KIB;

/// A shorter parcel is padded to this length, so that one transfer looks like one swap.
pub const LEAST_PARCEL_BYTES: usize = KIB;
/// A parcel declares at least this room, for the same reason.
pub const LEAST_PARCEL_ROOM: u64 = Footprint::BLOCK as u64 / 256;
/// Padding makes no parcel longer than this.
pub(crate) const PARCEL_BYTES: usize = MAX_TRANSACTION_BYTES as usize + 64 * KIB;

/// How many positions past a lane's finalized head a validator signs.
pub const WINDOW_POSITIONS: u64 = 256;
/// How many bytes past a lane's finalized head a validator signs.
pub const WINDOW_BYTES: usize = 12 * MIB;
/// For how many finalized blocks microblocks and bodies stay, for peers that lag. Like the other
/// counts of blocks that stand for a time, it grows by [`Config::tempo`](crate::Config::tempo).
pub const RETAINED_BLOCKS: BlockNumber = 16;

/// The most positions in one repair request.
pub const REPAIR_POSITIONS: u32 = 32;
/// The most hashes in one request for bodies.
pub const REPAIR_BODIES: u32 = 256;
/// What all peers' requests together may make a validator send, for each [`UPLOAD_MEGABITS`] of its
/// link. That is a sixth. Each peer has an equal part, so `f` of them get under 6% of the link.
pub const REPAIR_BYTES_PER_SECOND: u64 = 2 * MIB as u64;
/// The Mbit/s that a validator is taken to upload, unless its operator says otherwise.
pub const UPLOAD_MEGABITS: u32 = 100;
/// A faster link adds nothing to the budget for repair, whose answers also cost processor time.
pub(crate) const MAX_UPLOAD_MEGABITS: u32 = 1000;

/// The pause between two microblocks for each that is not finalized yet. A quiet lane answers at
/// once, and a busy one slows down smoothly long before its window closes.
pub(crate) const PACE_MICROS: u64 = 600;
/// The same on a busy chain, where the processor's time is better spent on transactions.
pub(crate) const BUSY_PACE_MICROS: u64 = 3 * MILLIS;
/// The pause before a microblock with bodies: for each transaction on its way, and at most.
pub(crate) const BODIES_PAUSE_MICROS: (u64, u64) = (130, 80 * MILLIS);
/// The same before one with stamps alone. Their numbers are fixed, so they can wait for bodies.
pub(crate) const STAMPS_PAUSE_MICROS: (u64, u64) = (400, 125 * MILLIS);
/// With this many unsettled transactions, a chain counts as busy.
pub(crate) const BUSY_TRANSACTIONS: usize = 512;
/// The first wait before a message is sent again, or a missing one is asked for.
pub(crate) const RETRY_MICROS: u64 = 250 * MILLIS;
/// The longest such wait.
pub(crate) const MAX_RETRY_MICROS: u64 = 2000 * MILLIS;
/// How much longer a missing microblock is taken to be queued, while others keep arriving.
pub(crate) const QUEUED_MICROS: u64 = 4000 * MILLIS;

/// For how many delay bounds a reservation lasts: a round trip for the entry's last microblock, and
/// one for the microblock with the body.
pub(crate) const RESERVATION_HOPS: u64 = 4;
/// The least pause between two messages that name transactions.
pub(crate) const NAMES_MICROS: u64 = 5 * MILLIS;
/// The same on a busy chain.
pub(crate) const BUSY_NAMES_MICROS: u64 = 20 * MILLIS;
/// In so much time a lane is forgiven one reservation that has lapsed.
pub(crate) const LAPSE_MICROS: u64 = 10_000 * MILLIS;

/// The blocks between two looks at a stamped transaction that has not settled.
pub(crate) const REVIEW_BLOCKS: BlockNumber = 8;
/// How many times longer a validator waits for a queued body that a parcel lists than for any other.
pub(crate) const LISTED_PATIENCE: u32 = 4;
/// How many of the first in the queue a validator weighs, when they have waited for two blocks.
pub(crate) const MEASURED_BODIES: usize = 64;
/// The most blocks between two checks of a transaction that waits.
pub(crate) const MAX_RECHECK_BLOCKS: BlockNumber = 16;

/// The most unsettled transactions that a node takes from clients, unless its operator says otherwise.
pub const POOL_TRANSACTIONS: usize = 8192;
/// The most bytes of those transactions.
pub const POOL_BYTES: usize = 20 * MIB;
/// The bytes of unsettled bodies that a validator holds for one lane's clients.
pub const LANE_BODY_BYTES: usize = 32 * MIB;
/// The most arrivals that wait for their check. Their bytes are bounded like a lane's.
pub(crate) const CHECKED_TRANSACTIONS: u64 = 16384;
/// The transactions that a full pool still takes from admins.
pub const ADMIN_TRANSACTIONS: u64 = 16;
/// The bytes that it still takes from them: two of the longest transactions.
pub const ADMIN_BYTES: u64 = 2 * MAX_TRANSACTION_BYTES as u64;

/// The blocks' worth of unsettled transactions that all lanes together may have.
pub(crate) const QUEUE_BLOCKS: u64 = 8;
/// For how many finalized blocks a stamp holds its room, at most.
pub(crate) const ROOM_BLOCKS: BlockNumber = 20;
/// The blocks' worth of older ones that a lane may have beside its share.
pub(crate) const PARKED_BLOCKS: u64 = 2;
/// How much sooner than a lane's owner its peers count its rest as over.
pub(crate) const SKEW_BLOCKS: BlockNumber = 2;

/// The most stamps in a microblock of so many validators.
///
/// It stamps what all lanes have spread since the last, and a large set's rounds are long. With a
/// fixed limit, such a set would have to seal more often than its links allow.
pub fn microblock_stamps(validators: usize) -> u32 {
    let scaled = validators.saturating_mul(MICROBLOCK_STAMPS as usize / 32);
    scaled.clamp(MICROBLOCK_STAMPS as usize, MOST_STAMPS as usize) as u32
}

/// The first of `bodies` that come to [`BUNDLE_BYTES`], and at least one.
pub fn bundle(bodies: impl Iterator<Item = Body>) -> Vec<Body> {
    let mut bytes = 0;
    let fits = |body: &Body| {
        let is_first = bytes == 0;
        bytes += body.len();
        is_first || bytes <= BUNDLE_BYTES
    };
    bodies.take_while(fits).collect()
}
