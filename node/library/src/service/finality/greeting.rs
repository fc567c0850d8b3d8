//! Tells which linked peers are voters. Any node can say in its handshake that it is a validator.

use codec::{Decode, DecodeAll, Encode};
use parking_lot::Mutex;
use sc_consensus_grandpa::AuthorityId;
use sc_network::PeerId;
use sp_consensus_grandpa::KEY_TYPE;
use sp_core::{ed25519, Pair, H256};
use sp_keystore::KeystorePtr;
use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::{Duration, Instant},
};

/// None of GRANDPA's messages begins so, nor does a vote that its keys sign.
const TAG: &[u8] = b"fairlane-greeting";

#[derive(Encode, Decode)]
struct Greeting {
    voter: ed25519::Public,
    signature: ed25519::Signature,
}

/// For each linked peer that has sent a greeting: the voter that it proves, and since when.
#[derive(Clone, Default)]
pub struct Company(Arc<Mutex<BTreeMap<PeerId, Option<Voter>>>>);

type Voter = (ed25519::Public, Instant);

impl Company {
    /// How many voters have been linked for `time`.
    pub(super) fn known_for(&self, time: Duration) -> usize {
        let peers = self.0.lock();
        let known = peers.values().flatten().filter(|(_, since)| since.elapsed() >= time);
        known.map(|(voter, _)| voter).collect::<BTreeSet<_>>().len()
    }

    /// The peers that have proved a voter's key.
    pub(super) fn peers(&self) -> Vec<PeerId> {
        self.0.lock().iter().filter(|(_, voter)| voter.is_some()).map(|(peer, _)| *peer).collect()
    }

    pub(super) fn voter(&self, peer: &PeerId) -> Option<ed25519::Public> {
        self.0.lock().get(peer)?.map(|(voter, _)| voter)
    }
}

pub struct Greeter {
    pub chain: H256,
    pub own: PeerId,
    pub keystore: KeystorePtr,
    pub company: Company,
}

impl Greeter {
    fn statement(&self, peer: PeerId) -> Vec<u8> {
        (TAG, self.chain, peer.to_bytes()).encode()
    }

    /// The message that proves this node to be one of `voters`, if it is.
    pub(super) fn greeting(&self, voters: &[AuthorityId]) -> Option<Vec<u8>> {
        let mut keys = self.keystore.ed25519_public_keys(KEY_TYPE).into_iter();
        let voter = keys.find(|key| voters.contains(&(*key).into()))?;
        let signature = self.keystore.ed25519_sign(KEY_TYPE, &voter, &self.statement(self.own));
        Some([TAG, &Greeting { voter, signature: signature.ok()?? }.encode()].concat())
    }

    /// Returns whether `message` is a greeting. Only the first of each link is checked.
    pub(super) fn read(
        &self,
        peer: PeerId,
        message: &[u8],
        voters: impl Fn() -> Vec<AuthorityId>,
    ) -> bool {
        let Some(mut message) = message.strip_prefix(TAG) else { return false };
        self.company.0.lock().entry(peer).or_insert_with(|| {
            let Greeting { voter, signature } = Greeting::decode_all(&mut message).ok()?;
            let is_proven = voters().contains(&voter.into())
                && ed25519::Pair::verify(&signature, self.statement(peer), &voter);
            is_proven.then(|| (voter, Instant::now()))
        });
        true
    }

    pub(super) fn part(&self, peer: &PeerId) {
        self.company.0.lock().remove(peer);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_voters_own_greeting_counts_and_only_while_it_is_linked() {
        let [host, voter, outsider] = [(); 3].map(|()| Greeter {
            chain: H256::zero(),
            own: PeerId::random(),
            keystore: Arc::new(sc_keystore::LocalKeystore::in_memory()),
            company: Company::default(),
        });
        let keys = [&voter, &outsider]
            .map(|node| node.keystore.ed25519_generate_new(KEY_TYPE, None).unwrap().into());
        let count_after = |peer, message: &[u8]| {
            assert!(host.read(peer, message, || keys[..1].to_vec()));
            host.company.known_for(Duration::ZERO)
        };
        assert_eq!(outsider.greeting(&keys[..1]), None);
        let genuine = voter.greeting(&keys).unwrap();
        assert_eq!(count_after(outsider.own, &outsider.greeting(&keys).unwrap()), 0);
        assert_eq!(count_after(PeerId::random(), &genuine), 0);
        assert_eq!(count_after(PeerId::random(), TAG), 0);
        assert_eq!(count_after(voter.own, &genuine), 1);
        assert_eq!(host.company.known_for(Duration::from_secs(3600)), 0);
        host.part(&voter.own);
        assert_eq!(host.company.known_for(Duration::ZERO), 0);
    }
}
