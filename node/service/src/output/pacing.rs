//! Keeps a busy chain from forking.
//!
//! A chain forks on every slot once a block takes longer to build and import than the slot lasts, and
//! the wasted work then feeds itself. So an author waits a while for the last slot's block, and
//! stops at a fixed point of its own slot: the later that block, the smaller the next.

use crate::{
    chain::{runtime::FairBlock, slot::Slots},
    clock::Clock,
    state::Load,
};
use sp_consensus::{Error, SelectChain};
use sp_core::H256;
use sp_runtime::traits::NumberFor;
use std::time::Duration;

// Parts of a slot.
/// An author waits for its parent until then. The last slot's author may be down.
const WAIT_UNTIL: f64 = 0.6;
/// It takes transactions until then, since its peers need at least as long to import them.
const BUILD_UNTIL: f64 = 0.4;
/// And for at least this long, so that a late rival cannot starve it.
const LEAST: f64 = 0.08;

const POLL: Duration = Duration::from_millis(4);

/// The current slot's number, and how much of it has passed. Slots start at the multiples
/// of their length.
fn slot_and_phase(slot: Duration, clock: u64) -> (u64, f64) {
    let micros = (slot.as_micros() as u64).max(1);
    (clock / micros, (clock % micros) as f64 / micros as f64)
}

/// For how long an author takes transactions, if it starts at `clock`.
pub(crate) fn budget(slot: Duration, clock: u64) -> Duration {
    slot.mul_f64((BUILD_UNTIL - slot_and_phase(slot, clock).1).max(LEAST))
}

/// An author's choice of parent. On a busy chain, it waits for the last slot's block.
#[derive(Clone)]
pub struct Parents<S> {
    pub(crate) inner: S,
    pub(crate) load: Load,
    pub(crate) clock: Clock,
    pub(crate) slot: Duration,
    pub(crate) slots: Slots,
}

#[async_trait::async_trait]
impl<B: FairBlock, S: SelectChain<B>> SelectChain<B> for Parents<S> {
    async fn best_chain(&self) -> Result<B::Header, Error> {
        loop {
            let best = self.inner.best_chain().await?;
            let (slot, phase) = slot_and_phase(self.slot, self.clock.now().clock);
            let is_behind =
                self.slots.of(&best).is_some_and(|built| built.saturating_add(1) < slot);
            if !is_behind || phase >= WAIT_UNTIL || !self.load.is_busy() {
                return Ok(best);
            }
            tokio::time::sleep(POLL).await;
        }
    }

    async fn leaves(&self) -> Result<Vec<H256>, Error> {
        self.inner.leaves().await
    }

    async fn finality_target(
        &self,
        base: H256,
        limit: Option<NumberFor<B>>,
    ) -> Result<H256, Error> {
        self.inner.finality_target(base, limit).await
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_start_leaves_less_time_but_never_none() {
        let millis = |clock| budget(Duration::from_secs(1), clock).as_secs_f64() * 1000.0;
        assert_eq!(
            [7_000_000, 7_250_000, 7_600_000].map(|clock| millis(clock).round()),
            [400.0, 150.0, 80.0]
        );
    }
}
