//! The delays and clocks that fair races assume, in a chain spec's properties.
//!
//! They are no part of the genesis, so a running chain can change them.

use fairlane_service::Timing;
use sc_service::Properties;

const BOUND: &str = "fairlaneDelayBoundMillis";
const ALLOWANCE: &str = "fairlaneClockAllowanceMillis";

/// What is left out gets its default, and the default allowance is no more than the bound.
pub fn new(
    bound: Option<u32>,
    allowance: Option<u32>,
) -> Result<Timing, fairlane_service::TimingError> {
    let default = Timing::default();
    let bound = bound.unwrap_or(default.delay_bound_millis());
    Timing::new(bound, allowance.unwrap_or(default.clock_allowance_millis().min(bound)))
}

pub fn write(timing: Timing, properties: &mut Properties) {
    properties.insert(BOUND.into(), timing.delay_bound_millis().into());
    properties.insert(ALLOWANCE.into(), timing.clock_allowance_millis().into());
}

pub fn read(properties: &Properties) -> Result<Timing, String> {
    let is_ours = |name: &&String| name.to_lowercase().starts_with("fairlane");
    if let Some(name) = properties.keys().filter(is_ours).find(|n| *n != BOUND && *n != ALLOWANCE) {
        log::warn!(target: "fairlane", "The chain spec's property {name} is neither {BOUND} nor {ALLOWANCE}");
    }
    let millis = |name| {
        let parsed = properties.get(name).map(|value| {
            let number = value.as_u64().and_then(|number| number.try_into().ok());
            number.ok_or(format!("the chain spec's {name} must be whole milliseconds, not {value}"))
        });
        parsed.transpose()
    };
    new(millis(BOUND)?, millis(ALLOWANCE)?)
        .map_err(|error| format!("the chain spec's {BOUND} and {ALLOWANCE}: {error}"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn a_spec_gives_the_defaults_its_own_values_or_an_error() {
        let read = |value: serde_json::Value| read(value.as_object().unwrap());
        assert_eq!(read(json!({})), Ok(Timing::default()));
        assert_eq!(read(json!({ BOUND: 10 })).ok(), Timing::new(10, 10).ok());
        let (mut properties, own) = (Properties::new(), Timing::new(300, 50).unwrap());
        write(own, &mut properties);
        assert_eq!(read(properties.into()), Ok(own));
        for bad in [json!("125"), json!(0.5), json!(-1), json!(0), json!(1u64 << 32), json!(2001)] {
            for name in [BOUND, ALLOWANCE] {
                assert!(read(json!({ name: bad })).unwrap_err().contains(name));
            }
        }
    }
}
