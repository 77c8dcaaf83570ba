//! Frames that a camera skipped or repeated without saying so. All that follows is then early or late by whole frames.

use super::parabola::{Parabola, Seen};
use crate::math::statistics::best_by;

const FRAMES: [i32; 4] = [1, 2, 3, -1];
/// A skip is judged on this many points on each side, and on no fewer than half as many.
const SIDE: usize = 6;
/// Allowing for a skip must leave at most this share of the squared error, and gain this many variances of the noise.
const MOST_LEFT: f64 = 0.1;
const LEAST_GAIN: f64 = 50.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Skip {
    /// The first row after it.
    pub row: usize,
    /// Below zero for a repeated frame.
    pub frames: i32,
}

/// How many frames later a row was taken than its time says.
pub(super) fn delay(skips: &[Skip], row: usize) -> f64 {
    skips.iter().filter(|skip| skip.row <= row).map(|skip| f64::from(skip.frames)).sum()
}

/// The steps of one run that are a whole number of frames too long or too short for the curve on both sides.
pub(super) fn find(run: &[Seen], sigma: f64) -> Vec<Skip> {
    let (mut run, mut skips) = (run.to_vec(), Vec::new());
    for index in SIDE / 2..=run.len().saturating_sub(SIDE / 2) {
        let start = index.saturating_sub(SIDE);
        let around = &run[start..run.len().min(index + SIDE)];
        let error = |frames: i32| error_with(around, Skip { row: run[index].row, frames });
        let plain = error(0);
        if plain < LEAST_GAIN * sigma * sigma || !plain.is_finite() {
            continue;
        }
        let best = best_by(FRAMES.map(|frames| (frames, error(frames))), |(_, left)| -left);
        if let Some((frames, _)) = best.filter(|&(_, left)| left < MOST_LEFT * plain) {
            skips.push(Skip { row: run[index].row, frames });
            run[index..].iter_mut().for_each(|point| point.t += f64::from(frames));
        }
    }
    skips
}

/// Whether a flight, whose times allow for the skip, is the better for it. An error that passes is not a skip.
pub(super) fn is_borne_out(skip: Skip, flight: &[Seen]) -> bool {
    let is_inside = flight.first().zip(flight.last()).is_some_and(|(a, b)| a.row < skip.row && skip.row <= b.row);
    is_inside
        && error_with(flight, Skip { frames: 0, ..skip }) < error_with(flight, Skip { frames: -skip.frames, ..skip })
}

fn error_with(points: &[Seen], skip: Skip) -> f64 {
    let retimed: Vec<Seen> = points.iter().map(|own| Seen { t: own.t + delay(&[skip], own.row), ..*own }).collect();
    Parabola::through(&retimed).map_or(f64::INFINITY, |fit| fit.squared_error)
}
