//! Many inputs into one results folder: in parallel, in shards, and resumably.

mod content;
mod corrections;
mod enrolment;
mod entry;
mod holdings;
mod inputs;
mod ledger;
mod migration;
mod record;
mod results;
mod scenes;
mod sheets;
mod summary;
mod table_kinds;
mod tables;
mod worker;

pub(crate) use corrections::is_about_overriding;
pub(crate) use entry::{Entry, Need};
pub(crate) use holdings::{holdings, side_by_side};
pub(crate) use inputs::{Input, discover, joined};
pub(crate) use results::Results;
pub(crate) use sheets::subjects_of;
pub(crate) use summary::{Row, Status, write as write_summary};
pub(crate) use worker::{CRASHED, WORKER_ARGUMENT, serve};

use crate::error::Error;
use crate::files::{Destination, refuse_to_replace, remove_abandoned, sibling};
use crate::pipeline::{Job, Watch};
use crate::platform::identity;
use crate::settings::Settings;
use anyhow::{Context, Result, anyhow, bail, ensure};
use ledger::{Ledger, length};
use rayon::prelude::*;
use record::Record;
use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use table_kinds::Table;
use worker::Worker;

const STALE_VIDEO: &str =
    "the annotated video beside this result is from an earlier run; leave out --no-video to redraw it";

pub(crate) struct Batch<'a> {
    pub tasks: Vec<Task>,
    pub out_dir: &'a Path,
    pub with_video: bool,
    pub force: bool,
    /// Which share, from 1, of how many.
    pub shard: (usize, usize),
}

/// One input, and the batch's settings for it.
pub(crate) struct Task {
    pub input: Input,
    pub settings: Settings,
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

    /// This shard's part of a list that has an item for each input.
    pub fn share<T>(&self, all: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
        all.into_iter().skip(self.shard.0 - 1).step_by(self.shard.1)
    }

    /// Gives each input's work to `attend`, on `jobs` threads, until that returns false. Then writes the tables.
    /// Gives the rows that have changed since, as the videos were compared.
    pub fn run(
        &self,
        jobs: usize,
        warn: impl Fn(&str),
        attend: impl Fn(&Task, Work) -> bool + Sync,
    ) -> Result<Vec<Row>> {
        let results = Results { ledger: Ledger::create(self.out_dir)? };
        let paths = || self.tasks.iter().map(|task| task.input.path.as_path());
        let enrolled = {
            let _alone = results.ledger.lock()?;
            for table in [tables::SUMMARY.into(), Table::Tracks.name(), Table::Events.name()] {
                refuse_to_replace(&self.out_dir.join(&table), paths())?;
                Destination::claim(&self.out_dir.join(table))?;
            }
            enrolment::enrol(&results.ledger, &self.tasks)?
        };
        enrolled.warnings.iter().for_each(|warning| warn(warning));
        // The batch may be killed, and old figures must not pass for new ones then.
        let said = if enrolled.has_changed { results.write_tables()? } else { Vec::new() };
        said.iter().for_each(|warning| warn(warning));
        let all: HashSet<_> = paths().filter_map(identity).collect();
        let own: Vec<_> = self.share(self.tasks.iter().zip(&enrolled.records)).collect();
        remove_abandoned(
            own.iter().flat_map(|(_, record)| record::ENDINGS.map(|ending| record.file(self.out_dir, ending))),
        );
        // Working out figures again takes one core, and tracking takes several.
        let is_light = |(_, record): &(&Task, &Record)| {
            let entry = (enrolled.has_changed && !self.with_video && !self.force)
                .then(|| Entry::of((*record).clone(), &results.ledger));
            entry.is_some_and(|entry| entry.need == Need::Measuring && entry.is_small())
        };
        let (light, heavy): (Vec<_>, Vec<_>) = own.into_par_iter().partition(is_light);
        let is_stopped = AtomicBool::new(false);
        for (tasks, threads) in [(light, jobs.max(rayon::current_num_threads())), (heavy, jobs)] {
            let queue = Mutex::new(tasks.iter());
            let next = || queue.lock().ok().filter(|_| !is_stopped.load(Ordering::Relaxed))?.next();
            std::thread::scope(|scope| {
                for _ in 0..threads.min(tasks.len()) {
                    scope.spawn(|| {
                        let mut turn = Turn { batch: self, results: &results, inputs: &all, worker: Worker::default() };
                        let mut work = |&(task, record): &_| attend(task, &mut |watch| turn.work(task, record, watch));
                        is_stopped.fetch_or(!std::iter::from_fn(next).all(&mut work), Ordering::Relaxed);
                    });
                }
            });
        }
        let is_stopped = is_stopped.into_inner();
        if self.shard.1 == 1 && !is_stopped {
            measure_the_others(&results, &enrolled.records, &warn);
        }
        let has_zones = self.tasks.iter().any(|task| !task.settings.zones.is_empty());
        let changed = if has_zones && !is_stopped { results.compare_scenes() } else { Vec::new() };
        results.write_tables()?.iter().filter(|warning| !said.contains(warning)).for_each(|warning| warn(warning));
        Ok(changed)
    }
}

/// A video that is archived cannot be named, but a correction of its zones or its scale needs only its points.
fn measure_the_others(results: &Results, named: &[Record], warn: impl Fn(&str)) {
    let named: HashSet<_> = named.iter().map(|record| &record.place).collect();
    let others = results.ledger.places().into_iter().filter(|place| !named.contains(place));
    let others = others.filter_map(|place| results.ledger.get(&place)).filter(|record| !record.is_set_aside);
    for entry in others.map(|record| Entry::of(record, &results.ledger)).filter(|entry| entry.need == Need::Measuring) {
        let stored =
            results.measured_again(&entry).and_then(|own| own.map_or(Ok(()), |own| results.store(&entry, &own)));
        stored.unwrap_or_else(|error| warn(&format!("{}: {error:#}", entry.row.file)));
    }
}

/// What one thread needs to do one input after another.
struct Turn<'a> {
    batch: &'a Batch<'a>,
    results: &'a Results,
    /// Every input's file.
    inputs: &'a HashSet<(u64, u64)>,
    worker: Worker,
}

impl Turn<'_> {
    fn work(&mut self, task: &Task, record: &Record, watch: Watch) -> Outcome {
        let entry = Entry::of(record.clone(), &self.results.ledger);
        if self.is_done(task, &entry) {
            return Outcome::Kept(entry.row);
        }
        let outcome = self.bring_up_to_date(task, &entry, watch);
        outcome
            .unwrap_or_else(|error| Outcome::Tried(Row::failed(entry.row.file, Error::from_chain(&error).to_string())))
    }

    /// Whether it can be kept, if its figures are right.
    fn is_enough(&self, task: &Task, entry: &Entry) -> bool {
        entry.record.result.as_ref().is_some_and(|made| {
            let has_video = made.video_bytes.is_some() && made.video_bytes == length(&sibling(&entry.json, "mp4"));
            !self.batch.force
                && (has_video || !self.batch.with_video)
                && (made.row.verdict.is_some() || !task.settings.strict)
        })
    }

    fn is_done(&self, task: &Task, entry: &Entry) -> bool {
        let has_form = entry.json == entry.record.json(self.batch.out_dir, task.settings.compress);
        entry.need == Need::Nothing && has_form && self.is_enough(task, entry)
    }

    fn bring_up_to_date(&mut self, task: &Task, known: &Entry, watch: Watch) -> Result<Outcome> {
        let Some(_alone) = self.results.ledger.hold(&known.record, watch)? else {
            return Ok(Outcome::Tried(Row {
                file: known.row.file.clone(),
                status: Status::Interrupted,
                ..Row::default()
            }));
        };
        let mut entry = self.results.again(known)?;
        ensure!(
            entry.record.asked == known.record.asked,
            "{}: a later batch has asked for other settings, and tracks it",
            entry.row.file
        );
        if entry.need != Need::Tracking && self.is_enough(task, &entry) && !self.is_done(task, &entry) {
            let json = entry.record.json(self.batch.out_dir, task.settings.compress);
            let written = self
                .results
                .measured_again(&entry)
                .and_then(|own| own.map_or(Ok(()), |own| self.results.write(&entry, &json, &own)));
            self.noting_failure(&entry, written.with_context(|| entry.row.file.clone()))?;
            entry = self.results.again(&entry)?;
        }
        if self.is_done(task, &entry) {
            return Ok(Outcome::Kept(entry.row));
        }
        let tracked = self.track(task, &entry, watch);
        if watch.is_stopped() && tracked.is_err() {
            return Ok(Outcome::Tried(Row { file: entry.row.file, status: Status::Interrupted, ..Row::default() }));
        }
        self.noting_failure(&entry, tracked).map(Outcome::Tried)
    }

    fn noting_failure<T>(&self, entry: &Entry, outcome: Result<T>) -> Result<T> {
        // The first error is the one to tell.
        outcome.inspect_err(|error| drop(self.results.note_failure(entry, &Error::from_chain(error).to_string())))
    }

    fn track(&mut self, task: &Task, entry: &Entry, watch: Watch) -> Result<Row> {
        let (file, input) = (&entry.row.file, &task.input.path);
        let json = entry.record.json(self.batch.out_dir, task.settings.compress);
        let video = sibling(&json, "mp4");
        for output in [&json, &video] {
            ensure!(
                identity(output).is_none_or(|own| !self.inputs.contains(&own)),
                "writing {} would replace an input; choose another folder",
                output.display()
            );
        }
        json.parent()
            .map_or(Ok(()), std::fs::create_dir_all)
            .with_context(|| format!("cannot write {}", json.display()))?;
        let is_unchanged = || {
            let content = &entry.record.content;
            !content.is_known() || content.now_at(input).is_none_or(|now| now.is_same(content))
        };
        ensure!(is_unchanged(), "{file}: it has changed since the batch began; run the command again");

        let keeps_earlier = entry.record.result.as_ref().is_some_and(|made| made.row.status.is_done());
        let settings = &corrections::apply(&sibling(&json, "toml"), &task.settings)?;
        let job = Job {
            input,
            settings,
            video: self.batch.with_video.then(|| video.clone()),
            json: Some(json.clone()),
            scene: Some(entry.record.scene_file()),
            keeps_earlier,
        };
        // Not even a bug may cost the other files their night.
        let trajectory = catch_unwind(AssertUnwindSafe(|| self.worker.run(&job, watch)))
            .unwrap_or_else(|_| Err(anyhow!("{file}: internal error; please report it")))?;
        if watch.is_stopped() && keeps_earlier {
            return Ok(Row { status: Status::Interrupted, ..Row::of(file.clone(), &trajectory) });
        }
        if !is_unchanged() {
            job.json.iter().chain(&job.video).for_each(|output| drop(std::fs::remove_file(output)));
            self.results.ledger.update(&entry.record, |record| record.result = None)?;
            bail!("{file}: it changed while it was tracked; run the command again once it is whole");
        }
        let stale = [STALE_VIDEO].into_iter().filter(|_| !self.batch.with_video && video.exists());
        self.results.note(entry, &json, &trajectory, &Vec::from_iter(stale))?;
        let now = self.results.again(entry)?;
        // A later batch may already want it otherwise.
        Ok(if now.row.status == Status::Pending { Row::of(file.clone(), &trajectory) } else { now.row })
    }
}
