//! The `fairlane` binary.

// The SDK's error types are large, and its traits fix them.
#![allow(clippy::result_large_err)]

mod chain_spec;
mod cli;
mod replay;
mod rpc;
mod service;
mod text;

use std::process::ExitCode;

// Executing blocks is mostly small allocations.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    match cli::run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("Error: {error}");
            ExitCode::FAILURE
        }
    }
}
