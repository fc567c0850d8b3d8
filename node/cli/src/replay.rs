//! `fairlane replay`: the pallet's ordering rule on a trace of stamps.

use crate::text;
use fairlane_primitives::{
    ordering::{LogError, Median, Rule, Table},
    LaneIndex, Stamp, TxHash, MAX_VALIDATORS,
};
use serde::Deserialize;
use std::{collections::HashSet, io::Write, path::PathBuf};

#[derive(Debug, clap::Args)]
pub struct ReplayCmd {
    /// A JSON file of the form {"rule": "median", "validators": 4, "blocks": [[{"validator": 0,
    /// "stamps": [["0x<32 bytes>", 17]], "next": 18}]]}: per block, what each validator's log gained.
    trace: PathBuf,
}

#[derive(Deserialize)]
#[serde(expecting = "a trace: an object with \"rule\", \"validators\" and \"blocks\"")]
struct Trace {
    rule: RuleName,
    validators: u32,
    blocks: Vec<Vec<Log>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum RuleName {
    Median,
}

#[derive(Deserialize)]
#[serde(expecting = "a log: an object with \"validator\", \"stamps\" and \"next\"")]
struct Log {
    validator: LaneIndex,
    stamps: Vec<(TxHash, u64)>,
    next: u64,
}

impl ReplayCmd {
    pub fn run(&self) -> Result<(), String> {
        let blocks = replay(&text::read(&self.trace)?);
        let blocks = blocks.map_err(|error| format!("{}: {error}", self.trace.display()))?;
        let list = |items: Vec<String>| format!("[{}]", items.join(", "));
        let block = |txs: &Vec<_>| list(txs.iter().map(|tx| format!("\"{tx:?}\"")).collect());
        writeln!(std::io::stdout(), "{}", list(blocks.iter().map(block).collect()))
            .map_err(|error| format!("cannot write the result: {error}"))
    }
}

/// What each block releases.
fn replay(json: &str) -> Result<Vec<Vec<TxHash>>, String> {
    let Trace { rule: RuleName::Median, validators, blocks } = parse(json)?;
    if !(1..=MAX_VALIDATORS).contains(&validators) {
        return Err(format!("validators: must be from 1 to {MAX_VALIDATORS}, not {validators}"));
    }
    let mut table = Table::new(validators as usize, Median.max_faulty(validators as usize));
    let mut released = HashSet::new();
    let mut result = Vec::new();
    for (block, logs) in blocks.iter().enumerate() {
        for (index, log) in logs.iter().enumerate() {
            let stamps: Vec<_> =
                log.stamps.iter().map(|&(tx, number)| Stamp { tx, number }).collect();
            table
                .extend(log.validator, &stamps, log.next, u64::MAX, |tx| released.contains(tx))
                .map_err(|error| {
                    format!("blocks[{block}][{index}].{}: {error}", culprit(log, error))
                })?;
        }
        let txs = Median.release(&mut table).concat();
        released.extend(txs.iter().copied());
        result.push(txs);
    }
    Ok(result)
}

fn parse(json: &str) -> Result<Trace, String> {
    let mut reader = serde_json::Deserializer::from_str(json);
    let trace = serde_path_to_error::deserialize(&mut reader).map_err(|error| error.to_string())?;
    reader.end().map_err(|error| format!("{error}: a file holds one trace"))?;
    Ok(trace)
}

fn culprit(log: &Log, error: LogError) -> String {
    match error {
        LogError::UnknownLane => format!("validator is {}", log.validator),
        LogError::StampTooLow { index, .. } => format!("stamps[{index}] is too low"),
        _ => format!("next is {}", log.next),
    }
}
