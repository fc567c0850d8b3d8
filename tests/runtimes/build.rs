//! With `FAIRLANE_PROBES` set, builds the runtime with its probes as `probes.wasm`, beside the real
//! one. The two share their dependencies' builds and one folder, so the real one must be built first.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-env-changed=FAIRLANE_PROBES");
    if std::env::var_os("FAIRLANE_PROBES").is_some() {
        substrate_wasm_builder::WasmBuilder::new()
            .with_project(std::fs::canonicalize("../../runtime/Cargo.toml")?)?
            .enable_feature("probes")
            .set_file_name("probes")
            .build();
    }
    Ok(())
}
