//! A throw: recursive least squares in free flight, and the velocity model before and after.

mod arcs;
mod error;
mod parabola;
mod rate;
mod search;
mod skips;
#[cfg(test)]
mod tests;

pub(crate) use skips::Skip;

use super::forward_pass;
use super::motion::{Ballistic, KnownAcceleration, Motion, Velocity};
use super::noise_fit::{Likelihood, maximise};
use super::series::{Row, Series};
use super::states::{estimate_with, states_with};
use super::types::{Estimates, Flight, Misfit, State};
use crate::kalman::{Error, Estimate};
use crate::math::geometry::{Mat2, Vec2, sigmas_squared};
use crate::math::statistics::significant;
use crate::trajectory::Reason;
use error::Widening;
use parabola::Seen;
use search::Found;

/// A flight contradicts the given gravity if it differs by this share of it, and by this many standard errors.
const GRAVITY_MISMATCH: (f64, f64) = (0.1, 3.0);
/// A flight is no parabola if its bend leaves the acceleration unsure by this share, and this many times what noise does.
const TOO_BENT: (f64, f64) = (0.05, 3.0);
/// An acceleration of fewer standard errors than this is none.
const LEAST_SIGNIFICANCE: f64 = 4.0;

pub(super) fn estimate(series: &mut Series) -> Result<Estimates, Error> {
    let mut estimates = estimate_with::<4, Velocity>(series)?;
    let mut found = search::find(series);
    if found.flights.is_empty() {
        return Ok(estimates);
    }
    // An object that is lost in flight flies on.
    for range in &mut found.flights {
        let unseen = series.rows[range.end..].iter().take_while(|row| row.position.is_none()).count();
        if series.rows.get(range.end + unseen).is_none_or(|next| next.restart) {
            range.end += unseen;
        }
    }
    let flying = in_flight(series, &found);
    let (mut fit, last) = least_squares::<6, Ballistic>(&flying)?;
    let mut acceleration: Vec2 = last.mean.fixed_rows::<2>(4).into();
    let mut covariance: Mat2 = last.covariance.fixed_view::<2, 2>(4, 4) * fit.widening;
    let mut misfits = misfits(series, &found, (acceleration, covariance), fit.widening);
    covariance += Mat2::identity() * found.dissent;
    if let Some(gravity) = series.gravity {
        match contradiction(gravity, acceleration, &covariance) {
            Some(text) => misfits.push(Misfit::doubted(Reason::Gravity, 0..series.rows.len(), text)),
            None => {
                (fit, _) = least_squares::<4, KnownAcceleration>(&flying)?;
                (acceleration, covariance) = (gravity, Mat2::zeros());
            }
        }
    }
    for (index, state) in found.flights.iter().cloned().flatten().zip(fit.states) {
        estimates.states[index] = state;
    }
    let unit = series.length / series.time.powi(2);
    estimates.noise.measurement = fit.sigma * series.length;
    estimates.flight = Some(Flight {
        acceleration: acceleration * unit,
        covariance: covariance * unit * unit,
        samples: found.flights,
        skips: found.skips,
        misfits,
    });
    Ok(estimates)
}

/// The rows of the flights alone, at their true times.
fn in_flight(series: &Series, found: &Found) -> Series {
    let rows = found.flights.iter().flat_map(|range| {
        range.clone().map(|index| {
            let row = series.rows[index];
            Row {
                t: row.t + skips::delay(&found.skips, index),
                restart: index == range.start,
                manoeuvre: 0.0,
                slip: 0.0,
                outlier: row.outlier || found.strays.contains(&index),
                ..row
            }
        })
    });
    series.with_rows(rows.collect())
}

struct Fit {
    states: Vec<State>,
    sigma: f64,
    /// The factor by which slow errors raise the variances. The states include it.
    widening: f64,
}

/// Also gives the final estimate, which is not widened.
fn least_squares<const N: usize, M: Motion<N>>(flying: &Series) -> Result<(Fit, Estimate<N>), Error> {
    let (levels, _) = maximise::<N, M>(flying, Likelihood::Gaussian, None);
    let mut residuals: Vec<Vec<Seen>> = Vec::new();
    for (index, (row, step)) in flying.rows.iter().zip(forward_pass::smoothed::<N, M>(flying, &levels)?).enumerate() {
        let fitted = forward_pass::position(&step.filtered);
        let residual = row.measurement().map(|at| Seen { row: index, t: row.t, at: at - fitted, noise: row.noise });
        match residuals.last_mut().filter(|_| !row.restart) {
            Some(flight) => flight.extend(residual),
            None => residuals.push(residual.into_iter().collect()),
        }
    }
    let Widening { factor: widening, offset } = Widening::of(flying, &residuals, levels.sigma, M::CONSTANT_STATES == 0);
    let (mut states, last) = states_with::<N, M>(flying, &levels)?;
    for state in &mut states {
        state.covariance = state.covariance * widening + Mat2::identity() * offset * flying.length.powi(2);
        state.speed_sigma *= widening.sqrt();
    }
    Ok((Fit { states, sigma: levels.sigma, widening }, last.ok_or(Error::LengthMismatch)?))
}

fn misfits(series: &Series, found: &Found, (acceleration, covariance): (Vec2, Mat2), widening: f64) -> Vec<Misfit> {
    let rate_change = |(rows, pace): &(std::ops::Range<usize>, f64)| {
        let text = format!(
            "the playing rate changes part way, and some frames run {} times as {} as the flight that was fitted; \
             give --start and --end of one part, and its true rate with --fps",
            significant(pace.max(pace.recip()), 1 + i32::from((0.3..3.0).contains(pace))),
            if *pace > 1.0 { "fast" } else { "slowly" },
        );
        Misfit::doubted(Reason::Rate, rows.clone(), text)
    };
    if !found.rate_changes.is_empty() {
        return found.rate_changes.iter().map(rate_change).collect();
    }
    let error = (covariance.trace() / 2.0).sqrt() / acceleration.norm();
    let sign = if found.is_contested {
        "other stretches accelerate as clearly in another way"
    } else if error * LEAST_SIGNIFICANCE > 1.0 && series.gravity.is_none() {
        "no stretch shows a clear acceleration"
    } else if error > TOO_BENT.0 && widening.sqrt() > TOO_BENT.1 {
        "the acceleration changes along the flight"
    } else {
        return Vec::new();
    };
    let text = format!(
        "the ballistic model does not fit ({sign}); give --start and --end of one flight, or else try --model acceleration. \
         A wide lens bends a throw too, which --straight corrects"
    );
    vec![Misfit::doubted(Reason::Model, 0..series.rows.len(), text)]
}

fn contradiction(gravity: Vec2, own: Vec2, covariance: &Mat2) -> Option<String> {
    let miss = own - gravity;
    if miss.norm() <= GRAVITY_MISMATCH.0 * gravity.norm()
        || sigmas_squared(miss, covariance) <= GRAVITY_MISMATCH.1.powi(2)
    {
        return None;
    }
    let ratio = own.norm() / gravity.norm();
    let how = if own.y < 0.0 {
        "towards smaller y".into()
    } else if (ratio - 1.0).abs() < GRAVITY_MISMATCH.0 / 2.0 {
        format!("{:.0}° to one side", own.angle(&gravity).to_degrees())
    } else {
        format!("{} times as fast", significant(ratio, 3))
    };
    Some(format!(
        "it accelerates {how}, unlike --gravity, so its own acceleration was used; check the scale, the unit, the frame rate and the lens"
    ))
}
