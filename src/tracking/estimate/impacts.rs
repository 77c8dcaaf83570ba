//! Keeps a step in the velocity only where there was an impact.
//!
//! A manoeuvre is first put into one step. A push that lasts ten frames, or a centre that slips on its body, passes for
//! that too, unless the gentler explanation is tried.

use super::motion::Motion;
use super::noise_fit::{Likelihood, log_likelihood};
use super::noise_levels::NoiseLevels;
use super::series::{Row, Series};
use crate::math::statistics::best_by;

/// A gentle change is spread over this many rows to either side, and judged on this many more.
const SPREAD: usize = 5;
const CONTEXT: usize = 15;
/// The log-likelihood by which an impact must be the better explanation.
const PLAINLY: f64 = 3.0;
/// A centre may slip by about this many of its slow errors.
const SLIP: f64 = 2.0;

pub(super) fn soften<const N: usize, M: Motion<N>>(series: &mut Series, levels: &NoiseLevels) {
    let sudden: Vec<usize> = (0..series.rows.len()).filter(|&index| series.rows[index].manoeuvre > 0.0).collect();
    for cluster in sudden.chunk_by(|a, b| b - a <= SPREAD).filter(|_| M::HAS_VELOCITY) {
        let around = |reach: usize| {
            cluster[0].saturating_sub(reach)..series.rows.len().min(cluster[cluster.len() - 1] + reach + 1)
        };
        let judged = around(SPREAD + CONTEXT);
        // An impact falls into one step, or into two. More than that are the corners of a curve.
        let is_curve = cluster[cluster.len() - 1] - cluster[0] > 1;
        let (spread, plainly) =
            if is_curve { (around(SPREAD / 2), PLAINLY * cluster.len() as f64) } else { (around(SPREAD), PLAINLY) };
        let strength: f64 = cluster.iter().map(|&index| series.rows[index].manoeuvre).sum();
        let gentle = |(share, slip): (f64, f64)| {
            let mut rows = series.rows[judged.clone()].to_vec();
            cluster.iter().for_each(|index| {
                (rows[index - judged.start].manoeuvre, rows[index - judged.start].slip) = (0.0, slip)
            });
            spread
                .clone()
                .for_each(|index| rows[index - judged.start].manoeuvre += share * strength / spread.len() as f64);
            rows
        };
        let likelihood = |rows: &Vec<Row>| {
            let seen = rows.iter().skip_while(|row| row.measurement().is_none());
            log_likelihood::<N, M>(&series.with_rows(seen.copied().collect()), levels, Likelihood::Gaussian)
        };
        let slips = [0.0, (SLIP * series.slow_error).powi(2)];
        let choices = [0.01, 0.1, 0.3, 1.0].into_iter().flat_map(|share| slips.map(|slip| (share, slip))).map(gentle);
        let sharp = likelihood(&series.rows[judged.clone()].to_vec());
        if let Some(rows) = best_by(choices, likelihood).filter(|rows| likelihood(rows) > sharp - plainly) {
            series.rows[judged].copy_from_slice(&rows);
        }
    }
}
