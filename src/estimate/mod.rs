//! One track's measurements in, its best estimates out: motion models, noise fitting and smoothing.

mod ballistic;
mod check;
mod fit;
mod flights;
mod innovations;
mod minimise;
mod motion;
mod run;
mod series;
mod sizes;
mod surprises;
#[cfg(test)]
mod tests;

pub(crate) use ballistic::Flight;
pub(crate) use check::misfit;
pub(crate) use motion::{Motion, Parameters, Velocity};
pub(crate) use sizes::sizes;

use crate::geometry::{Mat2, Vec2};
use crate::kalman::{self, Estimate};
use crate::settings::Model;
use motion::{Acceleration, Drift, Tethered, Turn};
use series::Series;

/// One frame of a track.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    pub t: f64,
    pub position: Option<Vec2>,
    /// The measurement's standard deviation, relative to that of a clean one.
    pub noise: f64,
    /// Nothing ties this sample to the one before. Such a sample has a position.
    pub restart: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Options {
    pub model: Model,
    /// A known acceleration.
    pub gravity: Option<Vec2>,
    pub process_noise: Option<f64>,
    pub measurement_noise: Option<f64>,
    /// The least measurement noise to believe. Errors that change slowly look like motion to the fit.
    pub noise_floor: f64,
    pub no_smooth: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct State {
    pub position: Vec2,
    pub velocity: Vec2,
    pub covariance: Mat2,
    /// The standard deviation of the velocity along one axis.
    pub speed_sigma: f64,
    pub predicted: Vec2,
    /// The covariance of a measurement about `predicted`. None until the motion is known.
    pub gate: Option<Mat2>,
    pub outlier: bool,
}

/// Noise levels, in the units of the samples.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Noise {
    /// The spectral density of the white noise that drives the model.
    pub process: f64,
    /// A standard deviation.
    pub measurement: f64,
    /// The name and value of the model's own parameter, if it has one.
    pub extra: Option<(&'static str, f64)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Estimates {
    /// One for each sample.
    pub states: Vec<State>,
    pub noise: Noise,
    pub flight: Option<Flight>,
}

/// Fits the noise, filters and smooths. The first sample must be a restart, and times must rise.
pub(crate) fn estimate(samples: &[Sample], options: &Options) -> Result<Estimates, kalman::Error> {
    let mut series = Series::new(samples, options);
    match options.model {
        Model::Drift => estimate_with::<2, Drift>(&mut series),
        Model::Velocity => estimate_with::<4, Velocity>(&mut series),
        Model::Acceleration => estimate_with::<6, Acceleration>(&mut series),
        Model::Turn => estimate_with::<5, Turn>(&mut series),
        Model::Tethered => estimate_with::<4, Tethered>(&mut series),
        Model::Ballistic => ballistic::estimate(&mut series),
    }
}

fn estimate_with<const N: usize, M: Motion<N>>(series: &mut Series) -> Result<Estimates, kalman::Error> {
    let tuning = fit::robustly::<N, M>(series)?;
    let (states, _) = states_with::<N, M>(series, &tuning)?;
    Ok(Estimates { states, noise: series.noise::<N, M>(&tuning), flight: None })
}

/// The states in the samples' own units, and the last estimate in the series' units.
fn states_with<const N: usize, M: Motion<N>>(
    series: &Series,
    tuning: &fit::Tuning,
) -> Result<(Vec<State>, Option<Estimate<N>>), kalman::Error> {
    let steps =
        if series.no_smooth { run::steps::<N, M>(series, tuning) } else { run::smoothed::<N, M>(series, tuning) }?;
    let best = |index: usize| &steps[index].filtered;
    let position = |index: usize| run::position(best(index));
    let mut measured_since_restart = 0;
    let states = series.rows.iter().enumerate().map(|(index, row)| {
        if row.restart {
            measured_since_restart = 0;
        }
        // Models with no velocity of their own get the slope of the path.
        let slope = || {
            let next = series.rows.get(index + 1).filter(|next| !next.restart && !series.no_smooth);
            let (from, to) = (index - usize::from(!row.restart), index + usize::from(next.is_some()));
            let span = series.rows[to].t - series.rows[from].t;
            let doubt = (run::spread(best(from)) + run::spread(best(to))).trace() / 2.0;
            if span > 0.0 {
                ((position(to) - position(from)) / span, doubt / (span * span))
            } else {
                (Vec2::zeros(), 0.0)
            }
        };
        let own = |velocity| (velocity, best(index).covariance.view((2, 2), (2, 2)).trace() / 2.0);
        let (velocity, velocity_variance) = M::velocity(&best(index).mean).map_or_else(slope, own);
        let predicted = &steps[index].predicted;
        let state = State {
            position: position(index),
            velocity,
            speed_sigma: velocity_variance.max(0.0).sqrt(),
            covariance: run::spread(best(index)),
            predicted: run::position(predicted),
            gate: (measured_since_restart >= M::SETTLES_AFTER)
                .then(|| run::spread(predicted) + Mat2::identity() * tuning.sigma.powi(2)),
            outlier: row.outlier,
        };
        measured_since_restart += usize::from(row.measurement().is_some());
        series.restore(state)
    });
    Ok((states.collect(), steps.last().map(|step| step.filtered)))
}
