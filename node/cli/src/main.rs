//! The `fairlane` binary.

// The SDK's error types are large, and its traits fix them.
#![allow(clippy::result_large_err)]

mod account;
mod chain_spec;
mod cli;
mod clock;
mod doctor;
mod export;
mod fork;
mod keygen;
mod new_chain;
mod service;
mod text;
mod timing;

use std::process::ExitCode;

// Executing blocks is mostly small allocations.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    match cli::run() {
        Ok(code) => code,
        Err(error) => {
            eprintln!("Error: {error}");
            ExitCode::FAILURE
        }
    }
}
