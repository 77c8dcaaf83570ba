//! Runs the methods that may suit a scene, keeps the one with the best evidence, and tries again where that collapses.

mod arenas;
mod attempt;
mod candidates;
mod footage;
mod live;
mod marks;
mod retry;
mod scene_changes;
mod splice;

pub(crate) use candidates::candidates_in;
pub(crate) use footage::{Footage, Frames, Visit};
pub(crate) use live::{Calibration, Plan};

use crate::math::geometry::{Rect, Segment, Vec2};
use crate::pipeline::step::{Method, Task};
use crate::settings::{Detector, Objects, Settings, Target};
use crate::tracking::link::Path;
use crate::tracking::verify::drop_debris;
use crate::vision::FrameRecord;
use crate::vision::raster::Grey;
use crate::vision::scene::{ArenaOptions, Rig, RigSource, Scene};
use anyhow::Result;
use attempt::Attempt;

/// What is to be tracked. Places are in the pixels of the frames that are played.
#[derive(Clone)]
pub(crate) struct Request<'a> {
    pub settings: &'a Settings,
    pub objects: Objects,
    /// The marks of each marked object, in order of frame.
    pub marks: Vec<Vec<(u64, Target)>>,
    /// Not zero where objects may be.
    pub mask: Option<Grey>,
    pub arenas: Option<ArenaOptions>,
    pub interval_s: f64,
    pub longest_gap: u64,
    /// There is only one frame, in which nothing can be seen to move.
    pub is_one_picture: bool,
}

impl<'a> Request<'a> {
    /// The same request, for the arenas that were found.
    fn in_rig(&self, rig: Option<&Rig>) -> Self {
        let known = |(options, rig): (_, &Rig)| ArenaOptions { source: RigSource::Known(rig.clone()), ..options };
        Self { arenas: self.arenas.clone().zip(rig).map(known), ..self.clone() }
    }

    fn task(&self, scene: &'a Scene) -> Task<'a> {
        let Self { settings, objects, interval_s, longest_gap, is_one_picture, .. } = *self;
        Task { settings, scene, objects, is_marked: !self.marks.is_empty(), interval_s, longest_gap, is_one_picture }
    }
}

pub(crate) struct Outcome {
    /// Assessed, and in order of id. One may be empty.
    pub paths: Vec<Path>,
    /// For each path that is a line, where that is in each frame.
    pub lines: Vec<Vec<(u64, Segment)>>,
    /// What was taken to be at each mark.
    pub boxes: Vec<Rect>,
    pub records: Vec<FrameRecord>,
    /// Something that no path follows has as good a claim.
    pub has_rival: bool,
    /// Only a count says that the objects are there.
    pub is_only_counted: bool,
    pub rig: Option<Rig>,
    /// The indices of the arenas that hold more objects than were asked for.
    pub crowded_arenas: Vec<usize>,
    pub method: Method,
    /// Each method that was tried, in words, and its score as a share of the best.
    pub scores: Vec<(Detector, String, f64)>,
    pub camera_roams: bool,
    /// The picture without the black bars that pad it.
    pub within_bars: Option<Rect>,
    /// Where bodies rest that are seen to be alive.
    pub stirring: Vec<Vec2>,
}

pub(crate) fn track(footage: &mut dyn Footage, request: &Request) -> Result<Outcome> {
    let mut outcome = track_scene(footage, request, &Frames::All)?;
    if request.settings.detector == Detector::Auto && request.marks.is_empty() {
        let request = &request.in_rig(outcome.rig.as_ref());
        for frames in scene_changes::collapsed(&outcome, request.interval_s) {
            if footage.is_stopped() {
                break;
            }
            let again = track_scene(footage, request, &Frames::Forwards(frames.clone()))?;
            scene_changes::adopt(&mut outcome, again, &frames, request.objects);
        }
    }
    Ok(outcome)
}

/// Frames that share one background.
fn track_scene(footage: &mut dyn Footage, request: &Request, frames: &Frames) -> Result<Outcome> {
    let mut samples = footage.samples(frames)?;
    anyhow::ensure!(!samples.is_empty(), "no frame can be decoded again; the file changed while it was being read");
    let request = &Request { is_one_picture: samples.len() == 1, ..request.clone() };
    let first_marked = marks::first_frame(footage, request)?;
    let (scene, mut census) = candidates::survey(&mut samples, request, first_marked.as_ref().map(|own| &own.image))?;
    footage.make_room(scene.arenas.len())?;
    let settings = request.settings;
    let body = census.first().filter(|_| candidates::fits_bodies(settings)).map(|best| &best.body);
    let mut marked = marks::resolve(footage, &scene, request, first_marked.clone(), body)?;
    // The body was learnt at the first mark, and the others may be on other kinds of thing.
    if body.is_some() && !marked.are_blobs {
        census.clear();
        marked = marks::resolve(footage, &scene, request, first_marked.clone(), None)?;
    }
    let objects = if marked.have_lookalikes { Objects::Auto } else { request.objects };
    let task = Task { objects, ..request.task(&scene) };
    let mut methods = candidates::of_bodies(&task, &census)?;
    if methods.is_empty() {
        methods.push(candidates::without_body(&task, &marked, &samples)?);
    }
    drop((samples, first_marked));

    let Attempt { linked, records, colours, winner, scores, has_rival } =
        Attempt::run(footage, &task, &methods, &marked.seeds, frames)?;
    let scores =
        methods.iter().zip(scores).map(|(own, score)| (own.detector, own.description.clone(), score)).collect();
    // The winner may follow one of the alike things without a body of its own.
    if has_rival {
        methods[winner].alike = methods.iter().map(|own| own.alike).max().unwrap_or(1);
    }
    let (method, mut paths) = (methods.swap_remove(winner), linked.paths);
    if scene.rig.is_some() {
        drop_debris(&mut paths, records.len(), scene.size.norm());
    } else if settings.detector == Detector::Auto && (task.is_marked || objects == Objects::Exactly(1)) {
        for (index, path) in paths.iter_mut().enumerate() {
            let seeds = marked.seeds.get(index).map_or(&[][..], Vec::as_slice);
            let object = retry::Exemplars::of(
                path,
                seeds,
                marked.colours.get(index).map_or(&[], Vec::as_slice),
                &colours,
                &method,
            );
            retry::mend(footage, &task, &method, path, &object, &records)?;
        }
    }
    let camera_roams = scene.background.is_none();
    let boxes = marked.seeds.iter().flatten().map(|seed| seed.sighting.measurement.rect()).collect();
    Ok(Outcome {
        is_only_counted: task.is_only_counted(),
        paths,
        boxes,
        lines: linked.lines,
        records,
        has_rival,
        within_bars: scene.within_bars(),
        stirring: scene.stirring,
        rig: scene.rig,
        crowded_arenas: linked.crowded_arenas,
        method,
        scores,
        camera_roams,
    })
}
