//! Tells glitches from sudden manoeuvres, with the smoother's view from both sides (de Jong and Penzer, 1998).
//!
//! A glitch is one measurement that disagrees with its neighbours, and is set aside. A manoeuvre is a step at which
//! the motion before and after disagree, and gets extra process noise. That keeps a bounce sharp.

use super::forward_pass;
use super::motion::Motion;
use super::noise_levels::NoiseLevels;
use super::series::{Row, Series};
use crate::kalman::{Error, Estimate, Step, divided};
use crate::math::geometry::sigmas_squared;
use crate::math::statistics::best_by;
use nalgebra::SMatrix;
use std::ops::Range;

/// The log-likelihood that a mark must gain. Gaussian noise does so once in about 10,000 rows.
const LEAST_GAIN: f64 = 6.0;
/// Where both explain a row equally well, as at the end of a track, the measurement is believed.
const OUTLIER_HANDICAP: f64 = 1.0;
/// One event raises the statistics of the rows around it, so only the strongest nearby is marked in a round.
const ECHO_ROWS: usize = 25;
const ADJACENT_ROWS: usize = 3;
const LONGEST_GLITCH_RUN: usize = 6;
const MOST_ROUNDS: usize = 8;
const OUTLIER_SIGMAS: f64 = 4.0;

#[derive(Clone, Copy)]
enum Cause {
    Outlier,
    /// Of this strength, in the rows after this one.
    Manoeuvre(f64, usize),
}

/// Whether anything new was marked.
pub(super) fn mark<const N: usize, M: Motion<N>>(series: &mut Series, levels: &NoiseLevels) -> Result<bool, Error> {
    for round in 0..MOST_ROUNDS {
        let found = anomalies::<N, M>(series, levels, &forward_pass::smoothed::<N, M>(series, levels)?);
        if found.iter().all(Option::is_none) {
            return Ok(round > 0);
        }
        let gain = |index: usize| found[index].map_or(0.0, |(gain, _)| gain);
        for (index, &(own, cause)) in
            found.iter().enumerate().filter_map(|(index, found)| Some((index, found.as_ref()?)))
        {
            let mut nearby = index.saturating_sub(ECHO_ROWS)..found.len().min(index + ECHO_ROWS + 1);
            let outdone = nearby.any(|other| {
                let margin = if other.abs_diff(index) <= ADJACENT_ROWS { 1.0 } else { 3.0 };
                gain(other) > own * margin
            });
            match cause {
                _ if outdone => {}
                Cause::Outlier => series.rows[index].outlier = true,
                Cause::Manoeuvre(strength, after) => {
                    series.rows[after + 1..=index].iter_mut().for_each(|row| row.manoeuvre += strength)
                }
            }
        }
    }
    Ok(true)
}

/// A few glitches in a row pass for a manoeuvre out and one back. They go if the track runs smoothly without them.
pub(super) fn reject_glitch_runs<const N: usize, M: Motion<N>>(
    series: &mut Series,
    levels: &NoiseLevels,
) -> Result<(), Error> {
    let manoeuvring: Vec<usize> = (0..series.rows.len()).filter(|&index| series.rows[index].manoeuvre > 0.0).collect();
    let clusters =
        manoeuvring.chunk_by(|a, b| b - a <= ADJACENT_ROWS).map(|cluster| cluster[0]..cluster[cluster.len() - 1] + 1);
    let is_inside = |rows: &Range<usize>| {
        series.rows.get(rows.start..rows.end + ADJACENT_ROWS).is_some_and(|rows| rows.iter().all(|row| !row.restart))
    };
    let glitch_runs: Vec<_> =
        clusters.filter(|rows| (2..=LONGEST_GLITCH_RUN).contains(&rows.len()) && is_inside(rows)).collect();
    if glitch_runs.is_empty() {
        return Ok(());
    }
    let mut without = series.clone();
    // The row before may be a glitch too, which the first manoeuvre leads away from.
    let widened = |rows: &Range<usize>| rows.start - usize::from(!series.rows[rows.start - 1].restart)..rows.end;
    for index in glitch_runs.iter().flat_map(widened) {
        without.rows[index] =
            Row { manoeuvre: 0.0, outlier: series.rows[index].position.is_some(), ..series.rows[index] };
    }
    let smoothed = forward_pass::smoothed::<N, M>(&without, levels)?;
    let found = anomalies::<N, M>(&without, levels, &smoothed);
    for rows in glitch_runs.iter().map(widened).collect::<Vec<_>>() {
        if found[rows.start..rows.end + ADJACENT_ROWS].iter().all(Option::is_none) {
            rows.for_each(|index| {
                series.rows[index] = retested(without.rows[index], &smoothed[index].filtered, levels)
            });
        }
    }
    Ok(())
}

/// The row, still an outlier only if it is far from the estimate that was made without it.
fn retested<const N: usize>(row: Row, estimate: &Estimate<N>, levels: &NoiseLevels) -> Row {
    let residual = row.position.unwrap_or_default() - forward_pass::position(estimate);
    let is_far = sigmas_squared(residual, &(forward_pass::position_covariance(estimate) + levels.variance(&row)))
        > OUTLIER_SIGMAS.powi(2);
    Row { outlier: row.outlier && is_far, ..row }
}

/// Takes back outliers that the final fit explains.
pub(super) fn reinstate_outliers<const N: usize, M: Motion<N>>(
    series: &mut Series,
    levels: &NoiseLevels,
) -> Result<(), Error> {
    if series.rows.iter().any(|row| row.outlier) {
        let smoothed = forward_pass::smoothed::<N, M>(series, levels)?;
        series.rows.iter_mut().zip(&smoothed).for_each(|(row, step)| *row = retested(*row, &step.filtered, levels));
    }
    Ok(())
}

/// For each row, the better explanation and its gain, if that is enough. The steps are smoothed ones.
fn anomalies<const N: usize, M: Motion<N>>(
    series: &Series,
    levels: &NoiseLevels,
    steps: &[Step<N>],
) -> Vec<Option<(f64, Cause)>> {
    let (mut previous, mut measured) = (0, 0);
    let anomalies = series.rows.iter().enumerate().map(|(index, row)| {
        measured = if row.restart { 0 } else { measured };
        let measurement = row.measurement()?;
        let after = std::mem::replace(&mut previous, index);
        measured += 1;
        let Step { predicted, filtered: smoothed, .. } = &steps[index];
        // The residual against the estimate from all other rows, in its own standard deviations.
        let left_over = levels.variance(row) - forward_pass::position_covariance(smoothed);
        let distance = sigmas_squared(measurement - forward_pass::position(smoothed), &left_over);
        let outlier =
            (distance.is_finite() && distance > 2.0 && left_over.trace() > 1e-6 * levels.variance(row).trace())
                .then(|| (distance / 2.0 - 1.0 - (distance / 2.0).ln() - OUTLIER_HANDICAP, Cause::Outlier));
        let manoeuvre = (measured > M::SETTLES_AFTER && M::HAS_PROCESS_NOISE)
            .then(|| best_manoeuvre(predicted, smoothed, &M::manoeuvre_noise(row.t - series.rows[after].t)))
            .flatten()
            .map(|(gain, strength)| (gain, Cause::Manoeuvre(strength, after)));
        best_by(outlier.into_iter().chain(manoeuvre), |(gain, _)| *gain).filter(|(gain, _)| *gain > LEAST_GAIN)
    });
    anomalies.collect()
}

/// The most likelihood gained by adding a multiple of `shape` to a step's process noise, and that multiple.
fn best_manoeuvre<const N: usize>(
    predicted: &Estimate<N>,
    smoothed: &Estimate<N>,
    shape: &SMatrix<f64, N, N>,
) -> Option<(f64, f64)> {
    let inverse = divided(SMatrix::identity(), predicted.covariance)?;
    // What the later rows say of this step: r = (P⁻)⁻¹ (xˢ − x⁻), of variance N = (P⁻)⁻¹ (P⁻ − Pˢ) (P⁻)⁻¹.
    let score = inverse * (smoothed.mean - predicted.mean);
    let information = inverse - inverse * smoothed.covariance * inverse;
    let expected = information.component_mul(shape).sum();
    if expected <= 0.0 || score.dot(&(shape * score)) < 3.0 * expected {
        return None;
    }
    let identity = SMatrix::<f64, N, N>::identity();
    let root = (shape + identity * (1e-12 * shape.trace())).cholesky()?.unpack();
    let (score, information) = (root.transpose() * score, root.transpose() * information * root);
    let gains = (1..=8).filter_map(|power| {
        let strength = 10f64.powi(power) / expected;
        let factor = (identity + information * strength).cholesky()?;
        Some((0.5 * (strength * score.dot(&factor.solve(&score)) - factor.determinant().ln()), strength))
    });
    best_by(gains, |(gain, _)| *gain)
}
