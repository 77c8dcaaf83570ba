//! What the user should know of a run, beside its verdict.

use super::MOST_GAP_FRAMES;
use crate::math::geometry::Rect;
use crate::pipeline::selection::Outcome;
use crate::settings::{Detector, Objects, Settings};
use crate::trajectory::Trajectory;
use crate::vision::share_without_camera;

/// With the camera's motion unknown in more than this share of the frames, figures fixed to the scene are in doubt.
pub(super) const CAMERA_LOST: f64 = 0.1;

pub(super) fn of_zones(settings: &Settings, region: &Rect) -> Vec<String> {
    let outside = settings
        .zones_to_draw()
        .into_iter()
        .filter(|zone| !zone.name.is_empty() && zone.shape.bounds().intersection(region).is_none());
    outside.map(|zone| format!("zone {:?} lies outside what is tracked; zones are in pixels", zone.name)).collect()
}

pub(super) fn is_of_zones(warning: &str) -> bool {
    warning.starts_with("zone \"")
}

pub(super) fn of_assumed_rate(fps: f64) -> String {
    format!("the input has no times, so {fps} frames/s was assumed; give the true rate with --fps")
}

pub(super) fn of_longest_gap(settings: &Settings, fps: f64) -> Option<String> {
    let gap = settings.max_gap.filter(|gap| gap.frames_at(fps) > MOST_GAP_FRAMES)?;
    Some(format!(
        "--max-gap {gap} is over the limit of {MOST_GAP_FRAMES} frames, so longer gaps than that are not filled"
    ))
}

/// The share of the frames in which the camera's motion is not known.
pub(super) fn of_run(outcome: &Outcome, settings: &Settings, region: &Rect) -> Vec<String> {
    let mut warnings = of_zones(settings, region);
    let mut warn = |is_due: bool, text: &str| warnings.extend(is_due.then(|| text.to_owned()));
    warn(
        share_without_camera(&outcome.records) > CAMERA_LOST,
        "the camera moves, and its motion could not be recovered throughout, so distances and speeds include some of it",
    );
    warn(
        settings.objects.is_some()
            && !settings.has_arenas()
            && settings.marks.is_empty()
            && !outcome.is_alive
            && !outcome.paths.is_empty()
            && outcome.paths.iter().all(|path| !path.has_moved()),
        "nothing moves, so a still thing was tracked; check that it is the object and not part of an empty scene",
    );
    let alike = outcome.method.alike;
    let has_lookalikes = alike > 1 && settings.objects.is_none() && settings.marks.is_empty();
    warn(
        has_lookalikes,
        &format!(
            "{alike} alike things are in view, and one was followed; give --objects {alike} to follow them all, or --point to pick one"
        ),
    );
    warn(
        outcome.has_rival && !has_lookalikes && settings.objects() == Objects::Exactly(1),
        "more than one thing moves, and the likeliest was followed; give --objects to follow them all, or --point to pick one",
    );
    warn(
        settings.detector == Detector::Body && outcome.method.detector != Detector::Body,
        &format!("no body could be learnt from this clip, so --detector {} was used", outcome.method.detector),
    );
    let unfollowed =
        outcome.paths.iter().zip(1..).filter(|(path, _)| path.sightings.is_empty() && !settings.marks.is_empty());
    for (_, id) in unfollowed.filter(|_| outcome.method.detector == Detector::Harris) {
        warn(true, &format!("there is no corner at target {id}; point at one, or try --detector patch"));
    }
    warnings
}

/// Says what was not seen.
pub(super) fn of_coverage(trajectory: &Trajectory, settings: &Settings) -> Option<String> {
    const ADVICE: &str = "`kaltrack frame VIDEO` shows what is seen, --point or --box marks the object, and --objects 1 finds one that never moves";
    let (frames, found) = (trajectory.frames_tracked(), trajectory.tracks.len());
    match settings.objects() {
        _ if found == 0 && matches!(settings.detector, Detector::Features | Detector::Lines) => {
            Some(format!("nothing was found to track: the clip has no {} that move", settings.detector))
        }
        _ if found == 0 => Some(format!("nothing was found to track; {ADVICE}")),
        // Each arena has its own doubts, and the empty ones are listed.
        _ if settings.has_arenas() => None,
        Objects::Exactly(count) if found < count => Some(format!("only {found} of the {count} objects were found")),
        Objects::Exactly(_) => {
            let least = trajectory.tracks.iter().min_by_key(|track| track.measured_frames())?;
            let seen = least.measured_frames() as u64;
            (2 * seen < frames).then(|| format!("track {} was seen in only {seen} of {frames} frames", least.id))
        }
        Objects::Auto => None,
    }
}
