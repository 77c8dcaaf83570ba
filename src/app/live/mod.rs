//! Tracks frames as they come, with the step that files take, and says at once what each one shows.

mod check;
mod frames;
mod hindsight;
mod learner;
mod line;
mod roster;

pub(crate) use check::check;
pub(crate) use line::Line;

use crate::files::Address;
use crate::math::geometry::Affine;
use crate::measurement::{Origin, PLAUSIBLE};
use crate::pipeline::selection::{Calibration, Plan};
use crate::pipeline::step::Tracker;
use crate::pipeline::{History, LiveRun};
use crate::settings::{Objects, Settings, Target};
use crate::tracking::link::TrackState;
use crate::trajectory::Trajectory;
use crate::video::Frame;
use crate::video::stream::{Arrival, Stream};
use crate::vision::FrameRecord;
use crate::vision::scene::{Camera, View, Viewer};
use anyhow::{Context, Result};
use frames::Frames;
use hindsight::Past;
use learner::Learner;
use line::{Moment, Reporter};
use roster::{Roster, RosterOptions};
use std::sync::atomic::AtomicBool;

/// A thing that is tracked and has not stirred in this long is worth a warning.
const STILL_S: f64 = 3.0;

/// Whoever is told of the run as it goes.
pub(crate) trait Audience {
    fn line(&mut self, line: &Line) -> Result<()>;

    fn warn(&mut self, text: &str);

    /// Nobody reads the lines any more.
    fn has_left(&self) -> bool;
}

#[derive(Default)]
pub(crate) struct Ended {
    /// Frames.
    pub tracked: u64,
    pub dropped: u64,
    pub trajectory: Option<Trajectory>,
    /// What ended the run before its time. The trajectory holds all that came before.
    pub failure: Option<anyhow::Error>,
}

/// Runs until the source ends, `stop` is set or the audience leaves.
pub(crate) fn track(
    address: &Address,
    settings: &Settings,
    wants_trajectory: bool,
    audience: &mut dyn Audience,
    stop: &'static AtomicBool,
) -> Result<Ended> {
    let mut frames = Frames::new(Stream::start(address, settings, stop), address, audience, stop);
    let Some(first) = frames.next() else { return Ok(Ended { failure: frames.failure, ..Ended::default() }) };
    let run = LiveRun::new(settings, frames.info.clone()).with_context(|| address.name())?;
    let first = cropped(&run, first)?;
    let (plan, mut calibration) = Plan::new(run.request()?, &first.frame).with_context(|| address.name())?;
    run.check(calibration.scene.rig.as_ref())?.iter().for_each(|warning| frames.audience.warn(warning));
    let mut session = Session::new(&run, &plan, &calibration, wants_trajectory)?;
    std::thread::scope(|scope| {
        let learner = Learner::new(scope, &plan, first.frame.t);
        session.follow(first, &mut frames, &mut calibration, learner).unwrap_or_else(|error| frames.fail(error));
    });

    let (tracked, dropped) = (session.step, frames.stream.dropped());
    let Frames { mut history, failure, stream, .. } = frames;
    drop(stream);
    history.warnings.extend((dropped > 0).then(|| format!("{dropped} frames were dropped to keep up")));
    Ok(Ended { tracked, dropped, trajectory: session.trajectory(&plan, calibration, history)?, failure })
}

fn cropped(run: &LiveRun, mut arrival: Arrival) -> Result<Arrival> {
    if let Some(image) = run.roi.cropped(&arrival.frame.image)? {
        arrival.frame.image = image;
    }
    Ok(arrival)
}

/// What lasts from one scene to the next.
struct Session<'a> {
    run: &'a LiveRun<'a>,
    tracker: Tracker,
    /// By arena, if there are any.
    rosters: Vec<Roster>,
    last_id: i64,
    reporter: Reporter<'a>,
    /// None if no trajectory is wanted.
    past: Option<Past>,
    step: u64,
    /// From the first frame to the scene, and whether the camera has ever moved.
    first_to_scene: Affine,
    camera_has_moved: bool,
    /// When no object was last a still thing, until that has been warned of.
    lively_t: Option<f64>,
}

impl<'a> Session<'a> {
    fn new(run: &'a LiveRun<'a>, plan: &Plan<'a>, calibration: &Calibration, wants_trajectory: bool) -> Result<Self> {
        let (request, seeds) = (&plan.request, plan.seeds());
        let options = RosterOptions {
            objects: request.objects,
            is_told_apart: calibration.method.origin != Origin::Blobs,
            size: calibration.scene.size,
            longest_gap_s: request.longest_gap as f64 * request.interval_s,
        };
        let marks: Vec<_> = (1..).zip(seeds.iter().map(|seed| seed.target)).chain(run.marked_ids()).collect();
        let rig = calibration.scene.rig.as_ref();
        let roster = |arena: usize| {
            let is_own =
                |(_, target): &&(_, Target)| rig.is_none_or(|rig| rig.arena_at(target.centre()) == Some(arena));
            Roster::new(options, arena, marks.iter().filter(is_own).copied().collect())
        };
        Ok(Self {
            run,
            tracker: calibration.method.tracker(&seeds),
            rosters: (0..calibration.scene.arenas.len().max(1)).map(roster).collect(),
            last_id: marks.iter().map(|(id, _)| *id).max().unwrap_or(0),
            reporter: Reporter::new(request.settings, run, rig)?,
            past: wants_trajectory.then(Past::default),
            step: 0,
            first_to_scene: Affine::default(),
            camera_has_moved: false,
            lively_t: Some(f64::INFINITY),
        })
    }

    /// Tracks every frame in the latest scene, which `calibration` is left holding.
    fn follow(
        &mut self,
        first: Arrival,
        frames: &mut Frames,
        calibration: &mut Calibration,
        mut learner: Learner,
    ) -> Result<()> {
        let (mut first, mut last) = (Some(first), None::<(Frame, Affine)>);
        loop {
            let mut viewer = Viewer::new(&calibration.scene);
            // Each scene has its own coordinates, so the last frame is looked at again to tie them together.
            if let Some((frame, from_first)) = &last {
                let from_scene = viewer.look(&frame.image, self.step, frame.t)?.camera.from_scene;
                self.first_to_scene = from_first.then(&from_scene.inverse());
            }
            let newer = loop {
                let Some(arrival) = first.take().map(Ok).or_else(|| Some(cropped(self.run, frames.next()?))) else {
                    return Ok(());
                };
                let Arrival { frame, due } = arrival?;
                let view = viewer.look(&frame.image, self.step, frame.t)?;
                let from_first = self.first_to_scene.then(&view.camera.from_scene);
                self.report(&view, frame.index, &from_first, frames)?;
                self.remember(&view, &frame, from_first, &mut learner)?;
                // A camera that still roams has nothing to learn, and would only lose its recent frames.
                let is_news =
                    |newer: &Calibration| newer.scene.background.is_some() || calibration.scene.background.is_some();
                let newer = learner.take(frame.t, due).unwrap_or_else(|error| {
                    frames
                        .warn_once(format!("the background could not be learnt again, so the last is kept: {error:#}"));
                    None
                });
                if let Some(newer) = newer.filter(is_news) {
                    last = Some((frame, from_first));
                    break newer;
                }
            };
            if newer.method.origin == Origin::Blobs {
                self.tracker.take_detector(newer.method.tracker(&[]));
            }
            *calibration = newer;
        }
    }

    /// All that stands between a frame and its line.
    fn report(&mut self, view: &View, frame: u64, from_first: &Affine, frames: &mut Frames) -> Result<()> {
        let (step, t, dropped) = (self.step, view.t, frames.stream.dropped());
        self.tracker.step(view)?;
        let mut pieces = &self.tracker.current()[..];
        for (arena, roster) in self.rosters.iter_mut().enumerate() {
            let is_own = |piece: &&TrackState| view.scene.rig.is_none() || piece.last().measurement.is_in(arena);
            let own;
            (own, pieces) = pieces.split_at(pieces.iter().take_while(is_own).count());
            roster.update(own, step, t, &mut self.last_id);
        }
        self.camera_has_moved |= view.scene.camera != Camera::Still;
        let camera = self.camera_has_moved.then(|| (from_first.inverse(), view.camera.step));
        let line = self.reporter.line(
            Moment { step, frame, t, camera },
            self.rosters.iter().flat_map(|own| own.in_view(step, t)),
            dropped,
        );
        frames.audience.line(&line)?;

        if dropped > 0 {
            frames
                .warn_once("frames come faster than they are tracked and their lines read, so some are dropped".into());
        }
        self.lively_t =
            self.lively_t.map(|then| if self.rosters.iter().any(Roster::has_still_object) { then } else { t });
        if self.lively_t.take_if(|then| t > *then + STILL_S).is_some() {
            frames.audience.warn("a thing that has not moved is tracked; check that it is the object");
        }
        Ok(())
    }

    fn remember(&mut self, view: &View, frame: &Frame, from_first: Affine, learner: &mut Learner) -> Result<()> {
        let (mut record, rosters) = (FrameRecord::of(view), || self.rosters.iter());
        let changed = record.changed;
        record.from_scene = from_first;
        match &mut self.past {
            Some(past) => {
                past.note(frame.index, frame.t, record, rosters().flat_map(|own| own.in_view(view.frame, frame.t)))
            }
            None => self.tracker.forget(),
        }
        self.step += 1;
        let is_in_doubt = rosters().any(|own| own.doubts_background(view.frame));
        learner.offer((&frame.image, view), changed, rosters().flat_map(|own| own.animals(view.frame)), is_in_doubt)
    }

    fn trajectory(self, plan: &Plan, calibration: Calibration, history: History) -> Result<Option<Trajectory>> {
        let Some(mut past) = self.past.filter(|past| !past.steps.is_empty()) else { return Ok(None) };
        let mut outcome = plan.outcome(calibration, self.tracker.finish()?, std::mem::take(&mut past.records));
        if plan.request.marks.is_empty() {
            // The first backgrounds held the objects, where a file's would not have.
            outcome.paths.retain(|path| path.usual(|seen| seen.support.log_odds.into()) > PLAUSIBLE.into());
            outcome.paths = past.in_order_of_id(outcome.paths, plan.request.objects != Objects::Auto);
        }
        self.run.trajectory(outcome, History { steps: past.steps, ..history }).map(Some)
    }
}
