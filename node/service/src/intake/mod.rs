//! The ways into the driver's inbox: from clients, from peers and from the chain.

pub(crate) mod doorman;
pub(crate) mod follower;
pub(crate) mod network;
mod nonces;
pub(crate) mod pool;
