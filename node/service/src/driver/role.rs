//! This node's part in each validator set, and the step from one set to the next.
//!
//! It follows finalized blocks, so no fork can take it back to an earlier set.

use super::Driver;
use crate::{
    follower::{Finalized, SetStart, LINGER_BLOCKS},
    journal::JournalError,
    proposer::RenewalWish,
    LOG,
};
use codec::Encode;
use fairlane_primitives::{
    api::Settings, LaneIndex, LaneKey, LanePair, Renewal, ValidatorSet, KEY_TYPE,
};
use fairlane_protocol::{Config, Node, Now, Record};
use sp_core::Pair;
use sp_keystore::Keystore;
use std::sync::atomic::Ordering;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// It is no validator, or not one of this set.
    Forwards,
    /// It runs as a validator, and has no lane key at all.
    Keyless,
    /// It has a lane, and waits until the chain shows whether it may sign.
    Waits(LaneIndex),
    /// Its key is older in this set than its journal, and may have signed anything.
    Renews(LaneIndex),
    Signs(LaneIndex),
}

impl Role {
    pub fn lane(self) -> Option<LaneIndex> {
        match self {
            Self::Signs(lane) => Some(lane),
            _ => None,
        }
    }

    /// Of the owner of `lane`, whose journal has had the key since `held`. Times are microseconds.
    fn of_owner(lane: LaneIndex, held: u64, start: SetStart, slot: u64) -> Self {
        match start {
            _ if held == 0 => Self::Signs(lane),
            SetStart::Untracked => Self::Signs(lane),
            SetStart::Slot(first) if first.saturating_mul(slot) >= held => Self::Signs(lane),
            SetStart::Pending => Self::Waits(lane),
            SetStart::Slot(_) | SetStart::Unknown => Self::Renews(lane),
        }
    }

    fn report(self, set: &ValidatorSet) {
        let (id, n) = (set.id, set.keys.len());
        match self {
            Self::Signs(lane) => log::info!(
                target: LOG,
                "Fair ordering is on: this node has lane {lane} of {n} in set {id}"
            ),
            Self::Waits(lane) => {
                log::info!(target: LOG, "Lane {lane} opens when this node has a finalized block")
            }
            Self::Renews(lane) => log::info!(
                target: LOG,
                "Set {id} began before this node's journal had the key of lane {lane}. So as not to \
                 sign twice, it only forwards, and asks for a new set in its next block."
            ),
            Self::Keyless => log::warn!(
                target: LOG,
                "This validator's keystore has no lane key (key type `lane`, ed25519). It only \
                 forwards transactions until it has one: see `fairlane keygen`."
            ),
            Self::Forwards => {
                log::info!(target: LOG, "Fair ordering is on: forwarding to the {n} validators of set {id}")
            }
        }
    }
}

/// The lanes of the validators that `names` give by account or by lane key.
fn trusted(names: &[Vec<u8>], set: &ValidatorSet, accounts: &[Option<Vec<u8>>]) -> Vec<LaneIndex> {
    let lane = |name: &Vec<u8>| {
        let by_key = set.keys.iter().position(|key| key.encode() == *name);
        accounts.iter().position(|account| account.as_ref() == Some(name)).or(by_key)
    };
    names.iter().filter_map(lane).map(|lane| lane as LaneIndex).collect()
}

fn report_entries(lanes: &[LaneIndex], named: usize) {
    const COST: &str = "gives each transaction to all validators at once, so a dishonest one can \
                        read it and get ahead of it";
    match lanes.len() {
        0 if named == 0 => log::info!(
            target: LOG,
            "This node {COST}. To prevent that, name one that you trust with --trusted-validator."
        ),
        0 => log::warn!(
            target: LOG,
            "No --trusted-validator is the account or lane key of a current validator. This node {COST}."
        ),
        found => log::info!(
            target: LOG,
            "Transactions go first to the trusted lanes {lanes:?}: {found} of the {named} named"
        ),
    }
}

impl Driver {
    /// Starts the node, or starts it again if the chain's terms or this node's part have changed.
    pub(super) fn follow(
        &mut self,
        node: &mut Option<Node>,
        at: Now,
        finalized: &Finalized,
    ) -> Result<(), JournalError> {
        let mut keys = Vec::new();
        if let Some(keystore) = &self.options.keystore {
            keys.extend(keystore.ed25519_public_keys(KEY_TYPE).into_iter().map(LaneKey::from));
            self.store.note_keys(&keys, at.clock)?;
        }
        let Some(settings) = &finalized.settings else { return Ok(()) };
        let recovered = self.store.recover(finalized.number, finalized.first_block)?;
        let role = self.role_in(&settings.validators, &keys, finalized.set_start);
        if recovered.is_some()
            || (self.role, self.settings.as_ref()) != (Some(role), Some(settings))
        {
            let trusted = trusted(&self.options.trusted, &settings.validators, &finalized.accounts);
            self.restart(
                node,
                at,
                settings.clone(),
                (role, trusted),
                recovered.unwrap_or_default(),
            )?;
        }
        Ok(())
    }

    /// Gives the clients' transactions to the stock pool, once fair ordering has ended.
    pub(super) fn stop_if_off(
        &mut self,
        node: &mut Option<Node>,
        finalized: u64,
        is_fair: bool,
    ) -> Result<(), JournalError> {
        if let Some((records, promised)) = node.take_if(|_| !is_fair).map(Node::stop) {
            log::info!(target: LOG, "Fair ordering is off: {} transactions go to the stock pool", promised.len());
            self.store.rewrite_soon();
            self.store.flush(|| Some(records.clone()))?;
            self.perform_all();
            self.clients.clear();
            self.node.returned.lock().extend(promised.into_iter().map(|body| (body, 0)));
            self.peers.set_identity(ValidatorSet::default(), None);
            (self.settings, self.role, self.ended) = (None, None, Some((finalized, records)));
        }
        if self.ended.as_ref().is_some_and(|(at, _)| at + LINGER_BLOCKS <= finalized) {
            self.watchers.drop_all();
        }
        Ok(())
    }

    fn role_in(&self, set: &ValidatorSet, keys: &[LaneKey], start: SetStart) -> Role {
        let owned =
            keys.iter().filter_map(|key| Some((set.lane_of(key)?, self.store.holds_since(key)?)));
        match owned.min() {
            Some((lane, _)) if !self.store.is_recovered() => Role::Waits(lane),
            Some((lane, held)) => {
                Role::of_owner(lane, held, start, self.node.slot_micros.load(Ordering::Acquire))
            }
            None if keys.is_empty() && self.options.keystore.is_some() => Role::Keyless,
            None => Role::Forwards,
        }
    }

    fn restart(
        &mut self,
        node: &mut Option<Node>,
        at: Now,
        settings: Settings,
        (role, trusted): (Role, Vec<LaneIndex>),
        mut records: Vec<Record>,
    ) -> Result<(), JournalError> {
        records.extend(self.ended.take().into_iter().flat_map(|(_, records)| records));
        records.extend(node.iter().flat_map(|node| node.snapshot_for(&settings.validators)));
        // What the old node has left to do speaks of its own validator set.
        self.store.flush(|| None)?;
        self.perform_all();

        let set = settings.validators.clone();
        let key = role.lane().and_then(|lane| self.pair(&set, lane));
        let mut config = Config::new(self.chain, settings, key, self.hash);
        config.is_vote = crate::signatures::is_vote;
        (config.pool_limit, config.pool_bytes) = (self.options.pool_limit, self.options.pool_bytes);
        (config.timing, config.trusted) = (Some(self.options.timing), trusted);
        let (started, actions) = Node::start(&config, &records, at);
        role.lane()
            .filter(|_| started.lane().is_none())
            .map_or(role, |_| Role::Forwards)
            .report(&set);
        if started.lane().is_none() && !matches!(role, Role::Waits(_)) {
            report_entries(&config.trusted, self.options.trusted.len());
        }
        *self.node.renewal.lock() = self.renewal(&set, role);
        self.metrics.signing(started.lane().is_some());
        self.peers.set_identity(set, config.key.filter(|_| started.lane().is_some()));
        (self.settings, self.role) = (Some(config.settings), Some(role));
        *node = Some(started);
        self.take(actions);
        self.tell_best(node, at);
        let unanswered: Vec<_> =
            self.clients.values().map(|client| client.submitted.clone()).collect();
        unanswered.into_iter().for_each(|(at, event)| self.handle(node, at, event));
        Ok(())
    }

    /// The pair is kept in memory: the keystore would read and derive it for every vote.
    fn pair(&self, set: &ValidatorSet, lane: LaneIndex) -> Option<LanePair> {
        let found = self.options.keystore.as_ref()?.key_pair(set.key(lane)?);
        found
            .inspect_err(|error| log::warn!(target: LOG, "Cannot read the lane key: {error}"))
            .ok()?
    }

    fn renewal(&self, set: &ValidatorSet, role: Role) -> Option<RenewalWish> {
        let Role::Renews(lane) = role else { return None };
        let signature = self.pair(set, lane)?.sign(&Renewal::message(self.chain, set.id));
        let after = self.store.holds_since(set.key(lane)?)?;
        Some(RenewalWish { set: set.id, after, request: Renewal { lane, signature } })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trusted_validator_is_named_by_account_or_lane_key() {
        let set = fairlane_primitives::testing::Committee::new(4, Default::default()).set;
        let names = [set.keys[3].encode(), vec![9; 32], vec![7; 32]];
        assert_eq!(trusted(&names, &set, &[None, Some(vec![7; 32]), None, None]), [3, 1]);
        assert_eq!(trusted(&names, &set, &[]), [3]);
    }

    #[test]
    fn a_key_signs_only_in_a_set_that_began_while_the_journal_had_it() {
        let role = |held, start| Role::of_owner(2, held, start, 1000);
        assert!(role(5000, SetStart::Slot(5)) == Role::Signs(2));
        assert!(role(5001, SetStart::Slot(5)) == Role::Renews(2));
        assert!(role(5000, SetStart::Unknown) == Role::Renews(2));
        assert!(role(5000, SetStart::Pending) == Role::Waits(2));
        assert!(role(0, SetStart::Unknown) == Role::Signs(2));
    }
}
