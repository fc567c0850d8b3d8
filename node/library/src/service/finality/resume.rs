//! Makes use of the proof for the finalized block when a node starts.

use super::rounds::STATE_KEY;
use crate::types::{Backend, Client, Runtime};
use crate::types::{Block, Header};
use codec::{Decode, Encode};
use sc_client_api::{AuxStore, Backend as _};
use sc_consensus_grandpa::{best_justification, AuthorityId, Message, SignedMessage};
use sp_blockchain::{Backend as _, HeaderBackend, Result};
use sp_consensus_grandpa::{check_message_signature, GrandpaJustification, GRANDPA_ENGINE_ID};
use sp_core::H256;
use std::sync::Arc;

/// Where the SDK keeps that proof.
const PROOF_KEY: &[u8] = b"grandpa_best_justification";
/// The tags of a voter that is not paused, and of a round in which it has not voted.
const LIVE: u8 = 0;
const NO_VOTE: u8 = 0;

type Place = (H256, u32);

/// A completed round, as the SDK stores it.
#[derive(Encode, Decode)]
struct Round {
    number: u64,
    /// The prevotes' block, the finalized one and the estimate, and whether the round could end.
    state: ([Option<Place>; 3], bool),
    base: Place,
    votes: Vec<SignedMessage<Header>>,
}

/// The first part of the voter's stored state.
#[derive(Encode, Decode)]
struct Voter {
    tag: u8,
    /// The latest first.
    rounds: Vec<Round>,
    set: u64,
    voters: Vec<AuthorityId>,
}

impl Voter {
    /// Its whole state as it begins the round after `completed`, which has finalized `base`.
    fn after(mut self, completed: u64, base: Place) -> Vec<u8> {
        let state = ([Some(base); 3], true);
        self.rounds.retain(|round| round.number < completed);
        self.rounds.truncate(1);
        self.rounds.insert(0, Round { number: completed, state, base, votes: Vec::new() });
        (self, vec![(completed + 1, NO_VOTE)]).encode()
    }
}

/// For before GRANDPA loads its state.
pub fn resume(backend: &Backend) -> Result<()> {
    let Some(proof) = best_justification::<_, Block>(backend)? else { return Ok(()) };
    let (chain, (_, block)) = (backend.blockchain(), proof.target());
    if block != chain.info().finalized_hash {
        return Ok(());
    }
    // It now travels with its block. A peer that has built a longer fork meanwhile, as after a
    // `revert` of all, would otherwise never learn that it must leave that fork.
    if chain.justifications(block)?.is_none_or(|all| all.get(GRANDPA_ENGINE_ID).is_none()) {
        backend.append_justification(block, (GRANDPA_ENGINE_ID, proof.encode()))?;
    }
    let state = AuxStore::get_aux(backend, STATE_KEY)?.unwrap_or_default();
    match in_round_of(&proof.justification, &state) {
        Some(state) => AuxStore::insert_aux(backend, &[(STATE_KEY, &state[..])], &[]),
        None => Ok(()),
    }
}

/// The voter's `state`, moved on to the round that made `proof`, if that is one or two rounds ahead.
///
/// A voter starts from the finalized block, and ignores votes for earlier ones. So it could never
/// end its own round, and the SDK catches up only from three rounds behind. The voter has not voted
/// in the proof's round. A quorum has, each building on all that earlier rounds can have finalized,
/// so its own vote there can finalize nothing else.
fn in_round_of(proof: &GrandpaJustification<Header>, mut state: &[u8]) -> Option<Vec<u8>> {
    let voter = Voter::decode(&mut state).ok().filter(|voter| voter.tag == LIVE)?;
    let lead = proof.round.checked_sub(voter.rounds.first()?.number.checked_add(1)?)?;
    let vote = proof.commit.precommits.first()?;
    let message = Message::<Header>::Precommit(vote.precommit.clone());
    let is_of_set =
        check_message_signature(&message, &vote.id, &vote.signature, proof.round, voter.set)
            .is_valid();
    let base = (proof.commit.target_hash, proof.commit.target_number);
    ((1..=2).contains(&lead) && is_of_set).then(|| voter.after(proof.round - 1, base))
}

/// GRANDPA's part of `revert`. Its rounds begin again, so the proof's round must not count.
///
/// The SDK leaves the rounds of a node that has no block to lose. After a `revert` of all, that node
/// would bring back the others' old votes for the rounds that they are just repeating.
pub fn revert_votes<R: Runtime>(client: Arc<Client<R>>, blocks: u32) -> Result<()> {
    if blocks == 0 {
        return Ok(());
    }
    sc_consensus_grandpa::revert(client.clone(), blocks)?;
    let (state, chain) = (client.get_aux(STATE_KEY)?.unwrap_or_default(), client.chain_info());
    let Ok(voter) = Voter::decode(&mut &state[..]) else { return Ok(()) };
    let state =
        Voter { tag: LIVE, ..voter }.after(0, (chain.finalized_hash, chain.finalized_number));
    client.insert_aux(&[(STATE_KEY, &state[..])], &[PROOF_KEY])
}

#[cfg(test)]
mod tests {
    use super::*;
    use sp_keyring::Ed25519Keyring::Alice;

    const BLOCK: Place = (H256::repeat_byte(1), 5);

    /// The last completed round of a voter that had completed round 10 of set 7.
    fn completed_after(round: u64, set: u64) -> Option<u64> {
        let signature = Alice.sign(&(1u8, BLOCK, round, set).encode());
        let proof = (round, BLOCK, vec![(BLOCK, signature, Alice.public())], 0u8).encode();
        let last = Round { number: 10, state: ([None; 3], true), base: BLOCK, votes: Vec::new() };
        let state = (LIVE, vec![last], 7u64, vec![Alice.public()], vec![(11u64, NO_VOTE)]).encode();
        let state = in_round_of(&Decode::decode(&mut &proof[..]).unwrap(), &state)?;
        Some(<(u8, Vec<Round>)>::decode(&mut &state[..]).unwrap().1[0].number)
    }

    #[test]
    fn a_voter_moves_only_to_a_round_of_its_set_that_it_could_not_catch_up_with() {
        let moved = [9, 11, 12, 13, 14].map(|round| completed_after(round, 7));
        assert_eq!(moved, [None, None, Some(11), Some(12), None]);
        assert_eq!(completed_after(12, 6), None);
    }
}
