//! This node's part in each validator set, and the step from one set to the next.
//!
//! It follows finalized blocks, so no fork can take it back to an earlier set.

use super::{counter, Driver};
use crate::{
    chain::{
        blocks::{Finalized, LINGER_BLOCKS},
        signatures,
    },
    driver::journal::JournalError,
    intake::pool::NO_ENTRY,
    options::Options,
    LOG,
};
use codec::Encode;
use fairlane_primitives::{api::Settings, LaneIndex, LaneKey, LanePair, ValidatorSet, KEY_TYPE};
use fairlane_protocol::{Config, Entries, Node, Now, Record};
use sp_keystore::Keystore;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// It is no validator, or not one of this set.
    Forwards,
    /// It runs as a validator, and has no lane key at all.
    Keyless,
    /// Its journal is ahead of the chain, which may yet catch up.
    Ahead(LaneIndex),
    /// Its journal is ahead of a chain that has gone back. It may have signed anything in this set.
    WentBack(LaneIndex),
    /// Its journal lacks something that its key has signed in this set.
    Renews(LaneIndex),
    /// It runs the lane, and signs once it has the protocol's leave.
    Owns(LaneIndex),
}

impl Role {
    pub fn lane(self) -> Option<LaneIndex> {
        match self {
            Self::Owns(lane) => Some(lane),
            _ => None,
        }
    }

    fn report(self, set: &ValidatorSet) {
        let (id, n) = (set.id, set.keys.len());
        match self {
            Self::Owns(lane) => {
                log::info!(target: LOG, "Lane {lane} opens in set {id} once its journal is known to be whole")
            }
            Self::Ahead(lane) => {
                log::info!(target: LOG, "Lane {lane} opens when the chain has reached this node's journal")
            }
            Self::WentBack(lane) => log::info!(
                target: LOG,
                "Set {id} began too early for lane {lane}, whose key has signed in it or in a later one"
            ),
            Self::Renews(lane) => log::info!(
                target: LOG,
                "Set {id} began before this node's journal: the chain or a peer has more of lane {lane}. \
                 So as not to sign twice, it asks for a new set in its next block."
            ),
            Self::Keyless => log::warn!(
                target: LOG,
                "This validator's keystore has no lane key (key type `lane`, ed25519). It stamps \
                 nothing until it has one: see `fairlane keygen`."
            ),
            Self::Forwards => {
                log::info!(target: LOG, "Fair ordering is on: this node is none of the {n} validators of set {id}")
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

/// A validator trusts itself, so its clients' transactions can wait for its lane to open.
fn entries(options: &Options, role: Role, trusted: &[LaneIndex]) -> Entries {
    match role {
        _ if options.forwards_to_all => Entries::All,
        Role::Forwards | Role::Keyless if options.trusted.is_empty() => Entries::Nobody,
        _ => Entries::Trusted(trusted.to_vec()),
    }
}

fn report_entries(entries: &Entries, named: usize) {
    match entries {
        Entries::Nobody => log::info!(target: LOG, "{NO_ENTRY}"),
        Entries::All => log::info!(
            target: LOG,
            "This node gives each transaction to all validators at once, so a dishonest one can read \
             it and get ahead of it. To prevent that, use --trusted-validator for --forward-to-all."
        ),
        Entries::Trusted(_) if named == 0 => {
            log::info!(target: LOG, "Transactions wait until this validator's lane opens")
        }
        Entries::Trusted(lanes) if lanes.is_empty() => log::warn!(
            target: LOG,
            "No --trusted-validator is the account or lane key of a current validator. Transactions \
             wait for one, and are dropped after the horizon."
        ),
        Entries::Trusted(lanes) => log::info!(
            target: LOG,
            "Transactions go only to the trusted lanes {lanes:?}: {} of the {named} named",
            lanes.len()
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
        self.restore.note(finalized, self.slot.micros());
        let Some(settings) = &finalized.settings else {
            return self.recover_for_stock(node, finalized, at);
        };
        let recovered = self.store.recover(finalized, self.slot.tempo())?;
        self.lend_held_back(settings);
        let role = self.role_in(&settings.validators);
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
            self.undecided.release_all();
            self.state.return_to_stock(promised);
            self.peers.set_identity(ValidatorSet::default(), None, &[]);
            (self.settings, self.role, self.ended) = (None, None, Some((finalized, records)));
        }
        let linger = self.slot.tempo().blocks(LINGER_BLOCKS);
        if self.ended.as_ref().is_some_and(|(at, _)| at + linger <= finalized) {
            self.watchers.drop_all();
        }
        Ok(())
    }

    fn role_in(&self, set: &ValidatorSet) -> Role {
        let keys = self.options.keystore.as_ref().map(|store| store.ed25519_public_keys(KEY_TYPE));
        let lanes = keys.iter().flatten().filter_map(|key| set.lane_of(&LaneKey::from(*key)));
        match lanes.min() {
            Some(lane) if self.store.is_ahead() => Role::Ahead(lane),
            Some(lane) if set.id < self.store.first_set() => Role::WentBack(lane),
            Some(lane) if self.restore.refused_in == Some(set.id) => Role::Renews(lane),
            Some(lane) => Role::Owns(lane),
            None if keys.is_some_and(|keys| keys.is_empty()) => Role::Keyless,
            None => Role::Forwards,
        }
    }

    pub(super) fn restart(
        &mut self,
        node: &mut Option<Node>,
        at: Now,
        settings: Settings,
        (role, trusted): (Role, Vec<LaneIndex>),
        mut records: Vec<Record>,
    ) -> Result<(), JournalError> {
        records.extend(self.ended.take().into_iter().flat_map(|(_, records)| records));
        records.extend(node.iter().flat_map(Node::snapshot));
        // What the old node has left to do speaks of its own validator set.
        self.store.flush(|| None)?;
        self.perform_all();
        self.undecided.release_all();

        let set = settings.validators.clone();
        if role.lane().is_some() && counter::renumber(&mut records, set.id, self.restore.time(at)) {
            self.store.rewrite_soon();
        }
        let key = role.lane().and_then(|lane| self.pair(&set, lane));
        let mut config = Config::new(self.chain, settings, key, self.hash);
        config.past = self.restore.past(node.as_ref(), set.id, role.lane());
        (config.pool_limit, config.pool_bytes) = (self.options.pool_limit, self.options.pool_bytes);
        config.upload_megabits = self.options.upload_megabits;
        config.timing = self.options.timing;
        config.entries = entries(&self.options, role, &trusted);
        config.tempo = self.slot.tempo();
        let (started, actions) = Node::start_with(&config, &signatures::Votes, &records, at);
        role.lane()
            .filter(|_| started.lane().is_none())
            .map_or(role, |_| Role::Forwards)
            .report(&set);
        if started.lane().is_none() && !matches!(role, Role::Ahead(_) | Role::WentBack(_)) {
            report_entries(&config.entries, self.options.trusted.len());
        }
        *self.state.renewal() = None;
        self.peers.set_identity(set, config.key.filter(|_| started.lane().is_some()), &trusted);
        self.restore.begin(trusted, self.role != Some(role), at);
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
    pub(super) fn pair(&self, set: &ValidatorSet, lane: LaneIndex) -> Option<LanePair> {
        let found = self.options.keystore.as_ref()?.key_pair(set.key(lane)?);
        found
            .inspect_err(|error| log::warn!(target: LOG, "Cannot read the lane key: {error}"))
            .ok()?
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
    fn only_a_flag_or_a_lane_of_its_own_lets_a_node_take_transactions() {
        let mut options = Options::new(Default::default(), None);
        assert_eq!(entries(&options, Role::Forwards, &[]), Entries::Nobody);
        assert_eq!(entries(&options, Role::Keyless, &[]), Entries::Nobody);
        for role in [Role::Ahead(1), Role::WentBack(1), Role::Renews(1)] {
            assert_eq!(entries(&options, role, &[]), Entries::Trusted(Vec::new()));
        }
        options.trusted.push(vec![7; 32]);
        assert_eq!(entries(&options, Role::Forwards, &[]), Entries::Trusted(Vec::new()));
        options.forwards_to_all = true;
        assert_eq!(entries(&options, Role::Forwards, &[]), Entries::All);
    }
}
