//! A whole Substrate node with fair ordering, for a runtime of your own.
//!
//! Implement [`Node`], and call [`run`] from `main`. The program then has the SDK's flags and
//! subcommands, finality in two hops, nonces that count pending transactions, receipts, the health
//! checks, `keygen`, `doctor` and `audit`. `docs/integrating.md` has an example.

// The SDK's error types are large, and its traits fix them.
#![allow(clippy::result_large_err)]

mod cli;
mod doctor;
mod export;
mod keygen;
mod service;
mod types;

// What the `fairlane` binary's own subcommands share with these.
#[doc(hidden)]
pub mod account;
#[doc(hidden)]
pub mod host;
#[doc(hidden)]
pub mod quote;
#[doc(hidden)]
pub mod text;
#[doc(hidden)]
pub mod timing;

pub use cli::{read_spec, run, run_with};
pub use sc_service::{ChainType, GenericChainSpec as ChainSpec};
pub use service::{metadata, Aura, Author, Authoring, Babe, Import, Node};
pub use types::{Apis, Backend, Block, Client, Header, Runtime};
