//! Runs the target named by `FUZZ_TARGET` under libFuzzer. `scripts/fuzz` builds and starts it.

#![no_main]

use fairlane_fuzz::{Target, TARGETS};
use std::sync::OnceLock;

static TARGET: OnceLock<&Target> = OnceLock::new();

libfuzzer_sys::fuzz_target!(
    init: {
        let name = std::env::var("FUZZ_TARGET").unwrap_or_default();
        let target = TARGETS.iter().find(|target| target.name == name).expect("FUZZ_TARGET names no target");
        // The corpus is the last argument.
        let corpus = std::path::PathBuf::from(std::env::args().next_back().unwrap_or_default());
        for (index, sample) in (target.samples)().iter().enumerate().filter(|_| corpus.is_dir()) {
            std::fs::write(corpus.join(format!("sample-{index}")), sample).unwrap();
        }
        TARGET.get_or_init(|| target);
    },
    |bytes: &[u8]| {
        (TARGET.wait().run)(bytes);
    }
);
