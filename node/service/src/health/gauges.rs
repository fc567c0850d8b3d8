//! The findings as Prometheus metrics. `packaging/alerts.yml` watches them.

use super::{
    checks::{Finding, State},
    view::View,
};
use crate::LOG;
use substrate_prometheus_endpoint::{
    register, Gauge, GaugeVec, Opts, PrometheusError, Registry, U64,
};

/// Does nothing on a node without a registry.
pub(super) struct Gauges(Option<All>);

struct All {
    stalled: Gauge<U64>,
    problem: GaugeVec<U64>,
    linked: GaugeVec<U64>,
    closed: GaugeVec<U64>,
    /// Without labels, so that they are absent until the node around the service reports its disk.
    disk_free: GaugeVec<U64>,
    disk_size: GaugeVec<U64>,
    /// How many lanes `linked` and `closed` have.
    lanes: usize,
}

impl All {
    fn register(registry: &Registry) -> Result<Self, PrometheusError> {
        let opts = |name: &str, help: &str| Opts::new(format!("fairlane_{name}"), help);
        let by = |label, name, help| register(GaugeVec::new(opts(name, help), &[label])?, registry);
        let lazy = |name, help| register(GaugeVec::new(opts(name, help), &[])?, registry);
        let stalled = opts("stalled", "1 while this node warns of a stall");
        Ok(Self {
            stalled: register(Gauge::with_opts(stalled)?, registry)?,
            problem: by("check", "problem", "1 while a check of `fairlane doctor` fails")?,
            linked: by("lane", "linked", "1 while this node reaches a lane's validator")?,
            closed: by("lane", "lane_closed", "1 while the chain keeps a lane closed")?,
            disk_free: lazy("disk_free_bytes", "The free space on the node's fuller disk")?,
            disk_size: lazy("disk_size_bytes", "The size of that disk")?,
            lanes: 0,
        })
    }
}

impl Gauges {
    pub fn new(registry: Option<&Registry>) -> Self {
        let all = registry.map(All::register).transpose();
        let all = all.inspect_err(|error| log::warn!(target: LOG, "No health metrics: {error}"));
        Self(all.ok().flatten())
    }

    pub fn show(&mut self, view: &View, findings: &[Finding], is_stalled: bool) {
        let Some(all) = &mut self.0 else { return };
        all.stalled.set(is_stalled.into());
        if let Some((free, size)) =
            view.now.host.as_ref().and_then(|host| host.free_mib.zip(host.size_mib))
        {
            all.disk_free.with_label_values(&[]).set(free << 20);
            all.disk_size.with_label_values(&[]).set(size << 20);
        }
        for Finding { check, state, .. } in findings {
            all.problem.with_label_values(&[check]).set((*state >= State::Problem).into());
        }
        if std::mem::replace(&mut all.lanes, view.validators.len()) > view.validators.len() {
            all.linked.reset();
            all.closed.reset();
        }
        for validator in &view.validators {
            let lane = validator.lane.to_string();
            all.linked.with_label_values(&[&lane]).set(validator.is_reached().into());
            all.closed.with_label_values(&[&lane]).set(validator.is_closed.into());
        }
    }
}
