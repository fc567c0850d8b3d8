//! `fairlane replay`: the pallet's ordering rule on a trace of stamps.

use fairlane_primitives::{
    ordering::{LogError, Policy, Table},
    LaneIndex, LaneLog, Stamp, TxHash, MAX_VALIDATORS,
};
use serde::{Deserialize, Serialize};
use std::{
    collections::HashSet,
    io::Write,
    path::{Path, PathBuf},
};

/// The arguments of `fairlane replay`.
#[derive(Debug, clap::Args)]
pub struct ReplayCmd {
    /// A JSON file of the form {"rule": "median", "validators": 4, "blocks": [[{"validator": 0,
    /// "stamps": [["0x<32 bytes>", 17]], "next": 18}]]}: per block, what each validator's log gained.
    /// The rule may also be "batch", with "gamma_percent" from 51 to 100, which is the default.
    trace: PathBuf,
    /// Print each block as a list of batches.
    #[arg(long)]
    batches: bool,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(expecting = "a trace: an object with \"rule\", \"validators\" and \"blocks\"")]
pub struct Trace {
    rule: RuleName,
    validators: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    gamma_percent: Option<u64>,
    pub blocks: Vec<Vec<Log>>,
    /// Hashes that can be released again, each after the block with that index.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub given_up: Vec<(usize, TxHash)>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum RuleName {
    #[default]
    Median,
    Batch,
}

#[derive(Serialize, Deserialize)]
#[serde(expecting = "a log: an object with \"validator\", \"stamps\" and \"next\"")]
pub struct Log {
    validator: LaneIndex,
    stamps: Vec<(TxHash, u64)>,
    next: u64,
}

impl Trace {
    /// A trace whose first block brings a replay to `table`.
    pub fn starting_from(table: &Table, policy: Policy) -> Self {
        let log = |(validator, next): (_, &u64)| Log { validator, stamps: Vec::new(), next: *next };
        let mut logs: Vec<_> = (0..).zip(table.counters()).map(log).collect();
        for (tx, stamps) in table.entries() {
            for (number, lane) in stamps {
                logs.get_mut(usize::from(*lane))
                    .into_iter()
                    .for_each(|log| log.stamps.push((tx, *number)));
            }
        }
        logs.iter_mut().for_each(|log| log.stamps.sort_by_key(|(_, number)| *number));
        let (rule, gamma_percent) = match policy {
            Policy::Batch { gamma_percent } => (RuleName::Batch, Some(gamma_percent.into())),
            _ => (RuleName::Median, None),
        };
        let validators = logs.len() as u32;
        Self { rule, validators, gamma_percent, blocks: vec![logs], given_up: Vec::new() }
    }
}

impl Log {
    pub fn of(log: &LaneLog, keep: impl Fn(&TxHash) -> bool) -> Self {
        let stamps = log.stamps.iter().filter(|stamp| keep(&stamp.tx));
        Self {
            validator: log.lane,
            stamps: stamps.map(|stamp| (stamp.tx, stamp.number)).collect(),
            next: log.head.next,
        }
    }
}

impl ReplayCmd {
    /// Prints what each block releases. `read` gives a file's text.
    pub fn run(&self, read: fn(&Path) -> Result<String, String>) -> Result<(), String> {
        let blocks = replay(&read(&self.trace)?);
        let blocks = blocks.map_err(|error| format!("{}: {error}", self.trace.display()))?;
        let list = |items: Vec<String>| format!("[{}]", items.join(", "));
        let hashes = |txs: &Vec<_>| list(txs.iter().map(|tx| format!("\"{tx:?}\"")).collect());
        let block = |batches: &Vec<Vec<_>>| match self.batches {
            true => list(batches.iter().map(hashes).collect()),
            false => hashes(&batches.concat()),
        };
        writeln!(std::io::stdout(), "{}", list(blocks.iter().map(block).collect()))
            .map_err(|error| format!("cannot write the result: {error}"))
    }
}

/// The batches that each block releases.
fn replay(json: &str) -> Result<Vec<Vec<Vec<TxHash>>>, String> {
    let Trace { rule, validators, gamma_percent, blocks, mut given_up } = parse(json)?;
    if !(1..=MAX_VALIDATORS).contains(&validators) {
        return Err(format!("validators: must be from 1 to {MAX_VALIDATORS}, not {validators}"));
    }
    let policy = match (rule, gamma_percent.unwrap_or(100)) {
        (RuleName::Median, _) => Policy::Median,
        (RuleName::Batch, gamma @ 51..=100) => Policy::Batch { gamma_percent: gamma as u8 },
        (RuleName::Batch, gamma) => {
            return Err(format!("gamma_percent: must be from 51 to 100, not {gamma}"))
        }
    };
    let mut table = Table::new(validators as usize, policy.max_faulty(validators as usize));
    let mut released = HashSet::<TxHash>::new();
    let mut result = Vec::new();
    given_up.sort_unstable();
    let mut given_up = given_up.into_iter().peekable();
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
        let outcome = policy.release(&mut table, None);
        released.extend(outcome.transactions());
        while let Some((_, tx)) = given_up.next_if(|(at, _)| *at == block) {
            released.remove(&tx);
        }
        result.push(outcome.releases.into_iter().flat_map(|release| release.batches).collect());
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

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn only_a_hash_that_was_given_up_is_released_again() {
        let tx = TxHash::repeat_byte(1);
        let block = |n: u64| json!([{ "validator": 0, "stamps": [[tx, n]], "next": n + 1 }]);
        let blocks = json!([block(1), [], block(5)]);
        let mut trace = json!({ "rule": "median", "validators": 1, "blocks": blocks });
        assert_eq!(replay(&trace.to_string()).unwrap().concat().concat(), [tx]);
        trace["given_up"] = json!([[1, tx]]);
        assert_eq!(replay(&trace.to_string()).unwrap().concat().concat(), [tx, tx]);
    }
}
