//! Sightings that an impossible step leads to and another leads back from. They are of something else.

use super::continuity::impossible_steps;
use crate::tracking::link::Path;
use crate::trajectory::{Doubt, Reason};
use std::ops::RangeInclusive;

/// A longer absence may as well be the right part of the track.
const LONGEST_S: f64 = 0.5;

/// Takes them out of the path, so that no figure counts them, and gives their frames. The stretch stays in doubt.
pub(crate) fn set_leaps_aside(path: &mut Path, is_vouched_for: impl Fn(RangeInclusive<u64>) -> bool) -> Vec<u64> {
    let (steps, all, mut leaps) = (impossible_steps(&path.sightings), &path.sightings, Vec::<[u64; 2]>::new());
    for (at, &out) in steps.iter().enumerate() {
        let (before, from) = (&all[out - 1], all[out].measurement.position);
        let apart = |index: usize| (all[index].measurement.position - before.measurement.position).norm();
        let is_back = |&&back: &&usize| 3.0 * apart(back) < (from - before.measurement.position).norm();
        let back = steps[at + 1..].iter().take_while(|&&back| all[back].t - all[out].t <= LONGEST_S).find(is_back);
        let frames = back.map(|&back| [before.frame, all[back].frame]);
        let is_new = leaps.last().is_none_or(|last| last[1] <= before.frame);
        leaps.extend(frames.filter(|&[first, last]| is_new && !is_vouched_for(first..=last)));
    }
    let covering =
        |first: u64, last: u64| leaps.get(leaps.partition_point(|leap| leap[1] < last)).filter(|leap| leap[0] <= first);
    path.jumps.retain(|&frame| covering(frame.saturating_sub(1), frame).is_none());
    path.doubts.retain(|doubt| {
        !matches!(doubt.reason, Reason::Jump | Reason::Switch) || covering(doubt.first, doubt.last).is_none()
    });
    path.doubts.extend(leaps.iter().map(|&[first, last]| Doubt::of(first + 1, last - 1, Reason::Switch)));
    path.sightings
        .extract_if(.., |seen| covering(seen.frame.saturating_sub(1), seen.frame + 1).is_some())
        .map(|seen| seen.frame)
        .collect()
}
