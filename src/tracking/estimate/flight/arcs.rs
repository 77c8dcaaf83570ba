//! Cuts a run of points into arcs: stretches that one parabola describes, with no bounce or catch inside.

use super::parabola::{Parabola, Residuals, Seen};
use crate::math::statistics::best_by;
use std::ops::Range;

/// Lenses and air bend even a good flight off its parabola by about this share of its sag.
pub(super) const BEND: f64 = 0.004;
/// And a poor one by this much, as a root mean square.
const MOST_BEND: f64 = 0.025;
/// What a body passes can pull its centre aside by this share of its size.
const MOST_PULL: f64 = 0.15;
/// A pull of more than this share of the sag could as well be a row of small bounces.
const MOST_PULL_OF_SAG: f64 = 0.08;
/// No single point of an arc is further off than this many times the tolerance for all.
const WORST_POINT: f64 = 4.0;
/// This many pieces that hardly curve are an object at rest, and not the start of a flight.
const MOST_FLAT_PIECES: usize = 24;
/// More points than this do not change whether a stretch is a parabola.
const MOST_POINTS: usize = 200;

/// The sizes that misses are judged by, in the units of the series.
#[derive(Clone, Copy)]
pub(super) struct Scales {
    /// The noise from frame to frame.
    pub sigma: f64,
    pub slow_error: f64,
    pub body: f64,
}

pub(super) struct Arc {
    pub points: Range<usize>,
    /// It is of several pieces, which only slow errors set apart.
    pub is_joined: bool,
}

/// In order. First come the pieces that noise alone explains, and then the longest rows of those are joined.
pub(super) fn find(seen: &[Seen], run: Range<usize>, scales: &Scales) -> Vec<Arc> {
    let (mut stretches, mut arcs) = (vec![run], Vec::new());
    while let Some(stretch) = stretches.pop() {
        let pieces = pieces(seen, stretch, scales.sigma);
        let mut is_taken = vec![false; pieces.len()];
        for row in rows_near_a_parabola(seen, &pieces, scales) {
            if is_taken[row.clone()].contains(&true) {
                continue;
            }
            let points = points_of(&pieces[row.clone()]);
            let joints = pieces[row.start + 1..row.end].iter().map(|piece| piece.start - points.start);
            let Some(at) = sudden_change(&seen[points.clone()], joints, scales) else {
                is_taken[row].fill(true);
                arcs.push(Arc { points, is_joined: true });
                continue;
            };
            // The change may lie inside a piece, so what is still free on each side of it is cut anew.
            let start = is_taken[..row.start].iter().rposition(|&taken| taken).map_or(0, |last| last + 1);
            let end = row.end + is_taken[row.end..].iter().take_while(|&&taken| !taken).count();
            let (free, cut) = (points_of(&pieces[start..end]), (points.start + at + 1).min(points.end - 1));
            is_taken[start..end].fill(true);
            stretches.extend([free.start..cut, cut..free.end]);
        }
        let single = pieces.into_iter().zip(is_taken).filter(|(_, is_taken)| !is_taken);
        arcs.extend(single.map(|(points, _)| Arc { points, is_joined: false }));
    }
    arcs.sort_by_key(|arc| arc.points.start);
    arcs
}

fn points_of(pieces: &[Range<usize>]) -> Range<usize> {
    pieces[0].start..pieces[pieces.len() - 1].end
}

/// Ranges of two pieces or more, with the longest first.
fn rows_near_a_parabola(seen: &[Seen], pieces: &[Range<usize>], scales: &Scales) -> Vec<Range<usize>> {
    let mut rows = Vec::new();
    for first in 0..pieces.len() {
        for row in (first + 2..=pieces.len()).map(|end| first..end) {
            let points = thinned(&seen[points_of(&pieces[row.clone()])]);
            let Some(fit) = Parabola::through(&points) else { continue };
            let is_flat = fit.sag() < MOST_PULL * scales.body + 3.0 * scales.sigma;
            let hopeless = 2.0 * (scales.sigma + MOST_BEND * fit.sag() + MOST_PULL * scales.body);
            if fit.scatter() > hopeless || is_flat && row.len() > MOST_FLAT_PIECES {
                break;
            }
            rows.extend(is_near(&fit, &points, scales).then_some(row));
        }
    }
    rows.sort_by_key(|row| std::cmp::Reverse(points_of(&pieces[row.clone()]).len()));
    rows
}

/// The parabola through two stretches, if they are one arc, whatever was seen between them.
pub(super) fn across(before: &[Seen], after: &[Seen], scales: &Scales) -> Option<Parabola> {
    let both = [before, after].concat();
    Parabola::through(&both)
        .filter(|fit| is_near(fit, &both, scales) && sudden_change(&both, [before.len()], scales).is_none())
}

fn thinned(points: &[Seen]) -> Vec<Seen> {
    let count = points.len().min(MOST_POINTS);
    (0..count).map(|index| points[index * (points.len() - 1) / (count - 1).max(1)]).collect()
}

fn is_near(fit: &Parabola, points: &[Seen], scales: &Scales) -> bool {
    let pull = (MOST_PULL * scales.body).min(MOST_PULL_OF_SAG * fit.sag());
    let tolerance = pull.max(MOST_BEND * fit.sag());
    let misses = || points.iter().map(|point| fit.miss(point) / tolerance.hypot(scales.sigma * point.noise));
    misses().map(|miss| miss * miss).sum::<f64>() <= points.len() as f64 && misses().all(|miss| miss <= WORST_POINT)
}

/// The point near one of the joints at which the velocity or the acceleration changes for good, if there is one.
///
/// Two parabolas that meet have as many parameters as a quartic. A bounce suits the first, and a lens the second.
/// An error that comes and goes suits neither.
fn sudden_change(points: &[Seen], joints: impl IntoIterator<Item = usize>, scales: &Scales) -> Option<usize> {
    /// Of the quartic's error beyond the noise, the share that the two parabolas may leave.
    const MOST_LEFT: f64 = 0.25;
    /// In variances of the noise: what chance would not gain at any joint.
    const LEAST_GAIN: f64 = 30.0;
    let (count, sag) = (points.len() as f64, Parabola::through(points)?.sag());
    let unbent = Residuals::new(points).beyond(2);
    let split_at = |index: usize| {
        let (mut left, since) = (unbent.clone(), |t: f64| (t - points[index].t).max(0.0));
        left.remove(since);
        left.remove(|t| since(t).powi(2));
        (index, left.squared_error())
    };
    let near = joints.into_iter().flat_map(|joint| joint.saturating_sub(2)..=joint + 1);
    let (index, split) = best_by(near.filter(|&index| index < points.len()).map(split_at), |(_, error)| -error)?;
    let smooth = Residuals::new(points).beyond(4).squared_error();
    let noise = 2.0 * (count - 5.0).max(0.0) * scales.sigma.powi(2);
    let negligible = LEAST_GAIN * scales.sigma.powi(2) + count * (BEND * sag).hypot(scales.slow_error).powi(2) / 16.0;
    (smooth - split > negligible && split - noise < MOST_LEFT * (smooth - noise)).then_some(index)
}

/// Joins neighbours for as long as one parabola serves both to within the noise.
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
