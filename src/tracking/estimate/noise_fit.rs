//! Noise levels by maximum likelihood.

use super::motion::Motion;
use super::nelder_mead::minimise;
use super::noise_levels::NoiseLevels;
use super::series::Series;
use super::{impacts, innovations, outliers, tolerance};
use crate::kalman::Error;
use crate::math::statistics::best_by;
use nalgebra::Vector3;

/// More rows than this no longer change the fit.
const MOST_ROWS: usize = 3000;
const MOST_REFITS: usize = 3;
/// The degrees of freedom of Student's t, for a fit made before outliers are known.
const DEGREES_OF_FREEDOM: i32 = 4;
/// A tolerance is at least this many standard deviations of the noise: of a blob, and of a body's fit. With fewer, a
/// quick swing to and fro passes for noise.
const TOLERATED_SIGMAS: (f64, f64) = (3.0, 8.0);
/// How far the logarithm of a parameter may stray from its guess where a short track says little.
const PRIOR_SPREAD: [f64; 3] = [8.0, 1.5, 8.0];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Likelihood {
    Gaussian,
    HeavyTailed,
}

/// Fits, marks what the fit cannot explain as outliers and manoeuvres, and fits the rest again.
pub(super) fn fit_robustly<const N: usize, M: Motion<N>>(series: &mut Series) -> Result<NoiseLevels, Error> {
    let (mut levels, _) = maximise::<N, M>(series, Likelihood::HeavyTailed, None);
    for refit in 0..MOST_REFITS {
        if !outliers::mark::<N, M>(series, &levels)? && refit > 0 {
            break;
        }
        levels = maximise::<N, M>(series, Likelihood::Gaussian, Some(levels)).0;
    }
    outliers::reject_glitch_runs::<N, M>(series, &levels)?;
    outliers::reinstate_outliers::<N, M>(series, &levels)?;
    impacts::soften::<N, M>(series, &levels);
    tolerance::enforce::<N, M>(series, &levels)?;
    Ok(levels)
}

/// The best levels and its log-likelihood.
pub(super) fn maximise<const N: usize, M: Motion<N>>(
    series: &Series,
    likelihood: Likelihood,
    near: Option<NoiseLevels>,
) -> (NoiseLevels, f64) {
    let series = &series.excerpt(MOST_ROWS);
    let fixed_process = if M::HAS_PROCESS_NOISE { series.fixed_process_noise::<N, M>() } else { Some(0.0) };
    let is_free = [fixed_process.is_none(), series.fixed_sigma.is_none(), M::EXTRA.is_some()];
    let free: Vec<usize> = (0..3).filter(|&axis| is_free[axis]).collect();
    let sigmas = if series.is_fitted { TOLERATED_SIGMAS.1 } else { TOLERATED_SIGMAS.0 };
    let most_sigma = series.tolerance.map_or(1e10, |own| own / sigmas).min(series.most_sigma).max(series.least_sigma);
    let levels_at = |logs: &Vector3<f64>| NoiseLevels {
        process: fixed_process.unwrap_or(logs.x.exp().clamp(1e-16, 1e10)),
        sigma: series.fixed_sigma.unwrap_or(logs.y.exp().clamp(series.least_sigma, most_sigma)),
        extra: M::EXTRA.map_or(0.0, |extra| logs.z.exp().clamp(extra.range.0, extra.range.1)),
    };
    let guess = Vector3::new(0.0, series.least_sigma.max(1.0).ln(), M::EXTRA.map_or(0.0, |extra| extra.guess.ln()));
    let cost = |logs: &Vector3<f64>| {
        let prior: f64 = free.iter().map(|&axis| 0.5 * ((logs[axis] - guess[axis]) / PRIOR_SPREAD[axis]).powi(2)).sum();
        prior - log_likelihood::<N, M>(series, &levels_at(logs), likelihood)
    };
    let start = match near {
        Some(near) => Vector3::new(near.process, near.sigma, near.extra).map(|value| value.max(1e-300).ln()),
        None if !is_free[0] => guess,
        None => best_by([-14.0, -9.0, -5.0, -2.0, 1.0].map(|log| guess + Vector3::x() * log), |logs| -cost(logs))
            .unwrap_or(guess),
    };
    let (logs, lowest) = minimise(start, &free, if near.is_some() { 0.25 } else { 0.7 }, cost);
    (levels_at(&logs), -lowest)
}

#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(super) fn log_likelihood<const N: usize, M: Motion<N>>(
    series: &Series,
    levels: &NoiseLevels,
    likelihood: Likelihood,
) -> f64 {
    let mut sum = 0.0;
    let add = |distance_squared: f64, determinant: f64| {
        // The density's logarithm is −½ ln(det S × tail) − ln 2π, which for Student's t takes only one logarithm.
        sum -= std::f64::consts::TAU.ln()
            + 0.5
                * match likelihood {
                    Likelihood::Gaussian => determinant.ln() + distance_squared,
                    Likelihood::HeavyTailed => (determinant
                        * (1.0 + distance_squared / f64::from(DEGREES_OF_FREEDOM)).powi(DEGREES_OF_FREEDOM + 2))
                    .ln(),
                };
    };
    if M::IS_WHITE_ACCELERATION {
        innovations::of_velocity(series, levels, add);
    } else if innovations::of_any_model::<N, M>(series, levels, add).is_err() {
        return f64::NEG_INFINITY;
    }
    if sum.is_finite() { sum } else { f64::NEG_INFINITY }
}
