//! One forward pass of the filter over a series.

use super::motion::Motion;
use super::noise_levels::NoiseLevels;
use super::series::{Row, Series};
use crate::kalman::{Error, Estimate, Sensor, Step, Update, smooth_in_place};
use crate::math::geometry::{Mat2, Vec2};
use nalgebra::{SMatrix, SVector};

/// The prior spans this many long steps.
pub(super) const DIFFUSE_STEPS: f64 = 30.0;
/// Added to each variance, so that rounding cannot make a covariance singular where there is no process noise.
const ROUNDING: f64 = 1e-13;
/// Every model is judged from the same measurement on, so that their likelihoods compare.
pub(super) const BURN_IN: usize = 3;

pub(super) fn position<const N: usize>(estimate: &Estimate<N>) -> Vec2 {
    Vec2::new(estimate.mean[0], estimate.mean[1])
}

pub(super) fn position_covariance<const N: usize>(estimate: &Estimate<N>) -> Mat2 {
    estimate.covariance.fixed_view::<2, 2>(0, 0).into()
}

/// Forgets all but the model's constants.
fn restart<const N: usize, M: Motion<N>>(series: &Series, row: &Row, before: Option<&Estimate<N>>) -> Step<N> {
    let at = row.position.unwrap_or_default();
    // What follows the position is a velocity, or else another position.
    let mean = SVector::from_fn(|index, _| if index < 2 || !M::HAS_VELOCITY { at[index % 2] } else { 0.0 });
    let fresh = Estimate::new(mean, SMatrix::from_diagonal(&M::diffuse_prior(DIFFUSE_STEPS * series.step)));
    let Some(before) = before else { return Step::new(SMatrix::zeros(), fresh) };
    let kept = SMatrix::from_diagonal(&SVector::from_fn(|index, _| f64::from(index + M::CONSTANT_STATES >= N)));
    let renewed = SMatrix::identity() - kept;
    let covariance = kept * before.covariance * kept + renewed * fresh.covariance;
    Step::new(kept, Estimate::new(kept * before.mean + renewed * fresh.mean, covariance))
}

/// Shows `visit` each step, with its update where that says something of the model.
#[inline(always)]
pub(super) fn filter<const N: usize, M: Motion<N>>(
    series: &Series,
    levels: &NoiseLevels,
    mut visit: impl FnMut(&Step<N>, Option<&Update<N, 2>>),
) -> Result<(), Error> {
    let parameters = levels.parameters(series);
    let mut last: Option<(f64, Estimate<N>)> = None;
    let mut measured = 0;
    for row in &series.rows {
        let mut step = match &last {
            Some((t, estimate)) if !row.restart => {
                let dt = row.t - t;
                let mut noise = M::noise(dt, &parameters);
                if row.manoeuvre > 0.0 {
                    noise += M::manoeuvre_noise(dt) * row.manoeuvre;
                }
                (0..2).for_each(|axis| noise[(axis, axis)] += row.slip);
                let mut step = estimate.predict_extended(|state| M::advance(state, dt, &parameters), &noise);
                (0..N).for_each(|index| step.predicted.covariance[(index, index)] *= 1.0 + ROUNDING);
                Step::new(step.transition, step.predicted)
            }
            _ => {
                measured = 0;
                restart::<N, M>(series, row, last.as_ref().map(|(_, estimate)| estimate))
            }
        };
        if let Some(measurement) = row.measurement() {
            let update =
                step.predicted.update(&Sensor::new(SMatrix::identity(), levels.variance(row)), &measurement)?;
            step.filtered = update.estimate;
            measured += 1;
            visit(&step, (measured > BURN_IN).then_some(&update));
        } else {
            visit(&step, None);
        }
        last = Some((row.t, step.filtered));
    }
    Ok(())
}

pub(super) fn steps<const N: usize, M: Motion<N>>(
    series: &Series,
    levels: &NoiseLevels,
) -> Result<Vec<Step<N>>, Error> {
    let mut steps = Vec::with_capacity(series.rows.len());
    filter::<N, M>(series, levels, |step, _| steps.push(*step))?;
    Ok(steps)
}

/// The steps, with the smoother's estimates in place of the filter's.
pub(super) fn smoothed<const N: usize, M: Motion<N>>(
    series: &Series,
    levels: &NoiseLevels,
) -> Result<Vec<Step<N>>, Error> {
    let mut steps = steps::<N, M>(series, levels)?;
    smooth_in_place(&mut steps)?;
    Ok(steps)
}
