//! A throw: recursive least squares in free flight, and the velocity model before and after.

use super::fit::{Likelihood, maximise};
use super::motion::{Ballistic, Falling, Motion, Velocity};
use super::series::{Row, Series};
use super::{Estimates, State, estimate_with, flights, states_with};
use crate::geometry::{Mat2, Vec2, sigmas_squared};
use crate::kalman::{Error, Estimate};
use std::ops::Range;

/// A flight contradicts the given gravity if it differs by this share of it, and by this many standard errors.
const CONTRARY: (f64, f64) = (0.1, 4.0);

#[derive(Clone, Debug)]
pub(crate) struct Flight {
    pub acceleration: Vec2,
    /// Of the acceleration; zero if that was given.
    pub covariance: Mat2,
    /// What the flight itself shows, where that is clearly not the acceleration that was given.
    pub contrary: Option<Vec2>,
    /// The samples in free flight.
    pub samples: Vec<Range<usize>>,
}

pub(super) fn estimate(series: &mut Series) -> Result<Estimates, Error> {
    let mut estimates = estimate_with::<4, Velocity>(series)?;
    let mut ranges = flights::find(series);
    if ranges.is_empty() {
        return Ok(estimates);
    }
    // An object that is lost in flight flies on.
    for range in &mut ranges {
        let unseen = series.rows[range.end..].iter().take_while(|row| row.position.is_none()).count();
        if series.rows.get(range.end + unseen).is_none_or(|next| next.restart) {
            range.end += unseen;
        }
    }
    let rows = ranges.iter().flat_map(|range| {
        range.clone().map(|index| Row { restart: index == range.start, jolt: 0.0, ..series.rows[index] })
    });
    let flying = series.with_rows(rows.collect());
    let (mut states, mut sigma, last) = least_squares::<6, Ballistic>(&flying)?;
    let (mut acceleration, mut covariance): (Vec2, Mat2) =
        (last.mean.fixed_rows::<2>(4).into(), last.covariance.fixed_view::<2, 2>(4, 4).into());
    let mut contrary = None;
    if let Some(gravity) = series.gravity {
        let miss = acceleration - gravity;
        contrary = (miss.norm() > CONTRARY.0 * gravity.norm()
            && sigmas_squared(miss, &covariance) > CONTRARY.1.powi(2))
        .then_some(acceleration);
        (states, sigma, _) = least_squares::<4, Falling>(&flying)?;
        (acceleration, covariance) = (gravity, Mat2::zeros());
    }
    for (index, state) in ranges.iter().cloned().flatten().zip(states) {
        estimates.states[index] = state;
    }
    let unit = series.length / series.time.powi(2);
    estimates.noise.measurement = sigma * series.length;
    estimates.flight = Some(Flight {
        acceleration: acceleration * unit,
        covariance: covariance * unit * unit,
        contrary: contrary.map(|own| own * unit),
        samples: ranges,
    });
    Ok(estimates)
}

/// The states, the measurement noise and the final estimate.
fn least_squares<const N: usize, M: Motion<N>>(flying: &Series) -> Result<(Vec<State>, f64, Estimate<N>), Error> {
    let (tuning, _) = maximise::<N, M>(flying, Likelihood::Gaussian, None);
    let (states, last) = states_with::<N, M>(flying, &tuning)?;
    Ok((states, tuning.sigma, last.ok_or(Error::LengthMismatch)?))
}
