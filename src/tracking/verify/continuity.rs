//! Steps that no one object could have made.

use crate::math::statistics::{median, quantile};
use crate::measurement::Sighting;
use crate::tracking::link::{Anchor, Path};

/// A step may be this many times as fast as those beside it, or as the track's fast ones, and this many bodies longer.
const FASTER: f64 = 2.5;
const SLACK_BODIES: f64 = 1.5;
/// While unseen, an object may also wander this many bodies a second.
const WANDER: f64 = 6.0;
/// How many steps to either side tell the speed.
const AROUND: usize = 3;

/// Lists them among the path's jumps, so that its estimate starts afresh there.
pub(crate) fn add_jumps(path: &mut Path) {
    path.jumps.extend(impossible_steps(&path.sightings).into_iter().map(|index| path.sightings[index].frame));
    path.jumps.sort_unstable();
    path.jumps.dedup();
}

/// The same, where the path must pass through marks. One that the frames around it contradict would be smoothed away.
pub(crate) fn hold_to(path: &mut Path, marks: &[Anchor]) {
    for index in marks.iter().map(|mark| path.count_before(mark.frame)).collect::<Vec<_>>() {
        let Some([before, own, after]) = index.checked_sub(1).and_then(|first| path.sightings.get(first..index + 2))
        else {
            continue;
        };
        let [from, at, to] = [before, own, after].map(|own| own.measurement.position);
        let expected = from.lerp(&to, (own.t - before.t) / (after.t - before.t));
        // A mark on something large must not widen its own allowance beyond the size of its neighbours.
        let size = own.measurement.size.min().min(before.measurement.size.min().max(after.measurement.size.min()));
        if (at - expected).norm() > size / 2.0 + (to - from).norm() {
            path.jumps.extend([own.frame, after.frame]);
        }
    }
    add_jumps(path);
}

/// The indices of the sightings that are too far from the one before.
pub(super) fn impossible_steps(sightings: &[Sighting]) -> Vec<usize> {
    let distance = |pair: &[Sighting]| (pair[1].measurement.position - pair[0].measurement.position).norm();
    let speeds: Vec<f64> = sightings.windows(2).map(|pair| distance(pair) / (pair[1].t - pair[0].t)).collect();
    let fast = quantile(speeds.iter().copied(), 0.8).unwrap_or(0.0);
    let size = |seen: &Sighting| seen.measurement.size.max();
    let body = median(sightings.iter().map(size)).unwrap_or(0.0);
    let is_impossible = |(index, pair): &(usize, &[Sighting])| {
        let (seconds, body) = (pair[1].t - pair[0].t, body.max(size(&pair[0]).min(size(&pair[1]))));
        let unseen_s = seconds * (1.0 - 1.0 / (pair[1].frame - pair[0].frame) as f64);
        let reach = |speed: f64| FASTER * speed * seconds + body * (SLACK_BODIES + WANDER * unseen_s);
        let usual = |range: std::ops::Range<usize>| median(speeds[range].iter().copied()).unwrap_or(0.0);
        let beside =
            || usual(index.saturating_sub(AROUND)..*index).max(usual(index + 1..speeds.len().min(index + 1 + AROUND)));
        // A bare position has no size to allow for its noise.
        let least = if body > 0.0 { fast / 2.0 } else { 3.0 * fast };
        let left_the_picture = pair[0].measurement.clipped && pair[1].measurement.clipped && unseen_s > 0.0;
        !left_the_picture && distance(pair) > reach(least) && distance(pair) > reach(beside())
    };
    sightings.windows(2).enumerate().filter(is_impossible).map(|(index, _)| index + 1).collect()
}
