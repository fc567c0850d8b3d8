//! With `FAIRLANE_FULL` set, builds the runtime with its probes as `probes.wasm`, beside the real
//! one. The two share their dependencies' builds.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-env-changed=FAIRLANE_FULL");
    if std::env::var_os("FAIRLANE_FULL").is_some() {
        substrate_wasm_builder::WasmBuilder::new()
            .with_project(std::fs::canonicalize("../../runtime/Cargo.toml")?)?
            .enable_feature("probes")
            .set_file_name("probes")
            .build();
    }
    Ok(())
}
