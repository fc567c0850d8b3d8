//! What the other parts read from the chain and its runtime. Nothing here runs by itself.

pub(crate) mod blocks;
mod first_api;
pub(crate) mod genesis;
pub(crate) mod mode;
pub(crate) mod runtime;
pub(crate) mod signatures;
pub(crate) mod slot;
pub(crate) mod verdicts;
