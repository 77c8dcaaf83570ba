//! What the page can have done: tracking, saving and drawing.
//!
//! Unsaved settings live in the page, which sends them whole with each change.

use super::frames::{self, Frames};
use super::lock;
use super::outcomes::{Outcome, Outcomes};
use super::placing::Placing;
use super::sharing::{self, Part};
use super::store::{Run, Store};
use super::tasks::{Kind, Tasks};
use crate::alignment::ScenePicture;
use crate::error::usage;
use crate::files::{Destination, fingerprint, refuse_to_replace, text_of};
use crate::output::annotate::Style;
use crate::output::json;
use crate::pipeline::{self, Retracker};
use crate::settings::{Entry, Settings};
use crate::table::Subjects;
use crate::trajectory::Trajectory;
use anyhow::{Result, ensure};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

pub(super) struct Session {
    store: Mutex<Box<dyn Store>>,
    /// For each run, the settings that name files, as it was opened.
    named: Vec<Settings>,
    /// The subject sheets that the page has sent.
    sheets: Mutex<Vec<PathBuf>>,
    /// That of the run that was last looked at.
    placing: Mutex<Option<(usize, Placing)>>,
    retracker: Mutex<Retracker>,
    pub frames: Frames,
    pub tasks: Tasks,
    pub outcomes: Outcomes,
}

impl Session {
    pub fn new(store: Box<dyn Store>, stop: &'static AtomicBool) -> Self {
        let named = store.runs().iter().map(|run| run.settings.clone()).collect();
        let (sheets, placing, retracker, tasks, outcomes) = Default::default();
        Self { store: Mutex::new(store), named, sheets, placing, retracker, frames: Frames::new(stop), tasks, outcomes }
    }

    pub fn run(&self, index: usize) -> Option<Run> {
        lock(&self.store).runs().get(index).cloned()
    }

    /// With what has been saved for it since, by anyone.
    pub fn run_afresh(&self, index: usize) -> Result<Run> {
        let mut store = lock(&self.store);
        store.refresh(index)?;
        let run = store.runs()[index].clone();
        let advice = "give the batch command its new place, and its result is found again";
        ensure!(run.has_video, "the video of {} is no longer at {}; {advice}", run.name, run.input.display());
        Ok(run)
    }

    pub fn listing(&self) -> Value {
        let store = lock(&self.store);
        let line = |run: &Run| json!({"name": run.name, "state": run.state, "is_corrected": run.is_corrected});
        json!({
            "folder": store.folder().map(Path::to_string_lossy),
            "runs": store.runs().iter().map(line).collect::<Vec<_>>(),
        })
    }

    pub fn placing(&self, index: usize, run: &Run) -> Result<Placing> {
        let mut last = lock(&self.placing);
        let map = match last
            .as_ref()
            .filter(|(own, placing)| *own == index && placing.given.align == run.settings.align)
        {
            Some((_, known)) => known.map,
            None => pipeline::map_from_aligned(&run.settings, || ScenePicture::of_tracked(&run.input, &run.settings))?,
        };
        Ok(last.insert((index, Placing::new(&run.settings, map))).1.clone())
    }

    /// Keeps a subject sheet beside the results, under a name that replaces nothing, and gives its path.
    pub fn take_sheet(&self, run: &Run, bytes: &[u8]) -> Result<PathBuf> {
        Subjects::default().add(&text_of(bytes)?)?;
        let folder = lock(&self.store).folder().map_or_else(|| run.json.with_file_name(""), Path::to_path_buf);
        let names = (1..)
            .map(|count| folder.join(if count == 1 { "subjects.csv".into() } else { format!("subjects-{count}.csv") }));
        let is_free = |path: &PathBuf| !path.exists() || std::fs::read(path).is_ok_and(|own| own == bytes);
        let path = std::path::absolute({ names }.find(is_free).unwrap_or_default())?;
        Destination::claim(&path)?.save(|out| Ok(out.write_all(bytes)?))?;
        lock(&self.sheets).push(path.clone());
        Ok(path)
    }

    /// Starts a task whose id is also that of its result. Unless `afresh`, a known result spares the tracking.
    pub fn track(self: &Arc<Self>, index: usize, run: Run, entries: &[Entry], afresh: bool) -> Result<u64> {
        let refusal = || {
            usage!("the page cannot name files; give --mask, --join, --times, --lens and --align on the command line")
        };
        let is_numbers = |text: &str| text.split(',').all(|own| own.trim().parse::<f64>().is_ok());
        ensure!(entries.iter().all(|entry| entry.key != "lens" || is_numbers(&entry.value)), refusal());
        let (settings, named) = (Settings::from_entries(entries)?, &self.named[index]);
        let is_known = |sheet: &PathBuf| {
            [named, &run.settings].iter().any(|own| own.subjects.as_ref() == Some(sheet))
                || lock(&self.sheets).contains(sheet)
        };
        ensure!(
            (settings.mask.is_none() || settings.mask == named.mask)
                && (settings.times.is_none() || settings.times == named.times)
                && settings.subjects.iter().all(is_known)
                && settings.join == named.join
                && settings.align.is_none()
                && settings.parts.is_empty(),
            refusal()
        );
        let settings = self.placing(index, &run)?.stored(Settings { parts: named.parts.clone(), ..settings });
        settings.check()?;
        let session = Arc::clone(self);
        Ok(self.tasks.start(Kind::Tracking, move |id, watch| {
            let earlier = session.outcomes.find(|outcome| outcome.run == index && outcome.settings == settings);
            let known = || {
                let kept = earlier.map(|outcome| (outcome.trajectory, outcome.is_stored && settings == run.settings));
                kept.or_else(|| Some((Arc::new(stored(&run, &settings)?), true)))
                    .or_else(|| Some((Arc::new(session.accepted_anew(index, &settings)?), false)))
            };
            let (trajectory, is_stored) = match (!afresh).then(known).flatten() {
                Some(known) => known,
                None => (Arc::new(lock(&session.retracker).track(&run.input, &settings, watch)?), false),
            };
            if !watch.is_stopped() {
                session
                    .frames
                    .with_seeker(index, &run, |seeker| frames::number_as_tracked(seeker, &settings, &trajectory))?;
                session.outcomes.add(Outcome { id, run: index, settings, trajectory, is_stored });
            }
            Ok(())
        }))
    }

    /// From a known result that differs only in what is accepted, which needs no tracking.
    fn accepted_anew(&self, index: usize, settings: &Settings) -> Option<Trajectory> {
        let is_alike = |other: &Settings| other.unaccepted() == settings.unaccepted();
        let kept = self.outcomes.find(|outcome| outcome.run == index && is_alike(&outcome.settings))?;
        let mut trajectory = Trajectory::clone(&kept.trajectory);
        pipeline::accept(&mut trajectory, settings).ok().map(|()| trajectory)
    }

    /// `seen` is the revision that the page started from.
    pub fn save(&self, run: &Run, outcome: &Outcome, seen: &str) -> Result<Value> {
        let mut store = lock(&self.store);
        store.refresh(outcome.run)?;
        let now = &store.runs()[outcome.run];
        ensure!(
            now.revision() == seen || now.settings.record() == outcome.settings.record(),
            "Nothing was saved, as other changes to {} have been saved since this page was opened. Reload it to see them.",
            now.name
        );
        let mut receipt = store.save(outcome.run, &outcome.settings, &outcome.trajectory)?;
        self.outcomes.note_saved(outcome);
        let name_of = |path: PathBuf| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let [video, report, csv] = ["mp4", "html", "csv"].map(|ending| name_of(run.video.with_extension(ending)));
        // In a folder, the next run of the batch draws it again.
        if run.video.exists() && !outcome.is_stored && store.folder().is_none() {
            receipt.notes.push(format!("{video} shows an earlier result until it is drawn again."));
        }
        Ok(
            json!({"receipt": receipt, "video": video, "report": report, "csv": csv, "revision": store.runs()[outcome.run].revision()}),
        )
    }

    /// Starts a task that gives these parts of a run's saved settings to all the others.
    pub fn share(self: &Arc<Self>, index: usize, source: Run, parts: Vec<Part>) -> u64 {
        let session = Arc::clone(self);
        self.tasks.start(Kind::Sharing, move |_, watch| {
            session.outcomes.keep_only(index);
            sharing::share(&session.store, index, &source, &parts, watch)
        })
    }

    /// Starts a task that draws the annotated video of the saved result.
    pub fn draw(self: &Arc<Self>, index: usize, run: Run) -> u64 {
        let session = Arc::clone(self);
        self.tasks.start(Kind::Drawing, move |_, watch| {
            let trajectory = json::read(&run.json)?;
            refuse_to_replace(&run.video, run.settings.parts.iter().chain([&run.input]).map(PathBuf::as_path))?;
            let destination = Destination::claim(&run.video)?;
            pipeline::render(&run.input, &trajectory, &Style::default(), destination, false, watch)?;
            if watch.is_stopped() { Ok(()) } else { lock(&session.store).record_video(index) }
        })
    }
}

/// The trajectory in the run's file, if it is of these settings and of the video as it now is.
fn stored(run: &Run, settings: &Settings) -> Option<Trajectory> {
    let changed_at = |path: &PathBuf| path.metadata().and_then(|metadata| metadata.modified()).ok();
    let inputs = [&run.input].into_iter().chain(&settings.parts).chain(&settings.mask);
    let may_be_stored =
        settings.record() == run.settings.record() && inputs.map(changed_at).all(|time| time <= changed_at(&run.json));
    let is_current = |stored: &Trajectory| {
        stored.complete
            && Settings::from_record(&stored.settings).is_ok_and(|then| then.record() == settings.record())
            && (run.input.is_dir() || stored.video.fingerprint == fingerprint(&run.input).ok())
    };
    may_be_stored.then(|| json::read(&run.json).ok()).flatten().filter(is_current)
}
