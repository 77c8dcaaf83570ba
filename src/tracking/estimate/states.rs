//! The estimates of a series under one motion model.

use super::forward_pass;
use super::motion::Motion;
use super::noise_fit;
use super::noise_levels::NoiseLevels;
use super::series::Series;
use super::slow_error;
use super::types::{Estimates, State};
use crate::kalman::{self, Estimate};
use crate::math::geometry::{Mat2, Vec2};

pub(super) fn estimate_with<const N: usize, M: Motion<N>>(series: &mut Series) -> Result<Estimates, kalman::Error> {
    let levels = noise_fit::fit_robustly::<N, M>(series)?;
    let (mut states, _) = states_with::<N, M>(series, &levels)?;
    slow_error::include(&mut states, series);
    Ok(Estimates { states, noise: levels.restored::<N, M>(series), flight: None })
}

/// The states in the samples' own units, and the last estimate in the series' units.
pub(super) fn states_with<const N: usize, M: Motion<N>>(
    series: &Series,
    levels: &NoiseLevels,
) -> Result<(Vec<State>, Option<Estimate<N>>), kalman::Error> {
    let steps = if series.no_smooth {
        forward_pass::steps::<N, M>(series, levels)
    } else {
        forward_pass::smoothed::<N, M>(series, levels)
    }?;
    let best = |index: usize| &steps[index].filtered;
    let position = |index: usize| forward_pass::position(best(index));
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
            let variance =
                (forward_pass::position_covariance(best(from)) + forward_pass::position_covariance(best(to))).trace()
                    / 2.0;
            if span > 0.0 {
                ((position(to) - position(from)) / span, variance / (span * span))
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
            covariance: forward_pass::position_covariance(best(index)),
            predicted: forward_pass::position(predicted),
            gate: (measured_since_restart >= M::SETTLES_AFTER)
                .then(|| forward_pass::position_covariance(predicted) + Mat2::identity() * levels.sigma.powi(2)),
            outlier: row.outlier,
        };
        measured_since_restart += usize::from(row.measurement().is_some());
        series.restore(state)
    });
    Ok((states.collect(), steps.last().map(|step| step.filtered)))
}
