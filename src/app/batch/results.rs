//! Changes the results of a folder: stores what was tracked or measured again, and corrections.

use super::content::{Content, companions};
use super::entry::{Entry, Need};
use super::holdings::holdings;
use super::ledger::{Ledger, length};
use super::record::{Made, Record};
use super::{corrections, tables};
use crate::files::{Destination, natural_order, sibling};
use crate::output::{annotate, json};
use crate::pipeline::{Watch, measure_again};
use crate::settings::Settings;
use crate::trajectory::Trajectory;
use anyhow::{Context, Result, ensure};
use std::path::Path;
use std::sync::atomic::AtomicBool;

pub(crate) struct Results {
    pub(super) ledger: Ledger,
}

impl Results {
    pub fn open(folder: &Path) -> Result<Self> {
        let ledger = Ledger::of(folder);
        ensure!(ledger.exists(), "{} is no results folder; give the one that --out-dir named", folder.display());
        Ok(Self { ledger })
    }

    /// Those that need a look come first, and then those without a result. Among each, the least sure lead.
    pub fn to_review(&self) -> Result<Vec<Entry>> {
        let mut entries = holdings(&self.ledger.folder)?;
        entries.retain(|entry| !entry.is_loose());
        entries.sort_by(|Entry { row: a, .. }, Entry { row: b, .. }| {
            let urgency = |row: &super::Row| (row.needs_a_look(), !row.status.is_done());
            urgency(b)
                .cmp(&urgency(a))
                .then(a.sureness().cmp(&b.sureness()))
                .then(natural_order(a.file.as_ref(), b.file.as_ref()))
        });
        Ok(entries)
    }

    /// The same video's entry, as it is now.
    pub fn again(&self, entry: &Entry) -> Result<Entry> {
        let is_it = |own: &Record| own.content.is_same(&entry.record.content) || !entry.record.content.is_known();
        let record = self.ledger.get(&entry.record.place).filter(is_it);
        let record =
            record.with_context(|| format!("{} is no longer in {}", entry.row.file, self.ledger.folder.display()))?;
        Ok(Entry::of(record, &self.ledger))
    }

    /// Stores the settings of a video, so that every batch uses them. Its result is pending until it has them.
    pub fn correct(&self, entry: &Entry, settings: &Settings) -> Result<()> {
        entry.json.parent().map_or(Ok(()), std::fs::create_dir_all)?;
        corrections::save(&sibling(&entry.json, "toml"), &entry.uncorrected, settings)
    }

    /// Replaces a video's result.
    pub fn store(&self, entry: &Entry, trajectory: &Trajectory) -> Result<()> {
        let no_waiting = Watch { stop: &AtomicBool::new(true), report: &|_| {} };
        let _alone = self
            .ledger
            .hold(&entry.record, no_waiting)?
            .context("a batch is tracking this video; it is corrected when the batch is run again")?;
        self.write(entry, &entry.json, trajectory)
    }

    /// The same, for a change to its warnings and doubts alone, after which the annotated video is still current.
    pub(super) fn store_remark(&self, entry: &Entry, trajectory: &Trajectory) -> Result<()> {
        self.store(entry, trajectory)?;
        let bytes = entry.record.result.as_ref().and_then(|made| made.video_bytes);
        self.ledger.update(&entry.record, |record| record.result.iter_mut().for_each(|made| made.video_bytes = bytes))
    }

    /// Gives the rows of the results that it has flagged or cleared.
    pub fn compare_scenes(&self) -> Vec<super::Row> {
        super::scenes::compare(self)
    }

    pub(super) fn write(&self, entry: &Entry, json: &Path, trajectory: &Trajectory) -> Result<()> {
        Destination::claim(json)?.save(|out| json::write(trajectory, out))?;
        self.note(entry, json, trajectory, &[])
    }

    /// Records the trajectory that is now in this file, in place of its other form.
    pub(super) fn note(&self, entry: &Entry, json: &Path, trajectory: &Trajectory, warnings: &[&str]) -> Result<()> {
        let (mut made, video) =
            (Made::of(trajectory, json, Content::of(json).unwrap_or_default())?, sibling(json, "mp4"));
        made.companions = companions(entry.last_seen(), &trajectory.given_settings()?);
        made.video_bytes = length(&video).filter(|_| annotate::shows(&video, json, trajectory));
        made.row.warnings.extend(warnings.iter().filter(|_| made.video_bytes.is_none()).map(|&own| own.into()));
        let mut record = Record { result: Some(made), ..entry.record.clone() };
        self.ledger.put_tables(&mut record, trajectory)?;
        self.ledger.update(&entry.record, |now| (now.result, now.error) = (record.result, None))?;
        if entry.json != json && entry.json.exists() {
            std::fs::remove_file(&entry.json)?;
        }
        Ok(())
    }

    /// Its result with the settings that are wanted now, if that needs no tracking.
    pub fn measured_again(&self, entry: &Entry) -> Result<Option<Trajectory>> {
        if entry.need == Need::Tracking {
            return Ok(None);
        }
        let mut trajectory = json::read(&entry.json)?;
        if entry.need == Need::Measuring {
            measure_again(&mut trajectory, &entry.settings, || entry.scene())?;
        }
        Ok(Some(trajectory))
    }

    pub fn note_failure(&self, entry: &Entry, error: &str) -> Result<()> {
        self.ledger.update(&entry.record, |record| record.error = Some(error.into()))
    }

    /// Notes that the annotated video was drawn from the result as it now is.
    pub fn note_video(&self, entry: &Entry) -> Result<()> {
        let bytes = length(&sibling(&entry.json, "mp4"));
        self.ledger.update(&entry.record, |record| record.result.iter_mut().for_each(|made| made.video_bytes = bytes))
    }

    /// Gives warnings.
    pub fn write_tables(&self) -> Result<Vec<String>> {
        tables::write(&self.ledger)
    }
}
