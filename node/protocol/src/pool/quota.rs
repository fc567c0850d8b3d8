//! How an entry divides its share among accounts and forwarding peers.

use super::{accounts::sender, unpaid::SKIP, Load, Peer, Pool, Tag};
use crate::{
    limits::{MODEST_TRANSACTIONS, RUN_LENGTH},
    room::{footprint, room_of, Room, BLOCK},
    BlockNumber, Body, Refusal,
};
use fairlane_primitives::Footprint;
use sp_runtime::transaction_validity::InvalidTransaction;

/// A client's transaction that the runtime finds valid.
pub(super) struct Candidate<'a> {
    pub body: &'a Body,
    pub provides: &'a [Tag],
    pub peer: Option<Peer>,
    /// The block that it was checked in.
    pub at: BlockNumber,
    /// Whether all that it requires is stamped.
    pub is_ready: bool,
}

/// The terms on which it is taken.
#[derive(Clone, Copy, Default)]
pub(super) struct Grant {
    pub room: Room,
    /// Whether its account holds so little that it may use the last part of the share.
    pub is_modest: bool,
}

/// Those of an account's transactions that count against another.
#[derive(Default)]
struct Held {
    count: usize,
    room: Room,
    /// The room that they take if none executes.
    risk: Room,
    /// The room of the stamped ones with later nonces, which will run with it.
    parked: Room,
}

impl Held {
    /// An account may have a block on its way. The largest transaction may follow a few small ones.
    fn allows(&self, room: Room) -> bool {
        self.count < RUN_LENGTH && self.room + room.min(BLOCK / 2) <= BLOCK
    }
}

impl Pool {
    pub(super) fn within_quotas(&self, candidate: &Candidate) -> Result<Grant, Refusal> {
        let Candidate { body, peer, at, is_ready, .. } = *candidate;
        let Some(footprint) = footprint(candidate.provides) else { return Ok(Grant::default()) };
        let (account, own) = sender(&footprint);
        let is_admin = self.admins.sent(body);
        let held = self.held(&footprint, is_ready);
        let mut room = (room_of(&footprint) + held.parked).clamp(self.unpaid.least_room(), BLOCK);
        let mut is_allowed = held.allows(room_of(&footprint));
        if let Some(nonce) = &footprint.nonce {
            if self.accounts.has_lost_root(nonce, at) {
                return Err(Refusal::Invalid(InvalidTransaction::Future.into()));
            }
            is_allowed &= own.saturating_sub(nonce.next) < RUN_LENGTH as u64;
            let risk = held.risk + self.unpaid.risk(body.len());
            if !is_admin && !self.unpaid.trusts(nonce, risk, footprint.longevity) {
                // It may still send one short one at a time, while the node has little to do.
                room = room.max(SKIP);
                let spare = self.rooms.share.size() / 8;
                is_allowed &= risk == SKIP && self.rooms.fits(room, spare, self.finalized);
            }
        }

        let is_modest = held.count < MODEST_TRANSACTIONS
            && held.room + room <= self.rooms.share.size() / 32
            && peer.is_none_or(|peer| self.forwarded_by(peer).count < MODEST_TRANSACTIONS);
        is_allowed &= is_admin
            || self.fits_share(body, room, is_modest.then_some(held.room + room))
                && self.has_time_for(peer, account);
        is_allowed.then_some(Grant { room, is_modest }).ok_or(Refusal::OverQuota)
    }

    /// Whether a client's transaction that has waited may now be stamped. Otherwise an account
    /// could leave a quota's worth at each validator, and then send the nonce that they wait for.
    pub(super) fn has_quota(&self, provides: &[Tag]) -> bool {
        footprint(provides).is_none_or(|found| self.held(&found, true).allows(room_of(&found)))
    }

    /// Before any check. No peer gets all of the share, nor do all peers together.
    pub(super) fn has_room_for_peer(&self, peer: Peer, body: &Body) -> bool {
        let limit = self.client_limit(body);
        let all = self.forwarded.values().copied().sum::<Load>();
        let own = self.forwarded_by(peer);
        (own.count == 0 || own.fits(body, limit.eighths(6)))
            && all.is_below(limit.eighths(7))
            && self.has_time(Some(peer), body)
    }

    pub(super) fn forwarded_by(&self, peer: Peer) -> Load {
        self.forwarded.get(&peer).copied().unwrap_or_default()
    }

    /// The last eighth is for those who hold little, which `modest` says. Each leaves three times as
    /// much free, so that a few cannot use it up.
    fn fits_share(&self, body: &Body, room: Room, modest: Option<Room>) -> bool {
        let share = self.rooms.share.size();
        // What is still being checked will ask for itself.
        let admitted = self.load.without(self.intake.clients);
        match modest {
            Some(held) => self.rooms.fits(room, share - 3 * held, self.finalized),
            None => {
                admitted.is_below(self.client_limit(body).eighths(7))
                    && self.rooms.fits(room, share / 8 * 7, self.finalized)
            }
        }
    }

    /// The stamped ones ahead of it count against one that is ready, and all against one that waits.
    fn held(&self, footprint: &Footprint, is_ready: bool) -> Held {
        let ((account, own), mut held) = (sender(footprint), Held::default());
        for (_, entry) in self.accounts.entries(account) {
            if entry.is_stamped && entry.nonce > own {
                held.parked += entry.room;
            }
            if !is_ready || entry.is_stamped && entry.nonce <= own {
                held.count += 1;
                held.room += entry.room;
                held.risk += self.unpaid.risk(entry.bytes);
            }
        }
        held
    }
}
