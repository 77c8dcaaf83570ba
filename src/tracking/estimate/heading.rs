//! Which way an elongated object points.
//!
//! Its shape gives an axis in each frame, but not which end is the front. That is chosen for the whole track at once:
//! objects turn smoothly, mostly go forwards, and keep their thicker end. The angles are then smoothed, the more so
//! while the object rests.

use crate::math::geometry::{Ellipse, Vec2};
use crate::math::statistics::median;
use crate::measurement::{Measurement, Sighting};
use std::f64::consts::PI;

/// An object has a heading if it is usually this many times as long as it is wide, and a shape has an axis from this.
const ELONGATED: (f64, f64) = (1.3, 1.12);
/// And if this share of its travel is along its axis. Someone who walks upright is long, but does not go that way.
const LENGTHWISE: f64 = 0.6;
/// Slower than this, in lengths a second, its travel is noise; faster than this, it tells no more.
const SPEEDS: (f64, f64) = (0.15, 6.0);
/// What a length of travel forwards earns, and backwards costs.
const FORWARDS: f64 = 4.0;
/// What a clear taper earns, in a second and in a length of travel: a fish that drifts backwards keeps its head.
const TAPER: (f64, f64) = (3.0, 12.0);
/// All tracks vote on the taper, once in this many frames, and it needs a lead of this share of the votes.
const VOTE_FRAMES: usize = 8;
const MAJORITY: f64 = 0.15;
/// The most that one sudden turn costs, since flies jump.
const SUDDEN_TURN: f64 = 12.0;
/// The front is known where the best choice with the other end in front costs this much more.
const SURE: f64 = 2.0;
/// The variance of its turning, in squared radians: for a second at rest, and for a length of travel.
const TURNING: (f64, f64) = (0.1, 0.5);
/// The error of the axis in radians, for an object twice as long as wide, and of the direction of its travel.
const AXIS_SIGMA: f64 = 0.06;
const TRAVEL_SIGMA: f64 = 0.2;
/// Beyond this error, in radians, there is no telling.
const VAGUEST: f64 = 0.4;

/// One frame of a track.
pub(crate) struct Pose<'a> {
    pub t: f64,
    pub velocity: Vec2,
    pub seen: Option<&'a Measurement>,
    /// Nothing ties it to the one before.
    pub restart: bool,
}

/// An angle, or an axis, and its variance.
#[derive(Clone, Copy)]
struct Angle {
    mean: f64,
    variance: f64,
}

impl Angle {
    const UNKNOWN: Self = Self { mean: 0.0, variance: f64::INFINITY };

    /// What both say together.
    fn and(self, other: Self) -> Self {
        match (self.variance.is_finite(), other.variance.is_finite()) {
            (_, false) => self,
            (false, _) => other,
            _ => {
                let gain = self.variance / (self.variance + other.variance);
                Self { mean: self.mean + gain * wrapped(other.mean - self.mean), variance: gain * other.variance }
            }
        }
    }
}

/// What one frame adds.
struct Step {
    axis: Option<Angle>,
    /// Along that axis.
    skew: Option<f64>,
    seconds: f64,
    /// In lengths, since the frame before.
    travel: Vec2,
    /// The variance of the turn since then.
    turning: f64,
}

/// From −π to π.
fn wrapped(angle: f64) -> f64 {
    (angle + PI).rem_euclid(2.0 * PI) - PI
}

fn unit(angle: f64) -> Vec2 {
    Vec2::new(angle.cos(), angle.sin())
}

/// The sign of the skew along the way that most of a clip's objects travel, or 0 if there is no telling.
pub(crate) fn common_taper<'a>(paths: impl Iterator<Item = &'a [Sighting]>) -> f64 {
    let vote = |stretch: &[Sighting]| {
        let [first, middle, last] = [0, stretch.len() / 2, stretch.len() - 1].map(|index| &stretch[index].measurement);
        let forwards = (last.position - first.position).dot(&unit(Ellipse::of(&middle.spread).angle)) / middle.body();
        if middle.shared || middle.clipped { 0.0 } else { forwards * f64::from(middle.skew) }
    };
    let votes = paths.flat_map(|path| path.chunks(VOTE_FRAMES).map(vote));
    let (net, all) = votes.fold((0.0, 0.0), |(net, all), vote| (net + vote, all + vote.abs()));
    if net.abs() > MAJORITY * all { net.signum() } else { 0.0 }
}

/// In radians from x towards y, for each pose. `common_taper` overrules one that only ever drifts backwards.
pub(crate) fn headings(poses: &[Pose], common_taper: f64) -> Vec<Option<f64>> {
    let Some(steps) = steps(poses) else { return vec![None; poses.len()] };
    let taper = taper(&steps, &fronts(&steps, 0.0));
    let observed = fronts(&steps, if taper * common_taper < 0.0 { -taper } else { taper });
    let drift = |angle: Angle, step: &Step| Angle { variance: angle.variance + step.turning, ..angle };
    // A filter each way, of a random walk.
    let (mut all, mut angle) = (Vec::with_capacity(steps.len()), Angle::UNKNOWN);
    for (step, &own) in steps.iter().zip(&observed) {
        angle = drift(angle, step).and(own);
        all.push(angle);
    }
    angle = Angle::UNKNOWN;
    for ((step, &own), both) in steps.iter().zip(&observed).zip(&mut all).rev() {
        *both = both.and(angle);
        angle = drift(angle.and(own), step);
    }
    all.into_iter().map(|angle| (angle.variance < VAGUEST.powi(2)).then(|| wrapped(angle.mean))).collect()
}

/// None if the object is round, or does not travel lengthwise.
fn steps(poses: &[Pose]) -> Option<Vec<Step>> {
    // A box has the spread of an upright rectangle, whatever is in it.
    let shape = |pose: &Pose| {
        let is_box = |seen: &Measurement| seen.spread == Measurement::new(seen.position, seen.size).spread;
        pose.seen.filter(|seen| !seen.clipped && !seen.inferred && !is_box(seen)).map(|seen| Ellipse::of(&seen.spread))
    };
    let elongation = |shape: &Ellipse| shape.major / shape.minor.max(f64::MIN_POSITIVE);
    median(poses.iter().filter_map(shape).map(|own| elongation(&own))).filter(|&usual| usual >= ELONGATED.0)?;
    let length = 4.0 * median(poses.iter().filter_map(shape).map(|own| own.major))?;
    let step = |(index, pose): (usize, &Pose)| {
        let seconds = pose.t - poses[index.saturating_sub(1)].t;
        let speed = pose.velocity.norm() / length;
        let is_moving = speed > SPEEDS.0 && !pose.restart;
        let travel = if is_moving { (pose.velocity / length).cap_magnitude(SPEEDS.1) * seconds } else { Vec2::zeros() };
        let axis = shape(pose).filter(|own| elongation(own) > ELONGATED.1).map(|own| {
            let noise = pose.seen.map_or(1.0, |seen| if seen.shared { 3.0 } else { 1.0 });
            Angle { mean: own.angle, variance: (noise * AXIS_SIGMA / (elongation(&own) - 1.0).min(1.0)).powi(2) }
        });
        let turning = if pose.restart { f64::INFINITY } else { TURNING.0 * seconds + TURNING.1 * travel.norm() };
        let skew = pose.seen.filter(|seen| !seen.shared).map(|seen| seen.skew.into());
        Step { axis, skew, seconds, travel, turning }
    };
    let steps: Vec<Step> = poses.iter().enumerate().map(step).collect();
    let along = |step: &Step| Some((step.travel.dot(&unit(step.axis?.mean)).abs(), step.travel.norm()));
    let (along, all) = steps.iter().filter_map(along).fold((0.0, 0.0), |sums, own| (sums.0 + own.0, sums.1 + own.1));
    (along > LENGTHWISE * all).then_some(steps)
}

/// What a unit of skew says for an end's being the front: 0 unless the track plainly tapers one way.
fn taper(steps: &[Step], fronts: &[Angle]) -> f64 {
    let known =
        steps.iter().zip(fronts).filter(|(step, front)| front.variance.is_finite() && step.travel != Vec2::zeros());
    let skews: Vec<f64> =
        known.filter_map(|(step, front)| Some(step.skew? * (front.mean - step.axis?.mean).cos())).collect();
    let usual = median(skews.iter().copied()).unwrap_or(0.0);
    let scatter = median(skews.iter().map(|skew| (skew - usual).abs())).unwrap_or(0.0);
    if usual.abs() > 2.0 * scatter { usual.recip() } else { 0.0 }
}

/// The direction of the front in each step, where that is known: two-state Viterbi, run both ways for its margins.
fn fronts(steps: &[Step], taper: f64) -> Vec<Angle> {
    // Each axis, with how much more speaks for its direction than for the opposite, and the cost of a flip since the axis before.
    let (mut chain, mut last, mut turning) = (Vec::new(), Angle::UNKNOWN, 0.0);
    for (index, step) in steps.iter().enumerate() {
        turning += step.turning;
        let Some(axis) = step.axis else { continue };
        let turn = wrapped(2.0 * (axis.mean - last.mean)) / 2.0;
        let variance = last.variance + turning + axis.variance;
        let cost = |turn: f64| (turn * turn / (2.0 * variance)).min(SUDDEN_TURN * turn / PI);
        (last, turning) = (Angle { mean: last.mean + turn, ..axis }, 0.0);
        let tapering = (taper * step.skew.unwrap_or(0.0) * (last.mean - axis.mean).cos()).clamp(-1.0, 1.0);
        let forwards = 2.0 * FORWARDS * step.travel.dot(&unit(last.mean))
            + tapering * (TAPER.0 * step.seconds + TAPER.1 * step.travel.norm());
        chain.push((index, last, forwards, cost(PI - turn.abs()) - cost(turn.abs())));
    }
    // With two states, only the difference of their scores matters, and a flip caps what is handed on.
    let (mut margins, mut lead) = (Vec::with_capacity(chain.len()), 0.0_f64);
    for &(.., forwards, flip) in &chain {
        lead = lead.min(flip).max(-flip) + forwards;
        margins.push(lead);
    }
    lead = 0.0;
    for (&(.., forwards, flip), margin) in chain.iter().zip(&mut margins).rev() {
        *margin += lead;
        lead = (lead + forwards).min(flip).max(-flip);
    }
    let travel = |step: &Step| match step.travel.norm() * TURNING.1 > step.turning / 2.0 && step.axis.is_none() {
        true => Angle { mean: step.travel.y.atan2(step.travel.x), variance: TRAVEL_SIGMA.powi(2) },
        false => Angle::UNKNOWN,
    };
    let mut fronts: Vec<Angle> = steps.iter().map(travel).collect();
    for ((index, axis, ..), margin) in chain.into_iter().zip(margins).filter(|(_, margin)| margin.abs() > SURE) {
        fronts[index] = Angle { mean: axis.mean + if margin < 0.0 { PI } else { 0.0 }, ..axis };
    }
    fronts
}
