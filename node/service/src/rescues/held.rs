//! The admin's transactions that a validator keeps for its own blocks.

use fairlane_primitives::{
    api::{Awaits, Rescue},
    Tempo, TxHash,
};
use fairlane_protocol::Body;

const MAX_HELD: usize = 128;
/// So that one signatory of a multisig cannot keep the others out.
const MAX_PER_SENDER: usize = 16;
/// For how many blocks the queue gets its chance.
const PATIENCE_BLOCKS: u64 = 4;
/// For how many blocks one stays after it was last valid, in case its block is abandoned.
const GRACE_BLOCKS: u64 = 8;
const LIFETIME_BLOCKS: u64 = 256;
/// After how many blocks the operator hears what one waits for.
const WARNING_BLOCKS: u64 = 16;

pub(super) struct Entry {
    pub tx: TxHash,
    pub body: Body,
    /// `None` while it is invalid.
    pub rescue: Option<Rescue>,
    /// Whether the pool has refused it, so that it has no other way.
    pub is_alone: bool,
    /// It stays, so that a check that ends later does not add it again.
    is_revoked: bool,
    sender: Vec<u8>,
    since: u64,
    valid_at: u64,
    has_warned: bool,
}

#[derive(Default)]
pub(super) struct Held {
    /// Oldest first.
    pub entries: Vec<Entry>,
    /// The limits in blocks grow by it.
    pub tempo: Tempo,
}

impl Held {
    /// Returns whether it holds `tx` now.
    pub fn add(
        &mut self,
        tx: TxHash,
        body: Body,
        rescue: Rescue,
        now: u64,
        is_alone: bool,
    ) -> bool {
        if let Some(entry) = self.entries.iter_mut().find(|entry| entry.tx == tx) {
            entry.is_alone |= is_alone;
            entry.is_revoked &= !is_alone;
            return true;
        }
        let sender = rescue.sender.clone();
        let has_room = self.entries.len() < MAX_HELD
            && self.entries.iter().filter(|entry| entry.sender == sender).count() < MAX_PER_SENDER;
        let (rescue, since, valid_at, has_warned) = (Some(rescue), now, now, false);
        let entry = Entry {
            tx,
            body,
            rescue,
            is_alone,
            is_revoked: false,
            sender,
            since,
            valid_at,
            has_warned,
        };
        self.entries.extend(has_room.then_some(entry));
        has_room
    }

    /// Treats `tx` as invalid from now on.
    pub fn revoke(&mut self, tx: &TxHash) {
        if let Some(entry) = self.entries.iter_mut().find(|entry| entry.tx == *tx) {
            (entry.is_revoked, entry.rescue) = (true, None);
        }
    }

    /// Takes the runtime's word on `tx` after the block `now`.
    pub fn update(&mut self, tx: &TxHash, rescue: Option<Rescue>, now: u64) {
        let Some(entry) = self.entries.iter_mut().find(|entry| entry.tx == *tx) else { return };
        let rescue = rescue.filter(|_| !entry.is_revoked);
        entry.valid_at = if rescue.is_some() { now } else { entry.valid_at };
        entry.rescue = rescue;
    }

    /// Removes those that are over.
    pub fn expire(&mut self, now: u64) -> Vec<Entry> {
        let [lifetime, grace] =
            [LIFETIME_BLOCKS, GRACE_BLOCKS].map(|limit| self.tempo.blocks(limit));
        let is_over = |entry: &mut Entry| {
            now >= entry.since + lifetime || entry.rescue.is_none() && now >= entry.valid_at + grace
        };
        self.entries.extract_if(.., is_over).collect()
    }

    /// Those that should go into the block after `now`, each as its pass and its body.
    pub fn due(&self, now: u64, finalized: u64) -> Vec<[Vec<u8>; 2]> {
        let patience = self.tempo.blocks(PATIENCE_BLOCKS);
        let has_waited = |entry: &&Entry| entry.is_alone || now >= entry.since + patience;
        let extrinsics = |entry: &Entry| {
            let rescue = entry.rescue.as_ref().filter(|r| obstacle(r, finalized).is_none())?;
            Some([rescue.pass.clone(), entry.body.to_vec()])
        };
        self.entries.iter().filter(has_waited).filter_map(extrinsics).collect()
    }

    /// Why each one that has waited long is not due. It names each once.
    pub fn warnings(&mut self, now: u64, finalized: u64) -> Vec<(TxHash, String)> {
        let patience = self.tempo.blocks(WARNING_BLOCKS);
        let is_late = |entry: &&mut Entry| !entry.has_warned && now >= entry.since + patience;
        let warning = |entry: &mut Entry| {
            let why = obstacle(entry.rescue.as_ref()?, finalized)?;
            entry.has_warned = true;
            Some((entry.tx, why))
        };
        self.entries.iter_mut().filter(is_late).filter_map(warning).collect()
    }
}

fn obstacle(rescue: &Rescue, finalized: u64) -> Option<String> {
    match rescue.awaits {
        Awaits::Nothing => None,
        Awaits::Nonce => Some(
            "an earlier transaction of its signer has not executed. Sign it again with the nonce \
             that `system.account` gives"
                .into(),
        ),
        Awaits::Validators => Some("a change of the validators has not taken effect yet".into()),
        Awaits::Finalized(named) => (named > finalized).then(|| {
            format!("it names block {named} as finalized. Send it again with {finalized}, and the same nonce")
        }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rescue(sender: u8, awaits: Awaits) -> Rescue {
        Rescue { pass: vec![0], sender: vec![sender], provides: Vec::new(), awaits }
    }

    fn add(held: &mut Held, id: u8, rescue: Rescue, is_alone: bool) -> bool {
        held.add(TxHash::repeat_byte(id), vec![id].into(), rescue, 100, is_alone)
    }

    fn due(held: &Held, now: u64, finalized: u64) -> Vec<u8> {
        held.due(now, finalized).iter().map(|[_, body]| body[0]).collect()
    }

    #[test]
    fn the_queue_gets_its_chance_unless_the_pool_has_refused() {
        let mut held = Held::default();
        add(&mut held, 1, rescue(1, Awaits::Nothing), false);
        add(&mut held, 2, rescue(1, Awaits::Nothing), true);
        add(&mut held, 3, rescue(1, Awaits::Nonce), true);
        add(&mut held, 4, rescue(1, Awaits::Finalized(50)), true);
        assert_eq!(due(&held, 103, 49), [2]);
        assert_eq!(due(&held, 104, 50), [1, 2, 4]);
        assert_eq!([115, 116, 117].map(|now| held.warnings(now, 49).len()), [0, 2, 0]);
    }

    #[test]
    fn short_slots_leave_each_wait_as_long() {
        let mut held = Held { entries: Vec::new(), tempo: Tempo::new(500) };
        add(&mut held, 1, rescue(1, Awaits::Nothing), false);
        assert_eq!([107, 108].map(|now| due(&held, now, 0).len()), [0, 1]);
        assert_eq!([611, 612].map(|now| held.expire(now).len()), [0, 1]);
    }

    #[test]
    fn one_signer_fills_only_its_own_part() {
        let mut held = Held::default();
        let mut taken = |ids: std::ops::Range<u8>, sender: fn(u8) -> u8| {
            ids.filter(|id| add(&mut held, *id, rescue(sender(*id), Awaits::Nonce), false)).count()
        };
        assert_eq!(taken(0..50, |_| 0), MAX_PER_SENDER);
        assert_eq!(taken(50..255, |id| id), MAX_HELD - MAX_PER_SENDER);
    }

    #[test]
    fn one_that_has_executed_outlasts_a_short_fork_and_none_stays_for_ever() {
        let mut held = Held::default();
        (1..=2).for_each(|id| assert!(add(&mut held, id, rescue(1, Awaits::Nothing), true)));
        held.update(&TxHash::repeat_byte(1), None, 101);
        assert_eq!(due(&held, 101, 0), [2]);
        assert_eq!([107, 108, 355, 356].map(|now| held.expire(now).len()), [0, 1, 0, 1]);
    }
}
