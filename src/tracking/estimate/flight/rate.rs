//! Notices a playing rate that changes part way, as in a phone's slow-motion clip.
//!
//! The object then stays on the curve of its flight, but at k times the speed and k² times the acceleration.

use super::parabola::{Parabola, Seen};
use std::ops::Range;

/// A pace within this factor of the flight's own could be the work of air or perspective.
const LEAST_CHANGE: f64 = 1.4;
/// The acceleration that gives the pace must be this many standard errors.
const LEAST_SIGNIFICANCE: f64 = 8.0;
/// As a share of the acceleration, the speed and the drop: how closely the curve must be kept to.
const TOLERANCE: f64 = 0.12;
const FEWEST_POINTS: usize = 4;

/// The points of the run beside the flight that play at another rate, and how many times as fast. One for each side.
pub(super) fn changes(seen: &[Seen], flight: Range<usize>, run: Range<usize>, sigma: f64) -> Vec<(Range<usize>, f64)> {
    let Some(curve) = Parabola::through(&seen[flight.clone()]) else { return Vec::new() };
    let side = |(points, way): (Range<usize>, f64)| {
        let beside = &seen[points.clone()];
        let lengths = std::iter::successors(Some(FEWEST_POINTS), |length| Some(2 * length));
        // The change may be gradual, so the stretch need not begin right at the flight's end.
        let mut stretches = lengths.take_while(|&length| length <= beside.len()).flat_map(|length| {
            let offsets = (0..=(beside.len() - length).min(flight.len())).step_by(length / FEWEST_POINTS);
            offsets
                .map(move |offset| &beside[if way > 0.0 { offset } else { beside.len() - length - offset }..][..length])
        });
        stretches.find_map(|stretch| pace(&curve, &Parabola::through(stretch)?, way, sigma)).map(|pace| (points, pace))
    };
    [(run.start..flight.start, -1.0), (flight.end..run.end, 1.0)].into_iter().filter_map(side).collect()
}

/// `way` is 1 if `other` is later than the flight, and −1 if it is earlier.
fn pace(flight: &Parabola, other: &Parabola, way: f64, sigma: f64) -> Option<f64> {
    let gravity = flight.acceleration();
    let pace = (other.acceleration().norm() / gravity.norm()).sqrt();
    let (acceleration, velocity) = (other.acceleration() / (pace * pace), other.velocity(other.middle) / pace);
    // When, from its middle, the flight would have fallen at that speed.
    let lapse = (velocity - flight.velocity(flight.middle)).dot(&gravity) / gravity.norm_squared();
    let (t, drop) = (flight.middle + lapse, gravity.norm() * lapse * lapse / 2.0);
    let is_on_curve = (acceleration - gravity).norm() < TOLERANCE * gravity.norm()
        && (velocity - flight.velocity(t)).norm() < TOLERANCE * velocity.norm()
        && (other.position(other.middle) - flight.position(t)).norm() < TOLERANCE * drop;
    let is_clear = other.significance(sigma).min(flight.significance(sigma)) > LEAST_SIGNIFICANCE;
    (is_on_curve && is_clear && way * lapse > flight.half_span && pace.max(pace.recip()) > LEAST_CHANGE).then_some(pace)
}
