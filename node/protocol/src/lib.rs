//! A Fairlane node as a synchronous state machine: events in, actions out.
//!
//! It has no socket, disk or clock. Whoever drives a [`Node`] gives it the time with each
//! [`Event`], and carries out the [`Action`]s that it returns, under one rule: records go to disk in
//! order, and an [urgent](Record::is_urgent) one is there before any action that came with or after
//! it takes effect.

mod coding;
mod event;
mod lanes;
pub mod limits;
mod merkle;
mod message;
mod node;
mod payload;
mod pool;
mod record;

pub use coding::{Chunk, Code, Coded};
pub use event::{Action, Ending, Event, Fault, Now, Refusal, Standing, Ticket};
pub use message::{CertifiedHeader, Message};
pub use node::{Config, Node, Usage};
pub use payload::{Payload, Run, Span};
pub use record::Record;

/// An encoded extrinsic.
pub type Body = std::sync::Arc<Vec<u8>>;

/// A block's number.
pub type BlockNumber = u64;
