//! How much a whole path looks like an object, and like the one that a clip was filmed for.

use super::support::total_support;
use crate::math::geometry::{Ellipse, Vec2};
use crate::math::statistics::median;
use crate::measurement::{Learnt, Measurement, Prominence, Sighting};
use crate::tracking::link::{Path, range};
use crate::vision::{FrameRecord, records_within};

fn usual(path: &Path, value: impl Fn(&Measurement) -> f64) -> f64 {
    median(path.sightings.iter().map(|sighting| value(&sighting.measurement))).unwrap_or(1.0)
}

/// From 0 to 1: a solid thing of its own that keeps its size and moves smoothly, and no shifting part of a larger one.
pub(crate) fn regularity(path: &Path) -> f64 {
    let solidity = usual(path, |seen| {
        let shape = Ellipse::of(&seen.spread);
        (seen.area / (4.0 * std::f64::consts::PI * shape.major * shape.minor).max(1.0)).min(1.0)
    });
    let isolation = usual(path, |seen| {
        let change = seen.evidence.and_then(|evidence| evidence.change);
        change.map_or(1.0, |[own, around]| (1.0 - f64::from(around) / f64::from(own.max(1))).max(0.1))
    });
    let growth = |pair: &[Sighting]| (pair[1].measurement.area / pair[0].measurement.area).ln().abs();
    let flicker = median(path.sightings.windows(2).map(growth)).unwrap_or(0.0);
    let jerk = |three: &[Sighting]| {
        let [a, b, c] = [0, 1, 2].map(|index| three[index].measurement.position);
        (a - 2.0 * b + c).norm() / ((c - a).norm() / 2.0 + 0.2 * three[1].measurement.body())
    };
    let jitter = median(path.sightings.windows(3).filter(|three| three[2].frame == three[0].frame + 2).map(jerk));
    let area = usual(path, |seen| seen.area);
    let departures = path.sightings.iter().map(|sighting| (sighting.measurement.area / area).ln().abs());
    let unsteadiness = departures.sum::<f64>() / path.sightings.len().max(1) as f64;
    solidity * isolation * (-2.0 * flicker - 0.7 * unsteadiness - jitter.unwrap_or(0.5)).exp()
}

/// Whether an assessed path is no object at all: a fixture that never stirs, or a speck of noise.
pub(crate) fn is_scenery(path: &Path, diagonal: f64) -> bool {
    const LEAST_TRAVEL_BODIES: f64 = 0.1;
    /// Specks that are strung into a path may go far, but are never this regular.
    const NOISE: f64 = 0.12;
    /// Of salience and of regularity: either will do.
    const LEAST: (f64, f64) = (6.0, 0.3);
    let travel = range(&path.sightings) / usual(path, Measurement::body);
    travel < LEAST_TRAVEL_BODIES
        || regularity(path) < NOISE
        || salience(path, None, diagonal) < LEAST.0 && regularity(path) < LEAST.1
}

/// Whether it stays about one place while most of what moves is elsewhere, as a thrower's head or shoe does.
pub(crate) fn is_minor(path: &Path, records: &[FrameRecord], size: Vec2) -> bool {
    /// The share of the picture's change that is a minor one, and how many bodies it must go to be the object anyway.
    const MINOR: f64 = 0.2;
    const FAR_BODIES: f64 = 10.0;
    let share = |seen: &Sighting| {
        let record = records_within(records, &(seen.frame..seen.frame + 1)).first()?;
        let (own, other) = record.activity([seen.measurement.rect()], size);
        Some(if other > 0.0 { own / (own + other) } else { 1.0 })
    };
    let reach = FAR_BODIES * usual(path, Measurement::body);
    path.stretches().all(|own| range(own) < reach)
        && median(path.sightings.iter().filter_map(share)).is_some_and(|usual| usual < MINOR)
}

/// Drops the stretches that stay in one place and only tick there, as a clock's digits do.
pub(crate) fn drop_ticking(path: &mut Path, diagonal: f64) {
    /// A stroke of a digit may be tiny, and then the digit is taken to be this share of the picture's diagonal.
    const SMALLEST: f64 = 0.02;
    let mut cut = path.clone();
    super::add_jumps(&mut cut);
    let is_clock = |own: &&[Sighting]| {
        let size = own[own.len() / 2].measurement.size.max().max(SMALLEST * diagonal);
        range(own) < 3.0 * size && only_ticks(own, size)
    };
    for own in cut.stretches().filter(is_clock) {
        path.replace(&(own[0].frame..own[own.len() - 1].frame + 1), Path::default());
    }
}

/// Whether it is dead still in most frames, and nearly all of its movement is in brief ticks.
fn only_ticks(sightings: &[Sighting], size: f64) -> bool {
    /// As a share of its size, and in frames.
    const STILL: f64 = 0.005;
    const TICK: usize = 4;
    let step = |pair: &[Sighting]| (pair[1].measurement.position - pair[0].measurement.position).norm();
    let (steps, still): (Vec<f64>, _) = (sightings.windows(2).map(step).collect(), STILL * size);
    let energy = |steps: &[f64]| steps.iter().map(|step| step * step).sum::<f64>();
    let ticks = steps.chunk_by(|a, b| a.min(*b) > 4.0 * still).filter(|run| run.len() <= TICK && run[0] > 4.0 * still);
    median(steps.iter().copied()).is_some_and(|usual| usual < still)
        && ticks.map(energy).sum::<f64>() > 0.75 * energy(&steps)
}

/// How far it ranges, but less if that was one brief excursion, as when a hand leads a path to something that lies still.
fn travel(sightings: &[Sighting]) -> f64 {
    let along = |axis: usize| median(sightings.iter().map(|seen| seen.measurement.position[axis])).unwrap_or(0.0);
    let middle = Vec2::new(along(0), along(1));
    let away: f64 = sightings.iter().map(|seen| (seen.measurement.position - middle).norm()).sum();
    // At a steady pace, the mean distance from the middle is a quarter of the range.
    range(sightings).min(4.0 * away / sightings.len() as f64)
}

/// What it adds to a path's salience that it flies, with a steady acceleration. No thrower or furniture does.
fn flight(sightings: &[Sighting]) -> f64 {
    /// The most that it adds, once this many windows of five sightings show it.
    const MOST: (f64, usize) = (2.0, 8);
    /// A window's sightings are this many apart, and its acceleration varies by less than this share.
    const STRIDES: [usize; 4] = [1, 2, 4, 8];
    const STEADY: f64 = 0.15;
    /// In bodies: how far it sags from the line between a window's ends. An animal that weaves about sags less.
    const LEAST_SAG: f64 = 2.0;
    let flies = |&(window, stride): &(&[Sighting], usize)| {
        let at = |index: usize| &window[index * stride];
        let velocity = |from: usize| {
            (at(from + 1).measurement.position - at(from).measurement.position) / (at(from + 1).t - at(from).t)
        };
        // A faint ball is missed in some frames, so the steps are not all equally long.
        let acceleration =
            |first: usize| 2.0 * (velocity(first + 1) - velocity(first)) / (at(first + 2).t - at(first).t);
        let bends = [0, 1, 2].map(|first| acceleration(first) * ((at(4).t - at(0).t) / 4.0).powi(2));
        let mean = bends.iter().sum::<Vec2>() / 3.0;
        // The middle of a parabola lies two bends from the line between its ends.
        2.0 * mean.norm() > LEAST_SAG * window[0].measurement.body()
            && bends.iter().all(|own| (own - mean).norm() < STEADY * mean.norm())
    };
    let windows =
        STRIDES.into_iter().flat_map(|stride| sightings.windows(4 * stride + 1).map(move |own| (own, stride)));
    MOST.0 * windows.filter(flies).take(MOST.1).count() as f64 / MOST.1 as f64
}

/// The logarithm of how much an assessed path looks like the subject of a clip: a compact object of high contrast that
/// is often in view, goes far for its size, and is not an arm that reaches in from the edge.
pub(crate) fn salience(path: &Path, learnt: Option<Learnt>, diagonal: f64) -> f64 {
    if path.sightings.is_empty() {
        return f64::NEG_INFINITY;
    }
    let of_blobs = || {
        let contrast = usual(path, |seen| {
            seen.evidence.map_or(1, |own| own.change.map_or(own.contrast, |[own, _]| own).max(1)).into()
        });
        let roundness = usual(path, |seen| {
            let shape = Ellipse::of(&seen.spread);
            (shape.minor / shape.major.max(0.1)).max(0.01)
        });
        regularity(path) * Prominence::clarity(contrast, roundness)
    };
    let count = path.sightings.len() as f64;
    let prominence = Prominence {
        solidity: learnt.map_or_else(of_blobs, |own| own.solidity),
        rests: learnt.is_some_and(|own| own.rests),
        radius: usual(path, Measurement::body) / std::f64::consts::PI.sqrt(),
        travel: path.stretches().map(|stretch| travel(stretch) * stretch.len() as f64).sum::<f64>() / count / 2.0,
        share_cut: path.sightings.iter().filter(|sighting| sighting.measurement.clipped).count() as f64 / count,
    };
    total_support(&path.sightings).max(1e-9).ln() + prominence.salience(diagonal) + flight(&path.sightings)
        - 10.0 * path.jumps.len() as f64 / count
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seen_in(frames: impl Iterator<Item = u64>, place: impl Fn(f64) -> Vec2) -> Vec<Sighting> {
        let at = |frame: u64| {
            let t = frame as f64 / 25.0;
            Sighting { frame, t, measurement: Measurement::new(place(t), Vec2::repeat(10.0)) }
        };
        frames.map(at).collect()
    }

    #[test]
    fn a_thrown_thing_flies_though_it_is_missed_in_some_frames() {
        let thrown = |t: f64| Vec2::new(300.0 * t, 250.0 * (t - 1.0).powi(2));
        let with_gaps = || (0..50).filter(|frame| ![7, 8, 9, 20, 31, 32, 41].contains(frame));
        assert!(flight(&seen_in(0..50, thrown)) > 0.0);
        assert_eq!(flight(&seen_in(with_gaps(), thrown)), flight(&seen_in(0..50, thrown)));
        assert_eq!(flight(&seen_in(with_gaps(), |t| Vec2::new(900.0 * t, 0.0))), 0.0);
    }
}
