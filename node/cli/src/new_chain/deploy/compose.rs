//! A node's Compose file.

use super::nodes::Node;
use serde_json::{json, Value};

const PROMETHEUS_IMAGE: &str = "docker.io/prom/prometheus:v3.5.0";

/// Both containers use the machine's network. So the flags mean what they do under systemd, and no
/// published port goes round the machine's firewall.
pub fn file(chain_id: &str, node: &Node, flags: &[String]) -> Value {
    // An operator knows this name before the file exists, and makes the keys in that volume.
    let volume = format!("fairlane-{chain_id}-{}", node.host.port);
    let mut command = vec!["--chain=/etc/fairlane/spec.json", "--base-path=/var/lib/fairlane"];
    command.extend(flags.iter().map(String::as_str));
    let fairlane = confined(json!({
        "image": "${FAIRLANE_IMAGE:-localhost/fairlane}",
        "pull_policy": "never",
        "user": "10001:10001",
        "command": command,
        "volumes": ["data:/var/lib/fairlane", "./spec.json:/etc/fairlane/spec.json:ro"],
        "tmpfs": ["/tmp"],
        "ulimits": { "nofile": 65536 }
    }));
    let prometheus = confined(json!({
        "image": PROMETHEUS_IMAGE,
        "profiles": ["monitoring"],
        "user": "65534:65534",
        "command": [
            "--config.file=/etc/prometheus/prometheus.yml",
            "--storage.tsdb.path=/prometheus",
            "--web.listen-address=127.0.0.1:9090"
        ],
        "volumes": [
            "metrics:/prometheus",
            "./prometheus.yml:/etc/prometheus/prometheus.yml:ro",
            "./alerts.yml:/etc/prometheus/alerts.yml:ro"
        ]
    }));
    // Compose never deletes an external volume, and never starts a node on a new, empty one.
    json!({
        "name": volume.to_lowercase(),
        "services": { "node": fairlane, "prometheus": prometheus },
        "volumes": { "data": { "external": true, "name": volume }, "metrics": {} }
    })
}

/// Adds what both services have.
fn confined(mut service: Value) -> Value {
    let common = [
        ("network_mode", json!("host")),
        ("restart", json!("unless-stopped")),
        ("stop_grace_period", json!("90s")),
        ("read_only", json!(true)),
        ("cap_drop", json!(["ALL"])),
        ("security_opt", json!(["no-new-privileges"])),
        ("logging", json!({ "driver": "json-file", "options": { "max-size": "100m" } })),
    ];
    if let Some(fields) = service.as_object_mut() {
        fields.extend(common.map(|(name, value)| (name.to_owned(), value)));
    }
    service
}
