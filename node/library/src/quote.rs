//! Users' text, in the files that are written for other programs.

use serde_json::Value;

/// One line that JSON, TOML and YAML all read as `text`.
pub fn string(text: &str) -> String {
    escape(&Value::from(text).to_string())
}

/// JSON that YAML reads as the same value.
pub fn yaml(value: &Value) -> String {
    escape(&format!("{value:#}\n"))
}

/// JSON leaves these as they are. TOML or YAML refuses them, or takes them for the end of a line.
fn escape(json: &str) -> String {
    let mut escaped = String::new();
    for character in json.chars() {
        match u32::from(character) {
            code @ (0x7f..=0x9f | 0x2028 | 0x2029 | 0xfeff | 0xfffe | 0xffff) => {
                escaped.push_str(&format!("\\u{code:04x}"))
            }
            _ => escaped.push(character),
        }
    }
    escaped
}
