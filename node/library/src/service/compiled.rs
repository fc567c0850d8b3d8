//! Keeps the machine code of runtimes on disk, for all the nodes of one user.
//!
//! Wasmtime names each entry by the Wasm, the compiler and its settings, and keeps 512 MiB at most.
//! It runs whatever it finds there. So nobody else may be able to write the directory, and each
//! entry gets a checksum, which Wasmtime's decompression then verifies.

use crate::types::Executor;
use fs4::FileExt;
use sc_executor::{HeapAllocStrategy, DEFAULT_HEAP_ALLOC_STRATEGY};
use sc_service::config::ExecutorConfiguration;
use std::{
    fs::{self, DirBuilder, File},
    io::{self, Read, Write},
    os::unix::fs::{DirBuilderExt, MetadataExt},
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

/// How long a node waits for another that is compiling.
const PATIENCE: Duration = Duration::from_secs(60);

/// One process's turn at the cache, so that nodes which start together compile once.
pub struct Turn(Option<(PathBuf, File)>);

impl Turn {
    /// Without a usable cache, the executor compiles for itself.
    pub fn take() -> Self {
        let Some(user) = directories::BaseDirs::new() else { return Self(None) };
        let path = user.cache_dir().join("fairlane-wasm");
        let explain = |error: &io::Error| {
            log::info!("Compiling the runtime without the cache in {}: {error}", path.display());
        };
        Self(open(&path).inspect_err(explain).ok())
    }

    /// The executor goes on using the cache after the turn, for upgrades.
    pub fn executor(&self, config: &ExecutorConfiguration) -> Executor {
        let fixed = |pages| HeapAllocStrategy::Static { extra_pages: pages as u32 };
        let heap = config.default_heap_pages.map_or(DEFAULT_HEAP_ALLOC_STRATEGY, fixed);
        let builder = Executor::builder()
            .with_runtime_cache_size(config.runtime_cache_size)
            .with_max_runtime_instances(config.max_runtime_instances)
            .with_offchain_heap_alloc_strategy(heap)
            .with_onchain_heap_alloc_strategy(heap)
            .with_execution_method(config.wasm_method);
        match &self.0 {
            Some((path, _)) => builder.with_cache_path(path).build(),
            None => builder.build(),
        }
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let Some((path, _lock)) = &self.0 else { return };
        for entry in files(path).filter(|file| file.extension().is_none() && !has_checksum(file)) {
            if let Err(error) = add_checksum(&entry) {
                log::debug!("{} stays without a checksum: {error}", entry.display());
            }
        }
    }
}

fn open(path: &Path) -> io::Result<(PathBuf, File)> {
    DirBuilder::new().recursive(true).mode(0o700).create(path)?;
    let path = path.canonicalize()?;
    check_private(&path)?;
    // Wasmtime removes files that it does not know, so the lock is on the directory.
    let (lock, began) = (File::open(&path)?, Instant::now());
    if lock.try_lock_exclusive().is_err() {
        log::info!("Waiting for another node, which is loading or compiling its runtime");
    }
    while let Err(error) = lock.try_lock_exclusive() {
        if error.kind() != io::ErrorKind::WouldBlock || began.elapsed() > PATIENCE {
            return Err(error);
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    // A write that was cut short would block the next one.
    let is_doubtful = |file: &PathBuf| match file.extension() {
        None => !has_checksum(file),
        Some(extension) => extension == "wip-atomic-write-mod",
    };
    files(&path).filter(is_doubtful).try_for_each(fs::remove_file)?;
    Ok((path, lock))
}

/// Only the user may enter `path`, and only the user or root may put another in its place.
fn check_private(path: &Path) -> io::Result<()> {
    let user = rustix::process::geteuid().as_raw();
    for directory in path.ancestors() {
        let metadata = directory.metadata()?;
        let (owner, mode) = (metadata.uid(), metadata.mode());
        let is_sticky = mode & 0o1000 != 0;
        let is_safe = match directory == path {
            true => owner == user && mode & 0o077 == 0,
            false => (owner == user || owner == 0) && (mode & 0o022 == 0 || is_sticky),
        };
        if !is_safe {
            return Err(io::Error::other(format!("{} is open to others", directory.display())));
        }
    }
    Ok(())
}

/// What is in `modules/<compiler>/`. The entries are those without an extension.
fn files(cache: &Path) -> impl Iterator<Item = PathBuf> {
    let list = |path: PathBuf| fs::read_dir(path).into_iter().flatten().flatten().map(|e| e.path());
    list(cache.join("modules")).flat_map(list)
}

/// A Zstandard frame says so in the byte after its magic number (RFC 8878, section 3.1.1.1.1).
fn has_checksum(entry: &Path) -> bool {
    let mut head = [0; 5];
    File::open(entry).and_then(|mut file| file.read_exact(&mut head)).is_ok() && head[4] & 4 != 0
}

fn add_checksum(entry: &Path) -> io::Result<()> {
    let draft = entry.with_extension("checked");
    let mut encoder = zstd::Encoder::new(File::create(&draft)?, 1)?;
    encoder.include_checksum(true)?;
    encoder.write_all(&zstd::decode_all(File::open(entry)?)?)?;
    encoder.finish()?;
    fs::rename(draft, entry)
}
