//! The rounds that GRANDPA keeps in the database.

use crate::types::{Client, Runtime};
use codec::{Compact, Decode, Encode};
use sc_client_api::AuxStore;
use sc_consensus_grandpa::SharedVoterState;
use std::{sync::Arc, time::Duration};

/// The voter's state: a tag, and then the completed rounds, the latest first and led by its number.
pub(super) const STATE_KEY: &[u8] = b"grandpa_completed_round";
/// Under this prefix and its number, the SDK stores each round. It never reads or deletes one.
const ROUND_PREFIX: &[u8] = b"grandpa_concluded_rounds";
const KEPT_ROUNDS: u64 = 256;
const SWEEP_ROUNDS: u64 = 1024;
const SWEEP_INTERVAL: Duration = Duration::from_secs(10);

/// Whether the voter knows of a completed round of its validator set.
pub(super) fn has_completed_one<R: Runtime>(client: &Client<R>) -> bool {
    let state = client.get_aux(STATE_KEY).ok().flatten().unwrap_or_default();
    <(u8, Compact<u32>, u64)>::decode(&mut &state[..]).is_ok_and(|(_, _, round)| round > 0)
}

/// The rounds to delete when those below `swept` are gone. Each validator set counts from 1 again.
fn sweep(swept: u64, round: u64) -> std::ops::Range<u64> {
    let old = round.saturating_sub(KEPT_ROUNDS);
    swept.min(old)..old.min(swept.saturating_add(SWEEP_ROUNDS))
}

/// Deletes old rounds from the database, and after each start also those of earlier runs.
pub async fn forget_rounds<R: Runtime>(client: Arc<Client<R>>, voter: SharedVoterState) {
    let mut swept = 0;
    loop {
        tokio::time::sleep(SWEEP_INTERVAL).await;
        let Some(state) = voter.voter_state() else { continue };
        let rounds = sweep(swept, state.best_round.0);
        let keys: Vec<_> = rounds.clone().map(|n| [ROUND_PREFIX, &n.encode()].concat()).collect();
        let keys: Vec<_> = keys.iter().map(Vec::as_slice).collect();
        match client.insert_aux(&[], &keys) {
            Ok(()) => swept = rounds.end,
            Err(error) => log::debug!(target: "fairlane", "Cannot delete old rounds: {error}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sweep_is_bounded_keeps_the_last_rounds_and_follows_a_new_set() {
        assert_eq!(sweep(0, 100), 0..0);
        assert_eq!(sweep(0, 1_000_000), 0..1024);
        assert_eq!(sweep(1024, 1300), 1024..1044);
        assert_eq!(sweep(1044, 260), 4..4);
    }
}
