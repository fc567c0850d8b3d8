//! The `audit` and `replay` commands of the `fairlane` binary.
//!
//! They check a chain from outside, and use nothing of the node or the runtime. The binary shares
//! their two ways to read a chain, [`Rpc`] and [`Metadata`].

mod command;
mod conduct;
mod line;
mod metadata;
mod order;
mod replay;
mod report;
mod rpc;
mod storage;

pub use command::AuditCmd;
pub use metadata::Metadata;
pub use replay::ReplayCmd;
pub use rpc::Rpc;
