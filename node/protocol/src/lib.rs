//! A Fairlane node as a synchronous state machine: events in, actions out.
//!
//! It has no socket, disk or clock. Whoever drives a [`Node`] gives it the time with each
//! [`Event`], and carries out the [`Action`]s that it returns, under one rule: records go to disk in
//! order, and an [urgent](Record::is_urgent) one is there before any action that came with or after
//! it takes effect.
//!
//! ```
//! use fairlane_primitives::{api::{Settings, Verdict}, LanePair, TxHash, ValidatorSet};
//! use fairlane_protocol::{Action, Config, Event, Node, Now};
//! use sp_core::Pair;
//! use sp_runtime::transaction_validity::TransactionSource;
//!
//! let key = LanePair::from_seed(&[1; 32]);
//! let settings = Settings {
//!     validators: ValidatorSet { id: 0, keys: vec![key.public()] },
//!     capacity: 64,
//!     lane_stamps_per_block: 64,
//!     lane_microblocks_per_block: 8,
//!     max_transaction_bytes: 1024,
//!     horizon: 256,
//! };
//! let hash = |body: &[u8]| TxHash::from(*blake3::hash(body).as_bytes());
//! let now = Now::default();
//! let (mut node, _) = Node::start(&Config::new(TxHash::zero(), settings, Some(key), hash), &[], now);
//!
//! // The node has the runtime check a client's transaction, stores its stamp, and then answers.
//! let (body, source) = (b"pay".to_vec().into(), TransactionSource::External);
//! let actions = node.handle(now, Event::Submitted { ticket: 1, body, source });
//! let [Action::Check { tx, .. }] = actions[..] else { unreachable!() };
//! let verdict = Verdict::Valid(Default::default());
//! let actions = node.handle(now, Event::Checked { tx, at: 0, verdict });
//! assert!(matches!(actions[..], [Action::Store(_), Action::Answer { result: Ok(_), .. }]));
//! ```

mod admission;
mod bucket;
mod coding;
mod config;
mod crypto;
mod envelope;
mod event;
mod forwarder;
mod handover;
mod hiding;
mod intake;
mod lanes;
pub mod limits;
mod merkle;
mod message;
mod node;
mod parcel;
mod parcels;
mod payload;
mod record;
mod review;
mod room;
pub mod signing;
mod stamper;
mod timing;

pub use bucket::Bucket;
pub use coding::{Chunk, Code, Coded};
pub use config::{Config, Entries};
pub use crypto::Crypto;
pub use event::{Action, Ending, Event, Fault, Now, Refusal, Standing, Ticket, GOSSIP};
pub use message::{CertifiedHeader, Message, Proof};
pub use node::{Node, Usage};
pub use parcel::{name, Listing, Origin, Parcel, Seal};
pub use payload::{Payload, Run, Span};
pub use record::Record;
pub use timing::{Concern, Timing, TimingError};

/// An encoded extrinsic.
pub type Body = std::sync::Arc<Vec<u8>>;

/// A block's number.
pub type BlockNumber = u64;
