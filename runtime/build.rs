//! Compiles the runtime to Wasm.

fn main() {
    #[cfg(feature = "std")]
    {
        // Without the hint, a target directory outside the checkout, as `cargo install` has, makes
        // the Wasm build miss `Cargo.lock` and resolve newer dependencies.
        const HINT: &str = "WASM_BUILD_WORKSPACE_HINT";
        let workspace = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).parent();
        if let (None, Some(workspace)) = (std::env::var_os(HINT), workspace) {
            std::env::set_var(HINT, workspace);
        }
        substrate_wasm_builder::WasmBuilder::build_using_defaults();
    }
}
