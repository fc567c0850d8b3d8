//! Hostile clients. They have accounts and reach every correct validator, and nothing more.

mod crowd;
mod drainer;
mod gaps;
mod hog;
mod preloader;
mod rivals;
mod rootless;

use crate::{
    chain::BlockData,
    runtime::{signed, work::Call, System, BLOCK_WEIGHT},
    NodeId, Rng, Scenario, SECOND,
};
use fairlane_protocol::Body;
use frame_support::weights::Weight;
use rand::seq::SliceRandom;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Hogs(Resource),
    Preloads(Resource),
    LeavesGaps,
    LosesItsRoot,
    SendsRivals,
    /// These two have many accounts.
    Crowds(Resource),
    Drains,
}

/// What a block has room for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resource {
    Time,
    Proof,
    Bytes,
}

impl Kind {
    pub fn all() -> Vec<Self> {
        let resources = [Resource::Time, Resource::Proof, Resource::Bytes];
        let of_each = [Self::Hogs, Self::Preloads, Self::Crowds].map(|kind| resources.map(kind));
        let rest = [Self::LeavesGaps, Self::LosesItsRoot, Self::SendsRivals, Self::Drains];
        of_each.into_iter().flatten().chain(rest).collect()
    }

    pub fn sends_long_ones(self) -> bool {
        match self {
            Self::Hogs(of) | Self::Preloads(of) | Self::Crowds(of) => of == Resource::Bytes,
            Self::LeavesGaps => false,
            Self::LosesItsRoot | Self::SendsRivals | Self::Drains => true,
        }
    }

    pub fn has_many_accounts(self) -> bool {
        matches!(self, Self::Crowds(_) | Self::Drains)
    }

    /// How many it needs. A second only ever funds the first.
    pub(crate) fn accounts(self, scenario: &Scenario) -> u64 {
        match self.has_many_accounts() {
            true => (scenario.calm_at / SECOND + 1) * 2 * scenario.validators as u64,
            false => 2,
        }
    }

    pub(crate) fn create(self, accounts: Range<u64>) -> Box<dyn Client> {
        let account = accounts.start;
        match self {
            Self::Hogs(resource) => Box::new(hog::Hog { account, resource }),
            Self::Preloads(resource) => Box::new(preloader::Preloader { account, resource }),
            Self::LeavesGaps => Box::new(gaps::Gaps { account }),
            Self::LosesItsRoot => Box::new(rootless::Rootless { account, next: 0 }),
            Self::SendsRivals => Box::new(rivals::Rivals { account }),
            Self::Crowds(resource) => Box::new(crowd::Crowd { accounts, resource }),
            Self::Drains => Box::new(drainer::Drainer { accounts }),
        }
    }
}

pub(crate) trait Client {
    /// Called twice a second.
    fn act(&mut self, context: &mut Context);
}

/// What a hostile client knows and does in one call.
pub(crate) struct Context<'a> {
    pub best: &'a BlockData,
    pub entries: &'a [NodeId],
    pub rng: &'a mut Rng,
    /// Each validator gets its own in this order.
    pub sent: Vec<(NodeId, Body)>,
}

impl Context<'_> {
    fn nonce(&self, account: u64) -> u32 {
        self.best.query(|| System::account_nonce(account))
    }

    fn any_entry(&mut self) -> NodeId {
        *self.entries.choose(self.rng).unwrap()
    }

    fn any_size(&mut self) -> u64 {
        *[1, 1, 2, 4, 16].choose(self.rng).unwrap()
    }

    /// A transaction of which `fitting` fit a block, and no more.
    fn burden(&self, (account, nonce): (u64, u32), resource: Resource, fitting: u64) -> Body {
        let part = |whole: u64| whole / (2 * fitting + 1) * 2;
        let (weight, bytes) = match resource {
            Resource::Time => (Weight::from_parts(part(BLOCK_WEIGHT / 2), 0), 0),
            Resource::Proof => (Weight::from_parts(0, part(u64::MAX / 2)), 0),
            Resource::Bytes => {
                (Weight::zero(), part(self.best.settings.max_transaction_bytes.into()))
            }
        };
        signed(account, nonce, Call::burden { weight, padding: vec![0; bytes as usize] })
    }
}
