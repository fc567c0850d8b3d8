//! Reads each new best and finalized block for the driver.

use crate::{
    chain::{
        blocks::{Best, BlockContent, Finalized, LINGER_BLOCKS},
        genesis::check_genesis,
        mode::{self, Doubt, Evidence, ModeWriter},
        runtime::{self, Client, FairBlock},
        slot::Slots,
    },
    clock::Clock,
    inbox::{Inbox, Input},
    report::metrics::Metrics,
    slot_clock::SlotClock,
    LOG,
};
use codec::Encode;
use fairlane_primitives::api::{FairOrderingApi, Progress};
use fairlane_protocol::signing::Anchor;
use futures::{stream::BoxStream, FutureExt, StreamExt};
use sp_blockchain::{tree_route, Info, Result};
use sp_core::H256;
use sp_runtime::{traits::Header, SaturatedConversion};
use std::{marker::PhantomData, sync::Arc, time::Duration};

/// The most blocks read in one step, and more with short slots. After a longer leap, reviews settle
/// what was missed.
const MAX_BLOCKS: u64 = 256;
/// How often it looks without a notification. A sync sends none.
const POLL: Duration = Duration::from_secs(1);

pub(crate) struct Follower<B, C> {
    client: Arc<C>,
    mode: ModeWriter,
    clock: Clock,
    slot: Slots,
    inbox: Inbox,
    /// With the number of the block, if one was imported.
    changes: BoxStream<'static, Option<u64>>,
    evidence: Evidence,
    best: Option<H256>,
    finalized: H256,
    /// For how many more blocks bodies are read, even if they are not ordered fairly.
    linger: u64,
    metrics: Metrics,
    block: PhantomData<B>,
}

impl<B: FairBlock, C: Client<B>> Follower<B, C> {
    pub fn new(
        client: Arc<C>,
        mode: ModeWriter,
        SlotClock { clock, slot }: SlotClock,
        inbox: Inbox,
        metrics: Metrics,
    ) -> (Self, Finalized) {
        let imports = client.import_notification_stream();
        let imports = imports.map(|block| Some((*block.header.number()).saturated_into()));
        let finalities = client.finality_notification_stream().map(|_| None);
        let changes = futures::stream::select(imports, finalities).boxed();
        let info = client.info();
        let mut follower = Self {
            client,
            mode,
            clock,
            slot,
            inbox,
            changes,
            evidence: Evidence::default(),
            best: None,
            finalized: info.finalized_hash,
            linger: 0,
            metrics,
            block: PhantomData,
        };
        // A node that stopped during warp sync has no state yet. It reads it when it has.
        let first = follower.look_at_finalized(&info).unwrap_or_default();
        (follower, first)
    }

    pub async fn run(mut self) {
        if let Err(error) = check_genesis(&*self.client) {
            return log::error!(target: LOG, "{error}");
        }
        loop {
            // Notifications are not sent during a long sync, so they only say when to look.
            let info = self.client.info();
            if self.best != Some(info.best_hash) {
                let best = self.read_best(info.best_hash);
                self.evidence.best = best.as_ref().ok().map(|best| best.set.is_some());
                self.report(best.map(|best| Input::Best(Box::new(best)))).await;
            }
            if self.evidence.finalized == Ok(true) {
                self.evidence.fair_until = Some(info.best_number.saturated_into());
            }
            if self.finalized != info.finalized_hash || self.evidence.finalized.is_err() {
                if let Some(block) = self.look_at_finalized(&info) {
                    self.report(Ok(Input::Finalized(Box::new(block)))).await;
                }
            }
            // Only now, so that the driver has the block before the first client whom it lets in.
            self.evidence.publish(&info, &self.mode, self.slot.tempo());
            let mut change = tokio::time::timeout(POLL, self.changes.next()).await.ok();
            while let Some(news) = change {
                let Some(imported) = news else { return };
                self.evidence.announced = self.evidence.announced.max(imported);
                change = self.changes.next().now_or_never();
            }
        }
    }

    fn look_at_finalized(&mut self, info: &Info<B>) -> Option<Finalized> {
        let read = mode::witness(&*self.client, info).and_then(|witness| {
            self.read_finalized(info.finalized_hash, witness).map_err(mode::unreadable)
        });
        // Each new block may prune the state that was being read, which says nothing about the next.
        let now = self.client.info();
        let is_outrun = match read {
            Ok(_) => false,
            Err(Doubt::Unreadable(_)) if now.best_hash != info.best_hash => true,
            Err(_) => now.finalized_hash != info.finalized_hash,
        };
        if !is_outrun {
            let is_fair = read.as_ref().map(|block| block.settings.is_some());
            self.evidence.finalized = is_fair.map_err(Clone::clone);
        }
        read.ok()
    }

    async fn report(&mut self, input: Result<Input>) {
        match input {
            Ok(input) => self.inbox.send(input, 1024 * 1024).await,
            // State is missing during warp sync, and pruned behind a fast one.
            Err(error) => log::debug!(target: LOG, "Cannot read a block yet: {error}"),
        }
    }

    fn read_best(&mut self, hash: H256) -> Result<Best> {
        let number = self.client.header_metadata(hash)?.number.saturated_into();
        let set = runtime::settings(&*self.client, hash)?.map(|settings| settings.validators.id);
        let (mut progress, mut upcoming) = Default::default();
        if set.is_some() {
            let api = self.client.runtime_api();
            (progress, upcoming) = (api.progress(hash)?, api.upcoming(hash)?);
        }
        if self.metrics.are_on() {
            runtime::status(&*self.client, hash)?
                .iter()
                .for_each(|status| self.metrics.chain(status, self.clock.now().clock));
        }
        let (retracted, enacted, _) = self.route(self.best.unwrap_or(hash), hash, set.is_some());
        let enacted = enacted.into_iter().map(|hash| self.content(hash)).collect();
        self.best = Some(hash);
        Ok(Best { number, set, progress, upcoming, retracted, enacted })
    }

    /// The terms and the heads are read in the state of its [`mode::witness`].
    fn read_finalized(&mut self, hash: H256, witness: H256) -> Result<Finalized> {
        let number: u64 = self.client.header_metadata(hash)?.number.saturated_into();
        let settings = runtime::settings(&*self.client, witness)?;
        let progress = |hash| self.client.runtime_api().progress(hash);
        let Progress { heads, mut sealing, .. } =
            if settings.is_some() { progress(witness)? } else { Progress::default() };
        if let Some(sealing) = sealing.as_mut().filter(|_| witness != hash) {
            // A later block's places are not final.
            (sealing.queue, sealing.draining) = (Vec::new(), false);
        }
        let (_, enacted, leapt) = self.route(self.finalized, hash, settings.is_some());
        let blocks = enacted.into_iter().map(|hash| BlockContent {
            discarded: progress(hash).map(|progress| progress.discarded).unwrap_or_default(),
            ..self.content(hash)
        });
        let blocks = blocks.collect();
        let status =
            settings.as_ref().map(|_| runtime::status(&*self.client, witness)).transpose()?;
        let status = status.flatten();
        let lanes = status.iter().flat_map(|status| &status.lanes);
        let may_renew = lanes.clone().map(|lane| lane.may_renew).collect();
        let slot = self.client.header(hash)?.and_then(|header| self.slot.of(&header)).unwrap_or(0);
        let client = self.client.clone();
        let ancestry = move |number: u64| client.hash(number.saturated_into()).ok().flatten();
        let accounts = lanes.map(|lane| lane.account.clone()).collect();
        let admins = status.map(|status| status.admins).unwrap_or_default();
        self.linger = if settings.is_some() {
            self.slot.tempo().blocks(LINGER_BLOCKS)
        } else {
            self.linger.saturating_sub(1)
        };
        self.finalized = hash;
        Ok(Finalized {
            number,
            settings,
            heads,
            sealing,
            blocks,
            leapt,
            tip: Anchor { number, hash, slot },
            ancestry: Some(Arc::new(ancestry)),
            may_renew,
            admins,
            accounts,
        })
    }

    /// The blocks left and entered between two, and whether some are left out.
    fn route(&self, from: H256, to: H256, fair: bool) -> (Vec<H256>, Vec<H256>, bool) {
        if !fair && self.linger == 0 {
            return Default::default();
        }
        let Ok(route) = tree_route(&*self.client, from, to) else {
            return (vec![from], vec![to], true);
        };
        let left_out =
            route.enacted().len().saturating_sub(self.slot.tempo().blocks(MAX_BLOCKS) as usize);
        let enacted = route.enacted().iter().skip(left_out).map(|block| block.hash).collect();
        (route.retracted().iter().map(|block| block.hash).collect(), enacted, left_out > 0)
    }

    fn content(&self, hash: H256) -> BlockContent {
        let body = self.client.block_body(hash).ok().flatten().unwrap_or_default();
        let extrinsics = body.iter().map(|xt| xt.using_encoded(runtime::hash::<B>)).collect();
        BlockContent { hash, extrinsics, discarded: Vec::new() }
    }
}
