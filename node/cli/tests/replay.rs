//! `fairlane replay`, as a user runs it.

#![cfg(test)]

use serde_json::Value;
use std::process::Command;

/// Standard output, or standard error if it failed.
fn replay(trace: impl AsRef<[u8]>) -> Result<String, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, trace).unwrap();
    let output =
        Command::new(env!("CARGO_BIN_EXE_fairlane")).arg("replay").arg(file.path()).output();
    let output = output.unwrap();
    match output.status.code() {
        Some(0) => Ok(String::from_utf8(output.stdout).unwrap()),
        Some(1) if output.stdout.is_empty() => Err(String::from_utf8(output.stderr).unwrap()),
        _ => panic!("{output:?}"),
    }
}

#[test]
fn it_prints_what_the_specification_does() {
    let median = include_str!("../../../primitives/tests/vectors/median.jsonl");
    let batch = include_str!("../../../primitives/tests/vectors/batch.jsonl");
    for case in median.lines().chain(batch.lines()) {
        let case: Value = serde_json::from_str(case).unwrap();
        let expected = case["released"].to_string().replace(',', ", ") + "\n";
        assert_eq!(replay(case["trace"].to_string()), Ok(expected));
    }
}

#[test]
fn a_malformed_trace_gets_a_message_that_names_the_place() {
    let hash = format!("0x{}", "ab".repeat(32));
    let good = format!(
        r#"{{"rule": "median", "validators": 1, "blocks": [[], [
            {{"validator": 0, "stamps": [], "next": 5}},
            {{"validator": 0, "stamps": [["{hash}", 7]], "next": 8}}]]}}"#
    );
    assert_eq!(replay(format!("\u{feff}{good}")), Ok(format!("[[], [\"{hash}\"]]\n")));
    for (from, to, message) in [
        ("\"median\"", "\"mean\"", "rule: unknown variant `mean`"),
        ("\"validators\": 1", "\"validators\": 0", "validators: must be from 1 to 256"),
        ("\"median\"", "\"batch\", \"gamma_percent\": 50", "gamma_percent: must be from 51"),
        ("\"validators\": 1,", "", "missing field `validators`"),
        ("0, \"stamps\": []", "3, \"stamps\": []", "blocks[1][0].validator is 3"),
        (", 7]", ", 4]", "blocks[1][1].stamps[0] is too low"),
        (", 7]", ", -7]", "blocks[1][1].stamps[0][1]: invalid value"),
        (", 7]", "]", "blocks[1][1].stamps[0]: invalid length 1"),
        ("0xab", "0x", "blocks[1][1].stamps[0][0]: invalid length"),
        ("0xab", "0xzz", "blocks[1][1].stamps[0][0]: invalid hex"),
        ("\"next\": 8", "\"next\": 7", "blocks[1][1].next is 7"),
        ("]]}", "]", "line 3"),
        ("]]}", "]]} {}", "a file holds one trace"),
    ] {
        let error = replay(good.replace(from, to)).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
}
