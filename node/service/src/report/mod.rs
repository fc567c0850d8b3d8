//! Where the other parts leave what an operator may want to know.

pub(crate) mod metrics;
pub(crate) mod protection;
pub(crate) mod signs;

/// All three, for a part that is handed them at its start.
#[derive(Clone)]
pub(crate) struct Reports {
    pub metrics: metrics::Metrics,
    pub protection: protection::Protection,
    pub signs: signs::Signs,
}
