//! Joins the pool to the lanes.

use crate::{
    handover::{Supply, Unsealed},
    lanes::Lanes,
    pool::Pool,
    Action, BlockNumber, Body, Concern, Config, Event, Now, Record,
};
use fairlane_primitives::{api::Progress, Batch, Equivocation, LaneIndex, TxHash, ValidatorSet};
use sp_runtime::transaction_validity::TransactionTag;

/// Pays for the bodies of a validator that has left, until they settle.
const NO_LANE: LaneIndex = LaneIndex::MAX;

/// How much a node holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// Unsettled transactions.
    pub transactions: usize,
    /// Their bytes.
    pub transaction_bytes: usize,
    /// Those of them that wait for an earlier nonce or another check.
    pub waiting: usize,
    /// Their bytes.
    pub waiting_bytes: usize,
    /// Positions held, in all lanes.
    pub microblocks: usize,
    /// Their chunks' and bodies' bytes.
    pub microblock_bytes: usize,
}

/// One node's part in fair ordering, for one validator set.
pub struct Node {
    pool: Pool,
    /// Only a validator has them.
    lanes: Option<Lanes>,
    /// What a node without its key signed when it had it. It must know that if the key returns.
    signed_before: Vec<Record>,
    set: ValidatorSet,
    /// Whether `signed_before` is a whole journal, from a set that this node's chain has yet to reach.
    is_behind: bool,
    microblocks_per_block: usize,
}

impl Node {
    /// Starts a node from what it has stored before, which is nothing the first time.
    ///
    /// A journal that speaks of a later validator set has forgotten this one. The node then signs
    /// nothing, and keeps those records for the node that follows it.
    pub fn start(config: &Config, journal: &[Record], now: Now) -> (Self, Vec<Action>) {
        let set = config.settings.validators.id;
        let is_behind = journal.iter().any(|record| record.set() > Some(set));
        let mut lanes = Lanes::new(config).filter(|_| !is_behind);
        let mut pool = Pool::new(config, lanes.is_some());
        let mut out = Vec::new();
        if let Some(lanes) = &mut lanes {
            lanes.restore(journal, now);
            pool.publish(lanes.published());
        }
        if !is_behind {
            pool.restore(journal, now.clock, &mut out);
        }
        let is_kept = |record: &&Record| is_behind || lanes.is_none() && record.set() == Some(set);
        let mut signed_before: Vec<_> = journal.iter().filter(is_kept).cloned().collect();
        if lanes.is_none() && signed_before.is_empty() {
            signed_before.push(Record::reached(set));
        }
        let microblocks_per_block = config.settings.lane_microblocks_per_block as usize;
        let set = config.settings.validators.clone();
        (Self { pool, lanes, signed_before, set, is_behind, microblocks_per_block }, out)
    }

    /// Ends the node because fair ordering has ended. Returns the records that replace the journal,
    /// and the clients' transactions that are not settled.
    pub fn stop(self) -> (Vec<Record>, Vec<Body>) {
        let promised = self.pool.promised().cloned().collect();
        let next_set = Record::reached(self.set.id.saturating_add(1));
        (if self.is_behind { self.signed_before } else { vec![next_set] }, promised)
    }

    /// Takes one step.
    pub fn handle(&mut self, now: Now, event: Event) -> Vec<Action> {
        let mut actions = Vec::new();
        let out = &mut actions;
        let time = self.time(now);
        let (pool, lanes) = (&mut self.pool, &mut self.lanes);
        let is_tick = matches!(event, Event::Tick);
        let mut may_bring_bodies = !matches!(
            event,
            Event::Submitted { .. } | Event::Forwarded { .. } | Event::Checked { .. }
        );
        let may_free_room = matches!(event, Event::Finalized { .. } | Event::Reviewed(_));
        match (event, lanes) {
            (Event::Submitted { ticket, body, source }, _) => {
                pool.submit(ticket, body, source, time, out)
            }
            (Event::Forwarded { ticket, body, peer }, _) => {
                pool.submit_for(peer, ticket, body, time, out)
            }
            (Event::Withdrawn { ticket, tx }, _) => {
                let result = pool.withdraw(tx, out).map(|()| (tx, false));
                out.push(Action::Answer { ticket, result })
            }
            (Event::Enacted { since, blocks }, _) => pool.enacted(since, &blocks),
            (Event::Checked { tx, at, verdict }, _) => pool.checked(tx, at, verdict),
            (Event::Reviewed(standings), _) => {
                standings.into_iter().for_each(|(tx, found)| pool.reviewed(tx, found, time, out))
            }
            (Event::Received { from, message }, Some(lanes)) => {
                let arrival = (now, pool.next_number(time));
                lanes.receive(from, message, arrival, |tx| pool.disclosed_body(tx), out);
                may_bring_bodies = lanes.take_news();
            }
            (Event::Connected(peer), Some(lanes)) => lanes.greet(peer, out),
            (Event::Connected(peer), None) => pool.link(peer, out),
            (Event::Disconnected(peer), Some(lanes)) => lanes.unlink(peer),
            (Event::Disconnected(peer), None) => pool.unlink(peer, out),
            (Event::Answered { by, tx, best, result }, _) => {
                pool.answered(by, tx, best, result, out)
            }
            (Event::Sent, lanes) => {
                lanes.iter_mut().for_each(|lanes| lanes.sent(now));
                return actions;
            }
            (Event::Best { number, progress, upcoming }, lanes) => {
                pool.set_best(number);
                pool.discarded(&progress.discarded);
                if let Some(lanes) = lanes {
                    lanes.best(&progress);
                    lanes.fetch_bodies(
                        upcoming.into_iter().filter(|tx| pool.body(tx).is_none()),
                        out,
                    );
                }
            }
            (Event::Finalized { number, heads, settled }, Some(lanes)) => {
                lanes.finalized(number, heads, out);
                pool.publish(lanes.published());
                pool.finalized(number, lanes.recorded(), &settled, now, out);
            }
            (Event::Finalized { number, settled, .. }, None) => {
                pool.finalized(number, u64::MAX, &settled, now, out)
            }
            (Event::Admins(admins), _) => pool.set_admins(admins),
            (Event::Received { .. }, None) | (Event::Tick, _) => {}
        }

        let time = self.time(now);
        if may_free_room {
            self.pool.uncrowd(time, out);
        }
        if may_bring_bodies {
            self.learn_bodies(now, time, out);
        }
        self.pool.advance(now, time, out);
        if let Some(lanes) = self.lanes.as_mut().filter(|_| is_tick) {
            lanes.lapse_reservations(now, out);
            lanes.tend_own_lane(&mut self.pool, now, out);
            lanes.repair_lanes(now, out);
        }
        actions
    }

    /// The uptime at which the node wants an [`Event::Tick`], as of the last one.
    pub fn next_tick(&self) -> Option<u64> {
        self.lanes
            .as_ref()
            .and_then(Lanes::next_tick)
            .into_iter()
            .chain(self.pool.next_tick())
            .min()
    }

    /// This node's lane, if it is a validator.
    pub fn lane(&self) -> Option<LaneIndex> {
        self.lanes.as_ref().map(Lanes::me)
    }

    /// The position of this validator's newest microblock. If a block has a later one in its lane,
    /// its key has signed what this node does not know.
    pub fn sealed(&self) -> Option<u64> {
        self.lanes.as_ref().map(Lanes::sealed)
    }

    /// The microseconds that a validator leaves between its microblocks because retrieval lags.
    pub fn dispersal_interval(&self) -> u64 {
        self.lanes.as_ref().map_or(0, Lanes::interval)
    }

    /// The inherent for a block on top of the one with `parent`, if any lane can advance. Lanes
    /// of another validator set cannot.
    pub fn batch(&self, set: u64, parent: &Progress) -> Option<Batch> {
        self.lanes
            .as_ref()
            .filter(|lanes| lanes.set_id() == set)?
            .batch(parent, self.microblocks_per_block)
    }

    /// For each lane whose owner this node has seen sign twice, a proof.
    pub fn equivocations(&self) -> impl Iterator<Item = &Equivocation> {
        self.lanes.iter().flat_map(Lanes::equivocations)
    }

    /// A transaction's body, for the block's author.
    pub fn body(&self, tx: &TxHash) -> Option<Body> {
        self.pool.body(tx).or_else(|| self.lanes.as_ref()?.body(tx)).cloned()
    }

    /// The transactions on their way, in this node's order, with the tags that they provide.
    pub fn stamped(&self) -> impl Iterator<Item = (TxHash, &[TransactionTag])> {
        self.pool.stamped()
    }

    /// Whether one of those provides `tag`.
    pub fn provides(&self, tag: &TransactionTag) -> bool {
        self.pool.provides(tag)
    }

    /// Those of the encoded `account` with a nonce from `first` on, each with it, in this node's order.
    pub fn stamped_of(&self, account: &[u8], first: u64) -> Vec<(u64, TxHash)> {
        self.pool.stamped_of(account, first)
    }

    /// The newest of its clients' transactions that this validator's peers cannot read yet. When
    /// [`Self::hides`] no longer holds for it, they can read all that came before it too.
    pub fn newest_hidden(&self) -> Option<TxHash> {
        let lanes = self.lanes.as_ref()?;
        self.pool.last_unspread().or_else(|| lanes.any_withheld())
    }

    /// Whether this validator has `tx`, and its peers cannot read it yet.
    pub fn hides(&self, tx: &TxHash) -> bool {
        let is_kept = || self.pool.body(tx).is_some() && self.pool.disclosed_body(tx).is_none();
        self.lanes.as_ref().is_some_and(|lanes| lanes.withholds(tx) || is_kept())
    }

    /// Records that can replace the whole journal.
    pub fn snapshot(&self) -> Vec<Record> {
        let mut records = self.signed_before.clone();
        if let Some(lanes) = &self.lanes {
            lanes.snapshot(&mut records);
        }
        self.pool.snapshot(&mut records);
        records
    }

    /// [`Self::snapshot`], for a node of the validator set `next`. Its lanes may have other numbers,
    /// and a body that counted against another's share would make that lane's new bodies wait.
    pub fn snapshot_for(&self, next: &ValidatorSet) -> Vec<Record> {
        let successor = |lane: LaneIndex| {
            let is_rotated = next.key(lane).is_some_and(|key| self.set.lane_of(key).is_none());
            let moved = self.set.key(lane).and_then(|key| next.lane_of(key));
            moved.or(is_rotated.then_some(lane)).unwrap_or(NO_LANE)
        };
        let mut records = self.snapshot();
        for record in records.iter_mut().filter(|_| !self.is_behind) {
            if let Record::Stamped { from: Some(lane), .. } = record {
                *lane = successor(*lane);
            }
        }
        records
    }

    /// Whether any transaction but an admin's would be refused as [`Refusal::Full`](crate::Refusal).
    pub fn is_full(&self) -> bool {
        !self.pool.has_room(None, &Body::default())
    }

    /// Whether it has so many transactions that blocks may come late.
    pub fn is_busy(&self) -> bool {
        self.pool.is_busy()
    }

    /// Why No reaction may not hold for this node's clients, each with the lane that it is about.
    pub fn concerns(&self, now: Now) -> Vec<(Option<LaneIndex>, Concern)> {
        let peers = self.lanes.iter().flat_map(|lanes| lanes.concerns(now));
        peers.map(|(lane, concern)| (Some(lane), concern)).chain(self.pool.concern()).collect()
    }

    /// How much the node holds.
    pub fn usage(&self) -> Usage {
        let (all, waiting) = self.pool.load();
        let (microblocks, microblock_bytes) = self.lanes.as_ref().map_or((0, 0), Lanes::usage);
        Usage {
            transactions: all.count,
            transaction_bytes: all.bytes,
            waiting: waiting.count,
            waiting_bytes: waiting.bytes,
            microblocks,
            microblock_bytes,
        }
    }

    fn time(&self, now: Now) -> u64 {
        self.lanes.as_ref().map_or(now.clock, |lanes| lanes.time(now))
    }

    /// Gives the pool the peers' new bodies, in lane order, as far as each lane's share goes.
    fn learn_bodies(&mut self, now: Now, time: u64, out: &mut Vec<Action>) {
        let Some(lanes) = &mut self.lanes else { return };
        for lane in lanes.peers() {
            while let Some(learned) = lanes.peek_learned(lane) {
                if self.pool.wants(&learned) {
                    if !self.pool.has_room(Some(lane), &learned.body) {
                        break;
                    }
                    self.pool.learn(learned, now, time, out);
                }
                lanes.pop_learned(lane);
            }
        }
    }
}

impl Supply for Pool {
    fn best(&self) -> BlockNumber {
        Pool::best(self)
    }

    fn horizon(&self) -> BlockNumber {
        Pool::horizon(self)
    }

    fn is_busy(&self) -> bool {
        Pool::is_busy(self)
    }

    fn traffic(&self) -> usize {
        Pool::traffic(self)
    }

    fn has_unspread(&self) -> bool {
        Pool::has_unspread(self)
    }

    fn unspread(&self) -> Vec<Body> {
        Pool::unspread(self)
    }

    fn spread(&mut self, count: usize, lane: LaneIndex, position: u64) {
        Pool::spread(self, count, lane, position)
    }

    fn unsealed(
        &self,
        from: u64,
        below: Option<u64>,
        limit: usize,
        time: u64,
    ) -> (Vec<Unsealed>, u64) {
        Pool::unsealed(self, from, below, limit, time)
    }

    fn publish(&mut self, next: u64) {
        Pool::publish(self, next)
    }
}
