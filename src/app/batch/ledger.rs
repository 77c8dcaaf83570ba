//! The records of a results folder. Each has a file of its own in `.kaltrack/`, so that shards never write to the same one.

use super::migration::Earlier;
use super::record::Record;
use super::table_kinds::Table;
use crate::files::{Destination, has_extension, stable_hash};
use crate::output::export;
use crate::pipeline::Watch;
use crate::trajectory::Trajectory;
use anyhow::{Context, Result};
use rayon::prelude::*;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

pub(super) const HIDDEN: &str = ".kaltrack";
/// How long an interrupt may go unnoticed while another batch has a video.
const PATIENCE: Duration = Duration::from_millis(50);

pub(super) struct Ledger {
    /// The results folder, as it was given.
    pub folder: PathBuf,
    /// The same, from the root.
    pub whole: PathBuf,
}

impl Ledger {
    pub fn of(folder: &Path) -> Self {
        Self { folder: folder.into(), whole: folder.canonicalize().unwrap_or_else(|_| folder.into()) }
    }

    pub fn create(folder: &Path) -> Result<Self> {
        fs::create_dir_all(folder.join(HIDDEN)).with_context(|| format!("cannot write into {}", folder.display()))?;
        Ok(Self::of(folder))
    }

    pub fn exists(&self) -> bool {
        self.own(".").is_dir()
    }

    pub fn own(&self, name: &str) -> PathBuf {
        self.folder.join(HIDDEN).join(name)
    }

    pub fn place(&self, name: &str) -> PathBuf {
        self.own(&(stable_hash(name.as_bytes()) + ".done"))
    }

    /// If a record cannot be read, its trajectory still counts, as one that was copied in does.
    fn read(&self, place: &Path, earlier: &Earlier) -> Option<Record> {
        let bytes = fs::read(place).ok()?;
        let record = serde_json::from_slice(&bytes).ok().or_else(|| earlier.record(&bytes))?;
        Some(Record { place: place.into(), ..record })
    }

    pub fn get(&self, place: &Path) -> Option<Record> {
        self.read(place, &Earlier::of(self))
    }

    pub fn places(&self) -> Vec<PathBuf> {
        let paths = fs::read_dir(self.folder.join(HIDDEN)).into_iter().flatten().flatten().map(|entry| entry.path());
        paths.filter(|path| has_extension(path, &["done"])).collect()
    }

    pub fn all(&self) -> Vec<Record> {
        let earlier = Earlier::of(self);
        self.places().par_iter().filter_map(|place| self.read(place, &earlier)).collect()
    }

    /// A record can be made again from its trajectory, so nothing waits for the disk. The caller holds the lock.
    /// With a trajectory, its rows of the tables are kept too.
    pub fn put(&self, record: &mut Record, trajectory: Option<&Trajectory>) -> Result<()> {
        if let Some(trajectory) = trajectory {
            self.put_tables(record, trajectory)?;
        }
        Destination::quickly(&record.place, |out| Ok(serde_json::to_writer(out, record)?))
    }

    pub fn put_tables(&self, record: &mut Record, trajectory: &Trajectory) -> Result<()> {
        for (table, part) in Table::ALL.map(|table| (table, record.table(table))) {
            if table.is_made_of(trajectory) {
                Destination::quickly(&part, |out| export::write(table.format(), &record.name, trajectory, out))?;
            } else if part.exists() {
                fs::remove_file(part)?;
            }
        }
        record.result.iter_mut().for_each(|made| made.has_tables = true);
        Ok(())
    }

    /// Changes a record as it is now, which another batch may have changed since it was read.
    pub fn update(&self, known: &Record, change: impl FnOnce(&mut Record)) -> Result<()> {
        let _alone = self.lock()?;
        let mut record = self.get(&known.place).unwrap_or_else(|| known.clone());
        change(&mut record);
        self.put(&mut record, None)
    }

    pub fn remove(&self, record: &Record) {
        let parts = Table::ALL.map(|table| record.table(table));
        parts
            .iter()
            .chain([&record.place.with_extension("lock"), &record.scene_file(), &record.place])
            .for_each(|path| drop(fs::remove_file(path)));
    }

    /// Held while records or tables are written.
    pub fn lock(&self) -> Result<File> {
        let file = lock_file(&self.own("lock"))?;
        // Some cluster file systems have no locks. The final plain run then puts the tables right.
        let _ = file.lock();
        Ok(file)
    }

    /// Held while one video's result is made. It waits for whoever has it. None after an interrupt.
    pub fn hold(&self, record: &Record, watch: Watch) -> Result<Option<File>> {
        let file = lock_file(&record.place.with_extension("lock"))?;
        while matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
            if watch.is_stopped() {
                return Ok(None);
            }
            std::thread::sleep(PATIENCE);
        }
        Ok(Some(file))
    }
}

fn lock_file(path: &Path) -> Result<File> {
    File::create(path).with_context(|| format!("cannot write {}", path.display()))
}

pub(super) fn length(path: &Path) -> Option<u64> {
    fs::metadata(path).ok().map(|metadata| metadata.len())
}
