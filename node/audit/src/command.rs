//! `fairlane audit`: checks a range of blocks through any node's RPC, without running its runtime.

use crate::{
    conduct::Conduct,
    order::{Kind, Order},
    replay::{Log, Trace},
    report::Report,
    rpc::{Block, Rpc},
    storage::{Extrinsic, Mode, Pallets},
};
use indicatif::ProgressBar;
use sp_core::H256;
use sp_runtime::{
    traits::{BlakeTwo256, Hash},
    DigestItem, StateVersion,
};
use std::{io::Write, path::PathBuf, process::ExitCode};

/// The most blocks that are audited unless `--from` says otherwise.
const DEFAULT_BLOCKS: u32 = 128;

/// The arguments of `fairlane audit`.
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Exits with 0 if all is in order, 1 on a violation, and 2 if it cannot audit."
)]
pub struct AuditCmd {
    /// The node's RPC address.
    #[arg(long, default_value = "ws://127.0.0.1:9944")]
    url: String,
    /// The first block. By default, 128 blocks are audited, or as many as the node has state for.
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..))]
    from: Option<u32>,
    /// The last block. By default, the finalized one.
    #[arg(long)]
    to: Option<u32>,
    /// Print the report as JSON.
    #[arg(long)]
    json: bool,
    /// Write the stamps of the range's last validator set to this file, for `fairlane replay`.
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
}

struct Audit<'a> {
    rpc: &'a Rpc,
    chain: H256,
    parent: H256,
    pallets: Option<Pallets>,
    order: Order,
    conduct: Conduct,
    trace: Option<Trace>,
    report: Report,
}

impl AuditCmd {
    /// Audits, and prints the report or the error.
    pub fn run(&self) -> ExitCode {
        match self.audit() {
            Ok(report) => ExitCode::from(u8::from(report.violation_count > 0)),
            Err(error) => {
                eprintln!("Error: {error}");
                ExitCode::from(2)
            }
        }
    }

    fn audit(&self) -> Result<Report, String> {
        let rpc = Rpc::new(&self.url)?;
        let to = self.to.map_or_else(|| rpc.finalized(), Ok)?;
        let from = self.from.unwrap_or_else(|| default_start(&rpc, to));
        if from > to {
            return Err(format!("there is no block from {from} to {to}"));
        }
        let mut audit = Audit::new(&rpc, from - 1, self.trace.is_some())
            .map_err(|error| format!("block {}, the one before the first: {error}", from - 1))?;
        // It shows only on a terminal.
        let progress = ProgressBar::new((to - from + 1).into());
        let audited = progress.wrap_iter(from..=to).try_for_each(|number| {
            audit.block(number).map_err(|error| format!("block {number}: {error}"))
        });
        progress.finish_and_clear();
        audited?;
        if audit.report.stock_blocks == to - from + 1 {
            return Err(format!(
                "fair ordering is off in all blocks from {from} to {to}: there is nothing to audit"
            ));
        }

        if let Some((path, trace)) = self.trace.as_ref().zip(audit.trace) {
            let json = serde_json::to_vec(&trace).map_err(|error| error.to_string())?;
            std::fs::write(path, json)
                .map_err(|error| format!("cannot write {}: {error}", path.display()))?;
        }
        let report = Report { to, validators: audit.conduct.finish(), ..audit.report };
        let text = match self.json {
            true => serde_json::to_string_pretty(&report).map_err(|error| error.to_string())?,
            false => report.to_string(),
        };
        writeln!(std::io::stdout(), "{text}").map_err(|error| format!("cannot print: {error}"))?;
        Ok(report)
    }
}

impl<'a> Audit<'a> {
    fn new(rpc: &'a Rpc, number: u32, with_trace: bool) -> Result<Self, String> {
        let (chain, parent) = (rpc.hash(0)?, rpc.hash(number)?);
        let order = Order::new(chain, Default::default(), Default::default());
        let (pallets, trace) = (Pallets::find(rpc, parent)?, with_trace.then(Trace::default));
        let (conduct, report) =
            (Conduct::default(), Report { from: number + 1, ..Default::default() });
        let mut audit = Self { rpc, chain, parent, pallets, order, conduct, trace, report };
        audit.begin(number).map(|()| audit)
    }

    /// Takes the chain's word for the state after `self.parent`, whose number is `number`.
    fn begin(&mut self, number: u32) -> Result<(), String> {
        let Some(pallets) = &self.pallets else {
            self.order = Order::new(self.chain, Default::default(), Default::default());
            return Ok(());
        };
        let terms = pallets.terms(self.rpc, self.parent)?;
        let start = pallets.start(self.rpc, (number, self.parent), &terms)?;
        self.order = Order::new(self.chain, terms, start);
        self.enter_set();
        self.note_closed(number);
        Ok(())
    }

    fn note_closed(&mut self, number: u32) {
        self.conduct.closed.clone_from(&self.order.terms.closed);
        self.report.note_closed(number, &self.order.terms);
    }

    fn enter_set(&mut self) {
        let Order { terms, table, .. } = &self.order;
        self.conduct.enter(&terms.set);
        for (tx, stamps) in table.entries() {
            stamps.iter().for_each(|(number, lane)| self.conduct.stamp(tx, *lane, *number));
        }
        if let Some(trace) = &mut self.trace {
            *trace = Trace::starting_from(table, terms.policy);
        }
    }

    fn block(&mut self, number: u32) -> Result<(), String> {
        let hash = self.rpc.hash(number)?;
        let block = self.rpc.block(hash)?;
        if let Err(detail) = check_hashes(&block, number, hash, self.parent) {
            self.report.violation(number, (Kind::Integrity, detail.into()));
        }
        self.report.stock_blocks += u32::from(self.order.terms.mode == Mode::Stock);
        let classify = |bytes: &[u8]| {
            self.pallets.as_ref().map_or(Extrinsic::Transaction, |p| p.classify(bytes))
        };
        let body = block.extrinsics.iter().map(|bytes| (&bytes[..], classify(bytes))).collect();
        let had_pallets = self.pallets.is_some();
        if block.header.digest.logs.contains(&DigestItem::RuntimeEnvironmentUpdated) {
            self.pallets = Pallets::find(self.rpc, hash)?;
        }
        self.parent = hash;
        let Some(pallets) = self.pallets.as_ref().filter(|_| had_pallets) else {
            return self.begin(number);
        };

        let set = self.order.terms.set.id;
        let derived = match self.order.block(number, body, pallets.terms(self.rpc, hash)?) {
            Ok(derived) => derived,
            Err(fault) => {
                self.report.violation(number, fault);
                return self.begin(number);
            }
        };
        self.report.add(number, &derived);
        let Order { table, line, .. } = &self.order;
        self.conduct.block(number, &derived, |tx| table.contains(tx) || line.is_queued(tx));
        if let Some(trace) = &mut self.trace {
            // A replay does not know what was released before it began.
            let fresh: std::collections::HashSet<_> = derived.released.iter().collect();
            let counts = |tx: &_| !line.is_released(tx) || fresh.contains(tx);
            let block = trace.blocks.len();
            trace.given_up.extend(derived.given_up.iter().map(|tx| (block, *tx)));
            trace.blocks.push(derived.logs.iter().map(|log| Log::of(log, counts)).collect());
        }
        if self.order.terms.set.id != set {
            self.enter_set();
        }
        self.note_closed(number);
        Ok(())
    }
}

/// It keeps a few blocks away from the pruned ones, since pruning goes on meanwhile.
fn default_start(rpc: &Rpc, to: u32) -> u32 {
    let parents: Vec<_> = (to.saturating_sub(DEFAULT_BLOCKS)..to).collect();
    let has_state =
        |number: u32| rpc.hash(number).and_then(|at| rpc.values(&[Vec::new()], at)).is_ok();
    let pruned = parents.partition_point(|number| !has_state(*number));
    parents.get(if pruned > 0 { pruned + 4 } else { 0 }).map_or(to.max(1), |parent| parent + 1)
}

fn check_hashes(block: &Block, number: u32, hash: H256, parent: H256) -> Result<(), &'static str> {
    let Block { header, extrinsics } = block;
    if (header.hash(), header.number, header.parent_hash) != (hash, number, parent) {
        return Err("its header is not the one that the hashes of the chain name");
    }
    let root = |version| {
        BlakeTwo256::ordered_trie_root(extrinsics.iter().map(|xt| xt.to_vec()).collect(), version)
    };
    let matches =
        [StateVersion::V0, StateVersion::V1].into_iter().any(|v| root(v) == header.extrinsics_root);
    matches.then_some(()).ok_or("its extrinsics are not those that its header names")
}
