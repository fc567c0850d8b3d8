//! Puts a block on disk before this validator votes for it, and the votes before a precommit leaves.
//!
//! ParityDB writes each commit to a log file soon, but flushes that only when it has 64 MiB. A power
//! cut at all validators would undo half a minute of finality. Now a final block is on the disks of
//! a quorum, who repeat their votes for it when they are back.
//!
//! The database has no call for this, and writes its log on a thread of its own, in order. So a
//! marker is committed last, and the log is flushed once the marker shows in it.

use crate::types::{Client, Runtime};
use codec::Encode;
use parking_lot::Mutex;
use sc_client_api::AuxStore;
use std::{
    collections::BTreeMap,
    fs::{self, File},
    io::{self, Read, Seek, SeekFrom},
    path::{Path, PathBuf},
    sync::Arc,
    time::{Duration, Instant},
};

const MARKER_KEY: &[u8] = b"fairlane_flushed";
const POLL: Duration = Duration::from_micros(500);
const LOOKS_PER_LISTING: u32 = 8;
/// A log is applied and emptied only after the database's own flush, and may take the marker with
/// it. So the search ends after this.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub struct Flusher(Option<Arc<Mutex<Database>>>);

impl Flusher {
    /// `folder` is that of the chain's database. Without one, nothing is flushed.
    pub fn new<R: Runtime>(client: &Arc<Client<R>>, folder: Option<&Path>) -> Self {
        Self(folder.map(|folder| {
            let (client, folder) = (client.clone(), folder.into());
            let mark =
                Box::new(move |marker: &[u8]| client.insert_aux(&[(MARKER_KEY, marker)], &[]));
            Arc::new(Database { mark, folder, last: None, named: Vec::new() }.into())
        }))
    }

    /// Returns when all that has been committed is on disk. `newest` names the last of it.
    pub(super) fn flush(&self, newest: &[u8]) {
        if let Some(Err(error)) = self.0.as_ref().map(|database| database.lock().flush(newest)) {
            log::warn!(target: "fairlane", "Cannot flush the database before a vote: {error}");
        }
    }
}

type Mark = dyn Fn(&[u8]) -> sp_blockchain::Result<()> + Send;

struct Database {
    /// Commits a marker.
    mark: Box<Mark>,
    folder: PathBuf,
    last: Option<[u8; 32]>,
    /// The logs whose names are known to be on disk.
    named: Vec<PathBuf>,
}

impl Database {
    fn flush(&mut self, newest: &[u8]) -> io::Result<()> {
        let marker = sp_io::hashing::blake2_256(&(MARKER_KEY, newest).encode());
        if self.last == Some(marker) {
            return Ok(());
        }
        // The folder has hundreds of files, so it is not listed for each look.
        let mut known = self.named.clone();
        let mut searched = lengths(&known)?;
        (self.mark)(&marker).map_err(io::Error::other)?;
        let began = Instant::now();
        for look in 1.. {
            if find(&marker, &known, &mut searched)? || began.elapsed() >= PATIENCE {
                break;
            }
            std::thread::sleep(POLL);
            if look % LOOKS_PER_LISTING == 0 {
                known = logs(&self.folder)?;
            }
        }
        let logs = lengths(&logs(&self.folder)?)?;
        for (log, _) in logs.iter().filter(|(_, length)| **length > 0) {
            unless_gone(File::open(log).and_then(|file| file.sync_data()))?;
        }
        if !logs.keys().eq(&self.named) {
            File::open(self.folder.join("metadata"))?.sync_all()?;
            File::open(&self.folder)?.sync_all()?;
            self.named = logs.into_keys().collect();
        }
        self.last = Some(marker);
        Ok(())
    }
}

/// The database may delete a log that it has applied at any time.
fn unless_gone<T: Default>(result: io::Result<T>) -> io::Result<T> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(T::default()),
        result => result,
    }
}

fn logs(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut logs = Vec::new();
    for entry in fs::read_dir(folder)? {
        let name = entry?.file_name();
        if name.to_str().and_then(|name| name.strip_prefix("log")?.parse::<u32>().ok()).is_some() {
            logs.push(folder.join(name));
        }
    }
    Ok(logs)
}

fn lengths(logs: &[PathBuf]) -> io::Result<BTreeMap<PathBuf, u64>> {
    let length = |log: &PathBuf| unless_gone(fs::metadata(log).map(|file| file.len()));
    logs.iter().map(|log| Ok((log.clone(), length(log)?))).collect()
}

/// Looks for `marker` in what the logs have gained beyond the lengths in `searched`.
fn find(
    marker: &[u8],
    logs: &[PathBuf],
    searched: &mut BTreeMap<PathBuf, u64>,
) -> io::Result<bool> {
    for (log, length) in lengths(logs)? {
        let before = searched.insert(log.clone(), length).unwrap_or(0);
        if before == length {
            continue;
        }
        // A shorter log has been emptied, and is in use again.
        let start = if before < length { before.saturating_sub(marker.len() as u64) } else { 0 };
        let mut gained = Vec::new();
        unless_gone(File::open(log).and_then(|mut file| {
            file.seek(SeekFrom::Start(start))?;
            file.take(length - start).read_to_end(&mut gained)
        }))?;
        if memchr::memmem::find(&gained, marker).is_some() {
            return Ok(true);
        }
    }
    Ok(false)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_new_marker_counts_however_it_is_written() {
        let folder = tempfile::tempdir().unwrap();
        let write = |name: &str, bytes: &str| fs::write(folder.path().join(name), bytes).unwrap();
        write("log0", "marker.......");
        let mut searched = lengths(&logs(folder.path()).unwrap()).unwrap();
        let steps = [
            ("log0", "marker.......mar", false),
            ("log0", "marker.......marker", true),
            ("lock", "marker", false),
            ("log1", "marker", true),
            ("log0", "marker", true),
        ];
        for (name, bytes, is_found) in steps {
            write(name, bytes);
            assert_eq!(
                find(b"marker", &logs(folder.path()).unwrap(), &mut searched).unwrap(),
                is_found,
                "{bytes}"
            );
        }
    }
}
