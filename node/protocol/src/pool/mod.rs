//! The transactions of a node's clients, from their arrival until they are settled and final.

mod accounts;
mod admission;
mod backlog;
mod forwarding;
mod futures;
mod intake;
mod journal;
mod load;
mod numbering;
mod pace;
mod provided;
mod quota;
mod review;
mod rooms;
mod turns;
mod unpaid;
mod waiting;
mod withdrawal;

pub(crate) use intake::Checked;

use crate::{
    limits::{ADMIN_BYTES, ADMIN_TRANSACTIONS, LANE_BODY_BYTES},
    payload::BodyRef,
    room::{self, Room},
    Action, Admins, BlockNumber, Body, Config, Record,
};
use fairlane_primitives::TxHash;
use load::Load;
use sp_runtime::transaction_validity::{TransactionSource, TransactionTag as Tag};
use std::collections::{btree_map::Entry, BTreeMap, HashMap, VecDeque};

/// The driver's name for a node that forwards its clients' transactions.
type Peer = u64;

pub(crate) struct Pool {
    hash: fn(&[u8]) -> TxHash,
    /// `None` for a validator, which stamps instead.
    forwarding: Option<forwarding::Forwarding>,
    horizon: BlockNumber,
    tempo: fairlane_primitives::Tempo,
    own_limit: Load,
    lane_limit: Load,
    admins: Admins,
    best: BlockNumber,
    finalized: BlockNumber,

    intake: intake::Intake,
    txs: HashMap<TxHash, Tx>,
    /// What is not settled, with what is being checked.
    load: Load,
    /// The parts of the clients' load that peers have forwarded. None is empty.
    forwarded: BTreeMap<Peer, Load>,
    rooms: rooms::Rooms,
    backlog: backlog::Backlog,
    accounts: accounts::Accounts,
    unpaid: unpaid::Unpaid,
    /// The unsettled stamps, by number.
    stamps: BTreeMap<u64, TxHash>,
    /// Those of them whose bodies this node has yet to spread.
    unspread: BTreeMap<u64, TxHash>,
    numbers: numbering::Numbers,
    provided: provided::Provided,
    waiting: waiting::Waiting,
    withdrawn: withdrawal::Withdrawn,
    /// Settled transactions with their finalized block, oldest first.
    settled: VecDeque<(BlockNumber, TxHash)>,
}

struct Tx {
    body: Body,
    /// Who forwarded it.
    peer: Option<Peer>,
    /// Whether it was forwarded for this validator's lane. It then goes to no other validator.
    is_entrusted: bool,
    /// What it takes of the lane's room, until it is settled.
    room: Room,
    /// The first finalized block with this node's stamp.
    recorded_in: Option<BlockNumber>,
    /// Whether that was too long ago for it to be in the queue.
    is_aged: bool,
    fate: accounts::Fate,
    claim: backlog::Claim,
    /// Where the body was spread.
    spread_at: Option<BodyRef>,
    /// Whether a peer has listed it too, so that this node cannot call it back.
    is_stamped_elsewhere: bool,
    provides: Vec<Tag>,
    state: State,
    /// Only a node without a lane uses it.
    route: forwarding::Route,
}

enum State {
    Waiting(waiting::Wait),
    Stamped(Stamped),
    Settled,
}

struct Stamped {
    number: u64,
    run: provided::RunId,
    /// Set once the stamp is in a finalized block.
    review_at: Option<BlockNumber>,
    /// Whether it is from the journal, which does not say what has settled, and not reviewed yet.
    is_restored: bool,
    /// The block of the best chain in which it had its turn.
    turn_in: Option<BlockNumber>,
}

impl Stamped {
    fn new(number: u64, run: provided::RunId) -> Self {
        Self { number, run, review_at: None, is_restored: false, turn_in: None }
    }
}

impl Tx {
    fn new(body: Body, provides: Vec<Tag>, state: State) -> Self {
        let mut tx = Self {
            body,
            peer: None,
            is_entrusted: false,
            room: 0,
            recorded_in: None,
            is_aged: false,
            fate: accounts::Fate::Open,
            claim: backlog::Claim::Plain,
            spread_at: None,
            is_stamped_elsewhere: false,
            provides,
            state,
            route: Default::default(),
        };
        tx.claim_room();
        tx
    }

    fn claim_room(&mut self) {
        let own = room::footprint(&self.provides).as_ref().map_or(0, room::room_of);
        self.room = self.room.max(own);
    }
}

impl Pool {
    pub fn new(config: &Config, is_validator: bool) -> Self {
        let lanes = config.settings.validators.keys.len();
        let share = config.settings.capacity as usize / lanes.max(1);
        let lane_limit = Load { count: share, bytes: LANE_BODY_BYTES };
        Self {
            hash: config.hash,
            forwarding: (!is_validator)
                .then(|| forwarding::Forwarding::new(&config.settings.validators, &config.entries)),
            horizon: config.settings.horizon.into(),
            tempo: config.tempo,
            own_limit: Load {
                count: config.pool_limit.min(lane_limit.count),
                bytes: config.pool_bytes.min(lane_limit.bytes),
            },
            lane_limit,
            admins: Admins::default(),
            best: 0,
            finalized: 0,
            intake: Default::default(),
            txs: HashMap::new(),
            load: Load::default(),
            forwarded: BTreeMap::new(),
            rooms: rooms::Rooms::new(lanes),
            backlog: backlog::Backlog::new(config.admits_by_time, lanes),
            accounts: Default::default(),
            unpaid: unpaid::Unpaid::new(&config.settings, config.tempo),
            stamps: BTreeMap::new(),
            unspread: BTreeMap::new(),
            numbers: Default::default(),
            provided: Default::default(),
            waiting: Default::default(),
            withdrawn: Default::default(),
            settled: VecDeque::new(),
        }
    }

    pub fn set_best(&mut self, number: BlockNumber) {
        self.best = number;
        self.withdrawn.expire(number);
    }

    pub fn body(&self, tx: &TxHash) -> Option<&Body> {
        self.txs.get(tx).map(|tx| &tx.body).or_else(|| self.intake.body(tx))
    }

    /// The stamped and unsettled transactions, in order, with the tags that they provide.
    pub fn stamped(&self) -> impl Iterator<Item = (TxHash, &[Tag])> {
        self.stamps.values().filter_map(|hash| Some((*hash, &self.txs.get(hash)?.provides[..])))
    }

    /// What is not settled yet, and the part of it that is not stamped.
    pub fn load(&self) -> (Load, Load) {
        (self.load, self.waiting.load)
    }

    /// Whether a stamped and unsettled transaction provides `tag`.
    pub fn provides(&self, tag: &Tag) -> bool {
        self.provided.contains(tag)
    }

    /// Whether the clients' share has room for `body`.
    pub fn has_room(&self, body: &Body) -> bool {
        self.load.fits(body, self.client_limit(body)) && self.has_time(None, body)
    }

    pub fn set_admins(&mut self, admins: Admins) {
        self.admins = admins;
    }

    /// The admins' room is on top of the node's own limit, and inside the lane's share.
    fn client_limit(&self, body: &Body) -> Load {
        if self.admins.is_empty() {
            return self.own_limit;
        }
        let kept = ADMIN_TRANSACTIONS.min(self.lane_limit.count / 4);
        let count = self.own_limit.count.min(self.lane_limit.count - kept);
        let bytes = self.own_limit.bytes.min(self.lane_limit.bytes - ADMIN_BYTES);
        match self.admins.sent(body) {
            true => Load { count: count + kept, bytes: bytes + ADMIN_BYTES },
            false => Load { count, bytes },
        }
    }

    /// What this node has promised clients and is not settled, in its order.
    pub fn promised(&self) -> impl Iterator<Item = &Body> {
        self.in_order().map(|tx| &tx.body)
    }

    fn is_observer(&self) -> bool {
        self.forwarding.is_some()
    }

    fn charge(&mut self, peer: Option<Peer>, body: &Body) {
        self.load.add(body);
        if let Some(peer) = peer {
            self.forwarded.entry(peer).or_default().add(body);
        }
    }

    fn refund(&mut self, peer: Option<Peer>, body: &Body) {
        self.load.remove(body);
        if let Some(Entry::Occupied(mut load)) = peer.map(|peer| self.forwarded.entry(peer)) {
            load.get_mut().remove(body);
            if load.get().count == 0 {
                load.remove();
            }
        }
    }

    /// Enters `tx` in every index. It must not be in the pool.
    fn insert(&mut self, hash: TxHash, tx: Tx) {
        match &tx.state {
            State::Waiting(wait) => self.waiting.insert(hash, &tx, wait),
            State::Stamped(stamped) => {
                self.stamps.insert(stamped.number, hash);
                if tx.spread_at.is_none() {
                    self.unspread.insert(stamped.number, hash);
                }
                self.numbers.note_own(stamped.number);
                self.provided.insert(&tx.provides, stamped.run);
            }
            State::Settled => {}
        }
        if !matches!(tx.state, State::Settled) {
            self.charge(tx.peer, &tx.body);
            self.backlog.charge(&tx);
            self.rooms.charge(&tx);
            self.accounts.insert(hash, &tx, self.finalized);
        }
        self.txs.insert(hash, tx);
    }

    /// Takes a transaction out of every index. Changes to one go through here and `insert`.
    fn remove(&mut self, hash: &TxHash) -> Option<Tx> {
        let tx = self.txs.remove(hash)?;
        match &tx.state {
            State::Waiting(wait) => self.waiting.remove(hash, &tx, wait),
            State::Stamped(stamped) => {
                self.stamps.remove(&stamped.number);
                self.unspread.remove(&stamped.number);
                self.provided.remove(&tx.provides, stamped.run);
            }
            State::Settled => return Some(tx),
        }
        self.refund(tx.peer, &tx.body);
        self.backlog.refund(&tx);
        self.rooms.refund(&tx);
        self.accounts.remove(hash, &tx, self.finalized);
        Some(tx)
    }

    /// Drops a transaction for good.
    fn forget(&mut self, hash: TxHash, out: &mut Vec<Action>) {
        if let Some(tx) = self.remove(&hash) {
            self.reinstate(&tx.route);
        }
        match out.last_mut() {
            Some(Action::Store(Record::Forgotten(hashes))) => hashes.push(hash),
            _ => out.push(Action::Store(Record::Forgotten(vec![hash]))),
        }
    }
}

/// A body that a validator has taken is checked as if it were in that validator's block. Off-chain
/// workers' transactions are valid only from there or from the node that made them.
const TAKEN: TransactionSource = TransactionSource::InBlock;
