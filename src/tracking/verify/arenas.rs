//! Judges an animal that has an arena to itself, and one that never moves.

use super::doubts::detours;
use crate::math::statistics::median;
use crate::measurement::same_size;
use crate::tracking::link::Path;
use crate::trajectory::{Doubt, Reason};

/// Flies leap. The only animal of an arena cannot have been exchanged, so long as it looks the same before and after.
pub(crate) fn allow_leaps(path: &mut Path) {
    /// A leap is blurred, and the frames this far to either side are not.
    const AROUND: u64 = 8;
    let is_itself =
        |frames: std::ops::Range<u64>| path.within(&frames).usual(|seen| seen.support.log_odds.into()) > 0.0;
    let is_leap = |doubt: &Doubt| {
        doubt.reason == Reason::Jump
            && is_itself(doubt.first.saturating_sub(AROUND)..doubt.first + 1)
            && is_itself(doubt.last..doubt.last + AROUND)
    };
    let stays: Vec<_> = detours(path).into_iter().filter(|stay| is_itself(stay.first..stay.last + 1)).collect();
    path.doubts = path.doubts.iter().filter(|doubt| !is_leap(doubt) && !stays.contains(doubt)).copied().collect();
}

/// What never moves may be dirt or a fixture, unless it is the size of those that do. Where none does, it is left to
/// the subject model to say whether anything `is_alive`.
pub(crate) fn doubt_the_motionless(paths: &mut [Path], is_alive: bool) {
    let (moving, still): (Vec<_>, Vec<_>) = paths.iter_mut().partition(|path| path.has_moved());
    let area = |path: &Path| path.usual(|seen| seen.area);
    let usual = median(moving.iter().map(|path| area(path)));
    for path in still.into_iter().filter(|path| !path.sightings.is_empty()) {
        if !usual.map_or(is_alive, |usual| same_size(area(path), usual)) {
            path.doubts.push(Doubt::of(path.first().frame, path.last().frame, Reason::Background));
        }
    }
}
