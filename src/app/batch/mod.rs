//! Many inputs into one results folder: in parallel, in shards, and resumably.

mod corrections;
mod inputs;
mod ledger;
mod results;
mod summary;
mod table_kinds;
mod tables;
mod worker;

pub(crate) use corrections::is_about_overriding;
pub(crate) use inputs::{Input, discover, joined};
pub(crate) use ledger::Ledger;
pub(crate) use results::{Results, Run};
pub(crate) use summary::{Row, Status};
pub(crate) use worker::{CRASHED, WORKER_ARGUMENT, serve};

use crate::error::{Error, usage};
use crate::files::{Destination, refuse_to_replace, remove_abandoned};
use crate::output::json;
use crate::pipeline::{Job, Watch};
use crate::platform::identity;
use crate::settings::{Settings, TABLE_KEYS};
use crate::trajectory::analysis::total_events_again;
use anyhow::{Context, Result, anyhow, ensure};
use ledger::{Listed, Record, length};
use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use table_kinds::Table;
use worker::Worker;

pub(crate) struct Batch<'a> {
    pub tasks: Vec<Task>,
    pub out_dir: &'a Path,
    pub with_video: bool,
    pub force: bool,
    /// Which share, from 1, of how many.
    pub shard: (usize, usize),
}

/// One input, and what is to be done with it.
pub(crate) struct Task {
    pub input: Input,
    /// With the correction that the results folder holds for it.
    pub settings: Settings,
    uncorrected: Settings,
}

impl Task {
    pub fn new(input: Input, uncorrected: Settings, out_dir: &Path) -> Result<Self> {
        let settings = corrections::apply(&out_dir.join(input.output("toml")), &uncorrected);
        let settings = settings.map_err(|error| usage!("{error:#}; mend or remove this correction"))?;
        Ok(Self { input, settings, uncorrected })
    }

    fn file(&self) -> String {
        self.input.name.to_string_lossy().into_owned()
    }

    /// Within the results folder.
    fn json(&self) -> PathBuf {
        self.input.output(if self.settings.compress { "json.gz" } else { "json" })
    }
}

/// What became of one input in this run.
pub(crate) enum Outcome {
    Kept(Row),
    Tried(Row),
}

impl Outcome {
    pub fn row(&self) -> &Row {
        let (Self::Kept(row) | Self::Tried(row)) = self;
        row
    }
}

/// One input's work, to be done under a watch.
pub(crate) type Work<'a> = &'a mut dyn FnMut(Watch) -> Outcome;

impl Batch<'_> {
    /// The folder's tables, in words.
    pub fn tables(&self) -> String {
        let others = Table::ALL.map(Table::name).into_iter().filter(|name| self.out_dir.join(name).exists());
        format!("{} with {}", self.out_dir.join(tables::SUMMARY).display(), others.collect::<Vec<_>>().join(", "))
    }

    /// This shard's inputs.
    pub fn share(&self) -> impl Iterator<Item = &Task> + Send {
        self.tasks.iter().skip(self.shard.0 - 1).step_by(self.shard.1)
    }

    /// Gives each input's work to `attend`, on `jobs` threads, until that returns false. Then writes the tables, and
    /// gives the warnings about them.
    pub fn run(&self, jobs: usize, attend: impl Fn(&Task, Work) -> bool + Sync) -> Result<Vec<String>> {
        let ledger = Ledger::of(self.out_dir);
        ledger.create().with_context(|| format!("cannot write into {}", self.out_dir.display()))?;
        for table in
            [tables::SUMMARY.into(), Table::Tracks.name(), Table::Events.name()].map(|name| self.out_dir.join(name))
        {
            refuse_to_replace(&table, self.paths())?;
            drop((ledger.lock()?, Destination::claim(&table)?));
        }
        let all: HashSet<_> = self.paths().filter_map(identity).collect();
        remove_abandoned(self.share().flat_map(|task| self.outputs(task)));
        let queue = Mutex::new(self.share());
        let next = || queue.lock().ok()?.next();
        std::thread::scope(|scope| {
            for _ in 0..jobs.min(self.share().count()) {
                scope.spawn(|| {
                    let mut worker = Worker::default();
                    std::iter::from_fn(next)
                        .all(|task| attend(task, &mut |watch| self.work(task, &ledger, &all, &mut worker, watch)))
                });
            }
        });
        self.write_tables(&ledger)
    }

    fn paths(&self) -> impl Iterator<Item = &Path> {
        self.tasks.iter().map(|task| task.input.path.as_path())
    }

    fn outputs(&self, task: &Task) -> [PathBuf; 2] {
        [task.json(), task.input.output("mp4")].map(|name| self.out_dir.join(name))
    }

    /// Where the record's trajectory is.
    fn stored_json(&self, task: &Task, record: &Record) -> PathBuf {
        let is_compressed = record.json.as_ref().is_some_and(|name| name.ends_with(".gz"));
        self.out_dir.join(task.input.output(if is_compressed { "json.gz" } else { "json" }))
    }

    /// The record, if it is of this input as it is now, tracked with these settings, and its JSON is still there.
    fn current(&self, ledger: &Ledger, task: &Task) -> Option<Record> {
        let (record, settings) = (ledger.get(&task.input)?, &task.settings);
        let same_settings = Settings::from_record(&record.settings)
            .is_ok_and(|then| then.with_tables_of(settings).record() == settings.record());
        let has_json = record.json_bytes.is_none() || record.json_bytes == length(&self.stored_json(task, &record));
        (same_settings && has_json && record.stamp == ledger::stamp(&task.input.path, settings)).then_some(record)
    }

    fn work(
        &self,
        task: &Task,
        ledger: &Ledger,
        all: &HashSet<(u64, u64)>,
        worker: &mut Worker,
        watch: Watch,
    ) -> Outcome {
        let [_, video] = self.outputs(task);
        let is_enough = |record: &Record| {
            let has_video = !self.with_video || record.video_bytes.is_some() && record.video_bytes == length(&video);
            record.row.status.is_done() && has_video && (record.row.verdict.is_some() || !task.settings.strict)
        };
        let outcome = match self.current(ledger, task).filter(|record| !self.force && is_enough(record)) {
            Some(record) => self.keep(task, ledger, record).map(Outcome::Kept),
            None => self.track(task, ledger, all, worker, watch).map(Outcome::Tried),
        };
        outcome.unwrap_or_else(|error| Outcome::Tried(Row::failed(task.file(), Error::from_chain(&error).to_string())))
    }

    /// Another `--compress`, or another setting of the tables, needs no tracking.
    fn keep(&self, task: &Task, ledger: &Ledger, earlier: Record) -> Result<Row> {
        let ([json, _], stored) = (self.outputs(task), self.stored_json(task, &earlier));
        let mut record = earlier.clone();
        record.set_settings(&task.settings, &task.uncorrected);
        let keys = TABLE_KEYS.map(|key| key.replace('-', "_"));
        let is_changed = |key: &String| record.settings[key] != *earlier.settings.get(key).unwrap_or_default();
        if json != stored || keys.iter().any(is_changed) {
            let mut trajectory = json::read(&stored)?;
            trajectory.settings.extend(keys.map(|key| (key.clone(), record.settings[&key].clone())));
            total_events_again(&mut trajectory)?;
            let Row { figures, zones, .. } = Row::of(task.file(), &trajectory);
            (record.row.figures, record.row.zones) = (figures, zones);
            Destination::claim(&json)?.save(|out| json::write(&trajectory, out))?;
            (record.json, record.json_bytes) = (Some(task.json().to_string_lossy().into()), length(&json));
            ledger.put(&mut record, Some(&trajectory))?;
            remove_other_form(&stored, &json)?;
        } else if record.uncorrected != earlier.uncorrected || record.row.warnings != earlier.row.warnings {
            ledger.put(&mut record, None)?;
        }
        Ok(record.row)
    }

    fn track(
        &self,
        task: &Task,
        ledger: &Ledger,
        all: &HashSet<(u64, u64)>,
        worker: &mut Worker,
        watch: Watch,
    ) -> Result<Row> {
        let (Task { input, settings, .. }, [json, video]) = (task, self.outputs(task));
        let (file, stamp) = (task.file(), ledger::stamp(&input.path, settings));
        let earlier = ledger.get(input).map(|record| (self.stored_json(task, &record), record));
        let earlier = earlier.filter(|(stored, record)| record.row.status.is_done() && stored.exists());
        if let Some((stored, record)) = earlier.as_ref().filter(|(_, record)| !self.force && record.stamp != stamp) {
            ensure!(
                identity(record.input.as_ref()).is_none_or(|other| Some(other) == identity(&input.path)),
                "{file}: {} holds the result of {}; use another --out-dir, or --force",
                stored.display(),
                record.input
            );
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
            let job = Job {
                input: &input.path,
                settings,
                video: self.with_video.then(|| video.clone()),
                json: Some(json.clone()),
                keeps_earlier: earlier.is_some(),
            };
            worker.run(&job, watch)
        };
        // Not even a bug may cost the other files their night.
        let result = catch_unwind(AssertUnwindSafe(attempt))
            .unwrap_or_else(|_| Err(anyhow!("{file}: internal error; please report it")));
        let mut row = match &result {
            Ok(trajectory) => Row::of(file, trajectory),
            Err(error) => Row::failed(file, Error::from_chain(error).to_string()),
        };
        if watch.is_stopped() && (row.status != Status::Ok || earlier.is_some()) {
            row.status = Status::Interrupted;
            if earlier.is_some() {
                return Ok(row);
            }
        } else if result.is_ok() && !self.with_video && video.exists() {
            row.warnings.push(
                "the annotated video beside this result is from an earlier run; leave out --no-video to redraw it"
                    .into(),
            );
        }
        let mut record = Record {
            place: ledger.place(input),
            input: std::path::absolute(&input.path).unwrap_or_default().to_string_lossy().into_owned(),
            stamp,
            json: Some(task.json().to_string_lossy().into()),
            json_bytes: length(&json).filter(|_| result.is_ok()),
            video_bytes: length(&video).filter(|_| self.with_video && row.status.is_done()),
            row,
            ..Record::default()
        };
        record.set_settings(settings, &task.uncorrected);
        ledger.put(&mut record, result.as_ref().ok())?;
        earlier.filter(|_| result.is_ok()).map_or(Ok(()), |(stored, _)| remove_other_form(&stored, &json))?;
        Ok(record.row)
    }

    fn write_tables(&self, ledger: &Ledger) -> Result<Vec<String>> {
        let _alone = ledger.lock()?;
        let own = self
            .tasks
            .iter()
            .map(|task| Listed { file: task.file(), is_current: self.current(ledger, task).is_some() });
        let mut listing: Vec<Listed> = own.collect();
        // What earlier runs put into this folder from other inputs stays listed, for as long as those exist.
        let listed: HashSet<String> = listing.iter().map(|listed| listed.file.clone()).collect();
        let earlier = ledger
            .all()
            .into_iter()
            .filter(|record| !listed.contains(&record.row.file) && Path::new(&record.input).exists());
        listing.extend(earlier.map(|record| Listed { file: record.row.file, is_current: true }));
        tables::write(self.out_dir, ledger, listing)
    }
}

/// A result that is now compressed, or no longer, replaces its other form.
fn remove_other_form(earlier: &Path, now: &Path) -> Result<()> {
    if earlier == now { Ok(()) } else { Ok(std::fs::remove_file(earlier)?) }
}
