//! The checks for a node without `fairlane_health`, from the methods that it has.

use super::{if_served, Check, State};
use codec::DecodeAll;
use fairlane_audit::Rpc;
use fairlane_primitives::api::{Progress, Settings};
use fairlane_runtime::Header;
use serde_json::{json, Value};
use sp_core::{crypto::ByteArray, Bytes};
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(500);
/// For how many slots nothing must move before that is a stall.
const PATIENT_SLOTS: u32 = 8;

/// Where the chain stands at one moment.
struct Sample {
    best: u32,
    finalized: u32,
    /// The highest median that waits only for the lanes.
    awaited: Option<u64>,
}

/// Watches the chain for `watch` at most.
pub(super) fn examine(rpc: &Rpc, watch: Duration) -> Result<Vec<Check>, String> {
    let health: Value = rpc.call("system_health", json!([]))?;
    let status = if_served::<Value>(rpc, "fairlane_status", json!([]))?.unwrap_or_default();
    let settings = runtime::<Option<Settings>>(rpc, "FairOrderingApi_settings")?.flatten();
    let slot = Duration::from_millis(runtime(rpc, "AuraApi_slot_duration")?.unwrap_or(1000));
    let keys = keys(rpc, settings.as_ref())?;

    let (started, first) = (Instant::now(), sample(rpc)?);
    let (mut last, mut is_held) = (sample(rpc)?, first.awaited.is_some());
    while (last.finalized == first.finalized || is_held) && started.elapsed() < watch {
        std::thread::sleep(POLL);
        last = sample(rpc)?;
        is_held &= last.awaited == first.awaited;
    }
    let is_sure = watch >= slot.saturating_mul(PATIENT_SLOTS);
    let too_short = |name| {
        Check::new(
            name,
            State::Unknown,
            "Nothing moved, but the slots call for a longer --timeout.",
        )
    };

    let heights =
        format!("The best block is #{}, and the finalized one #{}.", last.best, last.finalized);
    let finality = if health["isSyncing"] == true {
        Check::problem("finality", format!("This node is catching up. {heights}"), "Wait for it.")
    } else if last.finalized != first.finalized {
        Check::new("finality", State::Ok, heights)
    } else if is_sure {
        Check::problem("finality", format!("Finality has stalled. {heights}"), stalled(&last))
    } else {
        too_short("finality")
    };
    let lanes = match (&settings, is_held) {
        (None, _) => Check::new("lanes", State::Ok, "Fair ordering is off."),
        (_, false) => Check::new("lanes", State::Ok, "The chain shows no transaction held up."),
        _ if is_sure => Check::problem(
            "lanes",
            "A stamped transaction waits for lanes that do not advance.",
            "Check that the validators run, and that each has a direct link to every other.",
        ),
        _ => too_short("lanes"),
    };
    let older = "This node has no fairlane_health, so it is checked from outside.";
    let node = Check::new("node", State::Note, older);
    Ok(vec![node, keys, links(&health, &status), clocks(&status), finality, lanes, untold("disk")])
}

fn untold(name: &str) -> Check {
    Check::new(name, State::Unknown, "This node does not tell.")
}

fn stalled(Sample { finalized, .. }: &Sample) -> String {
    format!(
        "Check this node's peers, and that more than two thirds of the validators run. Only if too \
         many are lost for good, and all that run have finalized #{finalized} too: upgrade those, and \
         the admin sends sudo(validatorSet.removeValidator(x)) for each lost one to a running \
         validator, waits until session.validators has changed, and sends \
         sudo(grandpa.noteStalled(8, {finalized})). See docs/governing.md#validators-lost-for-good."
    )
}

/// `None` if the runtime lacks the function.
fn runtime<T: DecodeAll>(rpc: &Rpc, function: &str) -> Result<Option<T>, String> {
    let answer = if_served::<Bytes>(rpc, "state_call", json!([function, "0x"]))?;
    Ok(answer.and_then(|bytes| T::decode_all(&mut &bytes[..]).ok()))
}

fn sample(rpc: &Rpc) -> Result<Sample, String> {
    let progress = runtime::<Progress>(rpc, "FairOrderingApi_progress")?;
    Ok(Sample {
        best: rpc.call::<Header>("chain_getHeader", json!([]))?.number,
        finalized: rpc.finalized()?,
        awaited: progress.and_then(|progress| progress.awaited),
    })
}

fn keys(rpc: &Rpc, settings: Option<&Settings>) -> Result<Check, String> {
    let Some(roles) = if_served::<Vec<Value>>(rpc, "system_nodeRoles", json!([]))? else {
        return Ok(untold("keys"));
    };
    if !roles.contains(&json!("Authority")) {
        return Ok(Check::new("keys", State::Ok, "This node does not validate, and needs none."));
    }
    let aura = runtime::<Vec<[u8; 32]>>(rpc, "AuraApi_authorities")?;
    let grandpa = runtime::<Vec<([u8; 32], u64)>>(rpc, "GrandpaApi_grandpa_authorities")?;
    let lanes = settings.map(|settings| &settings.validators.keys);
    let wanted: [(_, Option<Vec<Vec<u8>>>); 3] = [
        ("aura", aura.map(|keys| keys.iter().map(|key| key.to_vec()).collect())),
        ("gran", grandpa.map(|keys| keys.iter().map(|(key, _)| key.to_vec()).collect())),
        ("lane", lanes.map(|keys| keys.iter().map(ByteArray::to_raw_vec).collect())),
    ];
    let mut missing = Vec::new();
    'kinds: for (kind, keys) in wanted.into_iter().filter_map(|(kind, keys)| Some((kind, keys?))) {
        for key in keys {
            match if_served(rpc, "author_hasKey", json!([Bytes(key), kind]))? {
                Some(true) => continue 'kinds,
                Some(false) => {}
                None => return Ok(untold("keys")),
            }
        }
        missing.push(format!("`{kind}`"));
    }
    Ok(match missing.is_empty() {
        true => Check::new("keys", State::Ok, "The keystore has this validator's keys."),
        false => Check::problem(
            "keys",
            format!("The keystore has no {} key of the current set.", missing.join(" or ")),
            "Restore or insert it, unless this node has yet to join the validators.",
        ),
    })
}

/// The lanes that `fairlane_status` names for `reason`, if it names any at all.
fn named(status: &Value, reason: &str) -> Option<Vec<String>> {
    let problems = status["noReaction"]["problems"].as_array()?.iter();
    let lanes = problems.filter(|problem| problem["reason"] == reason);
    Some(lanes.map(|problem| format!("lane {}", problem["lane"])).collect())
}

fn links(health: &Value, status: &Value) -> Check {
    const REMEDY: &str = "Check that they run, the firewalls, and --bootnodes or --reserved-nodes.";
    let peers = health["peers"].as_u64().unwrap_or(0);
    let is_alone = status["lanes"].as_array().is_some_and(|lanes| lanes.len() == 1);
    match named(status, "unreachable").filter(|lanes| !lanes.is_empty()) {
        Some(lanes) => {
            let summary = format!("This node has no link to {}.", lanes.join(", "));
            Check::problem("links", summary, REMEDY)
        }
        None if peers == 0 && health["shouldHavePeers"] == true && !is_alone => {
            Check::problem("links", "This node reaches no other node.", REMEDY)
        }
        None => {
            let summary = format!("This node has {peers} peers, and does not list its lane links.");
            Check::new("links", State::Unknown, summary)
        }
    }
}

fn clocks(status: &Value) -> Check {
    match named(status, "clock") {
        None => untold("clocks"),
        Some(lanes) if lanes.is_empty() => {
            Check::new("clocks", State::Ok, "This node names no validator's clock as wrong.")
        }
        Some(lanes) => Check::problem(
            "clocks",
            format!(
                "These clocks are too far from this machine's or another's: {}.",
                lanes.join(", ")
            ),
            "Set the clocks by NTP: `timedatectl set-ntp true`.",
        ),
    }
}
