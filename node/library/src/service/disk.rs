//! Stops the node while its disks still have room for the writes that are under way.

use sc_service::{Configuration, Error, TaskManager};
use sc_storage_monitor::{StorageMonitorParams, StorageMonitorService};
use std::path::{Path, PathBuf};

const MIB: u64 = 1024 * 1024;

/// The room on the disks of the database and of the journal, which may be two.
#[derive(Clone)]
pub struct Report {
    directories: Vec<PathBuf>,
    limits: StorageMonitorParams,
}

impl Report {
    pub fn new(config: &Configuration, limits: &StorageMonitorParams) -> Self {
        let mut directories = vec![config.data_path.join("fairlane")];
        directories.extend(config.database.path().map(Path::to_owned));
        Self { directories, limits: limits.clone() }
    }

    /// What is free on the fuller disk, and its size, unless the system cannot say.
    pub fn free_and_size_mib(&self) -> Option<(u64, u64)> {
        let (free, path) = self.fullest()?;
        Some((free, fs4::total_space(path).ok()? / MIB))
    }

    /// The node stops below this. Zero if it never does.
    pub fn floor_mib(&self) -> u64 {
        self.limits.threshold
    }

    /// For before the database is opened, since that writes to it.
    pub(super) fn check(&self) -> Result<(), Error> {
        let floor = self.floor_mib();
        match self.fullest().filter(|(free, _)| *free < floor) {
            None => Ok(()),
            Some((free, path)) => Err(Error::Application(
                format!(
                    "The disk of {} has {free} MiB free, and the node needs {floor}. Make room, \
                     or lower --db-storage-threshold.",
                    path.display()
                )
                .into(),
            )),
        }
    }

    pub(super) fn watch(&self, tasks: &TaskManager) -> Result<(), Error> {
        let spawner = tasks.spawn_essential_handle();
        for path in self.paths().filter(|_| self.floor_mib() > 0) {
            StorageMonitorService::try_spawn(self.limits.clone(), path.to_owned(), &spawner)
                .map_err(|error| Error::Application(Box::new(error)))?;
        }
        Ok(())
    }

    /// A directory that does not exist yet will be on its parent's disk.
    fn paths(&self) -> impl Iterator<Item = &Path> {
        let existing = |path: &&Path| path.exists();
        self.directories
            .iter()
            .map(move |all| all.ancestors().find(existing).unwrap_or(".".as_ref()))
    }

    fn fullest(&self) -> Option<(u64, &Path)> {
        self.paths().filter_map(|path| Some((fs4::available_space(path).ok()? / MIB, path))).min()
    }
}
