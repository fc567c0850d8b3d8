//! What comes of the driver's work: blocks, and then receipts.

pub(crate) mod pacing;
pub(crate) mod proposer;
pub(crate) mod receipts;
