//! Cuts a path into stays, in which the object keeps to one place as far as its jitter lets one tell, and steps.

use super::jitter;
use crate::math::statistics::median;
use crate::trajectory::{Point, Track};

const FEWEST_POINTS: usize = 4;
/// The radius of one place: in standard deviations of the position, and as a share of the object's size.
const PLACE_SIGMAS: f64 = 5.0;
const PLACE_SHARE: f64 = 0.04;

/// Each begins at the point at which the one before ends.
pub(super) enum Piece<'a> {
    Stay(&'a [Point]),
    Steps(&'a [Point]),
}

/// In pixels.
pub(super) fn place_radius(track: &Track) -> f64 {
    let size = median(track.points.iter().map(|point| (point.w * point.h).sqrt())).unwrap_or(0.0);
    (PLACE_SIGMAS * jitter(track)).max(PLACE_SHARE * size)
}

pub(super) fn each_piece(track: &Track, radius: f64, shortest_stay_s: f64, mut visit: impl FnMut(Piece)) {
    for mut run in track.runs() {
        while let [here, _, ..] = run {
            let count = staying(track, run, radius);
            let is_stay = count >= FEWEST_POINTS && run[count - 1].t - here.t >= shortest_stay_s;
            // At a high frame rate, looking again from every point of a brief stay would take quadratic time.
            let last = if is_stay { count - 1 } else { (count / 8).max(1) };
            visit(if is_stay { Piece::Stay(&run[..=last]) } else { Piece::Steps(&run[..=last]) });
            run = &run[last..];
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
        offset.norm() <= radius.max(if point.is_measured() { PLACE_SIGMAS * track.jitter_at(point) } else { 0.0 })
    };
    run.iter().enumerate().take_while(stays).count().max(1)
}
