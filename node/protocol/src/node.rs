//! Joins the pool to the lanes.

use crate::handover::Supply;
use crate::{
    lanes::Lanes,
    payload::BodyRef,
    pool::{Checked, Pool},
    Action, Body, Concern, Config, Event, Now, Record,
};
use fairlane_primitives::{
    api::Progress, Batch, Equivocation, LaneIndex, TxHash, ValidatorSet, Word,
};
use sp_runtime::transaction_validity::TransactionTag;

/// How much a node holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// Its clients' unsettled transactions.
    pub transactions: usize,
    /// Their bytes.
    pub transaction_bytes: usize,
    /// Those of them that wait for an earlier nonce or another check.
    pub waiting: usize,
    /// Their bytes.
    pub waiting_bytes: usize,
    /// Positions and parcels held, in all lanes.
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
    /// Whether the finalized block lets bodies be read before their place is final.
    is_unsealed: bool,
}

impl Node {
    /// Starts a node from what it has stored before, which is nothing the first time. Give it
    /// an [`Event::Finalized`] before its first tick: until then it takes the runtime to wait for
    /// sealed bodies.
    ///
    /// A journal that speaks of a later validator set has forgotten this one. The node then signs
    /// nothing, and keeps those records for the node that follows it.
    pub fn start(config: &Config, journal: &[Record], now: Now) -> (Self, Vec<Action>) {
        let set = config.settings.validators.id;
        let is_behind = journal.iter().any(|record| record.set() > Some(set));
        let mut lanes = Lanes::new(config).filter(|_| !is_behind);
        let mut pool = Pool::new(config, lanes.is_some());
        let mut out = Vec::new();
        let mut blind = Vec::new();
        if let Some(lanes) = &mut lanes {
            blind = lanes.restore(journal, now, &mut out);
            pool.publish(lanes.published());
        }
        if !is_behind {
            let spread_at = |tx: &_| {
                let (at, index) = lanes.as_ref()?.parcels.spread_at(tx)?;
                Some(BodyRef { lane: at.lane, position: at.position, index: index as u16 })
            };
            pool.restore(journal, blind, spread_at, now.clock, &mut out);
        }
        let is_kept = |record: &&Record| is_behind || lanes.is_none() && record.set() == Some(set);
        let mut signed_before: Vec<_> = journal.iter().filter(is_kept).cloned().collect();
        if lanes.is_none() && signed_before.is_empty() {
            signed_before.push(Record::reached(set));
        }
        let microblocks_per_block = config.settings.lane_microblocks_per_block as usize;
        let set = config.settings.validators.clone();
        let is_unsealed = false;
        (
            Self { pool, lanes, signed_before, set, is_behind, microblocks_per_block, is_unsealed },
            out,
        )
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
        let mut may_stamp = false;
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
            (Event::Checked { tx, at, verdict }, lanes) => {
                let mut is_contested = false;
                if let Some(lanes) = lanes {
                    is_contested = lanes.parcels.is_contested(&tx);
                    if lanes.parcels.measured(&tx, &verdict, out) {
                        lanes.tend_word(false, out);
                    }
                }
                pool.checked(tx, Checked { at, verdict, is_contested })
            }
            (Event::Located(places), Some(lanes)) => {
                lanes.located(places, pool, now, out);
                lanes.tend_word(false, out);
                pool.retain_blind(|tx| lanes.parcels.lacks_place(tx));
                may_stamp = true;
            }
            (Event::Reviewed(standings), _) => {
                standings.into_iter().for_each(|(tx, found)| pool.reviewed(tx, found, time, out))
            }
            (Event::Received { from, message }, Some(lanes)) => {
                lanes.receive(from, message, pool, now, out);
                may_stamp = lanes.take_news();
            }
            (Event::Connected(peer), Some(lanes)) => lanes.greet(peer, out),
            (Event::Connected(peer), None) => pool.link(peer, out),
            (Event::Disconnected(peer), None) => pool.unlink(peer, out),
            (Event::Answered { by, tx, best, result }, _) => {
                pool.answered(by, tx, best, result, out)
            }
            (Event::Best { number, progress, upcoming }, lanes) => {
                pool.set_best(number);
                pool.discarded(&progress.discarded);
                if let Some(lanes) = lanes {
                    lanes.best(&progress);
                    lanes.fetch_bodies(upcoming, now, out);
                }
            }
            (Event::Finalized { number, heads, settled, sealing }, lanes) => {
                self.is_unsealed = sealing.as_ref().is_none_or(|sealing| sealing.draining);
                let mut recorded = u64::MAX;
                if let Some(lanes) = lanes {
                    pool.note_others();
                    lanes.finalized((number, heads), &settled, sealing, now, out);
                    pool.set_others(lanes.parcels.loads());
                    pool.retain_blind(|tx| lanes.parcels.lacks_place(tx));
                    pool.publish(lanes.published());
                    (recorded, may_stamp) = (lanes.recorded(), true);
                }
                pool.finalized(number, recorded, &settled, now, out);
            }
            (Event::Admins(admins), _) => pool.set_admins(admins),
            (Event::Received { .. } | Event::Located(_), None)
            | (Event::Disconnected(_), Some(_))
            | (Event::Tick, _) => {}
        }

        if let Some(lanes) = self.lanes.as_mut().filter(|_| may_stamp) {
            lanes.stamp_listed(&mut self.pool, now, out);
        }
        self.pool.advance(now, self.time(now), out);
        if let Some(lanes) = self.lanes.as_mut().filter(|_| is_tick) {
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

    /// The words of validators who have given up on something, for a block on top of the one with
    /// `parent`. `None` unless they would change anything there.
    pub fn words(&self, set: u64, parent: &Progress) -> Option<Vec<Word>> {
        self.lanes.as_ref().filter(|lanes| lanes.set_id() == set)?.words(parent)
    }

    /// The lanes in which this node has found a void microblock.
    pub fn void_lanes(&self) -> Vec<LaneIndex> {
        let lanes = self.lanes.iter().flat_map(|lanes| lanes.parcels.void_lanes());
        std::collections::BTreeSet::from_iter(lanes.map(|(lane, _)| lane)).into_iter().collect()
    }

    /// A body for a block. A sealed one comes only once its place is final, also at its entry.
    pub fn body(&self, tx: &TxHash) -> Option<Body> {
        let own = || self.pool.body(tx).filter(|_| !self.has_secrets());
        self.lanes.as_ref().and_then(|lanes| lanes.body(tx)).or_else(own).cloned()
    }

    /// Any body that this node has. It may be a client's secret, and must not reach a peer.
    pub fn held_body(&self, tx: &TxHash) -> Option<Body> {
        self.pool.body(tx).cloned().or_else(|| self.body(tx))
    }

    /// Its clients' transactions on their way, in this node's order, with the tags that they provide.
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

    /// Its clients' stamped transactions that this validator's peers cannot read yet, in its order.
    pub fn hidden(&self) -> Vec<TxHash> {
        self.stamped().map(|(tx, _)| tx).filter(|tx| self.hides(tx)).collect()
    }

    /// Whether this validator has stamped `tx` for a client, and its peers cannot read it yet.
    pub fn hides(&self, tx: &TxHash) -> bool {
        self.pool.is_stamped(tx) && self.lanes.as_ref().is_some_and(|it| it.body(tx).is_none())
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

    /// Whether any transaction but an admin's would be refused as [`Refusal::Full`](crate::Refusal).
    pub fn is_full(&self) -> bool {
        !self.pool.has_room(&Body::default())
    }

    /// Whether it has so many transactions that blocks may come late.
    pub fn is_busy(&self) -> bool {
        self.pool.is_busy()
    }

    /// Why Sealed order may not hold for this node's clients.
    pub fn concerns(&self) -> Vec<Concern> {
        let is_exposed = self.is_unsealed && self.set.max_faulty() > 0;
        is_exposed.then_some(Concern::Unsealed).into_iter().chain(self.pool.concern()).collect()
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

    fn has_secrets(&self) -> bool {
        !self.is_unsealed && self.set.max_faulty() > 0
    }
}
