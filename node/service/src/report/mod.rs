//! Where the other parts leave what an operator may want to know.

pub(crate) mod metrics;
pub(crate) mod protection;
pub(crate) mod signs;
