//! A quorum's signatures on one header.

use crate::{Header, LaneIndex, LaneKey, LaneSignature, ValidatorSet, MAX_VALIDATORS};
use alloc::{collections::BTreeMap, vec, vec::Vec};
use codec::{Decode, DecodeWithMemTracking, Encode};
use scale_info::TypeInfo;
use sp_core::{bounded::BoundedVec, ConstU32};

/// Proves that a header is the only one at its position that can ever be certified, and that
/// `f + 1` correct validators hold a chunk of its microblock.
///
/// A block has only the [short form](Self::short), unless its runtime is too old to seal.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode, DecodeWithMemTracking, TypeInfo)]
pub struct Certificate {
    /// Bit `i % 8` of byte `i / 8` is set if validator `i` signed.
    pub signers: BoundedVec<u8, ConstU32<{ MAX_VALIDATORS / 8 }>>,
    /// Their signatures, by ascending index.
    pub signatures: BoundedVec<LaneSignature, ConstU32<MAX_VALIDATORS>>,
}

/// Why a certificate proves nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CertificateError {
    /// The bitmap does not fit the validator set or the signatures.
    Malformed,
    /// Fewer than `n - f` validators signed.
    TooFewSignatures,
    /// A signature is not its signer's vote for this header.
    BadSignature,
}

impl Certificate {
    /// Packs `votes` from members of `set`. It does not check them.
    pub fn new(set: &ValidatorSet, votes: &BTreeMap<LaneIndex, LaneSignature>) -> Self {
        let mut signers = vec![0u8; set.keys.len().div_ceil(8)];
        for lane in votes.keys() {
            if let Some(byte) = signers.get_mut(usize::from(lane / 8)) {
                *byte |= 1 << (lane % 8);
            }
        }
        Self {
            signers: BoundedVec::truncate_from(signers),
            signatures: BoundedVec::truncate_from(votes.values().cloned().collect()),
        }
    }

    /// No signers, and the owner's signature on [`Header::as_certified`].
    ///
    /// That is all that the order needs. The chain itself keeps one history of each lane, and a
    /// faulty owner could have any stamps certified.
    pub fn short(countersignature: LaneSignature) -> Self {
        let signatures = BoundedVec::truncate_from(vec![countersignature]);
        Self { signers: BoundedVec::new(), signatures }
    }

    /// The countersignature, if it has the short form.
    pub fn countersignature(&self) -> Option<&LaneSignature> {
        self.signatures.first().filter(|_| self.signers.is_empty() && self.signatures.len() == 1)
    }

    /// Checks either form.
    pub fn verify_recorded(
        &self,
        header: &Header,
        set: &ValidatorSet,
    ) -> Result<(), CertificateError> {
        let Some(signature) = self.countersignature() else { return self.verify(header, set) };
        let owner = set.key(header.lane).ok_or(CertificateError::Malformed)?;
        let is_signed = header.as_certified().is_signed_by(owner, signature);
        is_signed.then_some(()).ok_or(CertificateError::BadSignature)
    }

    /// The signature of `lane`'s owner, if it is one of the signers.
    pub fn signature_of(&self, lane: LaneIndex) -> Option<&LaneSignature> {
        self.signatures.get(self.lanes().position(|signer| signer == usize::from(lane))?)
    }

    fn lanes(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.signers.len() * 8).filter(|bit| self.signers[bit / 8] >> (bit % 8) & 1 == 1)
    }

    /// Checks that a quorum of `set` signed `header`.
    pub fn verify(&self, header: &Header, set: &ValidatorSet) -> Result<(), CertificateError> {
        self.verify_with(set, |key, signature| header.is_signed_by(key, signature))
    }

    /// The same, with the caller's check of each signature.
    pub fn verify_with(
        &self,
        set: &ValidatorSet,
        is_vote: impl Fn(&LaneKey, &LaneSignature) -> bool,
    ) -> Result<(), CertificateError> {
        let keys: Vec<_> = self
            .lanes()
            .map(|bit| set.keys.get(bit).ok_or(CertificateError::Malformed))
            .collect::<Result<_, _>>()?;
        if self.signers.len() != set.keys.len().div_ceil(8) || keys.len() != self.signatures.len() {
            return Err(CertificateError::Malformed);
        }
        if keys.len() < set.quorum().max(1) {
            return Err(CertificateError::TooFewSignatures);
        }
        let mut votes = keys.into_iter().zip(&self.signatures);
        if !votes.all(|(key, signature)| is_vote(key, signature)) {
            return Err(CertificateError::BadSignature);
        }
        Ok(())
    }
}
