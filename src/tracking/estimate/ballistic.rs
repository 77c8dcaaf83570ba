//! A throw: recursive least squares in free flight, and the velocity model before and after.

use super::flights;
use super::motion::{Ballistic, KnownAcceleration, Motion, Velocity};
use super::noise_fit::{Likelihood, maximise};
use super::series::{Row, Series};
use super::states::{estimate_with, states_with};
use super::types::{Estimates, Flight, State};
use crate::kalman::{Error, Estimate};
use crate::math::geometry::{Mat2, Vec2, sigmas_squared};

/// A flight contradicts the given gravity if it differs by this share of it, and by this many standard errors.
const GRAVITY_MISMATCH: (f64, f64) = (0.1, 4.0);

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
        range.clone().map(|index| Row { restart: index == range.start, manoeuvre: 0.0, ..series.rows[index] })
    });
    let flying = series.with_rows(rows.collect());
    let (mut states, mut sigma, last) = least_squares::<6, Ballistic>(&flying)?;
    let (mut acceleration, mut covariance): (Vec2, Mat2) =
        (last.mean.fixed_rows::<2>(4).into(), last.covariance.fixed_view::<2, 2>(4, 4).into());
    let mut contrary = None;
    if let Some(gravity) = series.gravity {
        let miss = acceleration - gravity;
        contrary = (miss.norm() > GRAVITY_MISMATCH.0 * gravity.norm()
            && sigmas_squared(miss, &covariance) > GRAVITY_MISMATCH.1.powi(2))
        .then_some(acceleration);
        (states, sigma, _) = least_squares::<4, KnownAcceleration>(&flying)?;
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
    let (levels, _) = maximise::<N, M>(flying, Likelihood::Gaussian, None);
    let (states, last) = states_with::<N, M>(flying, &levels)?;
    Ok((states, levels.sigma, last.ok_or(Error::LengthMismatch)?))
}
