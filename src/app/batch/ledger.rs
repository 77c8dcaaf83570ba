//! What a results folder remembers of each input: enough to resume, and to write the summary without the videos.
//!
//! Each input has a file of its own in `.kaltrack/`, so that shards never write to the same one.

use super::corrections;
use super::inputs::Input;
use super::summary::Row;
use super::table_kinds::Table;
use crate::files::{Destination, fingerprint, stable_hash};
use crate::output::export;
use crate::settings::Settings;
use crate::trajectory::Trajectory;
use crate::video::stills_in;
use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use std::fs;
use std::path::{Path, PathBuf};

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Record {
    /// The record's own file.
    #[serde(skip)]
    pub place: PathBuf,
    /// The input, wherever the run was started from.
    pub input: String,
    /// Changes when the input or the mask does.
    pub stamp: String,
    pub settings: Map<String, Value>,
    /// The batch's own settings, where a correction changes them.
    #[serde(default)]
    pub uncorrected: Option<Map<String, Value>>,
    /// The trajectory's path within the folder.
    #[serde(default)]
    pub json: Option<String>,
    /// Its rows of tracks.csv, and of bins.csv if it has any, are beside the record.
    #[serde(default)]
    pub has_tables: bool,
    /// So are those of events.csv and pairs.csv, which came later.
    #[serde(default)]
    pub has_events: bool,
    /// The lengths of the outputs, where they were written.
    pub json_bytes: Option<u64>,
    pub video_bytes: Option<u64>,
    pub row: Row,
}

impl Record {
    pub(crate) fn json_in(&self, folder: &Path) -> PathBuf {
        // The first release did not record it. It used the whole name only where two inputs share a stem.
        let named = |stem: &Path| folder.join(format!("{}.tracked.json", stem.display()));
        let file = Path::new(&self.row.file);
        let guess =
            || Some(named(file)).filter(|path| path.exists()).unwrap_or_else(|| named(&file.with_extension("")));
        self.json.as_ref().map_or_else(guess, |json| folder.join(json))
    }

    pub(super) fn table(&self, table: Table) -> PathBuf {
        self.place.with_extension(table.name())
    }

    /// Without the correction.
    pub(super) fn batch_settings(&self) -> Result<Settings> {
        Settings::from_record(self.uncorrected.as_ref().unwrap_or(&self.settings))
    }

    /// The row must be set first, since it warns of what a correction overrides.
    pub(super) fn set_settings(&mut self, settings: &Settings, uncorrected: &Settings) {
        self.settings = settings.record();
        self.uncorrected = Some(uncorrected.record()).filter(|uncorrected| *uncorrected != self.settings);
        self.row.warnings.retain(|warning| !corrections::is_about_overriding(warning));
        self.row.warnings.extend(corrections::overriding(uncorrected, settings));
    }
}

/// An input that the folder's tables list.
#[derive(Serialize, Deserialize)]
pub(super) struct Listed {
    pub file: String,
    /// Its record is of the input and the settings as they now are. Otherwise it is pending.
    pub is_current: bool,
}

pub(super) fn stamp(input: &Path, settings: &Settings) -> String {
    let mut files = if input.is_dir() { stills_in(input).unwrap_or_default() } else { vec![input.into()] };
    files.extend_from_slice(&settings.parts);
    files.extend(settings.times_files(input));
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

    pub(super) fn exists(&self) -> bool {
        self.folder.is_dir()
    }

    pub(super) fn place(&self, input: &Input) -> PathBuf {
        self.folder.join(stable_hash(input.name.as_os_str().as_encoded_bytes()) + ".done")
    }

    /// A record that cannot be read only means that the work is done again.
    pub(super) fn read(path: &Path) -> Option<Record> {
        Some(Record { place: path.into(), ..serde_json::from_slice(&fs::read(path).ok()?).ok()? })
    }

    pub(super) fn get(&self, input: &Input) -> Option<Record> {
        Self::read(&self.place(input))
    }

    pub fn all(&self) -> Vec<Record> {
        let paths = fs::read_dir(&self.folder).into_iter().flatten().flatten().map(|entry| entry.path());
        paths.filter(|path| crate::files::has_extension(path, &["done"])).filter_map(|path| Self::read(&path)).collect()
    }

    /// With a trajectory, its rows of the tables are kept too.
    pub(super) fn put(&self, record: &mut Record, trajectory: Option<&Trajectory>) -> Result<()> {
        if let Some(trajectory) = trajectory {
            for (table, part) in Table::ALL.map(|table| (table, record.table(table))) {
                if table.is_made_of(trajectory) {
                    Destination::claim(&part)?
                        .save(|out| export::write(table.format(), &record.row.file, trajectory, out))?;
                } else if part.exists() {
                    fs::remove_file(part)?;
                }
            }
            (record.has_tables, record.has_events) = (true, true);
        }
        Destination::claim(&record.place)?.save(|out| Ok(serde_json::to_writer(out, record)?))
    }

    /// What the tables list. The first release did not keep this, and listed every record.
    pub(super) fn listing(&self) -> Vec<Listed> {
        let stored = fs::read(self.folder.join("listing")).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        stored.unwrap_or_else(|| {
            self.all().into_iter().map(|record| Listed { file: record.row.file, is_current: true }).collect()
        })
    }

    pub(super) fn put_listing(&self, listing: &[Listed]) -> Result<()> {
        Destination::claim(&self.folder.join("listing"))?.save(|out| Ok(serde_json::to_writer(out, listing)?))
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

pub(super) fn length(path: &Path) -> Option<u64> {
    fs::metadata(path).ok().map(|metadata| metadata.len())
}
