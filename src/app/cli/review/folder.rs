//! The runs of a results folder, whose corrections the batch keeps.

use crate::app::batch::{self, Results, Status};
use crate::app::cli::flags;
use crate::app::cli::shell::{command_line, operand};
use crate::app::review::{Receipt, Run, Store};
use crate::error::usage;
use crate::files::sibling;
use crate::output::json;
use crate::settings::Settings;
use crate::trajectory::{Trajectory, Verdict};
use anyhow::{Context, Result, ensure};
use clap::ArgMatches;
use std::path::{Path, PathBuf};

pub(super) struct Folder {
    path: PathBuf,
    results: Results,
    stored: Vec<batch::Run>,
    runs: Vec<Run>,
}

impl Folder {
    /// The flags are laid over each run's own settings, and become a correction where the run is saved.
    pub fn open(path: &Path, results: Results, matches: &ArgMatches) -> Result<Self> {
        ensure!(
            flags::file(matches, "config").is_none() && !flags::is_set(matches, "join"),
            usage!("the runs in {} have their own settings; leave out --config and --join", path.display())
        );
        let (stored, flags) = (results.runs(), flags::layer(matches));
        ensure!(!stored.is_empty(), "{} holds no results yet", path.display());
        let opened = |run: &batch::Run| Ok(listed(run, run.settings.under(&flags).context(run.name.clone())?));
        let runs = stored.iter().map(opened).collect::<Result<_>>()?;
        Ok(Self { path: path.into(), results, stored, runs })
    }
}

fn listed(run: &batch::Run, settings: Settings) -> Run {
    let batch::Run { name, input, json, video, is_corrected, .. } = run.clone();
    let state = match run.verdict {
        _ if !run.status.is_done() => run.status.text(),
        Some(Verdict::Good) => "good",
        Some(_) => "check",
        None => "unknown",
    };
    Run {
        name,
        input,
        settings,
        json,
        video,
        state: state.into(),
        is_corrected,
        is_pending: run.status == Status::Pending,
    }
}

impl Store for Folder {
    fn folder(&self) -> Option<&Path> {
        Some(&self.path)
    }

    fn runs(&self) -> &[Run] {
        &self.runs
    }

    fn save(&mut self, index: usize, settings: &Settings, trajectory: &Trajectory) -> Result<Receipt> {
        let run = &mut self.stored[index];
        // Exporting a run as it is must not make the batch redo it.
        if !run.status.is_done() || run.settings != *settings || json::read(&run.json).ok().as_ref() != Some(trajectory)
        {
            self.results.correct(run, settings, trajectory)?;
            if let Some(now) = self.results.runs().into_iter().find(|now| now.name == run.name) {
                *run = now;
            }
        }
        self.runs[index] = listed(run, settings.clone());
        let shown = |path: &Path| path.display().to_string();
        let correction = Some(sibling(&run.json, "toml")).filter(|path| path.exists());
        let mut files = vec![("Trajectory", shown(&run.json))];
        files.extend(correction.map(|path| ("Correction", shown(&path))));
        files.push(("Tables", format!("in {}", self.path.display())));
        let command = command_line([operand(&run.input), "--config".into(), operand(&run.json)]);
        Ok(Receipt { files, notes: Vec::new(), command })
    }

    fn defer(&mut self, changes: &[(usize, Settings)]) -> Result<()> {
        self.results
            .defer(&changes.iter().map(|(index, settings)| (&self.stored[*index], settings)).collect::<Vec<_>>())?;
        for (index, settings) in changes {
            self.stored[*index].status = Status::Pending;
            self.runs[*index] = listed(&self.stored[*index], settings.clone());
        }
        Ok(())
    }

    fn record_video(&self, index: usize) -> Result<()> {
        self.results.record_video(&self.stored[index])
    }
}
