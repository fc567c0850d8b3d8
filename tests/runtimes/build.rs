//! Builds the Wasm runtimes that an environment variable asks for, in `wbuild`. Those of one crate
//! share a folder and their dependencies' builds, so the node's own must be built first.

/// The variable, the crate, the file's name, and the features.
const RUNTIMES: [(&str, &str, &str, &[&str]); 5] = [
    ("FAIRLANE_PROBES", "../../runtime", "probes", &["probes"]),
    ("FAIRLANE_BENCHMARKS", "../../runtime", "benchmarks", &["runtime-benchmarks", "try-runtime"]),
    ("FAIRLANE_DEX", "../dex-runtime", "stock", &[]),
    ("FAIRLANE_DEX", "../dex-runtime", "fair", &["fair"]),
    ("FAIRLANE_DEX", "../dex-runtime", "short", &["short"]),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for (variable, directory, name, features) in RUNTIMES {
        println!("cargo:rerun-if-env-changed={variable}");
        if std::env::var_os(variable).is_some() {
            let manifest = std::fs::canonicalize(format!("{directory}/Cargo.toml"))?;
            let builder = substrate_wasm_builder::WasmBuilder::new().with_project(manifest)?;
            let builder =
                features.iter().fold(builder, |builder, name| builder.enable_feature(*name));
            builder.set_file_name(name).build();
        }
    }
    Ok(())
}
