//! Noise levels by maximum likelihood.

use super::minimise::minimise;
use super::motion::{Motion, Parameters};
use super::series::{Row, Series};
use super::{innovations, surprises};
use crate::geometry::Mat2;
use crate::kalman::Error;
use crate::statistics::best_by;
use nalgebra::Vector3;

/// More rows than this no longer change the fit.
const MOST_ROWS: usize = 3000;
const MOST_REFITS: usize = 3;
/// The degrees of freedom of Student's t, for a fit made before outliers are known.
const TAILS: i32 = 4;
/// How far the logarithm of a parameter may stray from its guess where a short track says little.
const PRIOR_SPREAD: [f64; 3] = [8.0, 1.5, 8.0];

/// A model's parameters, in the units of its series.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tuning {
    pub process: f64,
    pub sigma: f64,
    pub extra: f64,
}

impl Tuning {
    pub fn variance(&self, row: &Row) -> Mat2 {
        Mat2::identity() * (self.sigma * row.noise).powi(2)
    }

    pub fn parameters(&self, series: &Series) -> Parameters {
        Parameters { process: self.process, extra: self.extra, gravity: series.gravity.unwrap_or_default() }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Likelihood {
    Gaussian,
    HeavyTailed,
}

/// Fits, marks what the fit cannot explain as outliers and manoeuvres, and fits the rest again.
pub(super) fn robustly<const N: usize, M: Motion<N>>(series: &mut Series) -> Result<Tuning, Error> {
    let (mut tuning, _) = maximise::<N, M>(series, Likelihood::HeavyTailed, None);
    for refit in 0..MOST_REFITS {
        if !surprises::mark::<N, M>(series, &tuning)? && refit > 0 {
            break;
        }
        tuning = maximise::<N, M>(series, Likelihood::Gaussian, Some(tuning)).0;
    }
    surprises::undo_excursions::<N, M>(series, &tuning)?;
    surprises::pardon::<N, M>(series, &tuning)?;
    Ok(tuning)
}

/// The best tuning and its log-likelihood.
pub(super) fn maximise<const N: usize, M: Motion<N>>(
    series: &Series,
    likelihood: Likelihood,
    near: Option<Tuning>,
) -> (Tuning, f64) {
    let series = &series.excerpt(MOST_ROWS);
    let fixed_process = if M::HAS_PROCESS_NOISE { series.fixed_process_noise::<N, M>() } else { Some(0.0) };
    let is_free = [fixed_process.is_none(), series.fixed_sigma.is_none(), M::EXTRA.is_some()];
    let free: Vec<usize> = (0..3).filter(|&axis| is_free[axis]).collect();
    let tuning_at = |logs: &Vector3<f64>| Tuning {
        process: fixed_process.unwrap_or(logs.x.exp().clamp(1e-16, 1e10)),
        sigma: series.fixed_sigma.unwrap_or(logs.y.exp().clamp(series.least_sigma, 1e10)),
        extra: M::EXTRA.map_or(0.0, |extra| logs.z.exp().clamp(extra.range.0, extra.range.1)),
    };
    let guess = Vector3::new(0.0, series.least_sigma.max(1.0).ln(), M::EXTRA.map_or(0.0, |extra| extra.guess.ln()));
    let cost = |logs: &Vector3<f64>| {
        let prior: f64 = free.iter().map(|&axis| 0.5 * ((logs[axis] - guess[axis]) / PRIOR_SPREAD[axis]).powi(2)).sum();
        prior - log_likelihood::<N, M>(series, &tuning_at(logs), likelihood)
    };
    let start = match near {
        Some(near) => Vector3::new(near.process, near.sigma, near.extra).map(|value| value.max(1e-300).ln()),
        None if !is_free[0] => guess,
        None => best_by([-14.0, -9.0, -5.0, -2.0, 1.0].map(|log| guess + Vector3::x() * log), |logs| -cost(logs))
            .unwrap_or(guess),
    };
    let (logs, lowest) = minimise(start, &free, if near.is_some() { 0.25 } else { 0.7 }, cost);
    (tuning_at(&logs), -lowest)
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
fn log_likelihood<const N: usize, M: Motion<N>>(series: &Series, tuning: &Tuning, likelihood: Likelihood) -> f64 {
    let mut sum = 0.0;
    let add = |distance_squared: f64, determinant: f64| {
        // The density's logarithm is −½ ln(det S × tail) − ln 2π, which for Student's t takes only one logarithm.
        sum -= std::f64::consts::TAU.ln()
            + 0.5
                * match likelihood {
                    Likelihood::Gaussian => determinant.ln() + distance_squared,
                    Likelihood::HeavyTailed => {
                        (determinant * (1.0 + distance_squared / f64::from(TAILS)).powi(TAILS + 2)).ln()
                    }
                };
    };
    if M::IS_WHITE_ACCELERATION {
        innovations::of_velocity(series, tuning, add);
    } else if innovations::of_any_model::<N, M>(series, tuning, add).is_err() {
        return f64::NEG_INFINITY;
    }
    if sum.is_finite() { sum } else { f64::NEG_INFINITY }
}
