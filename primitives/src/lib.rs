//! What Fairlane's runtime and node agree on: headers, certificates, the inherent's format, the
//! ordering rules and the runtime API. See [`ordering`] for an example.

#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

pub mod api;
mod batch;
mod certificate;
mod footprint;
mod header;
mod notice;
pub mod ordering;
mod setup;
mod slots;
mod tempo;
#[cfg(feature = "std")]
#[doc(hidden)]
pub mod testing;
mod validators;
mod word;

pub use batch::{Batch, BatchBuilder, BatchError, LaneLog, LaneUpdate, INHERENT_IDENTIFIER};
pub use certificate::{Certificate, CertificateError};
pub use footprint::{Footprint, Nonce};
pub use header::{stamps_digest, Header, LaneHead, Stamp};
pub use notice::{Equivocation, Notice, Readiness, Renewal, NOTICE_IDENTIFIER};
pub use slots::{AuraOrBabe, FindSlot};
pub use tempo::Tempo;
#[cfg(feature = "std")]
pub use validators::LanePair;
pub use validators::{
    max_faulty, LaneIndex, LaneKey, LaneSignature, ValidatorSet, KEY_TYPE, MAX_VALIDATORS,
};
pub use word::{Losses, Word};

/// The usual hash of an encoded extrinsic.
pub type TxHash = sp_core::H256;
