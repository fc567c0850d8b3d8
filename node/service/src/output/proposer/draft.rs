//! A block while it is being built. The SDK's builder cannot ask the runtime, midway, what is next.

use crate::{
    chain::runtime::{Client, FairBlock},
    LOG,
};
use codec::{Decode, Encode};
use fairlane_primitives::{api::FairOrderingApi, TxHash};
use fairlane_protocol::{limits::bundle, Body};
use sp_api::{ApiExt, ApiRef, CallContext, Core, TransactionOutcome};
use sp_block_builder::BlockBuilder;
use sp_blockchain::{ApplyExtrinsicFailed, Error, Result};
use sp_consensus::{Proposal, ProposeArgs};
use sp_core::H256;
use sp_inherents::InherentData;
use sp_runtime::{
    traits::{Header, One},
    ExtrinsicInclusionMode,
};
use std::time::Instant;

/// The most transactions in one call of the runtime.
const STRIDE: usize = 32;

/// Why a block took no more.
#[derive(Debug, PartialEq)]
pub(super) enum Stop {
    QueueEmpty,
    OnlyInherents,
    Deadline,
    Full,
    FirstDoesNotFit,
    BodyMissing,
    Unrunnable,
    FirstIsUnrunnable,
}

impl Stop {
    /// Whether the block has taken nothing, though it had the first in line.
    pub fn is_failure(&self) -> bool {
        matches!(self, Self::FirstDoesNotFit | Self::FirstIsUnrunnable)
    }
}

pub(super) struct Draft<'a, B: FairBlock, C: Client<B>> {
    client: &'a C,
    api: ApiRef<'a, C::Api>,
    parent: H256,
    mode: ExtrinsicInclusionMode,
    size_limit: usize,
    extrinsics: Vec<B::Extrinsic>,
    /// The first of these that the runtime takes goes ahead of the queue: a pass and a transaction.
    pub rescues: Vec<[Vec<u8>; 2]>,
}

impl<'a, B: FairBlock, C: Client<B>> Draft<'a, B, C> {
    pub fn open(client: &'a C, parent: &B::Header, args: ProposeArgs<B>) -> Result<Self> {
        let mut api = client.runtime_api();
        api.set_call_context(CallContext::Onchain { import: false });
        if let Some(recorder) = args.storage_proof_recorder {
            api.record_proof_with_recorder(recorder);
        }
        args.extra_extensions
            .into_extensions()
            .for_each(|extension| api.register_extension(extension));
        let (number, parent) = (*parent.number() + One::one(), parent.hash());
        let header =
            B::Header::new(number, H256::zero(), H256::zero(), parent, args.inherent_digests);
        let mode = api.initialize_block(parent, &header)?;
        let size_limit = args.block_size_limit.unwrap_or(usize::MAX);
        Ok(Self {
            client,
            api,
            parent,
            mode,
            size_limit,
            extrinsics: Vec::new(),
            rescues: Vec::new(),
        })
    }

    pub fn upcoming(&self) -> Result<Vec<TxHash>> {
        Ok(self.api.upcoming(self.parent)?)
    }

    /// Finality drops the state of a fork that has lost, even while a block is built on it. Every call
    /// then fails, and neither the lanes nor a transaction are to blame.
    pub fn ensure_parent_is_kept(&self) -> Result<()> {
        self.client.state_at(self.parent)?;
        Ok(())
    }

    /// Adds the inherents and then the first in line. It undoes all of that on an error, or if
    /// `keep` says so, and then returns no [`Stop`].
    pub fn try_fill(
        &mut self,
        data: InherentData,
        body: impl Fn(&TxHash) -> Option<Body>,
        deadline: Instant,
        keep: impl Fn(&Stop) -> bool,
    ) -> Result<Option<Stop>> {
        let filled = self.undone_unless(
            || {
                let mut extrinsics = self.push_inherents(data)?;
                let stop = self.push_queue(&mut extrinsics, body, deadline)?;
                Ok((extrinsics, stop))
            },
            |(_, stop)| keep(stop),
        )?;
        let (extrinsics, stop) = filled;
        if !keep(&stop) {
            return Ok(None);
        }
        self.extrinsics = extrinsics;
        Ok(Some(stop))
    }

    /// Also returns the number of extrinsics.
    pub fn finish(self) -> Result<(Proposal<B>, usize)> {
        let header = self.api.finalize_block(self.parent)?;
        let state = self.client.state_at(self.parent)?;
        let storage_changes =
            self.api.into_storage_changes(&state, self.parent).map_err(Error::StorageChanges)?;
        let count = self.extrinsics.len();
        Ok((Proposal { block: B::new(header, self.extrinsics), storage_changes }, count))
    }

    fn push_inherents(&self, data: InherentData) -> Result<Vec<B::Extrinsic>> {
        let create = || Ok(self.api.inherent_extrinsics(self.parent, data)?);
        let mut pushed = Vec::new();
        for inherent in self.undone_unless(create, |_| false)? {
            let apply = || Ok(self.api.apply_extrinsic(self.parent, inherent.clone())?);
            match self.undone_unless(apply, |result| result.is_ok())? {
                Ok(_) => pushed.push(inherent),
                Err(error) if error.was_mandatory() => {
                    return Err(ApplyExtrinsicFailed::Validity(error).into())
                }
                Err(error) => log::warn!(target: LOG, "Leaving an inherent out: {error}"),
            }
        }
        Ok(pushed)
    }

    fn try_rescue(&self, encoded: &[Vec<u8>; 2]) -> Option<Vec<B::Extrinsic>> {
        let decoded = encoded.iter().map(|bytes| Decode::decode(&mut &bytes[..]).ok());
        let both = decoded.collect::<Option<Vec<B::Extrinsic>>>()?;
        let is_taken = |xt: &B::Extrinsic| {
            matches!(self.api.apply_extrinsic(self.parent, xt.clone()), Ok(Ok(_)))
        };
        self.undone_unless(|| Ok(both.iter().all(is_taken)), |all| *all).ok()?.then_some(both)
    }

    fn push_queue(
        &self,
        extrinsics: &mut Vec<B::Extrinsic>,
        body: impl Fn(&TxHash) -> Option<Body>,
        deadline: Instant,
    ) -> Result<Stop> {
        if self.mode == ExtrinsicInclusionMode::OnlyInherents {
            return Ok(Stop::OnlyInherents);
        }
        extrinsics.extend(self.rescues.iter().find_map(|r| self.try_rescue(r)).unwrap_or_default());
        let inherents = extrinsics.len();
        let mut size = extrinsics.encoded_size();
        let mut upcoming = self.upcoming()?;
        let mut stride = STRIDE;
        // The clock is read after the first call, so that even a late author moves the queue.
        loop {
            let bodies = bundle(upcoming.iter().take(stride).map_while(&body));
            let full =
                if extrinsics.len() == inherents { Stop::FirstDoesNotFit } else { Stop::Full };
            if bodies.is_empty() {
                return Ok(if upcoming.is_empty() { Stop::QueueEmpty } else { Stop::BodyMissing });
            }
            if size + bodies.iter().map(|body| body.len()).sum::<usize>() > self.size_limit {
                return Ok(full);
            }
            let copies = bodies.iter().map(|body| body.to_vec()).collect();
            let advance = || Ok(self.api.advance(self.parent, copies)?);
            let advance = match self.undone_unless(advance, |_| true) {
                Ok(advance) => advance,
                Err(_) if bodies.len() > 1 => {
                    stride = 1;
                    continue;
                }
                Err(error) => {
                    self.ensure_parent_is_kept()?;
                    log::warn!(target: LOG, "Cannot run transaction {:?}: {error}", upcoming.first());
                    let is_first = extrinsics.len() == inherents;
                    return Ok(if is_first { Stop::FirstIsUnrunnable } else { Stop::Unrunnable });
                }
            };
            for (body, stand_in) in bodies.iter().zip(&advance.taken) {
                let bytes = stand_in.as_deref().unwrap_or(body);
                size += bytes.len();
                let extrinsic = Decode::decode(&mut &bytes[..]);
                extrinsics.push(extrinsic.map_err(|error| Error::Application(Box::new(error)))?);
            }
            if advance.taken.is_empty() {
                return Ok(full);
            }
            if advance.full {
                return Ok(Stop::Full);
            }
            upcoming = advance.upcoming;
            if !upcoming.is_empty() && Instant::now() >= deadline {
                return Ok(Stop::Deadline);
            }
        }
    }

    /// Runs calls of the runtime, and keeps their changes only if they succeed and `keep` agrees.
    fn undone_unless<R>(
        &self,
        calls: impl FnOnce() -> Result<R>,
        keep: impl FnOnce(&R) -> bool,
    ) -> Result<R> {
        self.api.execute_in_transaction(|_| {
            let result = calls();
            match result.as_ref().is_ok_and(keep) {
                true => TransactionOutcome::Commit(result),
                false => TransactionOutcome::Rollback(result),
            }
        })
    }
}
