//! Wires the stages together: video, detect, track, estimate, trajectory, outputs.

mod acceptance;
mod aligning;
mod arenas;
mod assemble;
mod capacity;
mod clip;
mod evaluate;
pub mod fitting;
mod flight;
mod fragments;
mod identity;
mod job;
mod live;
mod marks;
mod measures;
mod preview;
mod recording;
mod render;
mod retracking;
mod roi;
mod scene_frame;
pub(crate) mod selection;
mod stated;
pub(crate) mod step;
mod strays;
mod table;
mod timeline;
mod warnings;
mod watch;

pub(crate) use acceptance::{accept, acceptance_of, as_it_stands};
pub(crate) use aligning::find as map_from_aligned;
pub(crate) use evaluate::{Evaluation, evaluate};
pub(crate) use job::Job;
pub(crate) use live::{History, LiveRun};
pub(crate) use measures::{SHIFTED, can_measure_again, measure_again, measure_with, note_shift};
pub(crate) use preview::preview;
pub(crate) use recording::{recorded_parts, recording};
pub(crate) use render::render;
pub(crate) use retracking::Retracker;
pub(crate) use stated::with_stated_scale;
pub(crate) use table::filter;
pub use table::linking_alone;

pub(crate) use watch::{Event, Watch};

use crate::alignment::ScenePicture;
use crate::math::geometry::{Rect, Segment};
use crate::math::statistics::{round_to, significant};
use crate::measurement::{Origin, Sighting};
use crate::settings::{Detector, Objects, Settings};
use crate::tracking::link::Path;
use crate::tracking::verify::{Circumstances, add_doubts, doubt_the_motionless};
use crate::trajectory::{Reason, Trajectory, Video};
use crate::video::{Ending, Info};
use crate::vision::{records_within, share_without_camera};
use anyhow::Result;
use assemble::Assembly;
use clip::Clip;
use roi::Roi;
use selection::{Footage, Outcome, Request};
use serde_json::{Map, Value, json};
use std::ops::Range;
use strays::Strays;
use timeline::Timeline;
use warnings::CAMERA_LOST;

/// The longest gap that is bridged, unless the settings say otherwise.
const DEFAULT_GAP_S: f64 = 2.0;
const FEWEST_GAP_FRAMES: u64 = 5;
/// Every bridged frame becomes a point, so there has to be an end to it.
const MOST_GAP_FRAMES: u64 = 100_000;

fn longest_gap(settings: &Settings, fps: f64, default_s: f64) -> u64 {
    settings
        .max_gap
        .map_or(((default_s * fps).round() as u64).max(FEWEST_GAP_FRAMES), |gap| gap.frames_at(fps))
        .min(MOST_GAP_FRAMES)
}

pub(crate) struct Tracked {
    pub trajectory: Trajectory,
    /// When a player shows each frame, from frame 0.
    playback_times: Vec<f64>,
    scene: Option<ScenePicture>,
}

fn request<'a>(roi: &Roi, fps: f64, settings: &'a Settings, placed: &[marks::Placed]) -> Result<Request<'a>> {
    Ok(Request {
        settings,
        objects: settings.objects(),
        marks: marks::of_objects(placed, settings),
        mask: roi.cropped_mask()?,
        arenas: arenas::options(settings, roi, placed)?,
        interval_s: 1.0 / fps,
        longest_gap: longest_gap(settings, fps, DEFAULT_GAP_S),
        is_one_picture: false,
        is_live: false,
    })
}

pub(crate) fn track(input: &std::path::Path, given: &Settings, watch: Watch) -> Result<Tracked> {
    let (settings, map) = &aligning::placed(input, given)?;
    let mut clip = Clip::open(input, settings, watch)?;
    let (placed, roi) = (marks::place(&mut clip, settings)?, clip.roi.clone());
    let request = request(&roi, clip.info.fps, settings, &placed)?;
    let (mut outcome, reading, (playback_times, scene)) = observe(input, clip, &request, watch)?;
    let strays = strays::follow(input, &request, &placed, &outcome.paths, watch)?;
    let mut trajectory = conclude(&mut outcome, &request, (&placed, strays), &roi, reading)?;
    aligning::record(&mut trajectory, given, *map)?;
    Ok(Tracked { trajectory, playback_times, scene })
}

/// The times at which a player shows the frames, and a picture of their scene.
type ByProducts = (Vec<f64>, Option<ScenePicture>);

/// All the work on the frames.
fn observe(
    input: &std::path::Path,
    mut clip: Clip,
    request: &Request,
    watch: Watch,
) -> Result<(Outcome, Reading, ByProducts)> {
    let settings = &request.settings.for_observing();
    let outcome = selection::track(&mut clip, &Request { settings, ..request.clone() })?;
    if settings.detector == Detector::Auto {
        (watch.report)(Event::Chose(&format!(
            "auto chose {}: {}",
            outcome.method.detector, outcome.method.description
        )));
    }

    let (frames, info, fingerprint) = (clip.span(), clip.info.clone(), clip.fingerprint.take());
    let scene = clip.scene.take();
    let ending = clip.finish()?;
    anyhow::ensure!(!frames.is_empty() || watch.is_stopped(), "{}: {}", input.display(), ending.warnings.join("; "));
    let Ending { times, playback_times, complete, warnings, .. } = ending;
    let name = input.to_string_lossy().into_owned();
    let reading =
        Reading { name, info, fingerprint, frames, times, complete, warnings, is_stopped: watch.is_stopped() };
    Ok((outcome, reading, (playback_times, scene)))
}

/// What is known of the frames, once they have been read.
#[derive(Clone)]
struct Reading {
    name: String,
    info: Info,
    fingerprint: Option<String>,
    /// Those that were tracked.
    frames: Range<u64>,
    /// Of every frame from frame 0.
    times: Vec<f64>,
    complete: bool,
    warnings: Vec<String>,
    is_stopped: bool,
}

/// Corrects, doubts and smooths what was tracked. It takes the paths out of the outcome.
fn conclude(
    outcome: &mut Outcome,
    request: &Request,
    (placed, strays): (&[marks::Placed], Strays),
    roi: &Roi,
    reading: Reading,
) -> Result<Trajectory> {
    let Reading { name, info, fingerprint, frames, times, complete, is_stopped, .. } = reading;
    let Request { settings, longest_gap, objects, .. } = *request;
    let timeline = Timeline::of_video(&times, frames.start);
    let (pixel_width, pixel_height) = info.pixel_shape;
    let video = Video {
        path: name,
        width: info.width as u32,
        height: info.height as u32,
        fps: significant(timeline.mean_fps(info.fps), 8),
        frames: times.len() as u64,
        pixel_aspect: (pixel_width != pixel_height)
            .then(|| significant(f64::from(pixel_width) / f64::from(pixel_height), 8)),
        fingerprint,
        y_up: false,
    };
    let (mut warnings, mut chosen) =
        (warnings::of_run(outcome, settings, &roi.region), chosen(outcome, settings, frames.start, &roi.region));
    warnings.extend(warnings::of_longest_gap(settings, info.fps));
    chosen.extend(stated::chosen(settings, &info));
    let settings = &with_stated_scale(settings, &info);
    let mut paths: Vec<Path> =
        std::mem::take(&mut outcome.paths).into_iter().map(|path| path.within(&frames)).collect();
    let roster = outcome.rig.as_ref().map(|rig| arenas::Roster::new(rig, &mut paths, request.objects));
    let are_counted = matches!(objects, Objects::Exactly(2..)) && outcome.method.origin == Origin::Blobs;
    let is_stray =
        |own: &marks::Placed| settings.track_id(own.mark.name.as_deref()).is_some_and(|id| strays.contains_key(&id));
    let placed = &Vec::from_iter(placed.iter().copied().filter(|own| !is_stray(own)));
    let accuracy = identity::decide(&mut paths, request, placed, are_counted, frames.start);
    for (id, path) in strays {
        paths.resize_with(paths.len().max(id as usize), Path::default);
        paths[id as usize - 1] = path.within(&frames);
    }
    chosen.extend(accuracy.map(|share| ("told_apart".into(), json!(round_to(share, 2)))));
    let mut unmet = Vec::new();
    // What the marks name may lie in the frames that an interrupt left unseen.
    if !is_stopped {
        roster.as_ref().map_or(Ok(()), |roster| roster.check(placed, settings))?;
        unmet = marks::correct(&mut paths, placed, settings, &times)?;
        marks::remove_absent(&mut paths, settings, &times)?;
    }
    let expected = if let Objects::Exactly(count) = objects { Some(count) } else { None };
    let Outcome { ref records, has_rival, within_bars, may_be_empty, .. } = *outcome;
    let size = roi.region.size();
    let choice = matches!(outcome.method.origin, Origin::Blobs | Origin::Patches).then_some(outcome.choice);
    let circumstances =
        Circumstances { frames, records, size, within_bars, longest_gap, expected, may_be_empty, has_rival, choice };
    if let Some(roster) = &roster {
        roster.add_doubts(&mut paths, &circumstances, &outcome.crowded_arenas);
        warnings.extend(roster.warnings(&paths, &outcome.crowded_arenas));
    } else {
        add_doubts(&mut (1..).zip(&mut paths).collect::<Vec<_>>(), &circumstances);
    }
    for path in &mut paths {
        let is_held = |own: &&Sighting| {
            records_within(records, &(own.frame..own.frame + 1))
                .iter()
                .any(|record| record.holds(own.measurement.rect(), size))
        };
        path.held = path.sightings.iter().filter(is_held).map(|own| own.frame).collect();
    }
    if request.marks.is_empty() && outcome.method.origin == Origin::Blobs && expected.is_some() {
        doubt_the_motionless(&mut paths, outcome.is_alive);
    }
    // A scale and zones are fixed to the scene, and say nothing where that cannot be found.
    if share_without_camera(records) > CAMERA_LOST && (settings.has_scale() || !settings.zones.is_empty()) {
        paths.iter_mut().for_each(|path| path.doubt_throughout(Reason::Camera));
    }
    if info.is_rate_assumed && times.len() > 1 {
        warnings.insert(0, warnings::of_assumed_rate(info.fps));
        paths.iter_mut().for_each(|path| path.doubt_throughout(Reason::Rate));
    }
    unmet.into_iter().for_each(|(index, doubt)| paths[index].doubts.push(doubt));

    let mut names = settings.marked_objects().into_iter().map(|marks| marks[0].name.clone());
    let paths = paths.into_iter().zip(1..).map(|(path, id)| (id, names.next().flatten(), roi.uncropped(path)));
    let assembly =
        Assembly { settings, timeline, origin: outcome.method.origin, region: Some(roi.region), longest_gap, chosen };
    let camera = scene_frame::CameraPath::of(&outcome.records, &roi.region);
    let mut trajectory = assembly.under_camera(video, paths.collect(), camera.as_ref())?;
    add_rho_and_theta(&mut trajectory, &outcome.lines, roi);
    roster.inspect(|roster| roster.name_arenas(&mut trajectory));
    trajectory.complete = complete;
    let frames = trajectory.video.frames;
    let interrupted = (!complete && is_stopped).then(|| format!("interrupted after {frames} frames"));
    let unseen = interrupted.or_else(|| warnings::of_coverage(&trajectory, settings));
    trajectory.warnings.splice(0..0, reading.warnings.into_iter().chain(warnings).chain(unseen));
    accept(&mut trajectory, settings)?;
    Ok(trajectory)
}

/// What was decided on the user's behalf.
fn chosen(outcome: &Outcome, settings: &Settings, first_frame: u64, region: &Rect) -> Map<String, Value> {
    let method = &outcome.method;
    let candidate = |(detector, what, score): &(Detector, String, f64)| json!({"detector": detector.to_string(), "reason": what, "score": round_to(*score, 3)});
    let mut chosen = Map::from_iter([
        ("detector".into(), json!(method.detector.to_string())),
        ("reason".into(), json!(method.description)),
    ]);
    chosen.extend(method.chosen.clone());
    if settings.detector == Detector::Auto {
        chosen.insert("candidates".into(), outcome.scores.iter().map(candidate).collect());
    }
    chosen.extend([("gate".into(), json!(method.gate_sigmas)), ("first_frame".into(), json!(first_frame))]);
    if let (None, Objects::Exactly(count)) = (settings.objects, settings.objects()) {
        chosen.insert("objects".into(), json!(count));
    }
    if let Some(rig) = outcome.rig.as_ref().filter(|_| settings.arenas.is_some()) {
        chosen.insert("arenas".into(), arenas::shapes(rig, region).iter().map(ToString::to_string).collect());
    }
    if method.detector == Detector::Patch && !outcome.boxes.is_empty() {
        let corner = settings.roi.map(|roi| roi.corner().map(|at| at.round().max(0.0))).unwrap_or_default();
        let record =
            |rect: &Rect| json!([rect.left + corner.x, rect.top + corner.y, rect.width, rect.height].map(f64::round));
        chosen.insert("boxes".into(), outcome.boxes.iter().map(record).collect());
    }
    chosen
}

fn add_rho_and_theta(trajectory: &mut Trajectory, lines: &[Vec<(u64, Segment)>], roi: &Roi) {
    for (track, course) in trajectory.tracks.iter_mut().zip(lines) {
        for point in &mut track.points {
            if let Ok(index) = course.binary_search_by_key(&point.frame, |(frame, _)| *frame) {
                let line = course[index].1;
                let (rho, theta) = Segment { middle: line.middle + roi.region.corner(), ..line }.rho_theta();
                (point.rho, point.theta) = (Some(round_to(rho, 3)), Some((theta * 1e6).floor() / 1e6));
            }
        }
    }
}
