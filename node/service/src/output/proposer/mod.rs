//! Builds blocks in the runtime's order, or leaves it to the stock proposer where there is none.

mod draft;
mod readiness;

use crate::{
    chain::runtime::{self, Client, FairBlock},
    clock::Clock,
    output::pacing,
    rescues::Rescues,
    state::Supply,
    LOG,
};
use draft::{Draft, Stop};
use fairlane_primitives::{
    api::{FairOrderingApi, Progress},
    Notice, INHERENT_IDENTIFIER, NOTICE_IDENTIFIER,
};
use futures::{
    channel::oneshot,
    future::{self, BoxFuture},
    FutureExt, TryFutureExt,
};
use sc_keystore::LocalKeystore;
use sp_blockchain::{Error, Result};
use sp_consensus::{Environment, Proposal, ProposeArgs};
use sp_core::traits::SpawnNamed;
use sp_runtime::{traits::Header, SaturatedConversion};
use std::{
    sync::Arc,
    time::{Duration, Instant},
};

/// Makes a [`Proposer`] for each block.
pub struct ProposerFactory<C, F> {
    stock: F,
    author: Author<C>,
}

/// Builds one block.
pub struct Proposer<B: FairBlock, C, S>(Kind<B, C, S>);

enum Kind<B: FairBlock, C, S> {
    Stock(S, Option<Notice>),
    Fair { author: Author<C>, parent: B::Header, set: u64 },
}

struct Author<C> {
    client: Arc<C>,
    supply: Supply,
    clock: Clock,
    rescues: Arc<Rescues>,
    keystore: Option<Arc<LocalKeystore>>,
    spawner: Box<dyn SpawnNamed>,
    slot: Duration,
}

impl<C> Clone for Author<C> {
    fn clone(&self) -> Self {
        let Self { client, supply, clock, rescues, keystore, spawner, slot } = self;
        Self {
            client: client.clone(),
            supply: supply.clone(),
            clock: *clock,
            rescues: rescues.clone(),
            keystore: keystore.clone(),
            spawner: spawner.clone(),
            slot: *slot,
        }
    }
}

impl<C, F: Clone> Clone for ProposerFactory<C, F> {
    fn clone(&self) -> Self {
        Self { stock: self.stock.clone(), author: self.author.clone() }
    }
}

impl<C, F> ProposerFactory<C, F> {
    pub(crate) fn new(
        stock: F,
        client: Arc<C>,
        supply: Supply,
        (rescues, keystore): (Arc<Rescues>, Option<Arc<LocalKeystore>>),
        spawner: Box<dyn SpawnNamed>,
        clock: Clock,
        slot: Duration,
    ) -> Self {
        Self { stock, author: Author { client, supply, clock, rescues, keystore, spawner, slot } }
    }
}

impl<B, C, F> Environment<B> for ProposerFactory<C, F>
where
    B: FairBlock,
    C: Client<B>,
    F: Environment<B, Error = Error, Proposer: sp_consensus::Proposer<B, Error = Error>>,
{
    type Proposer = Proposer<B, C, F::Proposer>;
    type CreateProposer = BoxFuture<'static, Result<Self::Proposer>>;
    type Error = Error;

    fn init(&mut self, parent: &B::Header) -> Self::CreateProposer {
        match runtime::settings(&*self.author.client, parent.hash()) {
            Ok(Some(settings)) => {
                let (author, set) = (self.author.clone(), settings.validators.id);
                future::ok(Proposer(Kind::Fair { author, parent: parent.clone(), set })).boxed()
            }
            Ok(None) => {
                let Author { client, keystore, .. } = &self.author;
                let notice = keystore
                    .as_ref()
                    .and_then(|keys| readiness::notice(&**client, parent.hash(), keys));
                self.stock.init(parent).map_ok(|stock| Proposer(Kind::Stock(stock, notice))).boxed()
            }
            Err(error) => future::err(error.into()).boxed(),
        }
    }
}

impl<B, C, S> sp_consensus::Proposer<B> for Proposer<B, C, S>
where
    B: FairBlock,
    C: Client<B>,
    S: sp_consensus::Proposer<B, Error = Error>,
{
    type Error = Error;
    type Proposal = BoxFuture<'static, Result<Proposal<B>>>;

    fn propose(self, mut args: ProposeArgs<B>) -> Self::Proposal {
        match self.0 {
            Kind::Stock(stock, notice) => {
                notice.iter().for_each(|it| args.inherent_data.replace_data(NOTICE_IDENTIFIER, it));
                stock.propose(args).boxed()
            }
            Kind::Fair { author, parent, set } => {
                let (sender, proposal) = oneshot::channel();
                let spawner = author.spawner.clone();
                let build = async move { drop(sender.send(author.build(&parent, set, args))) };
                spawner.spawn_blocking("fairlane-proposer", Some("fairlane"), build.boxed());
                async move { proposal.await? }.boxed()
            }
        }
    }
}

impl<C> Author<C> {
    /// What this validator has to tell the chain in place of stamps, if the chain will take it.
    fn notice<B: FairBlock>(
        &self,
        parent: B::Hash,
        set: u64,
        progress: &Progress,
    ) -> Result<Option<Notice>>
    where
        C: Client<B>,
    {
        let renewal = self.supply.renewal(set);
        let proofs = self.supply.equivocations(set);
        let words = self.supply.words(set, progress).map(Notice::GiveUp);
        if words.is_some() || renewal.is_none() && proofs.is_empty() {
            return Ok(words);
        }
        let Some(status) = runtime::status(&*self.client, parent)? else { return Ok(None) };
        let lane = |index| status.lanes.get(usize::from(index));
        let renewal =
            renewal.filter(|request| lane(request.lane).is_some_and(|lane| lane.may_renew));
        let proof =
            proofs.into_iter().find(|p| lane(p.first.0.lane).is_some_and(|lane| !lane.reported));
        Ok(renewal.map(Notice::Renewal).or(proof.map(|proof| Notice::Equivocation(proof.into()))))
    }

    fn build<B: FairBlock>(
        &self,
        parent: &B::Header,
        set: u64,
        args: ProposeArgs<B>,
    ) -> Result<Proposal<B>>
    where
        C: Client<B>,
    {
        let started = Instant::now();
        let budget = pacing::budget(self.slot, self.clock.now().clock);
        let deadline = started + budget.min(args.max_duration.mul_f64(0.65));
        let progress = self.client.runtime_api().progress(parent.hash())?;
        let batch = self.supply.batch(set, &progress);
        let notice = self.notice(parent.hash(), set, &progress)?;
        let body = |tx: &_| self.supply.body(tx, &progress);

        let plain = args.inherent_data.clone();
        let mut draft = Draft::open(&*self.client, parent, args)?;
        draft.rescues = self.rescues.due(parent.hash(), (*parent.number()).saturated_into());
        let mut filled = None;
        let first = draft.upcoming()?.first().copied();
        // The chain drops such a transaction only on its authors' word, in place of their stamps.
        let is_stuck =
            |stop: &Stop| first.is_some() && progress.sealing.is_some() && stop.is_failure();
        if batch.is_some() || notice.is_some() {
            let mut data = plain.clone();
            batch.iter().for_each(|batch| data.replace_data(INHERENT_IDENTIFIER, batch));
            notice.iter().for_each(|notice| data.replace_data(NOTICE_IDENTIFIER, notice));
            // The largest transaction fits only a block without stamps, and must not wait for ever.
            // Words go first all the same: without them its turn would never come.
            let may_yield = first.is_some() && !matches!(notice, Some(Notice::GiveUp(_)));
            let is_crowded_out = |stop: &Stop| may_yield && *stop == Stop::FirstDoesNotFit;
            let is_futile = |stop: &Stop| notice.is_none() && is_stuck(stop);
            match draft
                .try_fill(data, body, deadline, |stop| !is_crowded_out(stop) && !is_futile(stop))
            {
                Ok(stop) => filled = stop,
                Err(error) => {
                    draft.ensure_parent_is_kept()?;
                    log::warn!(target: LOG, "Leaving the lanes out of this block: {error}");
                }
            }
        }
        if filled.is_none() {
            filled = draft.try_fill(plain.clone(), body, deadline, |stop| !is_stuck(stop))?;
        }
        if let Some(first) = first.filter(|_| filled.is_none()) {
            let mut data = plain;
            data.replace_data(NOTICE_IDENTIFIER, &Notice::CannotRun(first));
            filled = draft.try_fill(data, body, deadline, |_| true)?;
        }
        let (proposal, extrinsics) = draft.finish()?;
        log::debug!(
            target: LOG,
            "Built a block on #{} with {extrinsics} extrinsics in {:?}: {filled:?}",
            parent.number(),
            started.elapsed(),
        );
        Ok(proposal)
    }
}
