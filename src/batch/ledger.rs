//! What a results folder remembers of each input: enough to resume, and to write the summary without the videos.
//!
//! Each input has a file of its own in `.kaltrack/`, so that shards never write to the same one.

use super::Input;
use super::summary::Row;
use crate::files::{Destination, fingerprint, stable_hash};
use crate::settings::Settings;
use crate::video::stills_in;
use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use std::fs;
use std::path::{Path, PathBuf};

#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    /// The input, wherever the run was started from.
    pub input: String,
    /// Changes when the input or the mask does.
    pub stamp: String,
    pub settings: Map<String, Value>,
    /// The lengths of the outputs, where they were written.
    pub json_bytes: Option<u64>,
    pub video_bytes: Option<u64>,
    pub row: Row,
}

pub(super) fn stamp(input: &Path, settings: &Settings) -> String {
    let files = if input.is_dir() { stills_in(input).unwrap_or_default() } else { vec![input.into()] };
    let describe = |path: &PathBuf| {
        let metadata = fs::metadata(path).ok()?;
        Some(format!(
            "{} {}",
            metadata.len(),
            metadata.modified().ok()?.duration_since(std::time::UNIX_EPOCH).ok()?.as_nanos()
        ))
    };
    let contents = files
        .first()
        .into_iter()
        .chain(&settings.mask)
        .filter(|path| path.is_file())
        .filter_map(|path| fingerprint(path).ok());
    stable_hash(files.iter().filter_map(describe).chain(contents).collect::<Vec<_>>().join(" ").as_bytes())
}

pub(crate) struct Ledger {
    folder: PathBuf,
}

impl Ledger {
    pub fn of(out_dir: &Path) -> Self {
        Self { folder: out_dir.join(".kaltrack") }
    }

    pub(super) fn create(&self) -> std::io::Result<()> {
        fs::create_dir_all(&self.folder)
    }

    fn place(&self, input: &Input) -> PathBuf {
        self.folder.join(stable_hash(input.name.as_os_str().as_encoded_bytes()) + ".done")
    }

    /// A record that cannot be read only means that the work is done again.
    fn read(path: &Path) -> Option<Record> {
        serde_json::from_slice(&fs::read(path).ok()?).ok()
    }

    pub(super) fn get(&self, input: &Input) -> Option<Record> {
        Self::read(&self.place(input))
    }

    pub fn all(&self) -> Vec<Record> {
        let paths = fs::read_dir(&self.folder).into_iter().flatten().flatten().map(|entry| entry.path());
        paths.filter(|path| crate::files::has_extension(path, &["done"])).filter_map(|path| Self::read(&path)).collect()
    }

    pub(super) fn put(&self, input: &Input, record: &Record) -> Result<()> {
        Destination::claim(&self.place(input))?.save(|out| Ok(serde_json::to_writer(out, record)?))
    }

    /// Held while the summary is written, so that the last shard to write it has seen all the others' records.
    pub(super) fn lock(&self) -> Result<fs::File> {
        let path = self.folder.join("lock");
        let file = fs::File::create(&path).with_context(|| format!("cannot write {}", path.display()))?;
        // Some cluster file systems have no locks. The final plain run then puts the summary right.
        let _ = file.lock();
        Ok(file)
    }
}
