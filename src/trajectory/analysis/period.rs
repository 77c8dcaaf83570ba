//! The period of a track that oscillates.
//!
//! The path is cut into swings from one turning point to the next, and the period is fitted to the times at which they
//! pass their middles. Unlike the fit of one sine, that holds when the swing dies away, drifts, or is started by hand.

use super::{body_length, jitter};
use crate::math::geometry::{Ellipse, Mat2, Vec2};
use crate::math::statistics::median;
use crate::trajectory::{Point, Track};
use std::f64::consts::TAU;

/// A turning point stands out by this many standard deviations, this share of the range, and this share of the body.
const LEAST_SWING: (f64, f64, f64) = (10.0, 0.04, 0.05);
/// There must be this many regular swings in a row: two periods.
const FEWEST_SWINGS: usize = 4;
/// The regular swings must make up this share of the length of all.
const LEAST_SHARE_REGULAR: f64 = 0.5;
/// In a regular oscillation, each period is within this share of the usual one.
const PERIOD_SLACK: f64 = 0.08;
/// The most that a swing may differ from a sine's, as the root mean square over its amplitude.
const SHAPE_SLACK: f64 = 0.2;
/// A swing may be this many times as long as the one before it, or as short.
const GROWTH: std::ops::RangeInclusive<f64> = 0.3..=1.5;
/// A few swings that give the period no better than to this share may be regular by chance.
const MOST_ERROR: f64 = 0.02;
/// A camera's clock is not trusted beyond this share.
const CLOCK_ERROR: f64 = 1e-4;

pub(crate) struct Oscillation {
    pub period_s: f64,
    /// A standard error.
    pub error_s: f64,
    /// The start and the end of the longest series of regular swings.
    pub seconds: [f64; 2],
    /// The time of its second turning point; at the first it may have been held.
    pub turn_t: f64,
    /// The rate at which the amplitude falls there, in 1/s.
    pub damping: f64,
}

/// From one turning point to the next.
struct Swing<'a> {
    points: &'a [Point],
    /// Its ends along the axis.
    from: f64,
    to: f64,
    /// When it passes its middle, and the standard error of that.
    middle_t: f64,
    middle_error: f64,
}

impl<'a> Swing<'a> {
    fn new(points: &'a [Point], axis: Vec2) -> Option<Self> {
        let along = |point: &Point| point.scene_position().dot(&axis);
        let (from, to) = (along(points.first()?), along(points.last()?));
        let past = |point: &Point| (along(point) - from.midpoint(to)) * (to - from).signum();
        let [a, b] = points.windows(2).find(|pair| past(&pair[1]) > 0.0)? else { return None };
        let slowness = (b.t - a.t) / (past(b) - past(a));
        Some(Self { points, from, to, middle_t: a.t - past(a) * slowness, middle_error: a.sigma() * slowness })
    }

    fn length(&self) -> f64 {
        (self.to - self.from).abs()
    }

    fn is_like_a_sine(&self, period_s: f64, axis: Vec2) -> bool {
        let miss = |point: &Point| {
            let share = (point.scene_position().dot(&axis) - self.from.midpoint(self.to)) * 2.0 / (self.to - self.from);
            share - (TAU * ((point.t - self.middle_t) / period_s).clamp(-0.25, 0.25)).sin()
        };
        // What lies beyond a quarter period may be a wait at the turning point, which is not for this test to judge.
        let near = self.points.iter().filter(|point| (point.t - self.middle_t).abs() <= 0.3 * period_s);
        let (sum, count) = near.fold((0.0, 0.0), |(sum, count), point| (sum + miss(point).powi(2), count + 1.0));
        count >= 2.0 && sum <= count * SHAPE_SLACK.powi(2)
    }

    fn leads_to(&self, next: &Self) -> bool {
        std::ptr::eq(&self.points[self.points.len() - 1], &next.points[0])
            && GROWTH.contains(&(next.length() / self.length()))
    }
}

pub(crate) fn oscillation(track: &Track) -> Option<Oscillation> {
    let axis = main_axis(&track.points)?;
    let places = || track.points.iter().map(|point| point.scene_position().dot(&axis));
    let range = places().reduce(f64::max)? - places().reduce(f64::min)?;
    let least = (LEAST_SWING.0 * jitter(track)).max(LEAST_SWING.1 * range).max(LEAST_SWING.2 * body_length(track));
    let mut swings: Vec<Swing> = track.runs().flat_map(|run| swings(run, axis, least)).collect();
    let whole_length = swings.iter().map(Swing::length).sum::<f64>().max(range);
    let periods = swings.windows(3).filter(|three| three[0].leads_to(&three[1]) && three[1].leads_to(&three[2]));
    let usual_s = median(periods.map(|three| three[2].middle_t - three[0].middle_t))?;
    swings.retain(|swing| swing.is_like_a_sine(usual_s, axis));
    let is_on_time = |a: &Swing, b: &Swing| ((b.middle_t - a.middle_t) / usual_s - 0.5).abs() <= PERIOD_SLACK;
    let series: Vec<&[Swing]> =
        swings.chunk_by(|a, b| a.leads_to(b) && is_on_time(a, b)).filter(|series| series.len() >= 3).collect();
    let longest = *series.iter().max_by_key(|series| series.len())?;
    let regular_length: f64 = series.iter().copied().flatten().map(Swing::length).sum();
    if longest.len() < FEWEST_SWINGS || regular_length < LEAST_SHARE_REGULAR * whole_length {
        return None;
    }
    let (period_s, error_s) = fit_period(&series);
    let (first, last) = (&longest[0], &longest[longest.len() - 1]);
    Some(Oscillation {
        period_s,
        error_s: error_s.max(CLOCK_ERROR * period_s),
        seconds: [first.points[0].t, last.points[last.points.len() - 1].t],
        turn_t: longest[1].points[0].t,
        damping: (first.length() / last.length()).ln() / (last.middle_t - first.middle_t),
    })
    .filter(|found| found.period_s.is_normal() && found.error_s <= MOST_ERROR * found.period_s)
}

/// The direction in which the object moves most. Going by steps and not by places, a slow drift does not turn it.
fn main_axis(points: &[Point]) -> Option<Vec2> {
    let spread: Mat2 = points.iter().map(|point| point.scene_velocity() * point.scene_velocity().transpose()).sum();
    let angle = Some(Ellipse::of(&spread).angle).filter(|angle| angle.is_finite())?;
    Some(Vec2::new(angle.cos(), angle.sin()))
}

/// The ends of a run are no turning points, so the swings that they cut short are left out.
fn swings(run: &[Point], axis: Vec2, least: f64) -> Vec<Swing<'_>> {
    let along = |index: usize| run[index].scene_position().dot(&axis);
    let (mut turns, mut lowest, mut highest, mut is_rising) = (Vec::new(), 0, 0, None);
    for index in 0..run.len() {
        lowest = if along(index) < along(lowest) { index } else { lowest };
        highest = if along(index) > along(highest) { index } else { highest };
        if is_rising != Some(true) && along(index) - along(lowest) > least {
            turns.push(lowest);
            (highest, is_rising) = (index, Some(true));
        } else if is_rising != Some(false) && along(highest) - along(index) > least {
            turns.push(highest);
            (lowest, is_rising) = (index, Some(false));
        }
    }
    turns.windows(2).filter(|ends| ends[0] > 0).filter_map(|ends| Swing::new(&run[ends[0]..=ends[1]], axis)).collect()
}

/// The common slope of time against count, and its standard error. Each series has its own start, and so has each
/// direction within it, since a lopsided swing passes its middle early one way and late the other.
fn fit_period(series: &[&[Swing]]) -> (f64, f64) {
    let lines =
        series.iter().flat_map(|series| [0, 1].map(|skip| series.iter().skip(skip).step_by(2).collect::<Vec<_>>()));
    let (mut centred, mut line_count) = (Vec::new(), 0);
    for line in lines {
        let mean_t = line.iter().map(|swing| swing.middle_t).sum::<f64>() / line.len() as f64;
        let mean_count = (line.len() - 1) as f64 / 2.0;
        let each = line.iter().enumerate();
        centred.extend(
            each.map(|(count, swing)| (count as f64 - mean_count, swing.middle_t - mean_t, swing.middle_error)),
        );
        line_count += 1;
    }
    let leverage: f64 = centred.iter().map(|(count, ..)| count * count).sum();
    let period_s = centred.iter().map(|(count, t, _)| count * t).sum::<f64>() / leverage;
    let scatter = centred.iter().map(|(count, t, _)| (t - count * period_s).powi(2)).sum::<f64>()
        / centred.len().saturating_sub(line_count + 1).max(1) as f64;
    let variance: f64 = centred.iter().map(|(count, _, error)| count * count * scatter.max(error * error)).sum();
    (period_s, variance.sqrt() / leverage)
}
