//! Whether the chain orders fairly, as far as this node can tell.
//!
//! A body that the stock pool has shown cannot be hidden again. So only positive evidence counts
//! for stock ordering, and missing state never does.

use crate::{
    chain::runtime::{self, Client, FairBlock},
    LOG,
};
use fairlane_primitives::Tempo;
use parking_lot::Mutex;
use sp_blockchain::Info;
use sp_core::H256;
use sp_runtime::SaturatedConversion;
use std::{fmt::Display, ops::Deref, sync::Arc};

/// A node is catching up if its best block is this far past the last that came as news.
const SYNC_BLOCKS: u64 = 8;
/// The blocks that the peers' stock pools get to catch up once fair ordering has ended. Until then
/// they may refuse a transaction, and gossip never offers one twice.
const HANDOVER_BLOCKS: u64 = 4;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Mode {
    /// The finalized block orders fairly.
    #[default]
    Fair,
    /// Neither it nor the best block does, and the node is at the chain's tip.
    Stock,
    /// The finalized block does not, but a later one does or may, or it has only just ended. The
    /// stock pool takes transactions, and shows them to nobody.
    Unsettled,
    /// The node takes none.
    Unknown(Doubt),
}

/// The follower's right to say what the mode is, through [`Evidence::publish`].
#[derive(Default)]
pub(crate) struct ModeWriter(Arc<Mutex<Mode>>);

impl ModeWriter {
    pub fn reader(&self) -> ModeReader {
        ModeReader(self.0.clone())
    }
}

/// What the chain says. Where the driver has no state, that need not mean stock ordering.
#[derive(Clone)]
pub(crate) struct ModeReader(Arc<Mutex<Mode>>);

impl ModeReader {
    pub fn read(&self) -> impl Deref<Target = Mode> + '_ {
        self.0.lock()
    }
}

/// Why a node takes no transactions. Its log and its clients get the same words.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Doubt {
    #[error(
        "This node takes no transactions until it has synced the chain's state, because it cannot \
         tell whether fair ordering is on. Use another node meanwhile."
    )]
    Syncing,
    #[error(
        "This node takes no transactions until finality resumes, because it cannot tell the terms \
         of fair ordering: the state of finalized block #{0} is pruned, and the validator set may \
         have changed since. Bring back the validators that are missing."
    )]
    Pruned(u64),
    #[error(
        "This node takes no transactions, because it cannot tell whether fair ordering is on. \
         Check its disk, or sync it again. It cannot read the finalized block: {0}"
    )]
    Unreadable(String),
}

pub(crate) fn unreadable(error: impl Display) -> Doubt {
    Doubt::Unreadable(error.to_string())
}

/// What a node has seen of the mode.
pub(crate) struct Evidence {
    /// Whether the finalized block orders fairly.
    pub finalized: Result<bool, Doubt>,
    /// The same for the best block, if that was read.
    pub best: Option<bool>,
    /// The highest block with an import notification. The SDK sends none during a sync.
    pub announced: Option<u64>,
    /// The best block when the finalized one last ordered fairly.
    pub fair_until: Option<u64>,
}

impl Default for Evidence {
    fn default() -> Self {
        Self { finalized: Err(Doubt::Syncing), best: None, announced: None, fair_until: None }
    }
}

impl Evidence {
    pub fn at_start<B: FairBlock>(client: &impl Client<B>, info: &Info<B>) -> Self {
        let settings =
            witness(client, info).and_then(|at| runtime::settings(client, at).map_err(unreadable));
        Self { finalized: settings.map(|settings| settings.is_some()), ..Default::default() }
    }

    /// Tells the pool, and the log if a doubt begins or ends.
    pub fn publish<B: FairBlock>(&self, info: &Info<B>, to: &ModeWriter, tempo: Tempo) {
        let best = info.best_number.saturated_into();
        let mode = self.mode(info.finalized_state.is_some(), best, tempo);
        let before = std::mem::replace(&mut *to.0.lock(), mode.clone());
        match (&before, &mode) {
            _ if before == mode => {}
            (_, Mode::Unknown(doubt @ Doubt::Syncing)) => log::info!(target: LOG, "{doubt}"),
            (_, Mode::Unknown(doubt)) => log::warn!(target: LOG, "{doubt}"),
            (Mode::Unknown(_), _) => log::info!(target: LOG, "This node takes transactions now"),
            _ => {}
        }
    }

    /// Until a warp sync ends, a node can read the genesis, which says nothing of the present.
    fn mode(&self, has_synced_state: bool, best: u64, tempo: Tempo) -> Mode {
        let is_at_tip =
            self.announced.is_some_and(|at| best <= at.saturating_add(tempo.blocks(SYNC_BLOCKS)));
        let is_handed_over = self
            .fair_until
            .is_none_or(|at| best.saturating_sub(at) > tempo.blocks(HANDOVER_BLOCKS));
        match &self.finalized {
            _ if !has_synced_state => Mode::Unknown(Doubt::Syncing),
            Err(doubt) => Mode::Unknown(doubt.clone()),
            Ok(true) => Mode::Fair,
            Ok(false) if self.best == Some(false) && is_at_tip && is_handed_over => Mode::Stock,
            Ok(false) => Mode::Unsettled,
        }
    }
}

/// A block whose state gives the terms of the finalized one: that block itself, unless it is pruned.
///
/// The database prunes without finality some 4,096 blocks behind the best, and can then follow no
/// fork from before its oldest state. So stock ordering there is as good as final. Fair ordering
/// there counts only if its validator set had begun by the finalized block, since the lanes must
/// never enter a set that is not final.
pub(crate) fn witness<B: FairBlock>(
    client: &impl Client<B>,
    info: &Info<B>,
) -> Result<H256, Doubt> {
    let has_state = |at: &H256| runtime::has_status(client, *at).is_ok();
    if has_state(&info.finalized_hash) {
        return Ok(info.finalized_hash);
    }
    runtime::has_status(client, info.best_hash).map_err(unreadable)?;
    let finalized: u64 = info.finalized_number.saturated_into();
    let (mut pruned, mut kept) = (finalized, (info.best_number.saturated_into(), info.best_hash));
    while pruned + 1 < kept.0 {
        let middle = pruned.midpoint(kept.0);
        match client.hash(middle.saturated_into()).ok().flatten().filter(has_state) {
            Some(hash) => kept = (middle, hash),
            None => pruned = middle,
        }
    }
    let (_, oldest) = kept;
    let Some(settings) = runtime::settings(client, oldest).map_err(unreadable)? else {
        return Ok(oldest);
    };
    let status = runtime::status(client, oldest).map_err(unreadable)?;
    let had_begun =
        settings.validators.id == 0 || status.is_some_and(|status| status.set_since <= finalized);
    had_begun.then_some(oldest).ok_or(Doubt::Pruned(finalized))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seen(finalized: Result<bool, Doubt>, best: Option<bool>) -> Evidence {
        Evidence { finalized, best, announced: Some(100), fair_until: Some(90) }
    }

    #[test]
    fn only_two_stock_blocks_at_the_tip_open_the_stock_pool() {
        let stock = seen(Ok(false), Some(false));
        let second = Tempo::default();
        assert_eq!(stock.mode(true, 101, second), Mode::Stock);
        assert_eq!(stock.mode(true, 94, second), Mode::Unsettled);
        assert_eq!(stock.mode(true, 200, second), Mode::Unsettled);
        assert_eq!(stock.mode(false, 101, second), Mode::Unknown(Doubt::Syncing));
        assert_eq!(Evidence { announced: None, ..stock }.mode(true, 0, second), Mode::Unsettled);
        assert_eq!(seen(Ok(false), Some(true)).mode(true, 100, second), Mode::Unsettled);
        assert_eq!(seen(Ok(false), None).mode(true, 100, second), Mode::Unsettled);
        assert_eq!(seen(Ok(true), Some(false)).mode(true, 100, second), Mode::Fair);
        let pruned = seen(Err(Doubt::Pruned(7)), Some(false));
        assert_eq!(pruned.mode(true, 100, second), Mode::Unknown(Doubt::Pruned(7)));
    }
}
