//! The runs of a results folder, whose corrections the batch keeps.

use crate::app::batch::{Entry, Need, Results, Status};
use crate::app::cli::flags;
use crate::app::cli::shell::{command_line, operand};
use crate::app::review::{Receipt, Run, Shared, Store};
use crate::error::usage;
use crate::files::{has_extension, sibling};
use crate::output::json;
use crate::pipeline::can_measure_again;
use crate::settings::Settings;
use crate::trajectory::Trajectory;
use anyhow::{Context, Result, ensure};
use clap::ArgMatches;
use std::path::{Path, PathBuf};

pub(super) struct Folder {
    path: PathBuf,
    results: Results,
    entries: Vec<Entry>,
    runs: Vec<Run>,
}

impl Folder {
    /// The flags are laid over each run's own settings, and become a correction where the run is saved.
    pub fn open(path: &Path, results: Results, matches: &ArgMatches) -> Result<Self> {
        ensure!(
            flags::file(matches, "config").is_none() && !flags::is_set(matches, "join"),
            usage!("the runs in {} have their own settings; leave out --config and --join", path.display())
        );
        let (entries, flags) = (results.to_review()?, flags::layer(matches));
        ensure!(!entries.is_empty(), "{} holds no results of a batch yet", path.display());
        let opened = |entry: &Entry| Ok(listed(entry, entry.settings.under(&flags).context(entry.row.file.clone())?));
        let runs = entries.iter().map(opened).collect::<Result<_>>()?;
        Ok(Self { path: path.into(), results, entries, runs })
    }
}

fn listed(entry: &Entry, settings: Settings) -> Run {
    let row = &entry.row;
    Run {
        name: row.file.clone(),
        input: entry.last_seen().into(),
        settings,
        json: entry.json.clone(),
        video: sibling(&entry.json, "mp4"),
        state: if row.status.is_done() { row.verdict_text() } else { row.status.text() }.into(),
        is_corrected: entry.is_corrected(),
        is_pending: row.status == Status::Pending,
        // A file that could not be read has its own error to show.
        has_video: entry.input.is_some() || row.status == Status::Failed && entry.last_seen().exists(),
    }
}

impl Store for Folder {
    fn folder(&self) -> Option<&Path> {
        Some(&self.path)
    }

    fn runs(&self) -> &[Run] {
        &self.runs
    }

    fn refresh(&mut self, index: usize) -> Result<()> {
        let now = self.results.again(&self.entries[index])?;
        let is_unchanged = now.settings == self.entries[index].settings;
        self.runs[index] = listed(&now, if is_unchanged { &self.runs[index].settings } else { &now.settings }.clone());
        self.entries[index] = now;
        Ok(())
    }

    fn save(&mut self, index: usize, settings: &Settings, trajectory: &Trajectory) -> Result<Receipt> {
        let entry = &self.entries[index];
        // Exporting a run as it is must not make the batch redo it.
        if !entry.row.status.is_done()
            || entry.settings != *settings
            || json::read(&entry.json).ok().as_ref() != Some(trajectory)
        {
            self.defer(index, settings)?;
            let stored = self.fulfil(index, Ok(trajectory));
            self.write_tables().and(stored)?;
        }
        let run = &mut self.runs[index];
        run.settings = settings.clone();
        let shown = |path: &Path| path.display().to_string();
        let correction = Some(sibling(&run.json, "toml")).filter(|path| path.exists());
        let mut files = vec![("Trajectory", shown(&run.json))];
        files.extend(correction.map(|path| ("Correction", shown(&path))));
        files.push(("Tables", format!("in {}", self.path.display())));
        // Without --out it would write into the current folder, where another video's results may have the name.
        let words = [operand(&run.input), "--config".into(), operand(&run.json), "--out".into(), operand(&run.video)];
        let command =
            command_line(words.into_iter().chain(has_extension(&run.json, &["gz"]).then(|| "--compress".into())));
        Ok(Receipt { files, notes: Vec::new(), command })
    }

    fn as_folder(&mut self) -> Option<&mut dyn Shared> {
        Some(self)
    }

    fn record_video(&self, index: usize) -> Result<()> {
        self.results.note_video(&self.entries[index])
    }
}

impl Shared for Folder {
    fn defer(&mut self, index: usize, settings: &Settings) -> Result<()> {
        self.results.correct(&self.entries[index], settings)?;
        self.refresh(index)?;
        self.runs[index].settings = settings.clone();
        Ok(())
    }

    fn can_measure_again(&self, index: usize, settings: &Settings) -> bool {
        let entry = &self.entries[index];
        entry.need != Need::Tracking && can_measure_again(&entry.settings, settings)
    }

    fn measured_again(&self, index: usize) -> Result<Option<Trajectory>> {
        self.results.measured_again(&self.entries[index])
    }

    fn fulfil(&mut self, index: usize, outcome: Result<&Trajectory, &str>) -> Result<()> {
        let entry = &self.entries[index];
        match outcome {
            Ok(trajectory) => self.results.store(entry, trajectory),
            Err(error) => self.results.note_failure(entry, error),
        }?;
        self.refresh(index)
    }

    fn scene(&self, index: usize) -> Result<crate::alignment::ScenePicture> {
        self.entries[index].scene()
    }

    fn write_tables(&mut self) -> Result<()> {
        for row in self.results.compare_scenes() {
            let index = self.runs.iter().position(|run| run.name == row.file);
            index.map_or(Ok(()), |index| self.refresh(index))?;
        }
        self.results.write_tables().map(drop)
    }
}
