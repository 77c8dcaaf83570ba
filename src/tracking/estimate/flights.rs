//! Finds the stretches of a track that are free flight, apart from the hand before and the bounces between.

use super::series::{Series, noise_from_differences};
use crate::math::geometry::Vec2;
use crate::math::statistics::best_by;
use nalgebra::{Matrix3, Matrix3x2, Vector3};
use std::ops::Range;

/// Lenses and air bend a real flight off its parabola by about this share of its sag.
const BEND: f64 = 0.004;
/// A point this many standard deviations off the parabola is not part of the flight.
const EDGE_SIGMAS: f64 = 3.5;
const FEWEST_POINTS: usize = 4;
/// How far another flight's acceleration may be from the main one's, beyond its noise.
const SAME_GRAVITY: f64 = 0.1;

type Seen = (f64, Vec2);

/// The least-squares parabola through some points.
struct Parabola {
    middle: f64,
    half_span: f64,
    coefficients: Matrix3x2<f64>,
    unit_covariance: Matrix3<f64>,
    squared_error: f64,
}

impl Parabola {
    fn through(points: &[Seen]) -> Option<Self> {
        let [(first, _), _, .., (last, _)] = *points else { return None };
        let (coefficients, unit_covariance) = (Matrix3x2::zeros(), Matrix3::zeros());
        let mut fit = Self {
            middle: (first + last) / 2.0,
            half_span: (last - first) / 2.0,
            coefficients,
            unit_covariance,
            squared_error: 0.0,
        };
        let normal: Matrix3<f64> = points.iter().map(|&(t, _)| fit.basis(t) * fit.basis(t).transpose()).sum();
        fit.unit_covariance = normal.try_inverse()?;
        fit.coefficients =
            fit.unit_covariance * points.iter().map(|&(t, at)| fit.basis(t) * at.transpose()).sum::<Matrix3x2<f64>>();
        fit.squared_error = points.iter().map(|point| fit.miss(point).powi(2)).sum();
        Some(fit)
    }

    fn basis(&self, t: f64) -> Vector3<f64> {
        let u = (t - self.middle) / self.half_span;
        Vector3::new(1.0, u, u * u)
    }

    fn miss(&self, &(t, position): &Seen) -> f64 {
        (self.coefficients.transpose() * self.basis(t) - position).norm()
    }

    /// How far the middle lies from the straight line between the ends.
    fn sag(&self) -> f64 {
        self.coefficients.row(2).norm()
    }

    fn acceleration(&self) -> Vec2 {
        self.coefficients.row(2).transpose() * 2.0 / self.half_span.powi(2)
    }

    fn acceleration_error(&self, sigma: f64) -> f64 {
        sigma * self.unit_covariance.m33.sqrt() * 2.0 / self.half_span.powi(2)
    }

    /// Whether a point that was not fitted lies on the curve.
    fn explains(&self, point: &Seen, sigma: f64) -> bool {
        let basis = self.basis(point.0);
        let leverage = basis.dot(&(self.unit_covariance * basis));
        self.miss(point) <= EDGE_SIGMAS * sigma.hypot(BEND * self.sag()) * (1.0 + leverage).sqrt()
    }
}

/// The flights, as ranges of rows. They share one acceleration, that of the stretch that shows one most clearly.
pub(super) fn find(series: &Series) -> Vec<Range<usize>> {
    let (rows, seen): (Vec<usize>, Vec<Seen>) =
        series.rows.iter().enumerate().filter_map(|(index, row)| Some((index, (row.t, row.measurement()?)))).unzip();
    let sigma = series.fixed_sigma.or(noise_from_differences(&seen, 3)).unwrap_or(1.0).max(series.least_sigma);
    let same_run = |a: usize, b: usize| !series.rows[rows[a] + 1..=rows[b]].iter().any(|row| row.restart);
    let indices: Vec<usize> = (0..seen.len()).collect();
    let mut arcs = Vec::new();
    for run in indices.chunk_by(|&a, &b| same_run(a, b)).map(|run| run[0]..run[0] + run.len()) {
        let pieces = pieces(&seen, run.clone(), sigma).into_iter().filter(|piece| piece.len() >= FEWEST_POINTS);
        arcs.extend(pieces.filter_map(|piece| Some((Parabola::through(&seen[piece.clone()])?, piece, run.clone()))));
    }
    let significance = |arc: &Parabola| arc.acceleration().norm() / arc.acceleration_error(sigma);
    let agrees = |arc: &Parabola, gravity: Vec2| {
        (arc.acceleration() - gravity).norm() <= SAME_GRAVITY * gravity.norm() + 3.0 * arc.acceleration_error(sigma)
    };
    let any_known = series.gravity.filter(|&gravity| arcs.iter().any(|(arc, ..)| agrees(arc, gravity)));
    let eligible = arcs.iter().filter(|(arc, ..)| any_known.is_none_or(|gravity| agrees(arc, gravity)));
    let Some((main, main_piece, _)) =
        best_by(eligible, |(arc, piece, _)| significance(arc) + (piece.len() as f64).sqrt())
    else {
        return Vec::new();
    };
    let mut flights: Vec<Range<usize>> = Vec::new();
    for (arc, piece, run) in &arcs {
        if piece == main_piece || significance(arc) > 5.0 && agrees(arc, main.acceleration()) {
            let free_from = flights.last().map_or(0, |last| last.end).max(run.start);
            flights.extend(settle_ends(&seen, piece.start.max(free_from)..piece.end, free_from..run.end, sigma));
        }
    }
    flights.into_iter().map(|flight| rows[flight.start]..rows[flight.end - 1] + 1).collect()
}

/// Cuts a run into parabolas, by joining neighbours for as long as one parabola serves both.
fn pieces(seen: &[Seen], run: Range<usize>, sigma: f64) -> Vec<Range<usize>> {
    let allowance = sigma * sigma * (10.0 + 6.0 * (run.len() as f64).ln());
    let error = |range: &Range<usize>| Parabola::through(&seen[range.clone()]).map_or(0.0, |fit| fit.squared_error);
    let mut pieces: Vec<_> = run.clone().step_by(2).map(|start| start..run.end.min(start + 2)).collect();
    loop {
        let join_cost = |pair: &[Range<usize>]| {
            let Some(joint) = Parabola::through(&seen[pair[0].start..pair[1].end]) else { return f64::INFINITY };
            let bend = (BEND * joint.sag()).powi(2) * (pair[1].end - pair[0].start) as f64;
            (joint.squared_error - error(&pair[0]) - error(&pair[1])) / (allowance + bend)
        };
        let mut joins: Vec<_> =
            pieces.windows(2).map(join_cost).enumerate().filter(|&(_, join_cost)| join_cost < 1.0).collect();
        if joins.is_empty() {
            return pieces;
        }
        // The easiest joins first, and each piece once a round.
        joins.sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut used = vec![false; pieces.len()];
        for &(left, _) in &joins[..joins.len().div_ceil(2)] {
            if !used[left] && !used[left + 1] {
                (used[left], used[left + 1]) = (true, true);
                pieces[left].end = pieces[left + 1].end;
                pieces[left + 1] = 0..0;
            }
        }
        pieces.retain(|piece| !piece.is_empty());
    }
}

/// Grows a flight from its middle for as long as the points lie on it. Its ends may have taken in some of the hand.
fn settle_ends(seen: &[Seen], piece: Range<usize>, within: Range<usize>, sigma: f64) -> Option<Range<usize>> {
    let margin = (piece.len() / 6).max(1).min(piece.len().saturating_sub(FEWEST_POINTS) / 2);
    let mut flight = piece.start + margin..piece.end - margin;
    loop {
        let fit = Parabola::through(seen.get(flight.clone())?)?;
        // One stray point does not end a flight that the next two go on with.
        let reach = |outward: &mut dyn Iterator<Item = usize>| {
            let fits: Vec<bool> =
                outward.take(flight.len() / 8 + 3).map(|index| fit.explains(&seen[index], sigma)).collect();
            match fits[..] {
                [false, true, true, ..] => 3,
                _ => fits.iter().take(flight.len() / 8 + 1).take_while(|&&fits| fits).count(),
            }
        };
        let (before, after) = (reach(&mut (within.start..flight.start).rev()), reach(&mut (flight.end..within.end)));
        if before + after == 0 {
            return Some(flight);
        }
        flight = flight.start - before..flight.end + after;
    }
}
