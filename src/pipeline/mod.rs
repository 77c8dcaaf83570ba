//! Wires the stages together: video, detect, track, estimate, trajectory, outputs.

mod assemble;
mod blobs;
mod evaluate;
mod features;
mod follow;
mod job;
mod lines;
mod pointed;
mod preview;
mod render;
mod roi;
mod table;
mod timeline;

pub(crate) use evaluate::evaluate;
pub(crate) use job::Job;
pub(crate) use preview::preview;
pub(crate) use render::render;
pub(crate) use table::filter;
pub use table::linking_alone;

use crate::settings::{Detector, Objects, Settings};
use crate::statistics::significant;
use crate::track::Path;
use crate::trajectory::{Trajectory, Video};
use crate::video::{Frame, Source};
use anyhow::{Context, Result};
use assemble::{Assembly, Origin};
use roi::Roi;
use serde_json::{Map, Value, json};
use std::sync::atomic::{AtomicBool, Ordering};
use timeline::Timeline;

/// The longest gap that is bridged, unless the settings say otherwise.
const DEFAULT_GAP_S: f64 = 2.0;
const FEWEST_GAP_FRAMES: u64 = 5;

pub(crate) enum Event<'a> {
    /// A pass over the frames begins; how many there are may be unknown.
    Stage(&'static str, Option<u64>),
    Frame,
    /// What `auto` chose, and why.
    Chose(&'a str),
}

/// A run's link to whoever is waiting for it.
#[derive(Clone, Copy)]
pub(crate) struct Watch<'a> {
    /// Once this is set, the run winds up with what it has.
    pub stop: &'a AtomicBool,
    pub report: &'a (dyn Fn(Event) + Sync),
}

impl Watch<'_> {
    pub fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}

/// A clip that is open for tracking.
struct Clip<'a> {
    source: Source<'a>,
    view: Roi,
    settings: &'a Settings,
    watch: Watch<'a>,
    /// What was decided on the user's behalf.
    chosen: Map<String, Value>,
    warnings: Vec<String>,
}

impl<'a> Clip<'a> {
    fn open(input: &std::path::Path, settings: &'a Settings, watch: Watch<'a>) -> Result<Self> {
        settings.check()?;
        let source = Source::open(input, settings, watch.stop)?;
        let view = Roi::new(settings, &source.info).with_context(|| input.display().to_string())?;
        let outside = settings.zones.iter().filter(|zone| zone.shape.bounds().intersection(&view.region).is_none());
        let warnings = outside
            .map(|zone| format!("zone {:?} lies outside what is tracked; zones are in pixels", zone.name))
            .collect();
        Ok(Self { source, view, settings, watch, chosen: Map::new(), warnings })
    }

    /// The region of interest of the first frame.
    fn first_image(&self) -> Result<opencv::core::Mat> {
        self.view.owned_crop(&self.source.peek()?.image)
    }

    fn interval_s(&self) -> f64 {
        1.0 / self.source.info.fps
    }

    fn longest_gap(&self) -> u64 {
        longest_gap(self.settings, self.source.info.fps, DEFAULT_GAP_S)
    }

    fn announce(&mut self, detector: Detector, reason: &str) {
        self.chosen.extend([("detector".into(), json!(detector.to_string())), ("reason".into(), json!(reason))]);
        if self.settings.detector == Detector::Auto {
            (self.watch.report)(Event::Chose(&format!("auto chose {detector}: {reason}")));
        }
    }

    /// The tracking pass. `visit` sees only the region of interest.
    fn each_frame(&mut self, mut visit: impl FnMut(&Frame) -> Result<()> + Send) -> Result<()> {
        let (view, report) = (&self.view, self.watch.report);
        report(Event::Stage("tracking", self.source.expected_left()));
        self.source.each_frame(|frame| {
            report(Event::Frame);
            match view.cropped(&frame.image)? {
                Some(image) => visit(&Frame { image, ..*frame }),
                None => visit(frame),
            }
        })
    }
}

fn longest_gap(settings: &Settings, fps: f64, default_s: f64) -> u64 {
    /// Every bridged frame becomes a point, so there has to be an end to it.
    const MOST: u64 = 100_000;
    settings
        .max_gap
        .map_or(((default_s * fps).round() as u64).max(FEWEST_GAP_FRAMES), |gap| gap.frames_at(fps))
        .min(MOST)
}

/// What a detector made of a clip, in the coordinates of its region of interest.
struct Found {
    /// In order of id.
    paths: Vec<Path>,
    origin: Origin,
    gate_sigmas: f64,
    /// For each path that is a line.
    courses: lines::Courses,
}

impl Found {
    fn new(paths: Vec<Path>, origin: Origin, gate_sigmas: f64) -> Self {
        Self { paths, origin, gate_sigmas, courses: Vec::new() }
    }
}

pub(crate) struct Tracked {
    pub trajectory: Trajectory,
    /// When a player shows each frame, from frame 0.
    playback_times: Vec<f64>,
}

pub(crate) fn track(input: &std::path::Path, settings: &Settings, watch: Watch) -> Result<Tracked> {
    let mut clip = Clip::open(input, settings, watch)?;
    let first_frame = clip.source.peek()?.index;
    let found = match settings.detector {
        Detector::Auto if !settings.targets.is_empty() => pointed::find(&mut clip),
        Detector::Patch => pointed::by_appearance(&mut clip, &[], "following what was pointed at by its appearance"),
        Detector::Harris => follow::by_corner(&mut clip),
        Detector::Features => features::find(&mut clip),
        Detector::Lines => lines::find(&mut clip),
        Detector::Auto | Detector::Otsu | Detector::Motion | Detector::Color => blobs::find(&mut clip),
    }?;
    let longest_gap = clip.longest_gap();

    let Clip { source, view, mut chosen, warnings, .. } = clip;
    let (info, fingerprint) = (source.info.clone(), source.fingerprint());
    let ending = source.finish();
    let is_spoilt = ending.times.len() as u64 <= first_frame && !watch.is_stopped();
    anyhow::ensure!(!is_spoilt, "{}: {}", input.display(), ending.warnings.join("; "));
    let timeline = Timeline::of_video(&ending.times, first_frame);
    let (pixel_width, pixel_height) = info.pixel_shape;
    let video = Video {
        path: input.to_string_lossy().into_owned(),
        width: info.width as u32,
        height: info.height as u32,
        fps: significant(timeline.mean_fps(info.fps), 8),
        frames: ending.times.len() as u64,
        pixel_aspect: (pixel_width != pixel_height)
            .then(|| significant(f64::from(pixel_width) / f64::from(pixel_height), 8)),
        fingerprint,
    };
    chosen.extend([("gate".into(), json!(found.gate_sigmas)), ("first_frame".into(), json!(first_frame))]);
    if let (None, Objects::Exactly(count)) = (settings.objects, settings.objects()) {
        chosen.insert("objects".into(), json!(count));
    }
    let assembly =
        Assembly { settings, timeline, origin: found.origin, region: Some(view.region), longest_gap, chosen };
    let paths = found.paths.into_iter().zip(1..).map(|(path, id)| (id, None, view.uncropped(path, video.frames)));
    let mut trajectory = assembly.trajectory(video.clone(), paths.collect())?;
    lines::add_rho_and_theta(&mut trajectory, &found.courses);
    trajectory.complete = ending.complete;
    let interrupted =
        (!ending.complete && watch.is_stopped()).then(|| format!("interrupted after {} frames", video.frames));
    let unseen = interrupted.or_else(|| coverage_warning(&trajectory, settings));
    trajectory.warnings.splice(0..0, ending.warnings.into_iter().chain(warnings).chain(unseen));
    Ok(Tracked { trajectory, playback_times: ending.playback_times })
}

/// Says what was not seen.
fn coverage_warning(trajectory: &Trajectory, settings: &Settings) -> Option<String> {
    const ADVICE: &str = "`kaltrack frame VIDEO` shows what is seen, and --point or --box marks the object";
    let (frames, found) = (trajectory.frames_tracked(), trajectory.tracks.len());
    match settings.objects() {
        _ if found == 0 && matches!(settings.detector, Detector::Features | Detector::Lines) => {
            Some(format!("nothing was found to track: the clip has no {} that move", settings.detector))
        }
        _ if found == 0 => Some(format!("nothing was found to track; {ADVICE}")),
        Objects::Exactly(count) if found < count => Some(format!("only {found} of the {count} objects were found")),
        Objects::Exactly(_) => {
            let least = trajectory.tracks.iter().min_by_key(|track| track.measured_frames())?;
            let seen = least.measured_frames() as u64;
            (2 * seen < frames).then(|| format!("track {} was seen in only {seen} of {frames} frames", least.id))
        }
        Objects::Auto => None,
    }
}
