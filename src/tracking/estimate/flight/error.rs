//! How far to widen the errors of a fitted parabola, which least squares gives for independent points.
//!
//! An error that changes slowly does not average out. The part of it that has a parabola's shape cannot be seen, but
//! the parts shaped like the next powers of time stay in the residuals, and it is taken to be as large as they are.

use super::parabola::{Residuals, Seen};
use crate::tracking::estimate::series::Series;

const HIGHEST_POWER: i32 = 6;
/// A slow error has up to twice as much in the second power as in the third. One that fades within the flight has the same.
const LOWER_POWER_GAIN: f64 = 1.5;
/// The same for its mean, which is lower still.
const OFFSET_GAIN: f64 = 3.0;

/// How much a flight of this many points tells of the acceleration.
pub(super) fn say(points: usize) -> f64 {
    (points as f64).powi(5)
}

/// What slow errors add to a fit's own.
pub(super) struct Widening {
    /// The factor by which its variances grow.
    pub factor: f64,
    /// The variance of an offset that lasts the whole flight, and so leaves no residual.
    pub offset: f64,
}

impl Widening {
    /// For a fit whose points scatter by `sigma`. A noise that the user gives is all of the error.
    pub fn of(flying: &Series, residuals: &[Vec<Seen>], sigma: f64, is_gravity_known: bool) -> Self {
        if flying.fixed_sigma.is_some() {
            return Self { factor: 1.0, offset: 0.0 };
        }
        let excess = (shown_by_residuals(residuals, is_gravity_known) - sigma * sigma).max(0.0);
        let points = residuals.iter().map(Vec::len).max().unwrap_or(0).max(1) as f64;
        Self {
            factor: (sigma * sigma + LOWER_POWER_GAIN * excess).max(expected(flying)) / (sigma * sigma),
            offset: (OFFSET_GAIN * excess / points).max(flying.slow_error.powi(2)),
        }
    }
}

/// The variance that independent points would need to disturb the fit as much. Each flight is given by its residuals.
fn shown_by_residuals(flights: &[Vec<Seen>], is_gravity_known: bool) -> f64 {
    // For each power from the second: the squared error that it explains, and its degrees of freedom.
    let mut sums = [(0.0, 0.0); HIGHEST_POWER as usize - 1];
    let all: f64 = flights.iter().map(|flight| say(flight.len())).sum();
    for flight in flights.iter().filter(|flight| !flight.is_empty()) {
        let (mut left, share) = (Residuals::new(flight).beyond(1), say(flight.len()) / all);
        for (power, sum) in (2..flight.len() as i32).zip(&mut sums) {
            // Fitting one acceleration to all has used up a flight's second power by its share.
            let freedom = if power == 2 && !is_gravity_known { 2.0 * (1.0 - share) } else { 2.0 };
            *sum = (sum.0 + share * left.remove_power(power), sum.1 + share * freedom);
        }
    }
    // The slower the error, the more of it is in the lowest powers, so the largest of the running means counts.
    let running = sums.iter().scan((0.0, 0.0), |total, sum| {
        *total = (total.0 + sum.0, total.1 + sum.1);
        Some(*total)
    });
    running.filter(|(_, freedom)| *freedom >= 1.0).map(|(error, freedom)| error / freedom).fold(0.0, f64::max)
}

/// The same from the slow error that the pictures suggest. It lasts while the body crosses its own length.
fn expected(flying: &Series) -> f64 {
    let frames = (2.0 * flying.body / flying.step).min(flying.rows.len() as f64 / HIGHEST_POWER as f64);
    flying.slow_error.powi(2) * frames.max(1.0)
}
