//! The Prometheus metrics. `docs/operating.md` lists them.

use crate::LOG;
use codec::Encode;
use fairlane_primitives::{api::Status, max_faulty, LaneIndex};
use fairlane_protocol::Message;
use std::sync::Arc;
use substrate_prometheus_endpoint::{
    exponential_buckets, register, CounterVec, Gauge, GaugeVec, Histogram, HistogramOpts, Opts,
    PrometheusError, Registry, F64, U64,
};

/// Does nothing on a node without a registry.
#[derive(Clone, Default)]
pub(crate) struct Metrics(Option<Arc<All>>);

struct All {
    signing: Gauge<U64>,
    no_reaction: Gauge<U64>,
    set: Gauge<U64>,
    lane_lag: GaugeVec<F64>,
    queue_length: Gauge<U64>,
    watermark_age: Gauge<F64>,
    stamp_to_block: Histogram,
    skips: CounterVec<U64>,
    overdue: substrate_prometheus_endpoint::Counter<U64>,
    repair_bytes: CounterVec<U64>,
    clock_offset: GaugeVec<F64>,
    bans: CounterVec<U64>,
}

fn seconds(micros: u64) -> f64 {
    micros as f64 / 1e6
}

impl All {
    fn register(registry: &Registry) -> Result<Self, PrometheusError> {
        let opts = |name: &str, help: &str| Opts::new(format!("fairlane_{name}"), help);
        let count = |name, help| register(Gauge::with_opts(opts(name, help))?, registry);
        let by_lane = |name, help| register(GaugeVec::new(opts(name, help), &["lane"])?, registry);
        let totals =
            |name, help, label| register(CounterVec::new(opts(name, help), &[label])?, registry);
        let age = opts("watermark_age_seconds", "How old the watermark is while a stamp waits");
        let overdue = opts("overdue_total", "Transactions that the batch rule left to the median");
        let delay = opts("stamp_to_block_seconds", "From a median stamp to the slot of its turn");
        let delay = HistogramOpts::from(delay).buckets(exponential_buckets(0.125, 2.0, 11)?);
        Ok(Self {
            signing: count("signing", "1 while this node has a lane and signs")?,
            no_reaction: count("no_reaction", "1 while No reaction holds for this node's clients")?,
            set: count("validator_set", "The id of the best block's validator set")?,
            lane_lag: by_lane(
                "lane_lag_seconds",
                "How far a lane's counter on chain trails the others",
            )?,
            queue_length: count("queue_length", "Released transactions that wait for their turn")?,
            watermark_age: register(Gauge::with_opts(age)?, registry)?,
            stamp_to_block: register(Histogram::with_opts(delay)?, registry)?,
            skips: totals(
                "skips_total",
                "Transactions that were skipped, parked or dropped",
                "reason",
            )?,
            overdue: register(
                substrate_prometheus_endpoint::Counter::with_opts(overdue)?,
                registry,
            )?,
            repair_bytes: totals("repair_bytes_total", "Repair requests and answers", "direction")?,
            bans: totals("bans_total", "Bans from the lane protocol", "peer")?,
            clock_offset: by_lane(
                "clock_offset_seconds",
                "How far a validator's clock is ahead of this one",
            )?,
        })
    }
}

impl Metrics {
    pub fn new(registry: Option<&Registry>) -> Self {
        let all = registry.map(All::register).transpose();
        let all = all.inspect_err(|error| log::warn!(target: LOG, "No metrics: {error}"));
        Self(all.ok().flatten().map(Arc::new))
    }

    pub fn are_on(&self) -> bool {
        self.0.is_some()
    }

    pub fn signing(&self, signs: bool) {
        self.0.iter().for_each(|all| all.signing.set(signs.into()));
    }

    pub fn no_reaction(&self, holds: bool) {
        self.0.iter().for_each(|all| all.no_reaction.set(holds.into()));
    }

    /// For each best block. A lane trails the `(f + 1)`-th highest counter, which no liar can raise.
    pub fn chain(&self, status: &Status, now: u64) {
        let Some(all) = &self.0 else { return };
        let mut counters: Vec<_> = status.lanes.iter().map(|lane| lane.head.next).collect();
        counters.sort_unstable_by(|a, b| b.cmp(a));
        let front = counters.get(max_faulty(counters.len())).copied().unwrap_or(0);
        all.lane_lag.reset();
        for (index, lane) in status.lanes.iter().enumerate() {
            // A lane without a microblock has no counter to compare.
            let lag = match lane.head.position {
                0 if front > 0 => f64::INFINITY,
                _ => seconds(front.saturating_sub(lane.head.next)),
            };
            all.lane_lag.with_label_values(&[&index.to_string()]).set(lag);
        }
        let waiting = status.lanes.iter().filter(|lane| lane.pending_stamps > 0).count();
        let is_awaited = waiting > max_faulty(status.lanes.len()) && status.watermark > 0;
        all.watermark_age.set(if is_awaited {
            seconds(now.saturating_sub(status.watermark))
        } else {
            0.0
        });
        all.queue_length.set(status.queue_length);
        all.set.set(status.validators.id);
    }

    /// For each finalized block: why each skip was one, and how many batches were overdue.
    pub fn block<'a>(&self, skips: impl Iterator<Item = &'a str>, overdue: u64) {
        let Some(all) = &self.0 else { return };
        skips.for_each(|reason| all.skips.with_label_values(&[reason]).inc());
        all.overdue.inc_by(overdue);
    }

    pub fn executed_after(&self, micros: u64) {
        self.0.iter().for_each(|all| all.stamp_to_block.observe(seconds(micros)));
    }

    /// Counts `copies` of a message from the owner of `lane`, if it is for repair.
    pub fn repair(
        &self,
        direction: &str,
        lane: Option<LaneIndex>,
        copies: usize,
        message: &Message,
    ) {
        let Some(all) = &self.0 else { return };
        let is_repair = match message {
            Message::WantChunks { .. } | Message::WantBodies(_) | Message::Bodies(_) => true,
            Message::Certified { certified, .. } => Some(certified.header.lane) != lane,
            _ => false,
        };
        let bytes = if is_repair { copies * message.encoded_size() } else { 0 };
        all.repair_bytes.with_label_values(&[direction]).inc_by(bytes as u64);
    }

    pub fn banned(&self, is_validator: bool) {
        let kind = if is_validator { "validator" } else { "stranger" };
        self.0.iter().for_each(|all| all.bans.with_label_values(&[kind]).inc());
    }

    pub fn clocks(&self, offsets: impl Iterator<Item = (LaneIndex, i64)>) {
        let Some(all) = &self.0 else { return };
        all.clock_offset.reset();
        for (lane, micros) in offsets {
            all.clock_offset.with_label_values(&[&lane.to_string()]).set(micros as f64 / 1e6);
        }
    }
}
