//! The file's keys and accounts.

use super::file::{Source, Text, Validator, MAX_ENCODED_BYTES};
use codec::Encode;
use curve25519_dalek::{edwards::CompressedEdwardsY, ristretto::CompressedRistretto};
use fairlane_node::account;
use fairlane_runtime::{AccountId, SessionKeys};
use sp_core::{
    crypto::DEV_PHRASE, ed25519, proof_of_possession::statement_of_ownership, sr25519, Pair,
};
use sp_keyring::{Ed25519Keyring, Sr25519Keyring};
use std::{collections::HashMap, ops::Range};

/// Where each key is, in some part of the file.
pub type Seen = HashMap<[u8; 32], Range<usize>>;

pub struct Keys<'a> {
    source: &'a Source,
    /// The keys whose secrets everybody knows. Empty unless the chain is live.
    forbidden: Vec<[u8; 32]>,
}

impl<'a> Keys<'a> {
    pub fn new(source: &'a Source, is_live: bool) -> Self {
        let mut forbidden = Vec::new();
        if is_live {
            forbidden.extend(Sr25519Keyring::iter().map(Sr25519Keyring::to_raw_public));
            forbidden.extend(Ed25519Keyring::iter().map(Ed25519Keyring::to_raw_public));
            forbidden.extend(sr25519::Pair::from_string(DEV_PHRASE, None).map(|p| p.public().0));
            forbidden.extend(ed25519::Pair::from_string(DEV_PHRASE, None).map(|p| p.public().0));
        }
        Self { source, forbidden }
    }

    /// A key that is not in `seen` yet.
    pub fn read(&self, name: &str, text: &Text, seen: &mut Seen) -> Result<[u8; 32], String> {
        let error = |problem: &str| self.source.error(text, format!("{name} {problem}"));
        let encoded = self.source.label(name, text, MAX_ENCODED_BYTES)?;
        let key = account::key(&encoded).map_err(|problem| error(&problem))?;
        if self.forbidden.contains(&key) {
            return Err(error(
                "is a development key, whose secret is public. Only kind = \"local\" allows that",
            ));
        }
        match seen.insert(key, text.span()).map(|first| self.source.line(first)) {
            Some(line) => Err(error(&format!("is a duplicate of the one on line {line}"))),
            None => Ok(key),
        }
    }

    pub fn validators(&self, all: &[Validator]) -> Result<Vec<(AccountId, SessionKeys)>, String> {
        let (mut accounts, mut taken) = (Seen::new(), Seen::new());
        all.iter().map(|entry| self.validator(entry, &mut accounts, &mut taken)).collect()
    }

    /// `taken` has the session keys of the validators before it.
    fn validator(
        &self,
        entry: &Validator,
        accounts: &mut Seen,
        taken: &mut Seen,
    ) -> Result<(AccountId, SessionKeys), String> {
        let who = AccountId::from(self.read("the account", &entry.account, accounts)?);
        let proofs = entry.proof.as_ref().map(|proof| self.proofs(proof)).transpose()?;
        // A validator may use one key for several purposes, but no two validators share one.
        let others = taken.clone();
        let mut session_key = |index: usize, name: &str, text: &Text| {
            let key = self.read(name, text, &mut others.clone())?;
            taken.insert(key, text.span());
            match mismatch(index == 0, key, &who, proofs.map(|proofs| proofs[index])) {
                Some(problem) => Err(self.source.error(text, format!("{name} {problem}"))),
                None => Ok(key),
            }
        };
        let aura = sr25519::Public::from_raw(session_key(0, "the aura key", &entry.aura)?);
        let grandpa = ed25519::Public::from_raw(session_key(1, "the grandpa key", &entry.grandpa)?);
        let lane = ed25519::Public::from_raw(session_key(2, "the lane key", &entry.lane)?);
        Ok((who, SessionKeys { aura: aura.into(), grandpa: grandpa.into(), lane: lane.into() }))
    }

    fn proofs(&self, text: &Text) -> Result<[[u8; 64]; 3], String> {
        let encoded = self.source.label("the proof", text, MAX_ENCODED_BYTES)?;
        let bytes = account::bytes(&encoded).unwrap_or_default();
        codec::DecodeAll::decode_all(&mut &bytes[..]).map_err(|_| {
            self.source.error(text, "the proof must be the 192 bytes that keygen printed")
        })
    }
}

/// Most keys of the wrong scheme are no point of the right group. A proof finds all the rest.
fn mismatch(
    is_sr25519: bool,
    key: [u8; 32],
    who: &AccountId,
    proof: Option<[u8; 64]>,
) -> Option<String> {
    let statement = statement_of_ownership(&who.encode());
    let (scheme, is_point, is_proven) = match is_sr25519 {
        true => (
            "sr25519",
            CompressedRistretto(key).decompress().is_some() && key != [0; 32],
            proof.map(|proof| sr25519::Pair::verify(&proof.into(), &statement, &key.into())),
        ),
        false => (
            "ed25519",
            CompressedEdwardsY(key)
                .decompress()
                .is_some_and(|p| p.is_torsion_free() && !p.is_small_order()),
            proof.map(|proof| ed25519::Pair::verify(&proof.into(), &statement, &key.into())),
        ),
    };
    match (is_point, is_proven) {
        (false, _) => Some(format!("has the wrong key type: it must be {scheme}")),
        (_, Some(false)) => Some(format!(
            "does not match the proof: it has the wrong key type (it must be {scheme}), or is not the key that keygen printed for this account"
        )),
        _ => None,
    }
}
