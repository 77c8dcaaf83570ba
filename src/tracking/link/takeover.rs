//! Mends a swap: a track takes over the animal that the user has marked as its own.

use super::Path;
use crate::math::statistics::best_by;
use crate::measurement::Sighting;
use crate::settings::Target;

/// A path that is unseen in a marked frame is sought this many frames to either side.
const NEAR_FRAMES: u64 = 3;
/// Two tracks are involved in a close call if they are within this many bodies of each other.
const INVOLVED: f64 = 3.0;

/// The index of the path that is at this target in this frame.
pub(crate) fn path_under(paths: &[Path], frame: u64, target: &Target) -> Option<usize> {
    let fit = |path: &Path| {
        let near = path.nearest(frame).filter(|near| near.frame.abs_diff(frame) <= NEAR_FRAMES)?;
        Some(near.measurement.fit_to(target) / (1 + near.frame.abs_diff(frame)) as f64).filter(|&fit| fit > 0.0)
    };
    best_by(paths.iter().enumerate().filter_map(|(index, path)| Some((index, fit(path)?))), |(_, fit)| *fit)
        .map(|best| best.0)
}

/// Gives `own` the animal that `other` has in `frame`, and `other` its animal, from where they were confused.
///
/// That is their last close call, or else where they came nearest. It is never before `earliest`.
pub(crate) fn take_over(own: &mut Path, other: &mut Path, frame: u64, earliest: u64) {
    let apart =
        |a: &Sighting, b: &Sighting| (a.measurement.position - b.measurement.position).norm() / a.measurement.body();
    let apart_at = |frame: u64| Some(apart(own.nearest(frame)?, other.nearest(frame)?));
    let calls = own.close_calls.iter().chain(&other.close_calls).copied();
    let call = calls
        .filter(|&call| (earliest..=frame).contains(&call) && apart_at(call).is_some_and(|bodies| bodies < INVOLVED))
        .max();
    let meetings = own.sightings.iter().filter(|seen| (earliest..=frame).contains(&seen.frame));
    // Of meetings that are about as near, the latest.
    let nearness = |seen: &&Sighting| -apart_at(seen.frame).map_or(f64::INFINITY, |bodies| bodies.max(1.0));
    let nearest = best_by(meetings.rev(), nearness).map(|seen| closest_around(seen.frame, earliest, &apart_at));
    let from = call.or(nearest).map_or(earliest, |meeting| (meeting + 1).min(frame));
    let (ours, theirs) = (own.split_off(from), other.split_off(from));
    for (path, later) in [(own, theirs), (other, ours)] {
        path.append(later);
        path.close_calls.retain(|&own| Some(own) != call);
    }
}

/// Goes back from a frame for as long as the two come nearer.
fn closest_around(frame: u64, earliest: u64, apart_at: &impl Fn(u64) -> Option<f64>) -> u64 {
    (earliest + 1..=frame).rev().find(|&at| apart_at(at - 1) >= apart_at(at)).unwrap_or(earliest)
}
