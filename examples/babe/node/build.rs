//! Compiles the runtime to Wasm.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    if cfg!(feature = "build") {
        let runtime = std::fs::canonicalize("../runtime/Cargo.toml")?;
        substrate_wasm_builder::WasmBuilder::new().with_project(runtime)?.build();
    }
    Ok(())
}
