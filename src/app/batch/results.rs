//! A results folder after the batch: its runs, and corrections to them.

use super::ledger::{Ledger, Listed, Record, length};
use super::summary::{Row, Status};
use super::{corrections, tables};
use crate::files::{Destination, natural_order, sibling};
use crate::output::json;
use crate::settings::Settings;
use crate::trajectory::{Trajectory, Verdict};
use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};

pub(crate) struct Results {
    folder: PathBuf,
    ledger: Ledger,
}

/// One input of the batch.
#[derive(Clone)]
pub(crate) struct Run {
    /// Its path within the batch.
    pub name: String,
    /// Absolute.
    pub input: PathBuf,
    /// The batch's, with the run's correction.
    pub settings: Settings,
    pub json: PathBuf,
    pub video: PathBuf,
    pub status: Status,
    pub verdict: Option<Verdict>,
    pub is_corrected: bool,
    record: PathBuf,
}

impl Results {
    pub fn open(folder: &Path) -> Result<Self> {
        let ledger = Ledger::of(folder);
        ensure!(ledger.exists(), "{} is no results folder; give the one that --out-dir named", folder.display());
        Ok(Self { folder: folder.into(), ledger })
    }

    /// Those that need a look come first, and then those without a result. Among each, the least sure lead.
    pub fn runs(&self) -> Vec<Run> {
        let mut records = self.ledger.all();
        records.sort_by(|a, b| {
            let by_name = natural_order(a.row.file.as_ref(), b.row.file.as_ref());
            let urgency = |row: &Row| (row.needs_a_look(), !row.status.is_done());
            urgency(&b.row).cmp(&urgency(&a.row)).then(a.row.sureness().cmp(&b.row.sureness())).then(by_name)
        });
        let run = |record: Record| {
            let json = record.json_in(&self.folder);
            let tracked = Settings::from_record(&record.settings).ok()?;
            // A correction may be newer than the result. One that cannot be read is refused when it is next used.
            let correction = Some(sibling(&json, "toml")).filter(|path| path.exists());
            let newer = correction.and_then(|path| corrections::apply(&path, &record.batch_settings().ok()?).ok());
            let newer = newer.filter(|own| own.record() != tracked.record());
            Some(Run {
                status: if newer.is_some() { Status::Pending } else { record.row.status },
                settings: newer.unwrap_or(tracked),
                name: record.row.file,
                input: record.input.into(),
                video: sibling(&json, "mp4"),
                json,
                verdict: record.row.verdict,
                is_corrected: record.uncorrected.is_some(),
                record: record.place,
            })
        };
        records.into_iter().filter_map(run).collect()
    }

    fn record(&self, run: &Run) -> Result<Record> {
        Ledger::read(&run.record).with_context(|| format!("{} is no longer in {}", run.name, self.folder.display()))
    }

    /// Replaces a run's result, and stores the settings that gave it so that the batch gives it again.
    pub fn correct(&self, run: &Run, settings: &Settings, trajectory: &Trajectory) -> Result<()> {
        let mut record = self.record(run)?;
        let uncorrected = record.batch_settings()?;
        run.json.parent().map_or(Ok(()), std::fs::create_dir_all)?;
        let destination = Destination::claim(&run.json)?;
        destination.write(|out| json::write(trajectory, out))?;
        corrections::save(&sibling(&run.json, "toml"), &uncorrected, settings)?;
        destination.commit()?;
        record.stamp = super::ledger::stamp(&run.input, settings);
        (record.json_bytes, record.video_bytes) = (length(&run.json), None);
        record.row = Row::of(run.name.clone(), trajectory);
        record.set_settings(settings, &uncorrected);
        self.ledger.put(&mut record, Some(trajectory))?;
        tables::refresh(&self.folder, &self.ledger, vec![Listed { file: run.name.clone(), is_current: true }]).map(drop)
    }

    /// Stores corrections that are yet to be tracked. The tables list those runs as pending until then.
    pub fn defer(&self, changes: &[(&Run, &Settings)]) -> Result<()> {
        let pending = changes.iter().map(|(run, _)| Listed { file: run.name.clone(), is_current: false });
        tables::refresh(&self.folder, &self.ledger, pending.collect())?;
        changes.iter().try_for_each(|(run, settings)| {
            run.json.parent().map_or(Ok(()), std::fs::create_dir_all)?;
            corrections::save(&sibling(&run.json, "toml"), &self.record(run)?.batch_settings()?, settings)
        })
    }

    /// Notes that the annotated video was drawn from the result as it now is.
    pub fn record_video(&self, run: &Run) -> Result<()> {
        self.ledger.put(&mut Record { video_bytes: length(&run.video), ..self.record(run)? }, None)
    }
}
