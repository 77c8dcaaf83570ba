//! Distance and rest. Summing every step would let a sleeping animal's jitter add up to metres.

use crate::math::statistics::median;
use crate::settings::Calibration;
use crate::trajectory::{Point, Reason, Track};

/// An object is at rest while it stays, for at least this long, within a small radius of one place.
const SHORTEST_REST_S: f64 = 0.5;
const FEWEST_REST_POINTS: usize = 4;
/// That radius: in standard deviations of the position, and as a share of the object's size.
const REST_SIGMAS: f64 = 5.0;
const REST_SHARE: f64 = 0.04;

/// A piece of the path: one step, or the straight line across a stay.
pub(super) struct Leg {
    pub seconds: [f64; 2],
    pub distance: f64,
    /// When within it the object was at rest.
    pub rest: Option<[f64; 2]>,
}

pub(super) fn each_leg(track: &Track, calibration: &Calibration, jitter: f64, mut visit: impl FnMut(Leg)) {
    let size = median(track.points.iter().map(|point| (point.w * point.h).sqrt())).unwrap_or(0.0);
    let radius = (REST_SIGMAS * jitter).max(REST_SHARE * size);
    // The object did not travel the way that its track jumped.
    let jumps: Vec<_> = track.open_doubts().filter(|doubt| doubt.reason == Reason::Jump).collect();
    let is_jump = |a: &Point, b: &Point| {
        jumps[..jumps.partition_point(|jump| jump.first <= a.frame)].last().is_some_and(|jump| b.frame <= jump.last)
    };
    let leg = |a: &Point, b: &Point, rest| {
        let distance = (calibration.position(b.scene_position()) - calibration.position(a.scene_position())).norm();
        Leg { seconds: [a.t, b.t], distance: if is_jump(a, b) { 0.0 } else { distance }, rest }
    };
    for mut run in track.runs() {
        while let [here, _, ..] = run {
            let stay = &run[..staying(track, run, radius)];
            let end = &stay[stay.len() - 1];
            if stay.len() >= FEWEST_REST_POINTS && end.t - here.t >= SHORTEST_REST_S {
                // Counting the straight line across a stay keeps the distance of a slow crawl.
                visit(leg(here, end, resting_time(stay, radius / SHORTEST_REST_S)));
                run = &run[stay.len() - 1..];
            } else {
                // At a high frame rate, looking again from every point of a brief stay would take quadratic time.
                let steps = (stay.len() / 8).max(1);
                run[..=steps].windows(2).for_each(|pair| visit(leg(&pair[0], &pair[1], None)));
                run = &run[steps..];
            }
        }
    }
}

/// How many points from the start stay within the radius of their mean.
fn staying(track: &Track, run: &[Point], radius: f64) -> usize {
    let mut mean = run[0].scene_position();
    let stays = |(count, point): &(usize, &Point)| {
        let offset = point.scene_position() - mean;
        mean += offset / (count + 1) as f64;
        // The forward filter is unsure at first.
        offset.norm() <= radius.max(if point.is_measured() { REST_SIGMAS * track.jitter_at(point) } else { 0.0 })
    };
    run.iter().enumerate().take_while(stays).count().max(1)
}

/// The start and the end of a stay, without the arriving and the leaving.
fn resting_time(stay: &[Point], slowest_move: f64) -> Option<[f64; 2]> {
    let is_slow = |pair: &&[Point]| {
        (pair[1].scene_position() - pair[0].scene_position()).norm() <= slowest_move * (pair[1].t - pair[0].t)
    };
    stay.windows(2).find(is_slow).zip(stay.windows(2).rfind(is_slow)).map(|(first, last)| [first[0].t, last[1].t])
}
