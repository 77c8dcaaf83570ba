//! Whether a track looks like something thrown or dropped.

use super::{body_length, jitter};
use crate::math::geometry::Vec2;
use crate::trajectory::{Point, Track};
use nalgebra::{Matrix3, Matrix3x2, Vector3};

const FEWEST_POINTS: usize = 6;
const MOST_POINTS: usize = 2000;
/// An arc sags below the line between its ends by this many standard deviations, and this share of the body.
const LEAST_SAG: (f64, f64) = (20.0, 0.5);
/// The points keep to a parabola within this share of its sag.
const SLACK: f64 = 0.04;
/// The tangent of the angle by which the camera may be tilted.
const TILT: f64 = 0.3;
/// The share of the path's length that must lie on such arcs.
const LEAST_SHARE: f64 = 0.3;

/// Much of its path is on parabolas that bend downwards in the picture, and it does not swing.
pub(crate) fn flies(track: &Track) -> bool {
    let least_sag = (LEAST_SAG.0 * jitter(track)).max(LEAST_SAG.1 * body_length(track));
    let (mut flown, mut all) = (0.0, 0.0);
    for run in track.runs() {
        let mut is_flown = vec![false; run.len()];
        let counts = std::iter::successors(Some(FEWEST_POINTS), |count| Some(count * 3 / 2));
        for count in counts.take_while(|&count| count <= run.len().min(MOST_POINTS)) {
            for start in (0..=run.len() - count).step_by(count / 4) {
                if is_arc(&run[start..start + count], least_sag) {
                    is_flown[start..start + count - 1].fill(true);
                }
            }
        }
        for (pair, is_flown) in run.windows(2).zip(is_flown) {
            let step = (pair[1].scene_position() - pair[0].scene_position()).norm();
            (flown, all) = (flown + step * f64::from(is_flown), all + step);
        }
    }
    flown > LEAST_SHARE * all && track.summary.period_s.is_none()
}

fn is_arc(points: &[Point], least_sag: f64) -> bool {
    let (first, last) = (&points[0], &points[points.len() - 1]);
    // Most stretches fail this cheap test.
    let chord_y = first.scene_position().y.midpoint(last.scene_position().y);
    if chord_y - points[points.len() / 2].scene_position().y < least_sag / 2.0 {
        return false;
    }
    let basis = |point: &Point| {
        let u = 2.0 * (point.t - first.t) / (last.t - first.t) - 1.0;
        Vector3::new(1.0, u, u * u)
    };
    let normal: Matrix3<f64> = points.iter().map(|point| basis(point) * basis(point).transpose()).sum();
    let moments: Matrix3x2<f64> = points.iter().map(|point| basis(point) * point.scene_position().transpose()).sum();
    let Some(fit) = normal.try_inverse().map(|inverse| inverse * moments) else { return false };
    let sag: Vec2 = fit.row(2).transpose();
    let misses: f64 =
        points.iter().map(|point| (fit.transpose() * basis(point) - point.scene_position()).norm_squared()).sum();
    let is_seen = 2 * points.iter().filter(|point| point.is_measured()).count() > points.len();
    is_seen
        && sag.y >= least_sag
        && sag.x.abs() <= TILT * sag.y
        && misses <= (SLACK * sag.y).powi(2) * points.len() as f64
}
