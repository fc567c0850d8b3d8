//! The part of a share that is for future nonces.
//!
//! They cost their sender nothing. So when it is full, those that are far from their turn and have
//! waited for a while give way, and a wallet whose burst arrives out of order still gets in.

use super::{
    accounts::account_of,
    quota::{Candidate, Grant},
    Pool, Tag,
};
use crate::{
    room::{footprint, room_of, Room, BLOCK},
    Action, Ending, Refusal,
};

/// One with no more reach never gives way.
const NEAR: Room = BLOCK / 128;

/// About the room that must pass before a future nonce has executed.
pub(super) fn reach(provides: &[Tag]) -> Room {
    let Some(footprint) = footprint(provides) else { return 0 };
    let ahead = footprint.nonce.as_ref().map_or(0, |nonce| nonce.own.saturating_sub(nonce.next));
    ahead.saturating_mul(room_of(&footprint).max(BLOCK / 2048))
}

impl Pool {
    pub(super) fn make_room_for_future(
        &mut self,
        Candidate { body, provides, .. }: &Candidate,
        Grant { room, is_modest }: Grant,
        out: &mut Vec<Action>,
    ) -> Result<(), Refusal> {
        // An older runtime's transactions have no footprint, and so no quota.
        let owner = |provides: &[Tag]| footprint(provides).map(|_| account_of(provides));
        let (own, share, extra) =
            (owner(provides), self.rooms.share.size(), usize::from(is_modest));
        let refusal = if own.is_some() { Refusal::OverQuota } else { Refusal::Full };
        if self.rooms.share.is_heavy(room) {
            return Err(refusal);
        }
        while !self.waiting.load.fits(body, self.own_limit.eighths(2 + extra))
            || self.waiting.room + room > share / 8 * (3 + extra as Room)
        {
            let (reach, hash) = self.waiting.farthest_stale().ok_or(refusal)?;
            if reach <= NEAR || self.txs.get(&hash).is_none_or(|tx| owner(&tx.provides) == own) {
                return Err(refusal);
            }
            self.forget(hash, out);
            out.push(Action::Ended(hash, Ending::Displaced));
        }
        Ok(())
    }
}
