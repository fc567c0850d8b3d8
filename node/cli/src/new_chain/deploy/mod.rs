//! `new-chain --deploy`: a folder for each node, with all that it needs but its keys.

mod compose;
mod flags;
mod nodes;

use super::file::{ChainFile, Source};
use fairlane_node::quote;
use nodes::Node;
use serde_json::{json, Value};
use std::{
    fs,
    path::{Path, PathBuf},
};

/// A link to the file in `packaging`, which `cargo package` replaces with a copy.
const ALERTS: &str = include_str!("alerts.yml");
const SPEC: &str = "spec.json";

pub struct Deployment {
    directory: PathBuf,
    chain_id: String,
    nodes: Vec<Node>,
}

impl Deployment {
    pub fn read(source: &Source, file: &ChainFile, directory: &Path) -> Result<Self, String> {
        let chain_id = fairlane_node::account::chain_id(file.id.get_ref());
        Ok(Self {
            directory: directory.to_owned(),
            chain_id: chain_id.map_err(|error| source.error(&file.id, error))?,
            nodes: nodes::read(source, file)?,
        })
    }

    /// Where the copies of the spec go.
    pub fn specs(&self) -> Vec<PathBuf> {
        self.nodes.iter().map(|node| self.directory.join(&node.folder).join(SPEC)).collect()
    }

    /// Returns a line about each node.
    pub fn write(&self, spec: &str) -> Result<String, String> {
        let mut summary = String::new();
        for node in &self.nodes {
            let folder = self.directory.join(&node.folder);
            fs::create_dir_all(&folder)
                .map_err(|error| format!("cannot create {}: {error}", folder.display()))?;
            let write = |name: &str, text: &str| {
                let path = folder.join(name);
                fs::write(&path, text)
                    .map_err(|error| format!("cannot write {}: {error}", path.display()))
            };
            let flags = flags::of(node, &self.nodes);
            write(SPEC, spec)?;
            write("fairlane.env", &environment(node, &flags))?;
            write("compose.yaml", &quote::yaml(&compose::file(&self.chain_id, node, &flags)))?;
            write("prometheus.yml", &quote::yaml(&prometheus(node, &self.nodes)))?;
            write("alerts.yml", ALERTS)?;
            let name = quote::string(&node.name);
            summary.push_str(&format!("\nNode {name}: {}", folder.display()));
        }
        Ok(summary)
    }
}

/// The file that the package's unit reads.
fn environment(node: &Node, flags: &[String]) -> String {
    format!(
        "# The /etc/default/fairlane of {}, from `fairlane new-chain --deploy`.\nFAIRLANE_FLAGS=\"{}\"\n",
        quote::string(&node.name),
        flags.join(" \\\n  "),
    )
}

/// Metrics stay on loopback, so each machine's Prometheus reads that machine's nodes.
fn prometheus(node: &Node, all: &[Node]) -> Value {
    let mut targets = Vec::new();
    for other in all.iter().filter(|other| other.host.shares_machine_with(&node.host)) {
        let address = format!("127.0.0.1:{}", other.metrics_port);
        targets.push(json!({ "targets": [address], "labels": { "instance": other.name } }));
    }
    json!({
        "global": { "scrape_interval": "15s", "evaluation_interval": "15s" },
        "rule_files": ["alerts.yml"],
        "scrape_configs": [{ "job_name": "fairlane", "static_configs": targets }]
    })
}
