//! A validator's stamps: which number each gets, and which may leave in the next microblock.
//!
//! Whatever arrives takes the number of that moment: a client's transaction before its check, and a
//! peer's when it is named. So nothing waits in line behind a check or a microblock.

use crate::{
    admission::{Admission, Taken},
    handover::{Bounds, Outgoing, Supply, Unsealed},
    limits::{BUNDLE_BYTES, MICROBLOCK_BODIES},
    payload::BodyRef,
    review::{Review, Tips},
    room::room_of,
    Action, Record, Standing,
};
use fairlane_primitives::{api::Place, LaneIndex, TxHash};
use std::collections::{BTreeMap, HashMap};

#[derive(Default)]
pub(crate) struct Stamper {
    /// Above every number that has been taken.
    counter: u64,
    /// The counter in the newest microblock. No later stamp is below it.
    published: u64,
    /// Above every stamp for a client, so that clients keep their order.
    next_own: u64,
    /// Above the stamp of every body that has left.
    next_spread: u64,
    /// The number of the first transaction that is being checked.
    checking_from: Option<u64>,
    /// The stamps for peers' hashes, until they are published. The peers' windows bound them.
    blind: BTreeMap<u64, Unsealed>,
    /// The stamps for clients, until they are settled. Admission bounds them.
    own: HashMap<TxHash, Own>,
    by_number: BTreeMap<u64, TxHash>,
    /// Those of them whose bodies have yet to leave.
    unspread: BTreeMap<u64, TxHash>,
}

struct Own {
    taken: Taken,
    number: u64,
    spread_at: Option<BodyRef>,
    review: Review,
    /// Whether it is from the journal, which does not say what has settled, and not reviewed yet.
    is_restored: bool,
}

impl Own {
    fn record(&self) -> Record {
        let (body, footprint) = (self.taken.body.clone(), self.taken.footprint.clone());
        Record::Stamped { body, number: self.number, footprint }
    }
}

impl Stamper {
    /// Takes back a stamp from the journal.
    pub fn restore(&mut self, taken: Taken, number: u64, spread_at: Option<BodyRef>) {
        self.insert(Own { taken, number, spread_at, review: Review::default(), is_restored: true });
    }

    /// The same for a peer's hash.
    pub fn restore_blind(&mut self, stamp: Unsealed) {
        if stamp.number >= self.published {
            self.stamp_blind(stamp);
        }
    }

    pub fn record(&self, tx: &TxHash) -> Option<Record> {
        self.own.get(tx).map(Own::record)
    }

    /// Keeps the counter from passing the number of a transaction that is being checked.
    pub fn hold_at(&mut self, number: Option<u64>) {
        self.checking_from = number;
    }

    /// Stamps a client's transaction. It gets the number of the arrival that is being admitted or
    /// checked, if there is one: a later number would push all arrivals back.
    pub fn stamp(&mut self, taken: Taken, time: u64, out: &mut Vec<Action>) {
        let wanted = self.checking_from.unwrap_or_else(|| self.take_numbers(time, 1));
        let number = self.free_number(wanted.max(self.next_own));
        let own =
            Own { taken, number, spread_at: None, review: Review::default(), is_restored: false };
        out.push(Action::Store(own.record()));
        self.insert(own);
    }

    pub fn remove(&mut self, tx: &TxHash) -> Option<Taken> {
        self.take(tx).map(|own| own.taken)
    }

    /// Drops the unpublished stamps for peers' hashes that no longer need one. After the horizon,
    /// such a stamp could queue a transaction again.
    pub fn retain_blind(&mut self, is_needed: impl Fn(&TxHash) -> bool) {
        self.blind.retain(|_, stamp| is_needed(&stamp.tx));
    }

    /// Asks what has become of the stamps that a finalized block has had for a while. `recorded` is
    /// this validator's counter in that block.
    pub fn review(&mut self, recorded: u64, tips: Tips, out: &mut Vec<Action>) {
        let mut due = Vec::new();
        for (_, tx) in self.by_number.range(..recorded) {
            let is_out = |own: &&mut Own| own.spread_at.is_some() || own.is_restored;
            let Some(own) = self.own.get_mut(tx).filter(is_out) else { continue };
            let is_first = own.is_restored && !own.review.is_planned();
            let is_due = own.review.is_due(tips.later(), tips);
            own.is_restored &= !is_due;
            due.extend((is_due || is_first).then(|| (*tx, own.taken.body.clone())));
        }
        out.extend((!due.is_empty()).then_some(Action::Review(due)));
    }

    /// Takes the answer to that.
    pub fn reviewed(
        &mut self,
        (tx, standing): (TxHash, Standing),
        (admission, tips): (&mut Admission, Tips),
        time: u64,
        out: &mut Vec<Action>,
    ) {
        let Some(own) = self.own.get_mut(&tx).filter(|own| own.review.is_planned()) else { return };
        if std::mem::take(&mut own.is_restored) {
            // This look is too early to tell anything else.
            if standing.place == Place::Settled {
                admission.settle(tx, true);
            }
        } else if own.review.lacks_stamps((tx, standing), (admission, tips), out) {
            self.remove(&tx).into_iter().for_each(|taken| self.stamp(taken, time, out));
        }
    }

    fn insert(&mut self, own: Own) {
        self.next_own = self.next_own.max(own.number.saturating_add(1));
        self.counter = self.counter.max(self.next_own);
        self.by_number.insert(own.number, own.taken.tx);
        self.unspread.extend(own.spread_at.is_none().then_some((own.number, own.taken.tx)));
        self.own.insert(own.taken.tx, own);
    }

    fn take(&mut self, tx: &TxHash) -> Option<Own> {
        let own = self.own.remove(tx)?;
        self.by_number.remove(&own.number);
        self.unspread.remove(&own.number);
        Some(own)
    }

    /// The first from `wanted` on that may still be published, and that no stamp has.
    fn free_number(&self, wanted: u64) -> u64 {
        let is_taken =
            |number: &u64| self.by_number.contains_key(number) || self.blind.contains_key(number);
        (wanted.max(self.published)..u64::MAX).find(|number| !is_taken(number)).unwrap_or(u64::MAX)
    }
}

impl Supply for Stamper {
    fn stamped_count(&self) -> usize {
        self.own.len()
    }

    fn has_stamped(&self, tx: &TxHash) -> bool {
        self.own.contains_key(tx)
    }

    fn unspread_count(&self) -> usize {
        self.unspread.len()
    }

    fn unspread(&self) -> Vec<Outgoing> {
        let mut bytes = 0;
        let fits = |taken: &&Taken| {
            let is_first = bytes == 0;
            bytes += taken.body.len();
            is_first || bytes <= BUNDLE_BYTES
        };
        let txs = self.unspread.values().filter_map(|tx| Some(&self.own.get(tx)?.taken));
        let outgoing = |Taken { tx, body, footprint, .. }: &Taken| Outgoing {
            tx: *tx,
            body: body.clone(),
            room: room_of(footprint),
        };
        txs.take(MICROBLOCK_BODIES as usize).take_while(fits).map(outgoing).collect()
    }

    fn spread(
        &mut self,
        count: usize,
        (lane, position): (LaneIndex, u64),
        time: u64,
        out: &mut Vec<Action>,
    ) {
        for index in 0..count as u16 {
            let first = self.unspread.values().next().copied();
            let Some(mut own) = first.and_then(|tx| self.take(&tx)) else { break };
            // A body that has waited for the lane's window needs a number that can be published.
            if own.number < self.published.max(self.next_spread) {
                own.number = self.take_numbers(time, 1);
                out.push(Action::Store(own.record()));
            }
            self.next_spread = own.number.saturating_add(1);
            self.insert(Own { spread_at: Some(BodyRef { lane, position, index }), ..own });
        }
    }

    fn take_numbers(&mut self, time: u64, count: usize) -> u64 {
        let first = self.counter.max(time);
        self.counter = first.saturating_add(count as u64);
        first
    }

    fn stamp_blind(&mut self, stamp: Unsealed) -> u64 {
        let number = self.free_number(stamp.number);
        self.blind.insert(number, Unsealed { number, ..stamp });
        self.counter = self.counter.max(number.saturating_add(1));
        number
    }

    /// The counter passes no reserved number, no transaction that is being checked, and unless the
    /// `bounds` allow it no body that has yet to leave. Such a body's stamp never leaves before it.
    fn unsealed(&self, from: u64, bounds: Bounds) -> (Vec<Unsealed>, u64) {
        let Bounds { below, limit, time, passes_unspread } = bounds;
        let unspread = self.unspread.range(from..).next().filter(|_| !passes_unspread);
        let stops = [below, self.checking_from, unspread.map(|(number, _)| *number)];
        let next = stops.into_iter().flatten().fold(time.max(self.counter), u64::min).max(from);

        let own = self.by_number.range(from..next).filter_map(|(&number, &tx)| {
            Some(Unsealed { tx, number, spread_at: Some(self.own.get(&tx)?.spread_at?) })
        });
        let blind = self.blind.range(from..next).map(|(_, stamp)| *stamp);
        let mut stamps = Vec::from_iter(own.take(limit + 1).chain(blind.take(limit + 1)));
        stamps.sort_by_key(|stamp| stamp.number);
        let next = stamps.get(limit).map_or(next, |first_left| first_left.number);
        stamps.truncate(limit);
        (stamps, next)
    }

    fn publish(&mut self, next: u64) {
        self.published = self.published.max(next);
        self.counter = self.counter.max(next);
        self.blind = self.blind.split_off(&next);
    }
}
