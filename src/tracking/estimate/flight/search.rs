//! Finds the stretches of a track that are free flight, apart from the hand before and the bounces between.

use super::arcs::{self, Arc, BEND, Scales};
use super::parabola::{Parabola, Seen};
use super::skips::{self, Skip};
use super::{error, rate};
use crate::math::geometry::Vec2;
use crate::math::statistics::{best_by, median};
use crate::tracking::estimate::series::{MEDIAN_RADIUS, Series, noise_from_differences};
use std::ops::Range;

/// A point this many standard deviations off the parabola is not part of the flight.
const EDGE_SIGMAS: f64 = 3.5;
const FEWEST_POINTS: usize = 4;
/// How far another flight's acceleration may be from the main one's, beyond its noise.
const SAME_GRAVITY: f64 = 0.1;
/// A stretch within this share of it is likely a flight too, nearer the camera or further off.
const NEARLY_GRAVITY: f64 = 0.25;
/// An acceleration of fewer standard errors than this makes no flight beside the main one.
const LEAST_SIGNIFICANCE: f64 = 5.0;
/// The most false flights that are looked past for the rest of a true one.
const MOST_BRIDGED: usize = 2;

/// All in rows of the series.
#[derive(Default)]
pub(super) struct Found {
    /// They share one acceleration, that of the stretch that shows one most clearly.
    pub flights: Vec<Range<usize>>,
    /// Within the flights.
    pub skips: Vec<Skip>,
    /// Rows within the flights that lie far off them.
    pub strays: Vec<usize>,
    /// Stretches that play at another rate, and how many times as fast.
    pub rate_changes: Vec<(Range<usize>, f64)>,
    /// Other stretches have as good a claim, and another acceleration.
    pub is_contested: bool,
    /// The variance of the acceleration that is due to likely flights that were left out for differing.
    pub dissent: f64,
}

struct Candidate {
    fit: Parabola,
    arc: Arc,
    run: Range<usize>,
}

pub(super) fn find(series: &Series) -> Found {
    let (seen, skips, sigma) = retimed(series);
    let scales = Scales { sigma, slow_error: series.slow_error, body: series.body };
    let mut candidates = Vec::new();
    for run in runs(series, &seen) {
        let long = arcs::find(&seen, run.clone(), &scales).into_iter().filter(|arc| arc.points.len() >= FEWEST_POINTS);
        candidates.extend(long.filter_map(|arc| {
            Some(Candidate { fit: Parabola::through(&seen[arc.points.clone()])?, arc, run: run.clone() })
        }));
    }
    let agrees = |own: &Candidate, gravity: Vec2| {
        (own.fit.acceleration() - gravity).norm()
            <= SAME_GRAVITY * gravity.norm() + 3.0 * own.fit.acceleration_error(sigma)
    };
    let is_clear = |own: &Candidate| own.fit.significance(sigma) > LEAST_SIGNIFICANCE;
    let known = series.gravity.filter(|&gravity| candidates.iter().any(|own| is_clear(own) && agrees(own, gravity)));
    let eligible = candidates.iter().filter(|own| known.is_none_or(|gravity| is_clear(own) && agrees(own, gravity)));
    let Some(main) = best_by(eligible, |own| own.fit.significance(sigma) + (own.arc.points.len() as f64).sqrt()) else {
        return Found::default();
    };
    let gravity = main.fit.acceleration();
    let mut found = Found::default();
    let mut flights: Vec<(Range<usize>, &Range<usize>)> = Vec::new();
    for own in candidates.iter().filter(|&own| std::ptr::eq(own, main) || is_clear(own) && agrees(own, gravity)) {
        let free = flights.last().map_or(0, |(last, _)| last.end).max(own.run.start)..own.run.end;
        let Some(flight) = settle_ends(&seen, own, free, sigma) else { continue };
        // While the body was merged with something, that may have looked like a flight of its own.
        let earlier = flights.iter().enumerate().rev().take(MOST_BRIDGED + 1).filter(|(_, (_, run))| **run == own.run);
        let mut joins = earlier.filter_map(|(index, (last, _))| {
            Some((index, last.clone(), arcs::across(&seen[last.clone()], &seen[flight.clone()], &scales)?))
        });
        match joins.next() {
            Some((index, last, both)) => {
                let between = seen[last.end..flight.start].iter();
                let strays = between.filter(|point| !explains(&both, point, sigma, both.scatter()));
                found.strays.extend(strays.map(|point| point.row));
                flights.splice(index.., [(last.start..flight.end, &own.run)]);
            }
            None => flights.push((flight, &own.run)),
        }
    }
    let rows = |points: &Range<usize>| seen[points.start].row..seen[points.end - 1].row + 1;
    for (index, (flight, run)) in flights.iter().enumerate() {
        let kept: Vec<Seen> =
            seen[flight.clone()].iter().filter(|own| !found.strays.contains(&own.row)).copied().collect();
        found.skips.extend(skips.iter().filter(|&&skip| skips::is_borne_out(skip, &kept)));
        let from = index.checked_sub(1).map_or(0, |before| flights[before].0.end).max(run.start);
        let until = flights.get(index + 1).map_or(run.end, |(next, _)| next.start.min(run.end));
        let changes = rate::changes(&seen, flight.clone(), from..until, sigma);
        found.rate_changes.extend(changes.iter().map(|(points, pace)| (rows(points), *pace)));
        found.flights.push(rows(flight));
    }
    let difference = |own: &Candidate| (own.fit.acceleration() - gravity).norm();
    let (near, far): (Vec<&Candidate>, Vec<_>) =
        (candidates.iter().filter(|own| is_clear(own) && !agrees(own, gravity)))
            .partition(|own| difference(own) < NEARLY_GRAVITY * gravity.norm());
    let say = |own: &Candidate| error::say(own.arc.points.len());
    let all_say: f64 =
        flights.iter().map(|(own, _)| error::say(own.len())).chain(near.iter().map(|own| say(own))).sum();
    found.dissent = near.iter().map(|own| say(own) / all_say * difference(own).powi(2) / 2.0).sum();
    // A swing or a circle is made of such arcs. A hand's are shorter than the flight, or much gentler.
    let is_rival = |own: &&Candidate| {
        let is_like_main = 2.0 * own.fit.sag() > main.fit.sag() && 2.0 * own.fit.half_span > main.fit.half_span;
        is_like_main && 2.0 * own.fit.acceleration().norm() > gravity.norm()
    };
    let contrary: usize = far.into_iter().filter(is_rival).map(|own| own.arc.points.len()).sum();
    found.is_contested = known.is_none() && 4 * contrary > 3 * flights.iter().map(|(own, _)| own.len()).sum::<usize>();
    found
}

/// The measured rows at times that allow for skipped frames, those skips, and the noise from frame to frame.
fn retimed(series: &Series) -> (Vec<Seen>, Vec<Skip>, f64) {
    let rows = series.rows.iter().enumerate();
    let mut seen: Vec<Seen> = rows
        .filter_map(|(row, own)| Some(Seen { row, t: own.t, at: own.position?, noise: own.noise.max(1.0) }))
        .collect();
    let is_kept = |point: &Seen| !series.rows[point.row].outlier;
    let plain: Vec<_> = seen.iter().filter(|point| is_kept(point)).map(|point| (point.t, point.at)).collect();
    let sigma = series.fixed_sigma.or(noise_from_differences(&plain, 3)).unwrap_or(1.0).max(series.least_sigma);
    let skips: Vec<Skip> = runs(series, &seen).into_iter().flat_map(|run| skips::find(&seen[run], sigma)).collect();
    seen.retain(is_kept);
    seen.iter_mut().for_each(|point| point.t += skips::delay(&skips, point.row));
    (seen, skips, sigma)
}

/// The stretches of points with no restart inside.
fn runs(series: &Series, seen: &[Seen]) -> Vec<Range<usize>> {
    let runs = seen.chunk_by(|a, b| !series.rows[a.row + 1..=b.row].iter().any(|row| row.restart));
    runs.scan(0, |start, run| Some(std::mem::replace(start, *start + run.len())..*start)).collect()
}

/// Whether a point lies on the curve. `scatter` is that of the flight's points, with their slow errors.
fn explains(fit: &Parabola, point: &Seen, sigma: f64, scatter: f64) -> bool {
    let own = scatter.max(sigma * point.noise).hypot(BEND * fit.sag());
    fit.miss(point) <= EDGE_SIGMAS * own * (1.0 + fit.leverage(point.t)).sqrt()
}

/// Grows a flight for as long as the points lie on it. Its arc's ends may have taken in some of the hand.
fn settle_ends(seen: &[Seen], own: &Candidate, free: Range<usize>, sigma: f64) -> Option<Range<usize>> {
    let arc = own.arc.points.start.max(free.start)..own.arc.points.end;
    let scatter = median(seen.get(arc.clone())?.iter().map(|point| own.fit.miss(point)))? / MEDIAN_RADIUS;
    let margin = (arc.len() / 6).max(1).min(arc.len().saturating_sub(FEWEST_POINTS) / 2);
    // A joined arc is known to have no sudden change, and a bend would keep it from growing back to its ends.
    let trimmed = |inward: &mut dyn Iterator<Item = usize>, is_track_end: bool| match own.arc.is_joined {
        true if is_track_end => 0,
        true => inward.take(margin).take_while(|&index| !explains(&own.fit, &seen[index], sigma, scatter)).count(),
        false => margin,
    };
    let start = arc.start + trimmed(&mut arc.clone(), arc.start == own.run.start);
    let mut flight = start..arc.end - trimmed(&mut arc.clone().rev(), arc.end == own.run.end);
    loop {
        let fit = Parabola::through(seen.get(flight.clone())?)?;
        // Stray points do not end a flight that the next two go on with: one anywhere, and any number within the arc.
        let reach = |outward: &mut dyn Iterator<Item = usize>, within_arc: usize| {
            let ahead = flight.len() / 8 + 1;
            let fits: Vec<bool> = outward
                .take(within_arc.max(ahead + 2))
                .map(|index| explains(&fit, &seen[index], sigma, scatter))
                .collect();
            match fits.iter().take(ahead).take_while(|&&fits| fits).count() {
                0 => {
                    fits.windows(2).take(within_arc.max(3) - 1).position(|two| two == [true; 2]).map_or(0, |at| at + 2)
                }
                count => count,
            }
        };
        let before = reach(&mut (free.start..flight.start).rev(), flight.start.saturating_sub(arc.start));
        let after = reach(&mut (flight.end..free.end), arc.end.saturating_sub(flight.end));
        if before + after == 0 {
            return Some(flight);
        }
        flight = flight.start - before..flight.end + after;
    }
}
