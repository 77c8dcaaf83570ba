//! Many inputs into one results folder: in parallel, in shards, and resumably.

mod inputs;
mod ledger;
mod summary;

pub(crate) use inputs::{Input, discover, is_output};
pub(crate) use ledger::Ledger;
pub(crate) use summary::{Row, Status};

use crate::error::Error;
use crate::files::{Destination, natural_order, refuse_to_replace, remove_abandoned};
use crate::pipeline::{Job, Watch};
use crate::settings::Settings;
use anyhow::{Context, Result, anyhow, ensure};
use ledger::Record;
use std::collections::HashSet;
use std::os::unix::fs::MetadataExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

pub(crate) struct Batch<'a> {
    pub inputs: Vec<(Input, Settings)>,
    pub out_dir: &'a Path,
    pub with_video: bool,
    pub force: bool,
    /// Which share, from 1, of how many.
    pub shard: (usize, usize),
}

/// What became of one input in this run.
pub(crate) enum Outcome {
    Kept,
    Tried(Row),
}

/// One input's work, to be done under a watch.
pub(crate) type Work<'a> = &'a dyn Fn(Watch) -> Outcome;

impl Batch<'_> {
    pub fn summary_path(&self) -> PathBuf {
        self.out_dir.join("summary.csv")
    }

    /// This shard's inputs.
    pub fn share(&self) -> impl Iterator<Item = &(Input, Settings)> + Send {
        self.inputs.iter().skip(self.shard.0 - 1).step_by(self.shard.1)
    }

    /// Gives each input's work to `attend`, on `jobs` threads, until that returns false. Then writes the summary.
    pub fn run(&self, jobs: usize, attend: impl Fn(&Input, Work) -> bool + Sync) -> Result<()> {
        let ledger = Ledger::of(self.out_dir);
        ledger.create().with_context(|| format!("cannot write into {}", self.out_dir.display()))?;
        refuse_to_replace(&self.summary_path(), self.paths())?;
        drop((ledger.lock()?, Destination::claim(&self.summary_path())?));
        let all: HashSet<_> = self.paths().filter_map(identity).collect();
        remove_abandoned(self.share().flat_map(|(input, _)| self.outputs(input)));
        let queue = Mutex::new(self.share());
        let next = || queue.lock().ok()?.next();
        std::thread::scope(|scope| {
            for _ in 0..jobs.min(self.share().count()) {
                scope.spawn(|| {
                    std::iter::from_fn(next).all(|(input, settings)| {
                        attend(input, &|watch| self.work(input, settings, &ledger, &all, watch))
                    })
                });
            }
        });
        self.write_summary(&ledger)
    }

    fn paths(&self) -> impl Iterator<Item = &Path> {
        self.inputs.iter().map(|(input, _)| input.path.as_path())
    }

    fn outputs(&self, input: &Input) -> [PathBuf; 2] {
        ["json", "mp4"].map(|extension| self.out_dir.join(input.output(extension)))
    }

    /// The record, if it is of this input as it is now, with these settings, and its JSON is still there.
    fn current(&self, ledger: &Ledger, input: &Input, settings: &Settings) -> Option<Record> {
        let record = ledger.get(input)?;
        let same_settings =
            Settings::from_record(&record.settings).is_ok_and(|then| then.record() == settings.record());
        let has_json = record.json_bytes.is_none() || record.json_bytes == length(&self.outputs(input)[0]);
        (same_settings && has_json && record.stamp == ledger::stamp(&input.path, settings)).then_some(record)
    }

    fn work(
        &self,
        input: &Input,
        settings: &Settings,
        ledger: &Ledger,
        all: &HashSet<(u64, u64)>,
        watch: Watch,
    ) -> Outcome {
        let [json, video] = self.outputs(input);
        let has_video =
            |record: &Record| !self.with_video || record.video_bytes.is_some() && record.video_bytes == length(&video);
        if !self.force
            && self
                .current(ledger, input, settings)
                .is_some_and(|record| record.row.status.is_done() && has_video(&record))
        {
            return Outcome::Kept;
        }
        let (file, stamp) = (input.name.to_string_lossy().into_owned(), ledger::stamp(&input.path, settings));
        let earlier = ledger.get(input).filter(|record| record.row.status.is_done() && json.exists());
        if let Some(other) = earlier
            .as_ref()
            .filter(|record| !self.force && record.stamp != stamp)
            .map(|record| Path::new(&record.input))
            && identity(other).is_some_and(|other| Some(other) != identity(&input.path))
        {
            let error = format!(
                "{file}: {} holds the result of {}; use another --out-dir, or --force",
                json.display(),
                other.display()
            );
            return Outcome::Tried(Row { file, status: Status::Failed, error, ..Row::default() });
        }
        let attempt = || {
            for output in [&json, &video] {
                ensure!(
                    identity(output).is_none_or(|own| !all.contains(&own)),
                    "writing {} would replace an input; choose another folder",
                    output.display()
                );
            }
            json.parent()
                .map_or(Ok(()), std::fs::create_dir_all)
                .with_context(|| format!("cannot write {}", json.display()))?;
            Job {
                input: &input.path,
                settings,
                video: self.with_video.then(|| video.clone()),
                json: Some(json.clone()),
                keeps_earlier: earlier.is_some(),
            }
            .run(watch)
        };
        // Not even a bug may cost the other files their night.
        let result = catch_unwind(AssertUnwindSafe(attempt))
            .unwrap_or_else(|_| Err(anyhow!("{file}: internal error; please report it")));
        let failed = |error: &anyhow::Error| Row {
            file: file.clone(),
            status: Status::Failed,
            error: Error::from_chain(error).to_string(),
            ..Row::default()
        };
        let mut row = result.as_ref().map_or_else(failed, |trajectory| Row::of(file.clone(), trajectory));
        if watch.is_stopped() && (row.status != Status::Ok || earlier.is_some()) {
            row.status = Status::Interrupted;
            if earlier.is_some() {
                return Outcome::Tried(row);
            }
        } else if result.is_ok() && !self.with_video && video.exists() {
            row.warnings.push("the annotated video beside this result is from an earlier run".into());
        }
        let record = Record {
            input: std::path::absolute(&input.path).unwrap_or_default().to_string_lossy().into_owned(),
            stamp,
            settings: settings.record(),
            json_bytes: length(&json).filter(|_| result.is_ok()),
            video_bytes: length(&video).filter(|_| self.with_video && row.status.is_done()),
            row,
        };
        Outcome::Tried(ledger.put(input, &record).map_or_else(|error| failed(&error), |()| record.row))
    }

    fn write_summary(&self, ledger: &Ledger) -> Result<()> {
        let _alone = ledger.lock()?;
        let row_of = |(input, settings): &(Input, Settings)| {
            let pending = || Row { file: input.name.to_string_lossy().into_owned(), ..Row::default() };
            self.current(ledger, input, settings).map_or_else(pending, |record| record.row)
        };
        let mut rows: Vec<Row> = self.inputs.iter().map(row_of).collect();
        // What earlier runs put into this folder from other inputs stays listed, for as long as those exist.
        let listed: HashSet<String> = rows.iter().map(|row| row.file.clone()).collect();
        let earlier = ledger
            .all()
            .into_iter()
            .filter(|record| !listed.contains(&record.row.file) && Path::new(&record.input).exists());
        rows.extend(earlier.map(|record| record.row));
        rows.sort_by(|a, b| natural_order(a.file.as_ref(), b.file.as_ref()));
        Destination::claim(&self.summary_path())?.save(|out| summary::write(&rows, out))
    }
}

/// The same for every name of one file.
fn identity(path: &Path) -> Option<(u64, u64)> {
    std::fs::metadata(path).ok().map(|metadata| (metadata.dev(), metadata.ino()))
}

fn length(path: &Path) -> Option<u64> {
    std::fs::metadata(path).ok().map(|metadata| metadata.len())
}
