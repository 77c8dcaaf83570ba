//! The results that `export` and `plot` read: one trajectory or a folder's, with the flags in place of their settings.

use super::flags;
use super::terminal::Terminal;
use crate::alignment::ScenePicture;
use crate::app::batch::{Entry, holdings, subjects_of};
use crate::error::usage;
use crate::output::footage::Footage;
use crate::output::json;
use crate::pipeline::measure_with;
use crate::settings::Layer;
use crate::table::{Subjects, Who};
use crate::trajectory::Trajectory;
use anyhow::{Context, Result, ensure};
use clap::ArgMatches;
use std::path::Path;

pub(super) struct Stored<'a> {
    flags: Layer,
    /// The video, if the user has said where it is.
    video: Option<&'a Path>,
    pub terminal: &'a Terminal,
}

impl<'a> Stored<'a> {
    pub fn new(matches: &'a ArgMatches, terminal: &'a Terminal) -> Self {
        Self { flags: Layer::new(flags::entries(matches)), video: flags::file(matches, "video"), terminal }
    }

    /// Whether the flags change any total.
    pub fn changes_totals(&self) -> bool {
        self.flags.entries.iter().any(|entry| !matches!(&*entry.key, "subjects" | "bin"))
    }

    /// The sheet that the flags name, or else the results' own.
    fn subjects(&self, own: impl FnOnce() -> Result<Subjects>) -> Result<Subjects> {
        let given =
            self.flags.entries.iter().rfind(|entry| entry.key == "subjects").map(|entry| Path::new(&entry.value));
        given.map_or_else(own, |path| Subjects::read([path])).map_err(|error| usage!("--subjects {error:#}"))
    }

    /// With its sheet, which may leave out some of its animals.
    pub fn one(&self, path: &Path) -> Result<(Trajectory, Subjects)> {
        let mut trajectory = json::read(path)?;
        let is_aligning = self.flags.entries.iter().any(|entry| entry.key == "align");
        let footage = is_aligning.then(|| Footage::find(path, &trajectory, self.video)).flatten();
        let (video, settings) =
            (footage.filter(|own| !own.is_annotated).map(|own| own.path), trajectory.given_settings()?);
        let scene =
            || ScenePicture::of_tracked(&video.context("--align needs its video, which was not found")?, &settings);
        self.measure(&mut trajectory, "", scene)?;
        // A result must open whatever has become of its sheet.
        let lost = settings.subjects.as_ref().filter(|own| !own.exists());
        let subjects = self.subjects(|| {
            lost.iter().for_each(|own| {
                self.terminal.warn(&format!("the subject sheet {} was not found; give --subjects", own.display()))
            });
            Subjects::read(settings.subjects.as_deref().filter(|_| lost.is_none()))
        })?;
        Ok((trajectory, subjects))
    }

    fn measure(
        &self,
        trajectory: &mut Trajectory,
        whose: &str,
        scene: impl FnOnce() -> Result<ScenePicture>,
    ) -> Result<()> {
        if !self.flags.entries.is_empty() {
            let said = trajectory.warnings.clone();
            measure_with(trajectory, &self.flags, scene)?;
            trajectory
                .warnings
                .iter()
                .filter(|own| !said.contains(own))
                .for_each(|own| self.terminal.warn(&format!("{whose}{own}")));
        }
        Ok(())
    }

    /// All that a folder holds.
    pub fn folder(&self, folder: &Path) -> Result<(Vec<Entry>, Subjects)> {
        let entries = holdings(folder)?;
        let subjects = self.subjects(|| subjects_of(&entries))?;
        let files: Vec<&str> = entries.iter().map(|entry| &*entry.row.file).collect();
        subjects.mismatches(&files, true).iter().for_each(|warning| self.terminal.warn(warning));
        Ok((entries, subjects))
    }

    /// Those that are up to date and not excluded.
    pub fn usable<'e>(&self, folder: &Path, entries: &'e [Entry], subjects: &Subjects) -> Result<Vec<&'e Entry>> {
        let included = entries.iter().filter(|entry| subjects.cells(Who::video(&entry.row.file)).is_some());
        let (done, others): (Vec<_>, Vec<_>) = included.partition(|entry| entry.row.status.is_done());
        for Entry { row, .. } in &others {
            let why = if row.error.is_empty() { String::new() } else { format!(" ({})", row.error) };
            self.terminal.warn(&format!("{} is left out, as its status is {}{why}", row.file, row.status.text()));
        }
        ensure!(
            !done.is_empty() || !others.is_empty(),
            "the subject sheet excludes every video in {}",
            folder.display()
        );
        ensure!(!done.is_empty(), "no result in {} is finished and up to date; run the batch again", folder.display());
        Ok(done)
    }

    pub fn read(&self, entry: &Entry) -> Result<Trajectory> {
        let mut trajectory = json::read(&entry.json)?;
        let file = &entry.row.file;
        self.measure(&mut trajectory, &format!("{file}: "), || entry.scene()).context(file.clone())?;
        Ok(trajectory)
    }
}
